"""Run a batch on Dask distributed, a file to a task. Workers must see the same files.

Dask runs a task again when its worker dies, perhaps after it had finished. So workers only write
drafts, and the client alone gives them their names: nothing is denoised twice, even in place.
"""

import os
import shutil
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from tvdenoise.batch.jobs import BatchSettings, JobReport, make_folder, run_job
from tvdenoise.batch.plan import Job
from tvdenoise.io import ImageFileError
from tvdenoise.io.atomic import check_destination, draft_beside, publish
from tvdenoise.io.errors import blaming, explain, file_error

_CONNECT_SECONDS = 10


def run_on_cluster(
    jobs: Sequence[Job],
    settings: BatchSettings,
    address: str,
    note: Callable[[str], object] = print,
) -> Generator[JobReport, None, None]:
    """The reports of `run_locally`, in the order in which the files are finished."""
    try:
        from distributed import as_completed
    except ImportError:
        raise ImportError("--scheduler needs an extra: pip install 'tvdenoise[cluster]'") from None

    with _draft_folders() as folders, _connect(address) as client:
        if not client.nthreads():
            note(f"Waiting for a worker to join {address}.")
        # One node of the graph, so that a mask travels once and outlives any worker.
        shared = client.submit(replace, settings, overwrite=True, pure=False)
        pending = {}
        for job in jobs:
            if settings.skips(job):
                yield JobReport(job, "skipped")
                continue
            try:
                draft = _draft_of(job, settings, folders)
            except ImageFileError as error:
                yield JobReport(job, "failed", str(error))
            else:
                key = f"tvdenoise-{uuid.uuid4().hex}"
                pending[client.submit(_work, draft, shared, key=key)] = job, draft
        for future in as_completed(pending, loop=client.loop):
            if client.status != "running":
                raise OSError(f"lost the scheduler at {address}; resume with --skip-existing")
            yield _collect(future, *pending.pop(future), settings)


@contextmanager
def _draft_folders() -> Iterator[dict[Path, Path]]:
    """The folder of drafts in each output folder. It goes, with what dead workers left in it."""
    folders: dict[Path, Path] = {}
    try:
        yield folders
    finally:
        for folder in folders.values():
            shutil.rmtree(folder, ignore_errors=True)


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address} ({explain(error)})") from None


def _draft_of(job: Job, settings: BatchSettings, folders: dict[Path, Path]) -> Job:
    """The job for a worker: with absolute paths, into a hidden folder beside the target."""
    make_folder(job.target)
    with blaming(job.target, "cannot be written"):
        check_destination(job.target, settings.overwrite)
        beside = draft_beside(job.target)
        if beside.parent not in folders:
            beside.mkdir()
            folders[beside.parent] = beside
    target = folders[beside.parent] / (beside.stem + job.target.suffix)
    return replace(job, source=job.source.absolute(), target=target)


def _work(draft: Job, settings: BatchSettings) -> JobReport:
    if not os.path.isdir(draft.target.parent):
        error = file_error(draft.target, "a worker cannot see this folder; it must be shared")
        return JobReport(draft, "failed", str(error))
    # Dask gives each task one of the worker's threads; more would fight the other tasks.
    options = replace(settings.options, threads=settings.options.threads or 1)
    return run_job(draft, replace(settings, options=options))


def _collect(future: Any, job: Job, draft: Job, settings: BatchSettings) -> JobReport:
    try:
        with blaming(job.source, "failed on the cluster"):
            report: JobReport = future.result()
        if report.error:
            in_own_names = report.error.replace(str(draft.target), str(job.target))
            raise ImageFileError(in_own_names.replace(str(draft.source), str(job.source)))
        with blaming(job.target, "cannot be written"):
            publish(draft.target, job.target, settings.overwrite)
    except ImageFileError as error:
        return JobReport(job, "failed", str(error))
    finally:
        future.release()  # else Dask would redo it if the worker that holds its result died
    return replace(report, job=job)
