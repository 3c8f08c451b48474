"""The files of comparisons and lessons: asking for them, and working off the GUI thread."""

from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QWidget

from tvdenoise.gui.dialogs import Answer, file_dialog
from tvdenoise.gui.task import Work
from tvdenoise.gui.worker import RunState, Worker

FIGURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF document"}
CSV = {".csv": "CSV table"}


def ask_for_file(
    parent: QWidget,
    title: str,
    folder: Path,
    kinds: Mapping[str, str],
    answer: Answer,
    save_as: str | None = None,
) -> None:
    """A dialog that does not block, with a filter for each suffix that `kinds` names.

    It opens a file, unless `save_as` suggests a name to save under.
    """
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    dialog = file_dialog(parent, title, folder, list(filters), answer, save_as)
    if save_as is not None:
        # The dialog adds the suffix itself, so that it asks before replacing the real name.
        dialog.setDefaultSuffix(next(iter(kinds)))
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    dialog.open()


class Chores(QObject):
    """Runs functions one after the other on a worker of their own, which no race disturbs."""

    said = pyqtSignal(str)
    """A function returned this notice."""
    made = pyqtSignal(object)
    """A function returned something else."""
    failed = pyqtSignal(Exception)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._waiting: deque[Callable[[], object]] = deque()
        self._worker = Worker(self)
        self._worker.delivered.connect(self._deliver)
        self._worker.failed.connect(self.failed)
        self._worker.state_changed.connect(self._go_on)

    @property
    def busy(self) -> bool:
        return self._worker.state is not RunState.IDLE

    def add(self, chore: Callable[[], object]) -> None:
        self._waiting.append(chore)
        self._go_on()

    def shut_down(self) -> None:
        """Finish what was asked for: a file that the user saved must not be dropped."""
        self._worker.blockSignals(True)
        self._worker.shut_down()
        while self._waiting:
            try:
                self._waiting.popleft()()
            except (OSError, ValueError) as error:
                self.failed.emit(error)

    def _go_on(self) -> None:
        if self._waiting and self._worker.state is RunState.IDLE:
            self._worker.start(self._next())

    def _next(self) -> Work:
        yield self._waiting.popleft()()

    def _deliver(self, results: list[object]) -> None:
        [result] = results
        (self.said if isinstance(result, str) else self.made).emit(result)
