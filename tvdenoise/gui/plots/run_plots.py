"""The three live panels: smoothed gap, steps and rate."""

from collections.abc import Sequence
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCursor, QKeyEvent, QShowEvent
from PyQt6.QtWidgets import QBoxLayout, QToolTip, QVBoxLayout, QWidget

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.charts.marks import Chart, Range
from tvdenoise.experiments.charts.runs import extent, legend_with_conditions, outdated, run_charts
from tvdenoise.experiments.traces import Clock, Trace, explain, readings, summary
from tvdenoise.gui.plots.chart_view import ChartView
from tvdenoise.gui.plots.text import Caption, Legend, plain_tooltip
from tvdenoise.gui.widgets import fill, single_shot

# Drawing holds the GIL, which the solver needs between its epochs.
_FRAME_MS, _MS_A_TRACE = 100, 12
_SNAP_PIXELS = 7
_ZOOM_PER_NOTCH = 0.8
HELP = (
    "Point at a step change to see why it happened, or press ← and →.\n"
    "Scroll or press + and − to zoom, drag to pan, double-click or press 0 to see everything.\n"
    "Double-click a panel's title, or press 1, 2 or 3, to give it all the room."
)


class RunPlots(QWidget):
    """Panels that share an x axis and a cursor, over a caption that explains the decisions."""

    def __init__(self, orientation: Qt.Orientation = Qt.Orientation.Vertical) -> None:
        super().__init__()
        self.traces: Sequence[Trace] = ()
        self.clock: Clock = "epoch"
        self.x_range: Range | None = None
        """The part of the x axis that the user zoomed to."""
        self.cursor_x: float | None = None
        self.names_traces = True
        """Whether several traces get a legend."""
        self.tol: float | None = None
        """If set, the first panel shows the certified gap, down to this."""
        self.conditions = ""
        """How the runs were made, for the caption to say while nothing is pointed at."""
        self.outdated = False
        """Whether the settings have changed since these traces were run."""
        self._focus: int | None = None
        self._enlarged: ChartView | None = None
        self._final_traces: Sequence[Trace] = ()
        self._drag_start = 0.0
        self._stale = True
        self._redraw = single_shot(self, self._draw_if_due)
        self._pending: list[tuple[ChartView, Chart]] = []
        self._panel_timer = QTimer(self)
        self._panel_timer.timeout.connect(self._show_next)

        self.legend = Legend()
        self.legend.hide()
        self.legend.setToolTip("Click a name to see its rate in detail, and again to see them all")
        self.legend.picked.connect(
            lambda index: self.set_focus(None if index == self._focus else index)
        )
        self.gap, self.steps, self.rate = self.panels = ChartView(), ChartView(), ChartView()
        self.caption = Caption()
        self._stack = QBoxLayout(QBoxLayout.Direction.TopToBottom)
        self._stack.setSpacing(6)
        for panel, share in zip(self.panels, (5, 3, 6), strict=True):
            self._stack.addWidget(panel, share)
            panel.hovered.connect(partial(self._hover, panel))
            panel.mouse_left.connect(partial(self.set_cursor, None))
            panel.pressed.connect(self._start_drag)
            panel.dragged.connect(self._pan)
            panel.scrolled.connect(self._zoom)
            panel.legend.double_clicked.connect(partial(self.enlarge, panel))
            panel.double_clicked.connect(partial(self.zoom_to, None))
        layout = fill(QVBoxLayout(self), self.legend, spacing=4)
        layout.addLayout(self._stack, 1)
        layout.addWidget(self.caption)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Gap, steps and rate")
        self.setAccessibleDescription(HELP)
        self.set_orientation(orientation)

    def set_traces(
        self, traces: Sequence[Trace], final_traces: Sequence[Trace] = (), *, at_once: bool = False
    ) -> None:
        """Call it whenever they change: it draws up to ten times a second, if visible.

        The axes fit `final_traces`, if given. `at_once` is for a caller that keeps its own pace.
        """
        self.traces, self._final_traces = tuple(traces), final_traces
        if not traces:
            self.x_range = self.cursor_x = self._focus = None
        self._stale = True
        if at_once:
            self.draw()
        elif not self._redraw.isActive():
            self._draw_if_due()

    def set_clock(self, clock: Clock) -> None:
        self.clock, self.cursor_x = clock, None
        self.zoom_to(None)

    def set_focus(self, index: int | None) -> None:
        """Bring one trace forward, and show its rate in detail."""
        self._focus = index
        self.draw()

    def set_orientation(self, orientation: Qt.Orientation) -> None:
        in_row = orientation == Qt.Orientation.Horizontal
        directions = QBoxLayout.Direction
        self._stack.setDirection(directions.LeftToRight if in_row else directions.TopToBottom)
        self._stack.setStretch(1, 4 if in_row else 3)
        self._arrange()
        self.caption.set_lines(2 if in_row else 3)

    def enlarge(self, panel: ChartView) -> None:
        """Show this panel alone; or, if it is alone, all three again."""
        self._enlarged = None if panel is self._enlarged else panel
        self._arrange()

    def zoom_to(self, window: Range | None) -> None:
        """Show this part of the x axis, as far as the runs reach; None shows everything."""
        self.x_range = None
        end = self._extent()[1]
        if window is not None and (width := max(window[1] - window[0], end * 1e-4)) < end:
            start = min(max(window[0], 0), end - width)
            self.x_range = start, start + width
        self.draw()

    def set_cursor(self, x: float | None) -> None:
        self.cursor_x = x
        for panel in self.panels:
            panel.set_cursor(x)
        latest = [self._named(t, explain(at)) for _, t, at in self._decisions()[-1:] if x is None]
        self.caption.set_text(self._caption_text(), "\n".join([*latest, HELP]))

    def draw(self, *, staggered: bool = False) -> None:
        """Bring the panels up to date: now, or one at a time with the user's input in between."""
        self._stale = False
        window = self.x_range or self._extent()
        charts = run_charts(
            self.traces, self.clock, window, self._focused(), self.tol, self._final_traces
        )
        self._pending = list(zip(self.panels, charts, strict=True))
        self._panel_timer.start(1)
        while self._pending and not staggered:
            self._show_next()
        self.legend.set_entries(*legend_with_conditions(self.traces))
        self.legend.setVisible(self.names_traces and len(self.traces) > 1)
        self.set_cursor(self.cursor_x)

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._stale:
            self.draw()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        assert event is not None
        key, here = event.key(), self.cursor_x
        if key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self._next_decision(1 if key == Qt.Key.Key_Right else -1)
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            middle = sum(self.gap.chart.x.range) / 2 if here is None else here
            self._zoom(middle, -2 if key == Qt.Key.Key_Minus else 2)
        elif key in (Qt.Key.Key_1, Qt.Key.Key_2, Qt.Key.Key_3):
            self.enlarge(self.panels[key - Qt.Key.Key_1])
        elif key == Qt.Key.Key_0:
            self.zoom_to(None)
        else:
            super().keyPressEvent(event)

    def _arrange(self) -> None:
        in_row = self._stack.direction() == QBoxLayout.Direction.LeftToRight
        for panel in self.panels:
            panel.setVisible(self._enlarged in (None, panel))
            panel.label_x(in_row or panel in (self._enlarged, self.rate))

    def _draw_if_due(self) -> None:
        if self._stale and self.isVisible():
            self.draw(staggered=len(self.traces) > 1)  # a race drawn at once would stall input
            self._redraw.start(max(_FRAME_MS, _MS_A_TRACE * len(self.traces)))

    def _show_next(self) -> None:
        panel, chart = self._pending.pop(0)
        if not self._pending:
            self._panel_timer.stop()
        panel.show_chart(outdated(chart) if self.outdated else chart)
        panel.set_cursor(self.cursor_x)

    def _extent(self) -> Range:
        return extent(self._final_traces or self.traces, self.clock)

    def _focused(self) -> Trace | None:
        chosen = self._focus is not None and self._focus < len(self.traces)
        return self.traces[self._focus or 0] if chosen else None

    def _cursor_traces(self) -> list[Trace]:
        focused = self._focused()
        return [trace for trace in ([focused] if focused else self.traces) if trace.snapshots]

    def _decisions(self) -> list[tuple[float, Trace, Snapshot]]:
        return [
            (getattr(trace.snapshots[index], self.clock), trace, trace.snapshots[index])
            for trace in self._cursor_traces()
            for index in trace.decided
        ]

    def _named(self, trace: Trace, text: str) -> str:
        return f"{trace.name} · {text}" if len(self.traces) > 1 else text

    def _reasons_at(self, x: float) -> list[str]:
        return [self._named(t, explain(at)) for moment, t, at in self._decisions() if moment == x]

    def _caption_text(self) -> str:
        traces, x = self._cursor_traces(), self.cursor_x
        if x is None:
            text = HELP.splitlines()[0] if any(trace.decided for trace in traces) else ""
            if len(traces) == 1:
                text = self._named(traces[0], summary(traces[0]))
            return f"{text} {self.conditions}".strip()
        if reasons := self._reasons_at(x):
            return reasons[0]
        running = [t for t in traces if x <= 1.03 * getattr(t.snapshots[-1], self.clock)]
        found = [(trace, trace.snapshots[trace.index_at(self.clock, x)]) for trace in running]
        if len(found) == 1:
            return self._named(found[0][0], readings(found[0][1]))
        return " · ".join(
            f"{trace.name}: gap {at.gap if self.tol else at.smoothed_gap:.2g}"
            for trace, at in found
        )

    def _hover(self, panel: ChartView, x: float) -> None:
        low, high = panel.chart.x.range
        nearest = min((m for m, _, _ in self._decisions()), key=lambda m: abs(m - x), default=None)
        reasons = []
        if nearest is not None:
            distance = abs(panel.pixel_of(nearest).x() - panel.pixel_of(x).x())
            if distance <= _SNAP_PIXELS:
                x, reasons = nearest, self._reasons_at(nearest)
        self.set_cursor(x if low <= x <= high else None)
        QToolTip.showText(QCursor.pos(), plain_tooltip("\n".join(reasons[:6])), panel)

    def _next_decision(self, direction: int) -> None:
        moments = sorted({direction * moment for moment, _, _ in self._decisions()})
        here = self.cursor_x
        ahead = [moment for moment in moments if here is None or moment > direction * here]
        if ahead:
            self.set_cursor(x := direction * ahead[0])
            low, high = self.gap.chart.x.range
            if not low <= x <= high:
                self.zoom_to((x - (high - low) / 2, x + (high - low) / 2))

    def _zoom(self, x: float, notches: float) -> None:
        axis, factor = self.gap.chart.x, _ZOOM_PER_NOTCH**notches
        centre = axis.squeezed(x)
        low, high = axis.squeezed(centre + (axis.squeezed(axis.range) - centre) * factor, -1)
        self.zoom_to((low, high))

    def _start_drag(self, x: float) -> None:
        self._drag_start = x
        self.setFocus()

    def _pan(self, x: float) -> None:
        if self.x_range:
            axis = self.gap.chart.x
            shift = axis.squeezed(self._drag_start) - axis.squeezed(x)
            low, high = axis.squeezed(axis.squeezed(self.x_range) + shift, -1)
            self.zoom_to((low, high))
