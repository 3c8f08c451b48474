"""Finished results, for saving and copying. Whatever is not finished yet gets finished here."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.gui.denoise.document import Document, OpenPlane
from tvdenoise.gui.denoise.runs import Request, Result
from tvdenoise.gui.denoise.state import nearness, shortfall
from tvdenoise.gui.picture.levels import Levels
from tvdenoise.gui.task import cancelled
from tvdenoise.io import Picture, write_image
from tvdenoise.objectives.base import Array
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.events import BlockDone, Event
from tvdenoise.pipeline.options import Options


@dataclass(frozen=True)
class Done:
    notice: str
    clipboard: str | Array | None = None
    """Text, or RGBA bytes."""
    warning: str | None = None
    """In place of the notice, if a run ended short of its tolerance."""


Export = Generator[str | Done | None, None, None]
"""Yields what it is doing, and at last `Done`."""
ExportJob = Callable[[Request, Result | None], Export]
"""Its second argument is the request's result, if that is known already."""


def saving(path: Path, request: Request, known: Result | None) -> Export:
    """Write every plane, with the file's metadata."""
    document = request.plane.document
    picture, planes = blank_like(document)
    numbers = [n for n in range(len(planes)) if known is None or n != request.plane.number]
    ends = [known.last if known else None]
    if known is not None:
        planes[request.plane.number][...] = request.plane.pixels_with(known.samples)
    for event in _finishing(request, numbers):
        number = numbers[len(ends) - 1]
        if isinstance(event, BlockDone):
            result, pixels = Result.of(event), planes[number]
            pixels[...] = event.block.pixels_with(result.samples).reshape(pixels.shape)
            ends.append(result.last)
        else:
            doing = f"Saving plane {number + 1} of {len(planes)}" if len(planes) > 1 else "Saving"
            yield _progress(doing, request, event)
    yield f"Writing {path.name}…"
    write_image(path, picture, overwrite=True)
    yield _done(f"Saved {path}", ends)


def copying(levels: Levels, request: Request, known: Result | None) -> Export:
    """The current plane as it is displayed, since clipboards hold 8 bits."""
    result = known
    for event in _finishing(request, [] if known else [request.plane.number]):
        if isinstance(event, BlockDone):
            result = Result.of(event)
        else:
            yield _progress("Copying", request, event)
    assert result is not None
    raster = replace(request.plane.raster_of(result.samples), levels=levels)
    exact = result.samples.dtype == np.uint8 and levels == (0, 255)
    notice = "Copied the denoised picture" + ("" if exact else " as displayed, in 8 bits")
    done = _done(notice, [result.last])
    yield replace(done, clipboard=raster.render(slice(None), slice(None)))


def anew(document: Document, number: int, options: Options, job: ExportJob) -> Export:
    """`job`, for settings that no run has reached yet."""
    yield from job(Request(OpenPlane.of(document, number), options), None)


def blank_like(document: Document) -> tuple[Picture, list[Array]]:
    """A picture with the document's metadata, and a view of each of its planes to fill in."""
    picture = document.picture.map(lambda part: np.zeros_like(part.pixels))
    places = replace(document, picture=picture).places
    return picture, [part.pixels[index] for part, index in places]


def _finishing(request: Request, numbers: list[int]) -> Iterator[Event]:
    """The pipeline, on these planes of the request's document."""
    blocks = (OpenPlane.of(request.plane.document, number).block for number in numbers)
    return denoising(blocks, request.options, driver=partial(iterate, abandoned=cancelled))


def _progress(doing: str, request: Request, event: Event) -> str | None:
    if isinstance(event, Snapshot):
        return f"{doing}: {nearness(event.gap)}…" if request.large else None
    return f"{doing}…"


def _done(notice: str, ends: list[Snapshot | None]) -> Done:
    unfinished = [last for last in ends if last and last.outcome != "converged"]
    if not unfinished:
        return Done(notice)
    worst = max(unfinished, key=lambda last: last.gap)
    return Done(notice, warning=f"{notice}, but it is unfinished: {shortfall(worst)}.")
