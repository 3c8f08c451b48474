"""Settings of the whole process that keep the window alive and quick beside its workers."""

import gc
import sys
import threading
from importlib import import_module

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from tvdenoise.gui.task import THREAD_NAME, Task
from tvdenoise.kernels import jit

# A repaint takes the GIL back hundreds of times, and waits this long each time that a worker,
# such as numba's compiler, is running Python.
# Windows waits in whole milliseconds, and anything less would make the waiter spin.
_SWITCH_SECONDS = 1e-3 if sys.platform == "win32" else 1e-4
# A solver takes every core, and the GUI thread must not queue behind it.
_WORKER_NICENESS = 5
_COLLECT_MILLISECONDS = 50
_IDLE_TICKS = 40
_MOST_POSTPONED = 500
# Loading a large shared library holds the GIL, so these load before the window shows.
_LIBRARIES = ("numba", "scipy.linalg", "scipy.ndimage", "scipy.sparse")


class _Compilations(QObject):
    started = pyqtSignal()
    """Some worker has met a kernel that is not in the cache."""


compilations = _Compilations()
jit.on_compile(compilations.started.emit)


class Collector(QObject):
    """Collects garbage on the GUI thread only: freeing a widget on a worker crashes Qt."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        self._idle_ticks = 0
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._collect)
        self._timer.start(_COLLECT_MILLISECONDS)

    def _collect(self) -> None:
        young, middle, old = gc.get_count()
        working = any(thread.name == THREAD_NAME for thread in threading.enumerate())
        self._idle_ticks = 0 if working else self._idle_ticks + 1
        # A full collection stalls the window, so it waits until the workers are idle if it can.
        if old >= (3 if self._idle_ticks > _IDLE_TICKS else _MOST_POSTPONED):
            gc.collect()
        elif young >= 700:
            gc.collect(1 if middle >= 2 else 0)


def prepare(application: QObject) -> None:
    for library in _LIBRARIES:
        import_module(library)
    sys.setswitchinterval(_SWITCH_SECONDS)
    Task.niceness = _WORKER_NICENESS
    gc.freeze()  # the modules never become garbage, and are most of what a collection scans
    Collector(application)
