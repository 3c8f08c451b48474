"""Denoise one file, a plane at a time."""

import os
import time
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tvdenoise.batch.plan import Job
from tvdenoise.engine.driver import iterate
from tvdenoise.io import ImageFileError
from tvdenoise.io.errors import blaming, file_error
from tvdenoise.io.formats import FORMATS
from tvdenoise.io.reading import MAX_MEGAPIXELS, ImageFile
from tvdenoise.io.stores import levels_of
from tvdenoise.io.writing import check_format, write_contents
from tvdenoise.models import MODELS
from tvdenoise.picture.doubts import ABOUT_LABELS
from tvdenoise.picture.header import Contents, Header, Metadata
from tvdenoise.pipeline.denoising import share_done
from tvdenoise.pipeline.events import BlockDone, Driver
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.presets import has_settings, record
from tvdenoise.pipeline.results import PlaneReport, summarise
from tvdenoise.pipeline.retyping import retyped
from tvdenoise.pipeline.streaming import FileBlock, PlaneDone, denoising_planes, file_blocks
from tvdenoise.pipeline.tiles.rounds import HERE, Workplace

_GDAL_SIDECARS = ".aux.xml", ".ovr", ".msk"
ProgressCallback = Callable[[Job, float], object]
"""Told what fraction of a job is done."""


@dataclass(frozen=True)
class BatchSettings:
    """What to do with every file of a batch."""

    options: Options = field(default_factory=Options)
    mask: np.ndarray | None = None
    max_megapixels: float = MAX_MEGAPIXELS
    overwrite: bool = False
    skip_existing: bool = False
    quality: int | None = None

    def skips(self, job: Job) -> bool:
        # Writes are atomic, so a file that exists is a finished one.
        if not (self.skip_existing and (os.path.isfile(job.target) or levels_of(job.target))):
            return False
        if not self.overwrite:
            return True
        try:
            with ImageFile(job.target, self.max_megapixels) as file:
                found = file.headers[0].metadata.old_record
        except ImageFileError:
            return False
        # In place the original is gone, so other settings are no reason to start again.
        return found is not None and (job.in_place or has_settings(found, self.options))

    def check(self, job: Job) -> None:
        """Raises `ImageFileError` if a resumed batch could be denoising the file a second time."""
        if self.skip_existing and self.overwrite and job.in_place:
            with ImageFile(job.source, self.max_megapixels) as file:
                form = FORMATS[str(file.headers[0].metadata.format)]
            if not form.records:
                raise file_error(
                    job.source,
                    f"{form.name} has no room for the record that tells a finished file, so it "
                    "cannot be resumed in place; write to another folder",
                )


@dataclass(frozen=True)
class JobReport:
    job: Job
    status: Literal["done", "skipped", "failed"]
    error: str | None = None
    planes: tuple[PlaneReport, ...] = ()
    seconds: float = 0.0
    losses: tuple[str, ...] = ()
    """A sentence on each doubt about the input, and on each thing that could not be kept."""

    def fields(self) -> dict[str, Any]:
        """The line that --json prints."""
        job, planes = self.job, self.planes
        names = {"input": str(job.source), "output": str(job.target), "status": self.status}
        if self.status != "done":
            return names | ({"error": self.error} if self.error else {})
        summary = summarise(planes)
        lam = MODELS[summary["model"]].lam(summary["weight"])
        summary["refined"] = any(plane.refined for plane in planes)
        return names | summary | {"lam": lam, "planes": len(planes), "seconds": self.seconds}


def run_job(
    job: Job,
    settings: BatchSettings,
    progress: ProgressCallback | None = None,
    place: Workplace = HERE,
) -> JobReport:
    """Denoise a file. A failure is reported, not raised, and leaves nothing behind."""
    start = time.perf_counter()
    try:
        settings.check(job)
        with ImageFile(job.source, settings.max_megapixels, job.target.parent) as file:
            if file.headers[0].metadata.labels:
                raise file_error(job.source, ABOUT_LABELS)
            kept = FORMATS[str(file.headers[0].metadata.format)] if job.keep_format else None
            reports: list[PlaneReport] = []
            with blaming(job.source, "cannot be denoised"):
                headers = output_headers(file.headers, settings, reports)
            form = check_format(job.target, headers, kept)
            make_folder(job.target)
            # Temporary files go beside the result, since the system's folder may be in memory.
            place = replace(place, folder=job.target.parent)
            with blaming(job.source, "cannot be denoised"):
                how = settings.options, settings.mask, place.folder
                if job.frame:
                    film, frame = job.frame
                    blocks = film.blocks(frame, *how)
                else:
                    blocks = file_blocks(file.headers, file.read, *how)
            work = PlaneStream(
                job, blocks, settings.options, progress, place=place, reports=reports
            )
            contents = Contents(headers, work.planes())
            losses = write_contents(job.target, contents, form, settings.overwrite, file.close)
    except ImageFileError as error:
        return JobReport(job, "failed", str(error))
    seconds = round(time.perf_counter() - start, 3)
    losses += _input_warnings(job, file.headers[0], settings.options)
    return JobReport(job, "done", None, tuple(reports), seconds, tuple(losses))


def _input_warnings(job: Job, header: Header, options: Options) -> Iterator[str]:
    axes = header.axes
    if header.metadata.old_record:
        yield f"{job.source}: its record says that it was already denoised once before"
    if options.spacing == "file" and not options.temporal and "T" in axes and "Z" not in axes:
        yield f"{job.source}: it is a time-lapse, not a volume; --temporal joins frames"
    if options.temporal and not job.frame and not {*"TZQ"} & {*axes}:
        yield f"{job.source}: it has no numbered neighbours, so it was refined alone"
    for suffix in _GDAL_SIDECARS:
        if os.path.exists(sidecar := f"{job.source}{suffix}"):
            yield f"{sidecar}: was neither read nor updated"


def output_headers(
    headers: Sequence[Header], settings: BatchSettings, reports: Sequence[PlaneReport]
) -> list[Header]:
    """The output's headers. `reports` is read for the record only once all planes are done."""
    notes: dict[str, Any] = {"quality": settings.quality or Metadata.quality}
    if headers[0].metadata.labels:  # a batch has refused these, but the window only warns
        notes["unkept"] = ("labels, whose numbers denoising has mixed up",)
    notes["record"] = partial(record, settings.options, reports)
    return [retyped(header, settings.options).with_metadata(**notes) for header in headers]


def make_folder(target: Path) -> None:
    with blaming(target, "cannot be written"):
        target.parent.mkdir(parents=True, exist_ok=True)


@dataclass(frozen=True)
class PlaneStream:
    """A file's planes for its writer, denoised as they are asked for."""

    job: Job
    blocks: Sequence[FileBlock]
    options: Options
    progress: ProgressCallback | None = None
    driver: Driver = iterate
    place: Workplace = HERE
    reports: list[PlaneReport] = field(default_factory=list)
    """Of the blocks so far."""

    def planes(self, wanted: Container[int] | None = None) -> Iterator[Any]:
        """All, or those whose numbers are `wanted`."""
        with blaming(self.job.source, "cannot be denoised"):
            for event in denoising_planes(self.blocks, self.options, self.driver, self.place):
                if isinstance(event, PlaneDone):
                    if wanted is None or event.number in wanted:
                        yield event.pixels
                elif isinstance(event, BlockDone):
                    self.reports.append(event.report)
                elif self.progress:
                    share = share_done(event, self.options) or 0
                    self.progress(self.job, (len(self.reports) + share) / len(self.blocks))
                del event
