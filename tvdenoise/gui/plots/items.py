"""One pyqtgraph item that paints all of a chart's marks.

An item for each mark costs about half a millisecond a frame, and a race has hundreds.
"""

import math
from functools import lru_cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6 import sip
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QPainter, QPixmap

from tvdenoise.experiments.charts.marks import Axis, Chart, Dots, Label, Line, Symbol
from tvdenoise.gui.plots import pens
from tvdenoise.gui.theme import theme
from tvdenoise.objectives.base import Array

# Qt's painter slows down on lines that run far outside the view.
_REACH_PIXELS = 5000


def position_of(axis: Axis, values: ArrayLike) -> Array:
    """`values` in the view's coordinates: NaN where the axis cannot show them."""
    values = np.atleast_1d(axis.squeezed(values))
    if axis.logarithmic:
        values = np.log10(np.where(values > 0, values, np.nan))
    return np.where(np.isfinite(values), values, np.nan)


def value_at(axis: Axis, position: float) -> float:
    if axis.logarithmic:
        return float(10 ** np.clip(position, -300, 300))
    return float(axis.squeezed(position, -1))


class MarksItem(pg.GraphicsObject):
    """Covers `view`, in its pixels. The picture is kept, so a moving cursor repaints nothing."""

    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__(view)
        self._view = view
        self._chart: Chart | None = None
        self._font = QFont()
        self._bounds = QRectF()
        self._picture: QPixmap | None = None

    def show_chart(self, chart: Chart, font: QFont) -> None:
        self.prepareGeometryChange()
        self._chart, self._font, self._picture = chart, font, None
        self._bounds = self._view.rect()
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: object) -> None:
        ratio = self._view.getViewWidget().devicePixelRatioF()
        if self._chart is None or self._bounds.isEmpty():
            return
        if self._picture is None or self._picture.devicePixelRatio() != ratio:
            self._picture = _blank(self._bounds.width(), self._bounds.height(), ratio)
            with QPainter(self._picture) as own:
                own.setRenderHint(QPainter.RenderHint.Antialiasing)
                own.setFont(self._font)
                self._paint_marks(own, self._chart, ratio)
        painter.drawPixmap(0, 0, self._picture)

    def _paint_marks(self, painter: QPainter, chart: Chart, ratio: float) -> None:
        (left, right), (bottom, top) = self._view.viewRange()
        across, down = self._bounds.width() / (right - left), self._bounds.height() / (top - bottom)
        written: list[QRectF] = []
        for mark in chart.marks:
            with np.errstate(over="ignore"):
                x = (position_of(chart.x, mark.x) - left) * across
                y = (top - position_of(chart.y, mark.y)) * down
            x, y = x.clip(-_REACH_PIXELS, _REACH_PIXELS), y.clip(-_REACH_PIXELS, _REACH_PIXELS)
            if isinstance(mark, Line):
                _paint_line(painter, mark, x, y)
            elif isinstance(mark, Dots):
                _paint_dots(painter, mark, x, y, ratio)
            elif isinstance(mark, Label):
                self._paint_label(painter, mark, QPointF(x[0], y[0]), written)
            else:
                outline = pg.arrayToQPath(x, y, connect="finite")
                painter.fillPath(outline, pens.color(mark.color, mark.opacity))

    def _paint_label(
        self, painter: QPainter, label: Label, point: QPointF, written: list[QRectF]
    ) -> None:
        """Kept inside the view, and left out where it would cover an earlier one."""
        metrics = painter.fontMetrics()
        width, height = metrics.horizontalAdvance(label.text) + 8, metrics.height() + 6
        left = min(max(point.x() - label.anchor[0] * width, 0), self._bounds.width() - width)
        box = QRectF(max(left, 0), point.y() - label.anchor[1] * height, width, height)
        if not any(box.adjusted(0, 6, 0, -6).intersects(other) for other in written):
            written.append(box)
            painter.setPen(pens.color(label.color, label.opacity))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, label.text)


def _paint_line(painter: QPainter, line: Line, x: Array, y: Array) -> None:
    pen = pens.line_pen(line)
    if line.dash != "solid" or line.width <= 1:
        painter.strokePath(pg.arrayToQPath(x, y, connect="finite"), pen)
        return
    # A wide antialiased path is slow to draw; the same as separate segments is not.
    ends = np.column_stack([x[:-1], y[:-1], x[1:], y[1:]])
    if len(ends := ends[np.isfinite(ends).all(axis=1)]):
        segments = sip.array(QLineF, len(ends))
        np.frombuffer(sip.voidptr(segments, ends.nbytes), np.float64)[:] = ends.ravel()
        painter.setPen(pen)
        painter.drawLines(segments)


def _paint_dots(painter: QPainter, dots: Dots, x: Array, y: Array, ratio: float) -> None:
    size = dots.size * theme.scale
    stamp = _stamp(dots.symbol, size, pens.color(dots.color, dots.opacity).rgba(), ratio)
    half = stamp.width() / ratio / 2
    shown = np.isfinite(x + y)
    for left, top in zip((x[shown] - half).tolist(), (y[shown] - half).tolist(), strict=True):
        painter.drawPixmap(QPointF(left, top), stamp)


@lru_cache(maxsize=512)
def _stamp(symbol: Symbol, size: float, rgba: int, ratio: float) -> QPixmap:
    stamp = _blank(size + 3, size + 3, ratio)
    middle = stamp.width() / ratio / 2
    with QPainter(stamp) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        pens.paint_symbol(painter, symbol, QPointF(middle, middle), size, QColor.fromRgba(rgba))
    return stamp


def _blank(width: float, height: float, ratio: float) -> QPixmap:
    pixmap = QPixmap(math.ceil(width * ratio), math.ceil(height * ratio))
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    return pixmap
