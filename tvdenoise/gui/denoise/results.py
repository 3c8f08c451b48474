"""Finished results, for saving and copying. Whatever is not finished yet gets finished here."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.gui.denoise.document import Document, OpenPlane
from tvdenoise.gui.denoise.runs import Pacing, Request, Result, solving
from tvdenoise.gui.denoise.state import nearness, shortfall
from tvdenoise.gui.picture.levels import Levels
from tvdenoise.io import Picture, write_image
from tvdenoise.objectives.base import Array
from tvdenoise.pipeline.formulation import formulate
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
    unfinished: list[Snapshot] = []
    for number, pixels in enumerate(planes):
        doing = f"Saving plane {number + 1} of {len(planes)}" if len(planes) > 1 else "Saving"
        yield f"{doing}…"
        current = number == request.plane.number
        plane = request.plane if current else OpenPlane.of(document, number)
        result = yield from _finished(
            replace(request, plane=plane), known if current else None, doing
        )
        pixels[...] = plane.pixels_with(result.samples)
        unfinished += _unfinished_ends(result)
    yield f"Writing {path.name}…"
    write_image(path, picture, overwrite=True)
    yield _done(f"Saved {path}", unfinished)


def copying(levels: Levels, request: Request, known: Result | None) -> Export:
    """The current plane as it is displayed, since clipboards hold 8 bits."""
    result = yield from _finished(request, known, "Copying")
    raster = replace(request.plane.raster, samples=result.samples, levels=levels, missing=None)
    exact = result.samples.dtype == np.uint8 and levels == (0, 255)
    notice = "Copied the denoised picture" + ("" if exact else " as displayed, in 8 bits")
    done = _done(notice, _unfinished_ends(result))
    yield replace(done, clipboard=raster.render(slice(None), slice(None)))


def anew(document: Document, number: int, options: Options, job: ExportJob) -> Export:
    """`job`, for settings that no run has reached yet."""
    yield from job(Request(OpenPlane.of(document, number), options), None)


def blank_like(document: Document) -> tuple[Picture, list[Array]]:
    """A picture with the document's metadata, and a view of each of its planes to fill in."""
    picture = document.picture.map(lambda part: np.zeros_like(part.pixels))
    places = replace(document, picture=picture).places
    return picture, [part.pixels[index] for part, index in places]


def _finished(
    request: Request, known: Result | None, doing: str
) -> Generator[str | None, None, Result]:
    if known is not None:
        return known
    plane, options = request.plane, request.options
    run = solving(request, formulate(plane.block, plane.choose(options), options), Pacing())
    while True:
        try:
            event = next(run)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        yield (
            f"{doing}: {nearness(event.gap)}…"
            if request.large and isinstance(event, Snapshot)
            else None
        )


def _unfinished_ends(result: Result) -> list[Snapshot]:
    return [result.last] if result.last and not result.converged else []


def _done(notice: str, unfinished: list[Snapshot]) -> Done:
    if not unfinished:
        return Done(notice)
    worst = max(unfinished, key=lambda last: last.gap)
    return Done(notice, warning=f"{notice}, but it is unfinished: {shortfall(worst)}.")
