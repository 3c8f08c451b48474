"""The files of comparisons and lessons: asking for them, and working off the GUI thread."""

from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import cast

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QFileDialog, QGridLayout, QSpinBox, QWidget

from tvdenoise.experiments.charts.figures import NARROWEST, WIDEST, FigureStyle
from tvdenoise.gui.dialogs import Answer, file_dialog
from tvdenoise.gui.task import Work
from tvdenoise.gui.widgets import label, row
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
    extra: QWidget | None = None,
) -> None:
    """A dialog that does not block, with a filter for each suffix that `kinds` names.

    It opens a file, unless `save_as` suggests a name to save under. `extra` goes along its foot.
    """
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    dialog = file_dialog(parent, title, folder, list(filters), answer, save_as)
    if save_as is not None:
        # The dialog adds the suffix itself, so that it asks before replacing the real name.
        dialog.setDefaultSuffix(next(iter(kinds)))
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    if extra is not None:
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)  # the system's takes no widgets
        grid = cast(QGridLayout, dialog.layout())
        grid.addWidget(extra, grid.rowCount(), 0, 1, -1)
    dialog.open()


class FigureChoices(QWidget):
    """Which of `panels`, by name and title, an exported figure has; its width; and its x axis."""

    def __init__(self, panels: Mapping[str, str], style: FigureStyle) -> None:
        super().__init__()
        self.panels = {name: QCheckBox(title) for name, title in panels.items()}
        for name, box in self.panels.items():
            box.setChecked(style.panels is None or name in style.panels)
        self.centimetres = QSpinBox()
        self.centimetres.setRange(NARROWEST - 1, WIDEST)
        self.centimetres.setSpecialValueText("automatic")
        self.centimetres.setSuffix(" cm")
        self.centimetres.setValue(round(style.width or 0))
        self.centimetres.setAccessibleName("Width")
        self.log_x = QCheckBox("Logarithmic x axis")
        self.log_x.setChecked(style.log_x)
        zoom = label("The figure keeps the panels' zoom.", "muted")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 4, 0, 0)
        grid.addWidget(row(label("Panels:"), *self.panels.values(), None))
        grid.addWidget(row(label("Width:"), self.centimetres, self.log_x, None, zoom))

    @property
    def chosen(self) -> FigureStyle:
        ticked = [name for name, box in self.panels.items() if box.isChecked()]
        width = self.centimetres.value()
        return FigureStyle(
            None if len(ticked) == len(self.panels) else ticked,
            None if width < NARROWEST else width,
            self.log_x.isChecked(),
        )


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
