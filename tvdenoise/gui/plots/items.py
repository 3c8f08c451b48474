"""Draws marks with pyqtgraph items, which are kept and used again from frame to frame."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QBrush, QFont, QPen
from PyQt6.QtWidgets import QGraphicsPathItem

from tvdenoise.experiments.charts.marks import Area, Axis, Chart, Dots, Label, Line, Mark
from tvdenoise.gui.plots import ink
from tvdenoise.gui.theme import theme
from tvdenoise.problems.base import Array

_ITEMS = {Line: pg.PlotCurveItem, Dots: pg.ScatterPlotItem, Area: QGraphicsPathItem}
# Qt's painter slows down on lines that run far outside the view.
_REACH = 20


def place(axis: Axis, values: ArrayLike) -> Array:
    """`values` in the view's coordinates: NaN where the axis cannot show them."""
    values = np.atleast_1d(np.asarray(values, float))
    if axis.logarithmic:
        values = np.log10(np.where(values > 0, values, np.nan))
    return np.where(np.isfinite(values), values, np.nan)


def value_at(axis: Axis, position: float) -> float:
    return float(10 ** np.clip(position, -300, 300)) if axis.logarithmic else position


class Items:
    def __init__(self, view: pg.ViewBox) -> None:
        self._view = view
        self._pools: dict[type[Mark], list[Any]] = defaultdict(list)

    def draw(self, chart: Chart, font: QFont) -> None:
        used: dict[type[Mark], int] = defaultdict(int)
        low, high = place(chart.y, chart.y.range)
        reach = _REACH * (high - low)
        for depth, mark in enumerate(chart.marks):
            item = self._item(type(mark), used[type(mark)])
            used[type(mark)] += 1
            x, y = place(chart.x, mark.x), place(chart.y, mark.y).clip(low - reach, high + reach)
            if isinstance(mark, Line):
                # Wide antialiased paths are slow; the same as separate segments is not.
                item.setSegmentedLineMode(
                    "on" if mark.dash == "solid" and mark.width > 1 else "off"
                )
                item.setData(x, y, pen=ink.line_pen(mark), connect="finite", antialias=True)
            elif isinstance(mark, Dots):
                _draw_dots(item, mark, x, y)
            elif isinstance(mark, Label):
                item.setFont(font)
                item.setText(mark.text, ink.color(mark.color, mark.opacity))
                item.setAnchor(mark.anchor)
                item.setPos(x[0], y[0])
            else:
                item.setPath(pg.arrayToQPath(x, y, connect="finite"))
                item.setPen(QPen(Qt.PenStyle.NoPen))
                item.setBrush(ink.color(mark.color, mark.opacity))
            item.setZValue(depth)
            item.show()
        for kind, pool in self._pools.items():
            for item in pool[used[kind] :]:
                item.hide()

    def _item(self, kind: type[Mark], index: int) -> Any:
        pool = self._pools[kind]
        if index == len(pool):
            pool.append(_ITEMS.get(kind, pg.TextItem)())
            self._view.addItem(pool[-1], ignoreBounds=True)
        return pool[index]


def _draw_dots(item: pg.ScatterPlotItem, dots: Dots, x: Array, y: Array) -> None:
    shown, hollow = np.isfinite(x + y), dots.symbol == "ring"
    item.setData(
        x[shown],
        y[shown],
        symbol=ink.SYMBOLS[dots.symbol],
        size=dots.size * theme.scale,
        pen=ink.pen(dots.color, dots.opacity, 1.4) if hollow else None,
        brush=None if hollow else QBrush(ink.color(dots.color, dots.opacity)),
    )
