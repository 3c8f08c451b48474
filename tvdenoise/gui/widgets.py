"""Small widgets that every page uses."""

import math
from collections.abc import Callable

from PyQt6.QtCore import QObject, Qt, pyqtSignal
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QLabel, QSlider, QWidget


def label(text: str = "", role: str | None = None, *, wrap: bool = False) -> QLabel:
    """A label that never reads its text as HTML. `role` is one of the theme's."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


def action(
    parent: QObject,
    text: str,
    slot: Callable[[], object],
    shortcut: str | QKeySequence.StandardKey | None = None,
    tip: str = "",
    *,
    checkable: bool = False,
) -> QAction:
    """A menu entry whose tooltip ends with its shortcut."""
    made = QAction(text, parent)
    made.setCheckable(checkable)
    made.triggered.connect(lambda _checked: slot())
    if shortcut is not None:
        made.setShortcut(shortcut)
    keys = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    made.setToolTip((tip or made.toolTip()) + (f" ({keys})" if keys else ""))
    return made


class LogSlider(QSlider):
    """A slider over positive numbers, with equal room for each factor of ten."""

    moved = pyqtSignal(float)
    """The user chose this number; `set_number` is silent."""

    _TICKS_PER_DECADE = 100

    def __init__(self, low: float, high: float, parent: QWidget | None = None) -> None:
        super().__init__(Qt.Orientation.Horizontal, parent)
        self.setSingleStep(2)
        self.setPageStep(self._TICKS_PER_DECADE // 5)
        self.set_limits(low, high)
        self.valueChanged.connect(lambda _tick: self.moved.emit(self.number))

    @property
    def number(self) -> float:
        """To three significant digits."""
        return float(f"{10 ** (self.value() / self._TICKS_PER_DECADE):.3g}")

    def set_number(self, number: float) -> None:
        blocked = self.blockSignals(True)
        self.setValue(self._tick(number) if number > 0 else self.minimum())
        self.blockSignals(blocked)

    def set_limits(self, low: float, high: float) -> None:
        blocked = self.blockSignals(True)
        self.setRange(self._tick(low), self._tick(high))
        self.blockSignals(blocked)

    def _tick(self, number: float) -> int:
        return round(math.log10(number) * self._TICKS_PER_DECADE)
