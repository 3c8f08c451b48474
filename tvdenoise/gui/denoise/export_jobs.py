"""Finished results, for saving and copying. Whatever is not finished yet gets finished here."""

import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tvdenoise.batch.jobs import BatchSettings, PlaneStream, output_headers
from tvdenoise.batch.plan import Job
from tvdenoise.engine.driver import iterate
from tvdenoise.gui.denoise.document import Document, OpenPlane
from tvdenoise.gui.denoise.state import progress_in_words, shortfall, with_control_names
from tvdenoise.gui.denoise.updates import Request, Result
from tvdenoise.gui.picture.raster import Raster
from tvdenoise.gui.task import cancelled
from tvdenoise.io.errors import file_error
from tvdenoise.io.formats import Format
from tvdenoise.io.writing import check_format, write_contents
from tvdenoise.objectives.base import Array
from tvdenoise.picture.header import Contents, Header, Metadata
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.events import Abandoned, BlockDone
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import PlaneReport, summarise
from tvdenoise.pipeline.retyping import retyped
from tvdenoise.pipeline.tiles.rounds import Workplace


@dataclass(frozen=True)
class Done:
    notice: str
    clipboard: str | Array | None = None
    """Text, or RGBA bytes."""
    warning: str | None = None
    """In place of the notice, if a run fell short or gave a warning, or metadata was lost."""
    saved: tuple[Document, Options] | None = None


@dataclass(frozen=True)
class SaveSettings:
    """How a result is written."""

    quality: int = Metadata.quality
    ranges: tuple[range, ...] | None = None
    """The positions to keep along each axis of a stack; None keeps them all."""

    def headers(self, document: Document) -> list[Header]:
        if self.ranges is None:
            return document.headers
        (header,) = document.headers
        header = replace(header, shape=(*map(len, self.ranges), *header.plane_shape))
        details = header.metadata.tiff and header.metadata.tiff.shortened(header)
        return [header.with_metadata(tiff=details, durations=None)]

    def format_for(self, path: Path, document: Document, options: Options) -> Format:
        """Raises `OSError` if the format that `path` names cannot hold the result."""
        form = check_format(path, [retyped(each, options) for each in self.headers(document)])
        if self.ranges is not None and form.name in ("NIfTI", "Zarr"):
            raise file_error(
                path, "a range of planes cannot keep its place in this format; write a .tif"
            )
        return form

    def options_for(self, path: Path, document: Document, options: Options) -> Options:
        """`options`, with 8 bits if the format holds no more. Raises as `format_for` does."""
        is_16_bit = all(each.dtype == np.uint16 for each in document.headers)
        try:
            self.format_for(path, document, options)
        except OSError as refusal:
            if options.dtype or not is_16_bit:
                raise
            try:
                self.format_for(path, document, options := replace(options, dtype="uint8"))
            except (OSError, ValueError):
                raise refusal from None
        return options


Export = Generator[str | Done | None, None, None]
"""Yields what it is doing, and at last `Done`."""
ExportJob = Callable[[Request, Result | None], Export]
"""Its second argument is the request's result, if that is known already."""


def save_result(
    path: Path,
    settings: SaveSettings,
    report_progress: Callable[[str], object],
    requested: Options,
    request: Request,
    known_result: Result | None,
) -> Export:
    """Write the planes as they are denoised, with the file's metadata."""
    document = request.plane.document
    options = settings.options_for(path, document, requested)
    form, began = settings.format_for(path, document, options), time.monotonic()
    wanted = set(range(len(document.planes)))
    if settings.ranges is not None:
        numbers = np.arange(len(wanted)).reshape(document.headers[0].stack_shape)
        wanted = set(numbers[np.ix_(*settings.ranges)].ravel().tolist())
    blocks = [each for each in document.blocks(options.spacing) if wanted.intersection(each.planes)]

    def progress(_: Job, share: float) -> None:
        stop_if_cancelled()
        report_progress(f"Saving {path.name}: {progress_in_words(share, time.monotonic() - began)}")

    job, driver = Job(Path(document.name), path), partial(iterate, abandoned=cancelled)
    work = PlaneStream(job, blocks, options, progress, driver, Workplace(path.parent))
    planes = work.planes(wanted)
    yield f"Saving {path.name}…"
    if known_result and (solved := known_result.done):
        output = replace(solved.output, grain=options.grain, dtype=options.dtype)
        solution = (solved := replace(solved, output=output)).solution()
        work.reports.append(
            solved.with_warnings(solved.retyping.tally(solved.block, solution)).report
        )
        pixels = np.stack([*solved.samples(solution), *solved.alpha()], axis=-1)
        planes = iter([pixels.reshape(request.plane.header.plane_shape)])
        del solution
    headers = output_headers(
        settings.headers(document), BatchSettings(options, quality=settings.quality), work.reports
    )
    try:
        losses = write_contents(path, Contents(headers, planes), form, True, stop_if_cancelled)
    except OSError:
        if cancelled():
            return  # an error would keep the run's arrays alive through its traceback
        raise
    done = _done(f"Saved {path}", work.reports)
    if options != requested:
        losses.append(f"{done.notice} in 8 bits, since {form.name} holds no more")
    reworded = map(with_control_names, summarise(work.reports)["warnings"])
    warnings = [f"{done.notice}, but {each}" for each in reworded]
    warning = ". ".join(filter(None, [done.warning, *warnings, *losses])) or None
    yield replace(done, warning=warning, saved=(document, requested))


def stop_if_cancelled() -> None:
    if cancelled():
        raise Abandoned


def copy_result(look: Raster, request: Request, known_result: Result | None) -> Export:
    """The current plane as it is displayed, since clipboards hold 8 bits."""
    result = known_result
    if result is None:
        driver = partial(iterate, abandoned=cancelled)
        for event in denoising([request.block.read()], request.options, driver=driver):
            yield None
            if isinstance(event, BlockDone):
                result = Result.of(event).of_plane(request)
    assert result is not None
    raster = result.shown_like(request.plane, look.grain_share)
    raster = replace(raster, levels=look.levels, gamma=look.gamma, tint=look.tint)
    altered = raster.to_srgb or raster.tint or raster.grain_share or raster.gamma != 1
    exact = result.samples.dtype == np.uint8 and raster.levels == (0, 255) and not altered
    notice = "Copied the denoised picture" + ("" if exact else " as displayed, in 8 bits")
    done = _done(notice, [result.report])
    yield replace(done, clipboard=raster.render())


def from_scratch(document: Document, number: int, options: Options, job: ExportJob) -> Export:
    """`job`, for settings that no run has reached yet."""
    yield from job(Request(OpenPlane.of(document, number), replace(options, grain=0.0)), None)


def _done(notice: str, reports: list[PlaneReport]) -> Done:
    unfinished = [report for report in reports if not report.converged]
    if not unfinished:
        return Done(notice)
    worst = max(unfinished, key=lambda report: report.gap)
    return Done(notice, warning=f"{notice}, but it is unfinished: {shortfall(worst)}")
