"""One generator on one thread, steered from another. Free of Qt: a worker polls it."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Generator
from typing import Any

THREAD_NAME = "tvdenoise-worker"
# A generator this far ahead of the GUI waits for it, which bounds memory.
_MOST_UNDELIVERED = 5000

Work = Generator[Any, None, None]


def cancelled() -> bool:
    """For a generator to ask, within a long step, whether anyone still waits for it."""
    thread = threading.current_thread()
    return isinstance(thread, Task) and thread.cancelled


class Task(threading.Thread):
    niceness = 0
    """How far to lower the thread's priority, on Linux; kernel threads that it starts follow."""

    def __init__(self, job: Work, paused: bool, pace: float) -> None:
        super().__init__(name=THREAD_NAME, daemon=True)
        self.paused = paused
        self.pace = pace
        self.steps = 0
        self.cancelled = False
        self.error: Exception | None = None
        self._job = job
        self._items: list[Any] = []
        self._done = False
        self._changed = threading.Condition()

    def steer(self, **changes: object) -> None:
        with self._changed:
            vars(self).update(changes)
            self._changed.notify()

    def step(self) -> None:
        with self._changed:
            self.steer(paused=True, steps=self.steps + 1)

    def take(self) -> tuple[list[Any], bool]:
        """What was yielded since the last call, and whether that is all."""
        with self._changed:
            items, self._items = self._items, []
            self._changed.notify()
            return items, self._done

    def run(self) -> None:
        if self.niceness and sys.platform == "linux":  # elsewhere this would be the process's
            with contextlib.suppress(OSError):
                os.nice(self.niceness)
        try:
            began = -float("inf")
            while self._await_turn(began):
                began = time.monotonic()
                item = next(self._job)
                with self._changed:
                    self._items.append(item)
                del item
        except StopIteration:
            pass
        except Exception as error:
            self.error = error
        finally:
            self._job.close()
            self._done = True

    def _await_turn(self, last_began: float) -> bool:
        with self._changed:
            while not self.cancelled:
                if self.steps:
                    self.steps -= 1
                    return True
                held = self.paused or len(self._items) >= _MOST_UNDELIVERED
                early = last_began + self.pace - time.monotonic()
                if not held and early <= 0:
                    return True
                self._changed.wait(None if held else early)
            return False
