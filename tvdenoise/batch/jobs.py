"""Denoise one file, a plane at a time, and run a list of such jobs on this machine."""

import os
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tvdenoise.batch.plan import Job
from tvdenoise.io import ImageFileError
from tvdenoise.io.errors import blaming
from tvdenoise.io.formats import FORMATS, identify_folder
from tvdenoise.io.reading import MAX_MEGAPIXELS, ImageFile
from tvdenoise.io.writing import check_format, write_contents
from tvdenoise.models import MODELS
from tvdenoise.picture.header import Contents
from tvdenoise.pipeline.events import BlockDone, share_done
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import PlaneReport, summarise
from tvdenoise.pipeline.streaming import PlaneDone, denoising_planes, file_blocks
from tvdenoise.pipeline.tiles.rounds import HERE, Workplace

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

    def skips(self, job: Job) -> bool:
        # Writes are atomic, so a file that exists is a finished one.
        return self.skip_existing and (
            os.path.isfile(job.target) or bool(identify_folder(job.target))
        )


@dataclass(frozen=True)
class JobReport:
    job: Job
    status: Literal["done", "skipped", "failed"]
    error: str | None = None
    planes: tuple[PlaneReport, ...] = ()
    seconds: float = 0.0

    def fields(self) -> dict[str, Any]:
        """The line that --json prints."""
        job, planes = self.job, self.planes
        names = {"input": str(job.source), "output": str(job.target), "status": self.status}
        if self.status != "done":
            return names | ({"error": self.error} if self.error else {})
        summary = summarise(planes)
        lam = MODELS[summary["model"]].lam(summary["weight"])
        return names | summary | {"lam": lam, "planes": len(planes), "seconds": self.seconds}


def run_locally(
    jobs: Sequence[Job], settings: BatchSettings, progress: ProgressCallback | None = None
) -> Generator[JobReport, None, None]:
    for job in jobs:
        yield JobReport(job, "skipped") if settings.skips(job) else run_job(job, settings, progress)


def run_job(
    job: Job,
    settings: BatchSettings,
    progress: ProgressCallback | None = None,
    place: Workplace = HERE,
) -> JobReport:
    """Denoise a file. A failure is reported, not raised, and leaves nothing behind."""
    start = time.perf_counter()
    reports: list[PlaneReport] = []
    try:
        with ImageFile(job.source, settings.max_megapixels) as file:
            kept = FORMATS[str(file.headers[0].metadata.format)] if job.keep_format else None
            form = check_format(job.target, file.headers, kept)
            make_folder(job.target)
            # Beside the result there is room for a picture. The system's folder may be in memory.
            place = replace(place, folder=job.target.parent)
            planes = _denoised(job, file, settings, reports, progress, place)
            contents = Contents(file.headers, planes)
            write_contents(job.target, contents, form, settings.overwrite, file.close)
    except ImageFileError as error:
        return JobReport(job, "failed", str(error))
    return JobReport(job, "done", None, tuple(reports), round(time.perf_counter() - start, 3))


def make_folder(target: Path) -> None:
    with blaming(target, "cannot be written"):
        target.parent.mkdir(parents=True, exist_ok=True)


def _denoised(
    job: Job,
    file: ImageFile,
    settings: BatchSettings,
    reports: list[PlaneReport],
    progress: ProgressCallback | None,
    place: Workplace,
) -> Iterator[Any]:
    """The denoised planes, each block's report being added to `reports`."""
    options = settings.options
    with blaming(job.source, "cannot be denoised"):
        blocks = file_blocks(file.headers, file.read, options, settings.mask, place.folder)
        for event in denoising_planes(blocks, options, place=place):
            if isinstance(event, PlaneDone):
                yield event.pixels
            elif isinstance(event, BlockDone):
                reports.append(event.report)
            elif progress and (share := share_done(event, options)) is not None:
                progress(job, (len(reports) + share) / len(blocks))
            del event
