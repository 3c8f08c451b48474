"""How a plane's values are spread, with the display levels marked."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QLineF, QRectF
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from tvdenoise.gui.theme import theme
from tvdenoise.objectives.base import Array


class Histogram(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.counts: Array = np.zeros(1)
        self._ends: Sequence[float] = ()
        self.setMinimumHeight(48)
        self.setAccessibleName("Histogram")
        self.setToolTip("How many samples have each value, on a logarithmic scale")

    def show_counts(self, counts: Array, ends: Sequence[float]) -> None:
        """`ends` are black and white, as shares of the counts' range."""
        self.counts, self._ends = counts, ends
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        heights = np.log1p(self.counts) / np.log(2 + self.counts.max()) * self.height()
        wide = self.width() / len(heights)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.colors.panel))
            for at, tall in enumerate(heights.tolist()):
                bar = QRectF(at * wide, self.height() - tall, wide + 0.5, tall)
                painter.fillRect(bar, QColor(theme.colors.muted))
            painter.setPen(QColor(theme.colors.accent))
            for x in np.clip(self._ends, 0, 1) * (self.width() - 1):
                painter.drawLine(QLineF(x, 0, x, self.height()))
