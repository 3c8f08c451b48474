"""Finished results, for saving and copying. Whatever is not finished yet gets finished here."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvdenoise.gui.denoise.document import Document, Sheet
from tvdenoise.gui.denoise.runs import Request, Result, Watch, solving
from tvdenoise.gui.denoise.state import nearness, shortfall
from tvdenoise.gui.picture.levels import Levels
from tvdenoise.imaging.files import Picture, write_image
from tvdenoise.imaging.formulation import formulate
from tvdenoise.options import Options
from tvdenoise.problems.base import Array
from tvdenoise.snapshots import Snapshot


@dataclass(frozen=True)
class Done:
    notice: str
    clipboard: str | Array | None = None
    """Text, or RGBA bytes."""
    warning: str | None = None
    """In place of the notice, if a run ended short of its tolerance."""


Export = Generator[str | Done | None, None, None]
"""Yields what it is doing, and at last `Done`."""
Job = Callable[[Request, Result | None], Export]
"""Its second argument is the request's result, if that is known already."""


def saving(path: Path, request: Request, known: Result | None) -> Export:
    """Write every plane, with the file's metadata."""
    document = request.sheet.document
    picture, planes = blank_like(document)
    unfinished: list[Snapshot] = []
    for number, plane in enumerate(planes):
        doing = f"Saving plane {number + 1} of {len(planes)}" if len(planes) > 1 else "Saving"
        yield f"{doing}…"
        current = number == request.sheet.number
        sheet = request.sheet if current else Sheet.of(document, number)
        result = yield from _finished(
            replace(request, sheet=sheet), known if current else None, doing
        )
        plane[...] = sheet.pixels_with(result.samples)
        unfinished += _unfinished_ends(result)
    yield f"Writing {path.name}…"
    write_image(path, picture, overwrite=True)
    yield _done(f"Saved {path}", unfinished)


def copying(levels: Levels, request: Request, known: Result | None) -> Export:
    """The current plane as it is displayed, since clipboards hold 8 bits."""
    result = yield from _finished(request, known, "Copying")
    raster = replace(request.sheet.raster, samples=result.samples, levels=levels, missing=None)
    exact = result.samples.dtype == np.uint8 and levels == (0, 255)
    notice = "Copied the denoised picture" + ("" if exact else " as displayed, in 8 bits")
    done = _done(notice, _unfinished_ends(result))
    yield replace(done, clipboard=raster.render(slice(None), slice(None)))


def anew(document: Document, number: int, options: Options, job: Job) -> Export:
    """`job`, for settings that no run has reached yet."""
    yield from job(Request(Sheet.of(document, number), options), None)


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
    sheet, options = request.sheet, request.options
    run = solving(request, formulate(sheet.plane, sheet.choose(options), options), Watch())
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
