"""Runs a list of jobs on this machine.

Reading, measuring and writing a file keep only one core busy. So two files are in hand at once,
and one is solved while the other is read or written.
"""

import math
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from tvdenoise.batch.jobs import BatchSettings, JobReport, ProgressCallback, run_job
from tvdenoise.batch.plan import Job
from tvdenoise.io import ImageFileError
from tvdenoise.io.reading import ImageFile
from tvdenoise.pipeline.events import Abandoned
from tvdenoise.pipeline.tiles.layout import tile_limit

_AT_ONCE = 2


def run_locally(
    jobs: Sequence[Job], settings: BatchSettings, progress: ProgressCallback | None = None
) -> Generator[JobReport, None, None]:
    """Reports come in the order of `jobs`. Only the earliest unfinished one tells its progress."""
    cores = settings.options.cores
    # Each file has a thread of its own, and they share the kernels' threads.
    sharing = replace(settings, options=replace(settings.options, threads=max(cores - 1, 1)))
    ended = threading.Event()
    pending: deque[tuple[Job, Future[JobReport]]] = deque()
    awaited: Job | None = None

    def watch(job: Job, share: float) -> None:
        if ended.is_set():
            raise Abandoned
        if progress and job is awaited:
            progress(job, share)

    def finish_all_but(count: int) -> Iterator[JobReport]:
        nonlocal awaited
        while len(pending) > count:
            awaited, future = pending.popleft()
            yield future.result()

    with ThreadPoolExecutor(_AT_ONCE, "tvdenoise-file") as pool:
        try:
            for job in jobs:
                skipped = settings.skips(job)
                together = not skipped and min(cores, len(jobs)) > 1 and _fits_twice(job, settings)
                yield from finish_all_but(_AT_ONCE - 1 if together else 0)
                if together:
                    pending.append((job, pool.submit(run_job, job, sharing, watch)))
                else:
                    yield JobReport(job, "skipped") if skipped else run_job(job, settings, progress)
            yield from finish_all_but(0)
        finally:
            ended.set()


def _fits_twice(job: Job, settings: BatchSettings) -> bool:
    """Whether several such files would fit in the memory budget, even if each is held whole."""
    try:
        with ImageFile(job.source, settings.max_megapixels) as file:
            samples = sum(math.prod(header.shape) for header in file.headers)
    except ImageFileError:
        return False
    return not tile_limit((_AT_ONCE, 1, 1, samples), settings.options)
