"""Text beside the charts. None of it is read as markup, since it may hold what users typed."""

import html

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QFontMetrics, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from tvdenoise.gui.plots import pens
from tvdenoise.gui.plots.legend import small


class Caption(QWidget):
    """Small type of a fixed height, so that the charts keep still. Its tooltip has it all."""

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
            self.update()

    def set_lines(self, lines: int) -> None:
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
