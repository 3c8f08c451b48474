"""A widget that shows one chart."""

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QObject, QPointF, QRectF, QSize, Qt, pyqtSignal
from PyQt6.QtGui import QMouseEvent, QWheelEvent
from PyQt6.QtWidgets import QGraphicsLineItem, QVBoxLayout, QWidget

from tvdenoise.experiments.charts.marks import Axis, Chart
from tvdenoise.experiments.charts.scales import axis_ticks
from tvdenoise.gui.plots import pens
from tvdenoise.gui.plots.items import MarksItem, position_of, value_at
from tvdenoise.gui.plots.text import Legend, small
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import fill


class _Axis(pg.AxisItem):
    def boundingRect(self) -> QRectF:
        """With a grid, pyqtgraph leaves no room for the labels at either end, and drops them."""
        return super().boundingRect().adjusted(-12, -4, 8, 4)

    def resizeEvent(self, event: QEvent | None = None) -> None:
        """A centred y label that is longer than its axis is cut off at the top, so lower it."""
        super().resizeEvent(event)
        if self.label is not None and self.orientation == "left":
            self.label.setY(max(self.label.y(), self.label.boundingRect().width() - self.y()))


class ChartView(QWidget):
    """The view never moves by itself: it reports the mouse, in values of the x axis."""

    hovered = pyqtSignal(float)
    mouse_left = pyqtSignal()
    pressed = pyqtSignal(float)
    dragged = pyqtSignal(float)
    scrolled = pyqtSignal(float, float)
    """The x under the mouse, and the wheel's notches."""
    double_clicked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.chart = Chart("", Axis("", (0, 1)), Axis("", (0, 1)))
        self.legend = Legend()
        self.canvas = pg.PlotWidget(
            background=None,
            enableMenu=False,
            axisItems={side: _Axis(side) for side in ("left", "bottom")},
        )
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.viewport().installEventFilter(self)
        self._plot = self.canvas.getPlotItem()
        self._plot.hideButtons()
        self._plot.layout.setContentsMargins(0, 4, 8, 0)
        self._view = self._plot.getViewBox()
        self._view.disableAutoRange()
        self._view.sigResized.connect(self._fit)
        self._marks = MarksItem(self._view)
        self._cursor = QGraphicsLineItem()
        self._cursor_x: float | None = None
        self._view.addItem(self._cursor, ignoreBounds=True)
        self._x_labelled = True
        self._styled: object = None
        self._ticks: dict[str, list[tuple[float, str]]] = {}
        fill(QVBoxLayout(self), self.legend, (self.canvas, 1), spacing=0)
        self.canvas.setMinimumSize(120, 60)
        theme.changed.connect(self._redraw)

    def sizeHint(self) -> QSize:
        return QSize(360, 200)

    def show_chart(self, chart: Chart) -> None:
        self.chart = chart
        self.legend.set_entries(chart.title, chart.legend())
        self.legend.setToolTip(chart.about)
        self.setAccessibleName(f"{chart.title}: {chart.y.label} against {chart.x.label}")
        self._style()
        self._fit()

    def label_x(self, labelled: bool) -> None:
        """Stacked charts label only the lowest x axis."""
        self._x_labelled = labelled
        self._style()

    def set_cursor(self, x: float | None) -> None:
        self._cursor_x = x
        self._cursor.setVisible(x is not None)
        if x is not None:
            position, (low, high) = position_of(self.chart.x, x)[0], self._view.viewRange()[1]
            self._cursor.setLine(position, low, position, high)

    def pixel_of(self, x: float) -> QPointF:
        """Where `x` lies on the canvas, half way up."""
        middle = sum(self._view.viewRange()[1]) / 2
        return self._view.mapViewToScene(QPointF(position_of(self.chart.x, x)[0], middle))

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() == QEvent.Type.FontChange:
            self._redraw()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Leave:
            self.mouse_left.emit()
        if not isinstance(event, QMouseEvent | QWheelEvent):
            return False
        x = value_at(self.chart.x, self._view.mapSceneToView(event.position()).x())
        held = event.buttons() & Qt.MouseButton.LeftButton
        if isinstance(event, QWheelEvent):
            self.scrolled.emit(x, event.angleDelta().y() / 120)
        elif event.type() == QEvent.Type.MouseMove:
            (self.dragged if held else self.hovered).emit(x)
        elif event.type() == QEvent.Type.MouseButtonDblClick:
            self.double_clicked.emit()
        elif event.type() == QEvent.Type.MouseButtonPress and held:
            self.pressed.emit(x)
        return True

    def _redraw(self) -> None:
        self.show_chart(self.chart)

    def _style(self) -> None:
        font, chart = small(self.font()), self.chart
        style = theme.dark, font.key(), chart.x.label, chart.y.label, self._x_labelled
        if style == self._styled:
            return
        self._styled = style
        self.canvas.setBackground(theme.colors.window)
        self._view.setBackgroundColor(theme.colors.panel)
        line = self.fontMetrics().height()
        for side, label in ("left", chart.y.label), ("bottom", chart.x.label):
            axis = self._plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(pens.pen(opacity=0.3))
            axis.setTickPen(pens.pen())
            axis.setGrid(22)
            axis.setStyle(tickFont=font, tickLength=0, hideOverlappingLabels=False)
            axis.label.setFont(font)
            axis.setLabel(label)
            axis.setTextPen(pens.pen(opacity=0.75))
            axis.setZValue(0)  # the grid, over the view's background
        bottom = self._plot.getAxis("bottom")
        bottom.showLabel(self._x_labelled)
        bottom.setStyle(showValues=self._x_labelled)
        bottom.setHeight(2.2 * line if self._x_labelled else 0.4 * line)
        self._plot.getAxis("left").setWidth((1.4 if chart.y.scale == "bare" else 3.8) * line)
        for side in ("left", "bottom"):
            self._plot.getAxis(side).resizeEvent()  # centres the label
        self._cursor.setPen(pens.pen(opacity=0.55))

    def _fit(self) -> None:
        chart, line = self.chart, self.fontMetrics().height()
        x, y = position_of(chart.x, chart.x.range), position_of(chart.y, chart.y.range)
        width, height = max(self._view.width(), 1), max(self._view.height(), 1)
        if chart.square:
            unit = max((x[1] - x[0]) / width, (y[1] - y[0]) / height)
            x = x.mean() + unit * width / 2 * position_of(chart.x, (-1, 1))
            y = y.mean() + unit * height / 2 * position_of(chart.y, (-1, 1))
        self._view.setRange(xRange=x, yRange=y, padding=0)
        self._view.updateMatrix()  # left to the next paint, it would cause a second one
        for side, axis, ends, room in (
            ("bottom", chart.x, x, width / (3.6 * line)),
            ("left", chart.y, y, height / (1.4 * line)),
        ):
            low, high = (value_at(axis, end) for end in ends)
            ticks = axis_ticks(axis, low, high, max(3, min(int(room), 8)))
            if ticks != self._ticks.get(side):
                self._ticks[side] = ticks
                positions = position_of(axis, [value for value, _ in ticks])
                texts = [text for _, text in ticks]
                self._plot.getAxis(side).setTicks([list(zip(positions, texts, strict=True))])
        self._marks.show_chart(chart, small(self.font()))
        self.set_cursor(self._cursor_x)
