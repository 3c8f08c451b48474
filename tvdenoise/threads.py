"""A shared pool for kernels that release the GIL.

numba's own parallel loops abort the process when two Python threads enter them at once.
"""

import functools
import os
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
    futures = [(_pool().submit(function, task), task) for task in tasks[1:]]
    for task in tasks[:1]:
        function(task)
    for future, task in reversed(futures):
        # Rather than queue behind other callers, do the work here.
        if future.cancel():
            function(task)
        else:
            future.result()


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, available() - 1), THREAD_NAME)


if hasattr(os, "register_at_fork"):
    # A forked child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
