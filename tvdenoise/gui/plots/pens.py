"""The colours, pens and symbols of marks, in the current theme."""

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QTransform
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols

from tvdenoise.experiments.charts.marks import DASHES, Line, Symbol, shade
from tvdenoise.gui.theme import theme

_SYMBOLS = {
    "dot": "o",
    "ring": "o",
    "up": "t1",
    "down": "t",
    "diamond": "d",
    "cross": "x",
    "star": "star",
    "square": "s",
    "plus": "+",
}


def color(index: int | None = None, opacity: float = 1.0) -> QColor:
    result = QColor(theme.colors.text if index is None else shade(index, theme.dark))
    result.setAlphaF(opacity)
    return result


def pen(index: int | None = None, opacity: float = 1.0, width: float = 1.0) -> QPen:
    result = QPen(color(index, opacity), width)
    result.setCosmetic(width <= 1)
    result.setCapStyle(Qt.PenCapStyle.FlatCap)
    return result


def paint_symbol(
    painter: QPainter, symbol: Symbol, middle: QPointF, size: float, fill: QColor
) -> None:
    place = QTransform().translate(middle.x(), middle.y()).scale(size, size)
    path = place.map(Symbols[_SYMBOLS[symbol]])
    if symbol == "ring":
        painter.strokePath(path, QPen(fill, 1.4))
    else:
        painter.fillPath(path, fill)


def line_pen(line: Line) -> QPen:
    # Hairlines stay hairlines in large type: Qt draws them many times faster.
    result = pen(line.color, line.opacity, line.width * theme.scale if line.width > 1 else 1)
    if pattern := DASHES[line.dash]:
        result.setDashPattern([length * (2 if line.width <= 1 else 1) for length in pattern])
    return result
