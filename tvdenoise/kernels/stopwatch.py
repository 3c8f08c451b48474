"""Times a solver, and leaves out what it spends on compiling and on loading compiled code."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

THREAD_TIME = time.perf_counter if sys.platform == "win32" else time.thread_time
"""The clock for comparing runs on one thread: it leaves out waits for the GIL and for other
programs. On Windows a thread's own time ticks only 64 times a second."""

_thread = threading.local()


class Stopwatch:
    """Adds up the time that its thread spends within `with`, but not `off_the_clock`."""

    def __init__(self, clock: Callable[[], float], seconds: float = 0.0) -> None:
        self.clock, self.seconds = clock, seconds

    def __enter__(self) -> None:
        self._outer, _thread.running = getattr(_thread, "running", None), self
        self._began = self.clock()

    def __exit__(self, *_: object) -> None:
        self.seconds += self.clock() - self._began
        _thread.running = self._outer


@contextmanager
def off_the_clock() -> Iterator[None]:
    watch: Stopwatch | None = getattr(_thread, "running", None)
    _thread.running, began = None, watch.clock() if watch else 0.0
    try:
        yield
    finally:
        _thread.running = watch
        if watch:
            watch.seconds -= watch.clock() - began
