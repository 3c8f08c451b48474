"""Text beside the charts. None of it is read as markup, since it may hold what users typed."""

import html
import math

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QFontMetrics, QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from tvdenoise.gui.plots import pens
from tvdenoise.gui.plots.legend import small

_MOST_SHARE = 0.25


class Caption(QWidget):
    """Small type. It grows to hold its text and never shrinks, so that the charts keep still."""

    def __init__(self) -> None:
        super().__init__()
        self.text = ""
        self._lines = 2
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_text(self, text: str, footnote: str = "") -> None:
        if text != self.text:
            self.text = text
            self.setToolTip(plain_tooltip(f"{text}\n{footnote}"))
            self.setAccessibleName(text)
            self._grow()
            self.update()

    def set_lines(self, lines: int) -> None:
        self._lines = lines
        self._grow()
        self.updateGeometry()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._grow()

    def _grow(self) -> None:
        metrics, parent = QFontMetrics(small(self.font())), self.parentWidget()
        needed = metrics.boundingRect(self.rect(), Qt.TextFlag.TextWordWrap, self.text).height()
        # Beyond a share of the panels' room, the rest is left to the tooltip.
        lines = math.ceil(
            min(needed, _MOST_SHARE * parent.height() if parent else 0) / metrics.lineSpacing()
        )
        if lines > self._lines and self.isVisible():
            self._lines = lines
            self.updateGeometry()

    def sizeHint(self) -> QSize:
        return QSize(100, self._lines * QFontMetrics(small(self.font())).lineSpacing() + 2)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setFont(small(self.font()))
            painter.setPen(pens.color(opacity=0.9))
            text, flags, metrics = self.text, Qt.TextFlag.TextWordWrap, painter.fontMetrics()
            while (
                " " in text
                and metrics.boundingRect(self.rect(), flags, text).height() > self.height()
            ):
                text = text.rsplit(" ", 1)[0] + "…"
            painter.drawText(self.rect(), flags, text)


def plain_tooltip(text: str) -> str:
    """A tooltip that shows `text` as it is. Qt would guess whether it is HTML."""
    return "".join(f"<p>{html.escape(line)}</p>" for line in text.splitlines())
