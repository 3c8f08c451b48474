"""A shared pool for kernels that release the GIL.

numba's own parallel loops abort the process when two Python threads enter them at once.
"""

import contextlib
import ctypes
import functools
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

THREAD_NAME = "tvdenoise-kernel"
# Waking a thread costs about as much as sweeping this many samples.
_SAMPLES_PER_THREAD = 100_000

Task = TypeVar("Task")


def available() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def worthwhile(threads: int, samples: int) -> int:
    """How many of `threads` pay for themselves on a sweep over `samples`."""
    return max(1, min(threads, samples // _SAMPLES_PER_THREAD))


def run_all(function: Callable[[Task], object], tasks: Sequence[Task]) -> None:
    """Call `function` on every task, at the same time where the pool has room."""
    cores = _other_cores() if len(tasks) > 1 else None
    futures = [(_pool().submit(_run_on, cores, function, task), task) for task in tasks[1:]]
    for task in tasks[:1]:
        function(task)
    for future, task in reversed(futures):
        # Rather than queue behind other callers, do the work here.
        if future.cancel():
            function(task)
        else:
            future.result()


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
