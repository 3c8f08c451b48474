import math

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QColor, QTextDocument, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QToolTip

from tests.experiments.making import keyed, snapshot
from tests.gui.driving import LEFT, drag, wait_for
from tvdenoise.common.observations import Decision
from tvdenoise.experiments.charts.marks import shade
from tvdenoise.experiments.traces import Trace
from tvdenoise.gui.app import grab
from tvdenoise.gui.plots import RunPlots
from tvdenoise.gui.theme import theme

RUN = [snapshot(k, 1 + (k > 30) + (k > 70), rate=0.9) for k in range(101)]
RUN[30] = snapshot(30, 1, decision=Decision(2, "The <b>first</b> reason"))
RUN[70] = snapshot(70, 2, decision=Decision(3, "The second reason"))


@pytest.fixture
def plots(qtbot):
    plots = RunPlots()
    qtbot.addWidget(plots)
    plots.resize(420, 600)
    plots.show()
    plots.set_traces([Trace("one", RUN)], at_once=True)
    QApplication.processEvents()
    return plots


def point_at(panel, x, off=0):
    QTest.mouseMove(panel.canvas.viewport(), panel.pixel_of(x).toPoint() + QPoint(off, 0))


def rows_in_color(panel, x):
    color = QColor(shade(0, theme.dark)).getRgb()[:3]
    column = grab(panel.canvas)[:, round(panel.pixel_of(x).x())].astype(int)
    return np.flatnonzero(np.abs(column - color).max(axis=1) < 70)


@pytest.mark.parametrize("dark", [True, False])
def test_a_geometric_gap_is_drawn_as_a_straight_line_in_the_themes_colour(plots, dark):
    before = theme.dark
    theme.apply(dark=dark)
    QApplication.processEvents()
    first, middle, last = (rows_in_color(plots.gap, x).mean() for x in (10, 50, 90))
    theme.apply(dark=before)
    assert last - first > 40 and middle == pytest.approx((first + last) / 2, abs=1.5)


def test_hovering_on_a_step_change_says_why_in_plain_text(plots):
    point_at(plots.steps, 30, off=4)
    assert plots.cursor_x == 30
    assert plots.caption.text == "Epoch 30, s 1 → 2: The <b>first</b> reason."
    tooltip = QTextDocument()
    tooltip.setHtml(QToolTip.text())
    assert tooltip.toPlainText() == plots.caption.text
    point_at(plots.rate, 50)
    assert plots.caption.text.startswith(f"Epoch 50 · smoothed gap {0.9**50:.3g}")


def test_the_resting_sentence_is_plain_and_its_numbers_are_a_hover_away(plots):
    assert plots.caption.text.startswith("The solver changed its step sizes")
    assert not any(map(str.isdigit, plots.caption.text))
    assert "Epoch 70, s 2 → 3: The second reason." in plots.caption.toolTip()
    verdicts = "accept", "reject", "undecided", "accept"
    tests = [snapshot(k, decision=Decision(1, "", each)) for k, each in enumerate(verdicts)]
    plots.set_traces([Trace("", tests)], at_once=True)
    assert "2 of 3 looked faster" in plots.caption.text


def test_the_panels_share_their_cursor(plots):
    before = [grab(panel.canvas) for panel in plots.panels]
    point_at(plots.gap, 50)
    for panel, plain in zip(plots.panels, before, strict=True):
        changed = np.flatnonzero((grab(panel.canvas) != plain).any(axis=(0, 2)))
        assert changed.mean() == pytest.approx(plots.gap.pixel_of(50).x(), abs=1.5)


def test_the_keys_walk_through_the_decisions(plots):
    seen = []
    for key in Qt.Key.Key_Right, Qt.Key.Key_Right, Qt.Key.Key_Right, Qt.Key.Key_Left:
        QTest.keyClick(plots, key)
        seen.append(plots.cursor_x)
    assert seen == [30, 70, 70, 30] and "first" in plots.caption.text


def test_the_panels_zoom_and_pan_together(plots):
    viewport, place = plots.steps.canvas.viewport(), plots.steps.pixel_of(50)
    buttons = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    rest = Qt.ScrollPhase.NoScrollPhase, False
    wheel = QWheelEvent(place, QPointF(), QPoint(), QPoint(0, 600), *buttons, *rest)
    QApplication.sendEvent(viewport, wheel)
    [(low, high)] = {panel.chart.x.range for panel in plots.panels}
    assert 30 < low < 50 < high < 70
    drag(viewport, place, plots.steps.pixel_of(40))
    assert plots.rate.chart.x.range == pytest.approx((low + 10, high + 10), abs=0.3)
    QTest.keyClick(plots, Qt.Key.Key_0)
    assert plots.gap.chart.x.range == (0, 103)


def test_a_panel_can_take_all_the_room(plots):
    QTest.keyClick(plots, Qt.Key.Key_1)
    QApplication.processEvents()
    assert [panel.isVisible() for panel in plots.panels] == [True, False, False]
    assert plots.gap.height() > 500
    QTest.mouseDClick(plots.gap.legend, LEFT)
    assert all(panel.isVisible() for panel in plots.panels)


def test_a_label_that_is_longer_than_its_axis_is_shown_whole(plots):
    theme.apply(large_type=True)
    try:
        axis = plots.rate.canvas.getAxis("left")
        length = axis.label.boundingRect().width()
        plots.rate.canvas.setFixedHeight(round(length) + 10)
        QTest.qWait(20)
        assert axis.label.toPlainText().strip() == "Rate per epoch" and axis.height() < length
        box = axis.label.sceneBoundingRect()
        assert box.top() >= 0 and box.bottom() <= plots.rate.canvas.height()
    finally:
        theme.apply(large_type=False)


def test_news_is_drawn_late_rather_than_often_and_never_while_hidden(plots):
    for end in range(1, 50):
        plots.set_traces([Trace("", RUN[:end])])
    assert len(plots.gap.chart.marks[0].x) == 1
    wait_for(lambda: len(plots.gap.chart.marks[0].x) == 49)
    plots.hide()
    plots.set_traces([Trace("", RUN)])
    QTest.qWait(150)
    assert len(plots.gap.chart.marks[0].x) == 49
    plots.show()
    assert len(plots.gap.chart.marks[0].x) == 101


def test_several_traces_get_a_legend_and_one_can_be_brought_forward(plots):
    plots.set_traces([Trace("<i>a", RUN), Trace("b", RUN[:50], 1)], at_once=True)
    assert plots.legend.isVisible() and [e.key for e in plots.legend.entries] == ["<i>a", "b"]
    QApplication.processEvents()
    QTest.mouseClick(plots.legend, LEFT, pos=QPoint(75, 6))
    assert keyed(plots.rate.chart, "step change").x == [30]
    plots.set_clock("seconds")
    assert keyed(plots.rate.chart, "step change").x == [0.3]


@pytest.mark.parametrize("value", [0.0, -1.0, math.nan, math.inf, 1e308, 5e-324])
def test_values_that_a_log_axis_cannot_hold_leave_the_rest_readable(plots, value):
    broken = [*RUN[:60], snapshot(60, smoothed_gap=value, rate=value, step_norm=value)]
    for traces in [], [Trace("", [])], [Trace("", broken[-1:])], [Trace("", broken)]:
        plots.set_traces(traces, at_once=True)
        plots.set_cursor(60)
        plots.grab()
    assert len(rows_in_color(plots.gap, 20))
