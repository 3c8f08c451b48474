"""Drives a plain generator on a thread, and hands what it yields to the GUI thread."""

import threading
import time
from collections.abc import Generator
from enum import Enum
from typing import Any

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

THREAD_NAME = "tvdenoise-worker"
_POLL_MILLISECONDS = 15
# A generator this far ahead of the GUI waits for it, which bounds memory.
_MOST_UNDELIVERED = 5000
# Cancelled generators may be stuck in a long step; beyond this many, the next one waits.
_MOST_THREADS = 3

Job = Generator[Any, None, None]


class RunState(Enum):
    IDLE = "idle"
    RUNNING = "running"
    PAUSED = "paused"


class _Task(threading.Thread):
    """One generator's thread. It never touches Qt: the worker polls it."""

    def __init__(self, job: Job, paused: bool, pace: float) -> None:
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


class Worker(QObject):
    """Runs one generator at a time. Nothing arrives from one that was cancelled or replaced."""

    started = pyqtSignal()
    delivered = pyqtSignal(list)
    """Everything yielded since the last delivery, in order."""
    finished = pyqtSignal()
    """The generator ran to its end."""
    failed = pyqtSignal(Exception)
    state_changed = pyqtSignal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._pace = 0.0
        self._task: _Task | None = None
        self._threads: list[_Task] = []
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.setInterval(_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    @property
    def state(self) -> RunState:
        if self._task is None:
            return RunState.IDLE
        return RunState.PAUSED if self._task.paused else RunState.RUNNING

    @property
    def pace(self) -> float:
        """The least number of seconds from one item to the next; 0 is full speed."""
        return self._pace

    @pace.setter
    def pace(self, seconds: float) -> None:
        self._pace = seconds
        if self._task:
            self._task.steer(pace=seconds)

    def start(self, job: Job, *, paused: bool = False) -> None:
        """Run `job` in place of the current one. Its body runs wholly off the GUI thread."""
        if self._task:
            self._task.steer(cancelled=True)
        self._task = _Task(job, paused, self._pace)
        self._launch()
        self._timer.start()
        self.started.emit()
        self.state_changed.emit()

    def pause(self) -> None:
        """Hold the generator after the item that it is working on."""
        self._set_paused(True)

    def resume(self) -> None:
        self._set_paused(False)

    def step(self) -> None:
        """Pause, and let one more item through."""
        if self._task:
            self._task.step()
            self.state_changed.emit()

    def cancel(self) -> None:
        """Answers at once; the thread closes the generator at its next yield."""
        if self._task:
            self._task.steer(cancelled=True)
            self._become_idle()

    def shut_down(self) -> None:
        """Cancel, and wait until every thread has ended."""
        self.cancel()
        while self._threads:
            self._threads.pop().join()

    def _set_paused(self, paused: bool) -> None:
        if self._task and self._task.paused != paused:
            self._task.steer(paused=paused)
            self.state_changed.emit()

    def _launch(self) -> None:
        if self._task and self._task.ident is None:
            self._threads = [task for task in self._threads if task.is_alive()]
            if len(self._threads) < _MOST_THREADS:
                self._threads.append(self._task)
                self._task.start()

    def _become_idle(self) -> None:
        self._task = None
        self._timer.stop()
        self.state_changed.emit()

    def _poll(self) -> None:
        self._launch()
        task = self._task
        if task is None:
            return
        items, done = task.take()
        if items:
            self.delivered.emit(items)
        # A receiver may have started something else.
        if done and task is self._task:
            self._become_idle()
            if task.error is None:
                self.finished.emit()
            else:
                self.failed.emit(task.error)
