"""Run a batch on Dask distributed, a file to a task. Workers must see the same files.

Dask runs a task again when its worker dies, perhaps after it had finished. So workers only write
drafts, and the client alone gives them their names: nothing is denoised twice, even in place.
A file that needs tiles is read and written by the client, and its tiles are the tasks.
"""

import os
import shutil
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tvdenoise.batch.jobs import BatchSettings, JobReport, make_folder, run_job
from tvdenoise.batch.plan import Job
from tvdenoise.common.budget import LEAST_BUDGET, default_budget, worker_budget
from tvdenoise.io import ImageFileError
from tvdenoise.io.atomic import check_destination, draft_beside, publish
from tvdenoise.io.errors import blaming, explain, file_error
from tvdenoise.io.formats import identify_folder, long_suffix_of
from tvdenoise.io.reading import ImageFile
from tvdenoise.io.stores import leftovers
from tvdenoise.pipeline.streaming import file_blocks
from tvdenoise.pipeline.tiles.layout import tile_limit
from tvdenoise.pipeline.tiles.rounds import Workplace

_CONNECT_SECONDS, _CHECK_SECONDS = 10, 3


def run_on_cluster(
    jobs: Sequence[Job],
    settings: BatchSettings,
    address: str,
    note: Callable[[str], object] = print,
) -> Generator[JobReport, None, None]:
    """The reports of `run_locally`, in the order in which the files are finished."""
    if find_spec("distributed") is None:
        raise ImportError("--scheduler needs an extra: pip install 'tvdenoise[cluster]'")

    with _draft_folders() as folders, _connect(address) as client:
        if not client.nthreads():
            note(f"Waiting for a worker to join {address}.")
        _check_installed(client)
        # One node of the graph, so that a mask travels once and outlives any worker.
        shared = client.submit(replace, settings, overwrite=True, pure=False)
        pending, large = {}, []
        for job in jobs:
            if settings.skips(job):
                yield JobReport(job, "skipped")
            elif _needs_tiles(job, settings):
                large.append(job)
            else:
                try:
                    draft = _draft_of(job, settings, folders)
                except ImageFileError as error:
                    yield JobReport(job, "failed", str(error))
                    continue
                pending[client.submit(_work, draft, shared, key=_new_key())] = job, draft
        for future in _completed(client, pending):
            yield _collect(future, *pending.pop(future), settings)
        for job in large:
            tiled = _on_one_thread(_with_workers_budget(client, settings))
            yield run_job(job, tiled, place=Workplace(starmap=partial(_starmap, client)))


def _with_workers_budget(client: Any, settings: BatchSettings) -> BatchSettings:
    """The client cuts the tiles, but the smallest worker must have room to solve one."""
    if settings.options.max_memory:
        return settings
    client.wait_for_workers(1)
    budgets = filter(None, client.run(worker_budget, on_error="ignore").values())
    least = max(min([default_budget(), *budgets]), LEAST_BUDGET)
    return replace(settings, options=replace(settings.options, max_memory=least))


def _completed(client: Any, futures: Iterable[Any]) -> Iterator[Any]:
    from distributed import as_completed

    queue, checked = as_completed(futures, loop=client.loop), time.monotonic()
    while not queue.is_empty():
        if client.status != "running":
            raise OSError("lost the scheduler; resume with --skip-existing")
        if queue.has_ready():
            yield next(queue)
        elif time.monotonic() < checked + _CHECK_SECONDS:
            time.sleep(0.01)
        else:  # a worker may have joined since
            _check_installed(client)
            checked = time.monotonic()


def _check_installed(client: Any) -> None:
    """Dask would wait for ever for a worker that cannot import a task."""
    with suppress(OSError, RuntimeError):  # Dask itself handles workers that do not answer
        found = client.run(find_spec, "tvdenoise", on_error="ignore")
        found["the scheduler"] = client.run_on_scheduler(find_spec, "tvdenoise")
        if lacking := [name for name, installed in found.items() if not installed]:
            raise ImportError(f"tvdenoise is not installed on {', '.join(lacking)}")


def _starmap(client: Any, function: Callable[..., Any], work: Iterable[tuple]) -> Iterator[Any]:
    """In order, with only as many tiles under way as keep the workers busy."""
    running: deque[Any] = deque()
    for arguments in work:
        with warnings.catch_warnings(action="ignore"):  # that the task is large
            running.append(client.submit(function, *arguments, key=_new_key()))
        while len(running) > sum(client.nthreads().values()):
            yield next(_completed(client, [running.popleft()])).result()
    while running:
        yield next(_completed(client, [running.popleft()])).result()


def _needs_tiles(job: Job, settings: BatchSettings) -> bool:
    with (
        suppress(ImageFileError, ValueError),
        ImageFile(job.source, settings.max_megapixels) as file,
    ):
        blocks = file_blocks(file.headers, file.read, settings.options)
        return any(tile_limit(shape, settings.options) for shape in {each.shape for each in blocks})
    return False  # its worker will say what is wrong with it


def _new_key() -> str:
    return f"tvdenoise-{uuid.uuid4().hex}"


def _on_one_thread(settings: BatchSettings) -> BatchSettings:
    """Dask gives each task one of the worker's threads; more would fight the other tasks."""
    return replace(
        settings, options=replace(settings.options, threads=settings.options.threads or 1)
    )


@contextmanager
def _draft_folders() -> Iterator[dict[Path, Path]]:
    """The folder of drafts in each output folder. Each is deleted at the end, even if full."""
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
    settings.check(job)
    make_folder(job.target)
    is_zarr = identify_folder(job.source if job.keep_format else job.target)
    suffix = ".zarr" if is_zarr else long_suffix_of(job.target)
    with blaming(job.target, "cannot be written"):
        check_destination(job.target, settings.overwrite, suffix.endswith(".zarr"), job.source)
        beside = draft_beside(job.target)
        if beside.parent not in folders:
            beside.mkdir()
            folders[beside.parent] = beside
    target = folders[beside.parent] / (beside.stem + suffix)
    return replace(job, source=job.source.absolute(), target=target)


def _work(draft: Job, settings: BatchSettings) -> JobReport:
    if not os.path.isdir(draft.target.parent):
        error = file_error(draft.target, "a worker cannot see this folder; it must be shared")
        return JobReport(draft, "failed", str(error))
    return run_job(draft, _on_one_thread(settings))


def _collect(future: Any, job: Job, draft: Job, settings: BatchSettings) -> JobReport:
    def with_users_paths(text: str) -> str:
        text = text.replace(str(draft.target), str(job.target))
        return text.replace(str(draft.source), str(job.source))

    try:
        with blaming(job.source, "failed on the cluster"):
            report: JobReport = future.result()
        if report.error:
            raise ImageFileError(with_users_paths(report.error))
        with blaming(job.target, "cannot be written"):
            kept = [f"{job.target}: {each}" for each in leftovers(job.target, job.source)]
            publish(draft.target, job.target, settings.overwrite)
    except ImageFileError as error:
        return JobReport(job, "failed", str(error))
    finally:
        future.release()  # else Dask would redo it if the worker that holds its result died
    return replace(report, job=job, losses=(*map(with_users_paths, report.losses), *kept))
