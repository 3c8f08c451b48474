"""Denoise one file, a plane at a time, and run a list of such jobs on this machine."""

import math
import os
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tvdenoise.batch.plan import Job
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.io import ImageFileError
from tvdenoise.io.errors import blaming
from tvdenoise.io.formats import FORMATS
from tvdenoise.io.reading import MAX_MEGAPIXELS, open_image
from tvdenoise.io.writing import check_format, write_contents
from tvdenoise.models import MODELS
from tvdenoise.picture.header import Contents, Header
from tvdenoise.picture.stack import plane_block
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.events import BlockDone
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import PlaneReport, summarise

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
        return self.skip_existing and os.path.isfile(job.target)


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
    job: Job, settings: BatchSettings, progress: ProgressCallback | None = None
) -> JobReport:
    """Denoise a file. A failure is reported, not raised, and leaves nothing behind."""
    start = time.perf_counter()
    reports: list[PlaneReport] = []
    try:
        with open_image(job.source, settings.max_megapixels) as contents:
            headers = contents.headers
            kept = FORMATS[str(headers[0].metadata.format)] if job.keep_format else None
            form = check_format(job.target, headers, kept)
            make_folder(job.target)
            planes = _denoised(job, contents, settings, reports, progress)
            write_contents(job.target, Contents(headers, planes), form, settings.overwrite)
    except ImageFileError as error:
        return JobReport(job, "failed", str(error))
    return JobReport(job, "done", None, tuple(reports), round(time.perf_counter() - start, 3))


def make_folder(target: Path) -> None:
    with blaming(target, "cannot be written"):
        target.parent.mkdir(parents=True, exist_ok=True)


def _denoised(
    job: Job,
    contents: Contents,
    settings: BatchSettings,
    reports: list[PlaneReport],
    progress: ProgressCallback | None,
) -> Iterator[np.ndarray]:
    """The denoised planes, each one's report being added to `reports`."""
    options, total = settings.options, sum(header.plane_count for header in contents.headers)
    blocks = (
        plane_block(next(contents.planes), header, mask, options.data_range, options.nodata)
        for header in contents.headers
        for mask in _masks(settings.mask, header)
    )
    with blaming(job.source, "cannot be denoised"):
        for event in denoising(blocks, options):
            if isinstance(event, BlockDone):
                reports.append(event.report)
                pixels = event.block.pixels_with(event.samples())
                del event  # the encoder needs the memory
                yield pixels
            elif progress and isinstance(event, Snapshot | float):
                progress(job, (len(reports) + _fraction_done(event, options)) / total)


def _masks(mask: np.ndarray | None, header: Header) -> Sequence[np.ndarray | None]:
    """One for each plane."""
    size = header.plane_shape[:2]
    if mask is None or mask.shape == size:
        return [mask] * header.plane_count
    if mask.shape != header.stack_shape + size:
        allowed = " or ".join(map(str, dict.fromkeys([size, header.stack_shape + size])))
        raise ValueError(f"the mask must have shape {allowed}, not {mask.shape}")
    return list(mask.reshape(-1, *size))


def _fraction_done(event: Snapshot | float, options: Options) -> float:
    """The plain solve, the weights and the second solve of refinement take about a third each."""
    if not isinstance(event, Snapshot):
        return (1 + event) / 3
    # Epochs to a gap grow roughly as 1 / √gap on these problems.
    by_gap = math.sqrt(options.tol / event.gap) if event.gap > 0 else 0.0
    share = min(1.0, max(by_gap, event.epoch / max(options.max_epochs, 1)))
    return (2 * (event.stage - 1) + share) / 3 if options.refine else share
