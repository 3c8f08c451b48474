"""Legends and captions. None of it is read as markup, since it may hold what users typed."""

import math
from collections.abc import Iterator, Sequence

from PyQt6.QtCore import QLineF, QPointF, QRectF, QSize, Qt, pyqtSignal
from PyQt6.QtGui import (
    QFont,
    QFontMetrics,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PyQt6.QtWidgets import QSizePolicy, QWidget

from tvdenoise.experiments.charts.marks import Dots, Line, Mark
from tvdenoise.gui.plots import pens
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import plain_tooltip

_MOST_SHARE = 0.25


class Legend(QWidget):
    """Its text is painted as it is, so a name is never taken for markup."""

    picked = pyqtSignal(int)
    """The entry with this index was clicked."""
    double_clicked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.title = ""
        self.entries: Sequence[Mark] = ()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_entries(self, title: str, entries: Sequence[Mark]) -> None:
        def look(marks: Sequence[Mark]) -> list[object]:
            return [(type(m), m.key, m.color, isinstance(m, Line) and m.dash) for m in marks]

        if (title, look(entries)) != (self.title, look(self.entries)):
            self.title, self.entries = title, entries
            self.setAccessibleName(", ".join([title, *(mark.key for mark in entries)]))
            self.updateGeometry()
            self.update()

    def sizeHint(self) -> QSize:
        bottom = max((box.bottom() for _, box in self._places()), default=0)
        return QSize(100, max(int(bottom), self.fontMetrics().height()) + 2)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.updateGeometry()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for index, (_, box) in enumerate(self._places()):
            if event and box.contains(event.position()):
                self.picked.emit(index)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.double_clicked.emit()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        line = self.fontMetrics().height()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pens.color())
            painter.setFont(self._title_font())
            painter.drawText(QRectF(0, 0, self.width(), line), self.title)
            painter.setFont(small(self.font()))
            for mark, box in self._places():
                swatch = self._swatch(mark)
                _paint_swatch(painter, mark, QRectF(box.left(), box.top(), swatch - 4, line))
                painter.setPen(pens.color(opacity=0.8))
                flags = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine
                painter.drawText(box.adjusted(swatch, 0, 0, 0), flags, mark.key)

    def _title_font(self) -> QFont:
        font = self.font()
        font.setBold(True)
        return font

    def _swatch(self, mark: Mark) -> float:
        return self.fontMetrics().height() * (0.7 if isinstance(mark, Dots) else 1.1) + 4

    def _places(self) -> Iterator[tuple[Mark, QRectF]]:
        line, metrics = self.fontMetrics().height(), QFontMetrics(small(self.font()))
        x, y = 0.0, 0
        if self.title:
            x = QFontMetrics(self._title_font()).horizontalAdvance(self.title) + 0.9 * line
        for mark in self.entries:
            width = self._swatch(mark) + metrics.horizontalAdvance(mark.key) + 2
            if x and x + width > self.width():
                x, y = 0, y + line
            yield mark, QRectF(x, y, width, line)
            x += width + 0.55 * line


def small(font: QFont) -> QFont:
    smaller = QFont(font)
    if font.pointSizeF() > 0:
        smaller.setPointSizeF(0.88 * font.pointSizeF())
    return smaller


def _paint_swatch(painter: QPainter, mark: Mark, box: QRectF) -> None:
    middle, color = box.center(), pens.color(mark.color, max(mark.opacity, 0.6))
    if isinstance(mark, Line):
        pen = pens.line_pen(mark)
        pen.setColor(color)
        painter.setPen(pen)
        painter.drawLine(QLineF(QPointF(box.left(), middle.y()), QPointF(box.right(), middle.y())))
    elif isinstance(mark, Dots):
        pens.paint_symbol(painter, mark.symbol, middle, min(mark.size, 11) * theme.scale, color)
    else:
        painter.fillRect(box.adjusted(0, 3, 0, -3), pens.color(mark.color, mark.opacity))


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
