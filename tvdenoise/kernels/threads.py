"""A shared pool for kernels that release the GIL.

numba's own parallel loops abort the process when two Python threads enter them at once.
"""

import contextlib
import ctypes
import functools
import os
import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise, product
from pathlib import Path
from typing import TypeVar

THREAD_NAME = "tvdenoise-kernel"
# Waking a thread costs about as much as sweeping this many samples.
_SAMPLES_PER_THREAD = 250_000
# Cores are seldom equally fast. With several tasks to a thread, the faster one takes more.
_TASKS_PER_THREAD = 6
_SAMPLES_PER_TASK = 400_000
_SAMPLES_PER_BAND = 2**16
_LIMITS = "OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "PYTHON_CPU_COUNT"
_CGROUPS, _OWN_CGROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_QUOTA_FILES = ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")

Item = TypeVar("Item")
pool_wanted = ctypes.c_int64()
"""Not 0 when helpers that wait in compiled code should give their threads back to the pool."""


def available() -> int:
    """The number of cores that this process may use, as its scheduler or its user has said."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # OpenMP's may list a number for each level of nesting.
    given = (os.environ.get(name, "").partition(",")[0].strip() for name in _LIMITS)
    limits = [int(word) for word in given if word.isdecimal() and int(word)]
    return min(cores or 1, *limits, _quota(_CGROUPS, _OWN_CGROUP))


@functools.cache
def _quota(root: Path, own: Path) -> int:
    """The fewest cores that Linux's control groups allow, from this process's up to the root."""
    folders = {root, root / "cpu"}
    with contextlib.suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in own.read_text().splitlines()):
            group = Path(path.lstrip("/"))
            folders |= {root / controllers / each for each in (group, *group.parents)}
    cores = sys.maxsize
    for folder, names in product(folders, _QUOTA_FILES):
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            time, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            cores = min(cores, -(-time // period)) if time > 0 else cores
    return cores


def share(threads: int, samples: int) -> tuple[int, int]:
    """How many of `threads` pay on a sweep over `samples`, and into how many tasks to cut it."""
    threads = max(1, min(threads, samples // _SAMPLES_PER_THREAD))
    if threads == 1:
        return 1, 1
    return threads, threads * max(
        1, min(_TASKS_PER_THREAD, samples // threads // _SAMPLES_PER_TASK)
    )


def run_all(function: Callable[[Item], object], tasks: Sequence[Item], threads: int) -> None:
    """Call `function` on every task, on this thread and on as many more as the pool has free."""
    waiting = deque(tasks)

    def work(take: Callable[[], Item]) -> None:
        while True:
            try:
                task = take()
            except IndexError:
                return
            function(task)

    if (helpers := min(threads, len(tasks)) - 1) > 0:
        pool_wanted.value = 1
    # From opposite ends, so that each thread tends to meet the rows that its cache holds.
    futures = submit(lambda: work(waiting.pop), helpers)
    try:
        work(waiting.popleft)
    finally:
        waiting.clear()
        for future in futures:
            if not future.cancel():
                future.result()


def submit(function: Callable[[], None], count: int) -> list[Future[None]]:
    """Start `function` on up to `count` of the pool's threads."""
    futures: list[Future[None]] = []
    with contextlib.suppress(RuntimeError):  # pools take no work once the main thread has ended
        futures.extend(_pool().submit(function) for _ in range(count))
    return futures


def by_rows(function: Callable[[slice], object], rows: int, samples: int, threads: int) -> None:
    """Call `function` on bands that cover `rows` rows, whose work is a sweep over `samples`."""
    threads, count = share(threads, samples)
    cuts = [rows * index // count for index in range(count + 1)]
    run_all(function, [slice(*ends) for ends in pairwise(cuts)], threads)


def in_bands(function: Callable[[slice], object], shape: tuple[int, ...], threads: int) -> None:
    """Call `function` on bands of the rows of an array (C, H, W), so thin that its temporary
    arrays stay in the cache."""
    channels, height, width = shape
    step = 1 + _SAMPLES_PER_BAND // (channels * width)
    bands = [slice(top, top + step) for top in range(0, height, step)]
    run_all(function, bands, share(threads, channels * height * width)[0])


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, available() - 1), THREAD_NAME)


if hasattr(os, "register_at_fork"):
    # A forked child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
