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
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

THREAD_NAME = "tvdenoise-kernel"
# Waking a thread costs about as much as sweeping this many samples.
_SAMPLES_PER_THREAD = 100_000
# Cores are seldom equally fast. With several tasks to a thread, the faster one takes more.
_TASKS_PER_THREAD = 6
_SAMPLES_PER_TASK = 400_000

Task = TypeVar("Task")


def available() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def share(threads: int, samples: int) -> tuple[int, int]:
    """How many of `threads` pay on a sweep over `samples`, and into how many tasks to cut it."""
    threads = max(1, min(threads, samples // _SAMPLES_PER_THREAD))
    if threads == 1:
        return 1, 1
    return threads, threads * max(
        1, min(_TASKS_PER_THREAD, samples // threads // _SAMPLES_PER_TASK)
    )


def run_all(function: Callable[[Task], object], tasks: Sequence[Task], threads: int) -> None:
    """Call `function` on every task, on this thread and on as many more as the pool has free."""
    waiting = deque(tasks)

    def work(take: Callable[[], Task]) -> None:
        while True:
            try:
                task = take()
            except IndexError:
                return
            function(task)

    helpers = min(threads, len(tasks)) - 1
    cores = _other_cores() if helpers > 0 else None
    # From opposite ends, so that each thread tends to meet the rows that its cache holds.
    futures = [_pool().submit(_run_on, cores, work, waiting.pop) for _ in range(helpers)]
    try:
        work(waiting.popleft)
    finally:
        waiting.clear()
        for future in futures:
            if not future.cancel():
                future.result()


def by_rows(function: Callable[[slice], object], rows: int, samples: int, threads: int) -> None:
    """Call `function` on bands that cover `rows` rows, whose work is a sweep over `samples`."""
    threads, count = share(threads, samples)
    cuts = [rows * index // count for index in range(count + 1)]
    run_all(function, [slice(*ends) for ends in pairwise(cuts)], threads)


def _other_cores() -> set[int] | None:
    """The cores that this thread may use, but for the one it is on; None if unknown.

    Linux, in a virtual machine above all, tends to wake a thread on its waker's core and to move
    it only after milliseconds, which would run two short tasks one after the other.
    """
    if sys.platform != "linux":
        return None
    return os.sched_getaffinity(0) - {_libc().sched_getcpu()}


def _run_on(cores: set[int] | None, function: Callable[[Task], object], task: Task) -> None:
    if sys.platform == "linux" and cores:
        with contextlib.suppress(OSError):  # a sandbox may forbid it, and it is only for speed
            os.sched_setaffinity(0, cores)
    function(task)


@functools.cache
def _libc() -> ctypes.CDLL:
    return ctypes.PyDLL(None)  # keeps the GIL, for a call that takes nanoseconds


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, available() - 1), THREAD_NAME)


if hasattr(os, "register_at_fork"):
    # A forked child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
