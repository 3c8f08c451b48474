"""Drives a plain generator on a thread, and hands what it yields to the GUI thread."""

from collections import deque
from collections.abc import Callable
from enum import Enum

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from tvdenoise.gui.task import Task, Work

# A job's first items answer what the user has just done, so the first polls come sooner.
_POLL_MILLISECONDS, _EAGER_MILLISECONDS, _EAGER_POLLS = 15, 4, 12
# Cancelled generators may be stuck in a long step; beyond this many, the next one waits.
_MOST_THREADS = 3


class RunState(Enum):
    IDLE = "idle"
    RUNNING = "running"
    PAUSED = "paused"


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
        self._polls = 0
        self._task: Task | None = None
        self._threads: list[Task] = []
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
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

    def start(self, job: Work, *, paused: bool = False) -> None:
        """Run `job` in place of the current one. Its body runs wholly off the GUI thread."""
        if self._task:
            self._task.steer(cancelled=True)
        self._task = Task(job, paused, self._pace)
        self._launch()
        self._polls = 0
        self._timer.start(_EAGER_MILLISECONDS)
        self.started.emit()
        self.state_changed.emit()

    def take_over(self, other: "Worker") -> None:
        """Go on with the generator that `other` is running, which is left with nothing."""
        if (task := other._task) is None:
            return
        other._task = None
        other._timer.stop()
        self.cancel()
        task.steer(pace=self._pace)
        if task in other._threads:
            other._threads.remove(task)
            self._threads.append(task)
        self._task = task
        self._timer.start(_POLL_MILLISECONDS)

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
        self._polls += 1
        if self._polls == _EAGER_POLLS:
            self._timer.setInterval(_POLL_MILLISECONDS)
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


class JobQueue(QObject):
    """Runs functions, such as saves, one after the other on a worker of their own."""

    announced = pyqtSignal(str)
    """A function returned this notice."""
    returned = pyqtSignal(object)
    """A function returned something else."""
    failed = pyqtSignal(Exception)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pending: deque[Callable[[], object]] = deque()
        self._worker = Worker(self)
        self._worker.delivered.connect(self._deliver)
        self._worker.failed.connect(self.failed)
        self._worker.state_changed.connect(self._start_next)

    @property
    def busy(self) -> bool:
        return self._worker.state is not RunState.IDLE

    def add(self, job: Callable[[], object]) -> None:
        self._pending.append(job)
        self._start_next()

    def shut_down(self) -> None:
        """Finish what was asked for: a file that the user saved must not be dropped."""
        self._worker.blockSignals(True)
        self._worker.shut_down()
        while self._pending:
            try:
                self._pending.popleft()()
            except (OSError, ValueError) as error:
                self.failed.emit(error)

    def _start_next(self) -> None:
        if self._pending and self._worker.state is RunState.IDLE:
            self._worker.start(self._run_next())

    def _run_next(self) -> Work:
        yield self._pending.popleft()()

    def _deliver(self, results: list[object]) -> None:
        [result] = results
        (self.announced if isinstance(result, str) else self.returned).emit(result)
