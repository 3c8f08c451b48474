import numpy as np
import pytest
from PIL import Image
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from tests.gui.driving import LEFT, answer_dialog, error, press, wait_for
from tvdenoise.experiments.charts.marks import Chart
from tvdenoise.experiments.lessons import LESSONS, SPIRALS, STEP_SIZE
from tvdenoise.gui.theme import theme
from tvdenoise.gui.worker import RunState


@pytest.fixture
def page(window):
    window.show_page("Learn")
    return window.page


def choose(page, lesson, pace=300):
    QTest.mouseClick(page.tabs, LEFT, pos=page.tabs.tabRect(LESSONS.index(lesson)).center())
    page.set_pace(pace)


def reach(page, epoch):
    wait_for(lambda: page.shown and page.shown.epoch >= epoch)


def hold(page):
    """Pause, and let the epoch that was under way arrive."""
    page.pause()
    before = None
    while before is not page.shown:
        before = page.shown
        QTest.qWait(200)
    return page.shown.epoch


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
def test_one_click_runs_a_lesson_and_its_knob_changes_the_run(window, page, lesson):
    choose(page, lesson)
    reach(page, 3)
    assert page.sidebar.heading.text() == lesson.title
    assert page.sidebar.remark.text() == page.shown.remark
    lesson_view = page.lesson_view
    shown = [
        view.chart for view in lesson_view.charts if view.isVisible()
    ] or lesson_view.pictures.stills
    assert list(shown) == list(page.shown.exhibits)
    assert lesson_view.pictures.isVisible() != isinstance(shown[0], Chart)
    assert lesson_view.plots.traces == page.shown.traces

    first = page.timeline
    QTest.keyClick(page.sidebar.knob, Qt.Key.Key_End)
    assert page.sidebar.knob_value.text() == lesson.knob.describe(page.sidebar.knob.number)
    if lesson.knob.live:
        wait_for(lambda: page.shown.traces[0].snapshots[-1].s == lesson.knob.high)
        assert page.timeline is first and page.shown.traces[0].snapshots[0].s == lesson.knob.start
    else:
        wait_for(lambda: page.timeline is not first and page.shown in page.timeline.frames)
        expected = next(lesson.play(lambda: page.sidebar.knob.number))
        assert page.timeline.frames[0].remark == expected.remark
        assert page.timeline.frames[0].traces[0].snapshots[0].s == expected.traces[0].snapshots[0].s
    assert error(window) is None


def test_pace_step_and_scrubber(window, page):
    choose(page, STEP_SIZE)
    reach(page, 20)
    held = hold(page)
    window.step_action.trigger()
    reach(page, held + 1)
    assert hold(page) == held + 1

    axes = [(panel.chart.x, panel.chart.y) for panel in page.lesson_view.plots.panels]
    QTest.keyClick(page.playback.scrubber, Qt.Key.Key_Home)
    wait_for(lambda: page.shown.epoch == 0)
    assert len(page.lesson_view.plots.traces[0].snapshots) == 1
    assert [(panel.chart.x, panel.chart.y) for panel in page.lesson_view.plots.panels] == axes
    assert np.array_equal(
        page.lesson_view.pictures.stills[0].pixels, page.timeline.frames[0].exhibits[0].pixels
    )
    window.step_action.trigger()
    wait_for(lambda: page.shown is page.timeline.frames[1])
    assert page.timeline.frames[-1].epoch == held + 1

    QTest.keyClick(page.playback.pace, Qt.Key.Key_Home)
    assert (page.worker.pace, page.playback.pace_text.text()) == (1, "Pace 1/s")
    window.run_action.trigger()
    reach(page, held + 2)


def test_a_finished_run_plays_back_from_the_scrubber(window, page):
    choose(page, SPIRALS, pace=1000)
    wait_for(lambda: page.worker.state is RunState.IDLE)
    timeline, end = page.timeline, page.timeline.frames[-1]
    page.playback.scrubber.setRange(0, end.epoch)
    page.playback.scrubber.setValue(end.epoch - 9)
    wait_for(lambda: page.shown and page.shown.epoch == end.epoch - 9)
    window.run_action.trigger()
    wait_for(lambda: page.shown is end)
    assert page.timeline is timeline


def test_dragging_while_paused_shows_the_new_start_and_stays_paused(page):
    choose(page, SPIRALS, pace=5)
    reach(page, 0)
    page.pause()
    QTest.keyClick(page.sidebar.knob, Qt.Key.Key_End)
    wait_for(lambda: "no spiral" in page.sidebar.remark.text())
    assert page.worker.state is RunState.PAUSED and page.shown.epoch == 0


def test_the_run_is_exported_as_an_animation(window, page, tmp_path):
    choose(page, SPIRALS, pace=50)
    reach(page, 3)
    held = hold(page)
    page.export_animation(tmp_path / "a.mp4")
    assert ".gif, .webp or .png" in error(window)
    press(window, "Ctrl+E")
    answer_dialog(window, tmp_path / "spiral")
    wait_for((tmp_path / "spiral.gif").exists)
    with Image.open(tmp_path / "spiral.gif") as animation:
        assert animation.n_frames == min(held + 1, 60)
        assert animation.width == page.lesson_view.width() + 24
    assert page.shown.epoch == held


def test_both_pages_fit_a_small_screen_in_large_type(window, page):
    window.large_action.trigger()
    try:
        for lesson in LESSONS:
            choose(page, lesson, pace=5)
            reach(page, 0)
            QApplication.processEvents()
            assert page.sidebar.rect().contains(
                page.sidebar.remark.mapTo(page.sidebar, page.sidebar.remark.rect().bottomRight())
            )
            assert page.lesson_view.plots.rate.canvas.height() > 90
            assert page.lesson_view.plots.caption.text.endswith(page.shown.conditions)
        window.show_page("Compare")
        QApplication.processEvents()
        assert (window.width(), window.height()) == (1280, 690)
    finally:
        theme.apply(large_type=False)


def test_the_panels_keep_their_room_in_large_type(window, page):
    choose(page, next(each for each in LESSONS if each.name == "Randomness"), 1000)
    reach(page, 80)
    hold(page)
    plots = page.lesson_view.plots
    theme.apply(large_type=True)
    try:
        for _ in range(8):  # the caption grows to hold each decision's reason
            QTest.keyClick(plots, Qt.Key.Key_Right)
            QTest.qWait(5)
        assert min(panel.canvas.height() for panel in plots.panels) > 160
    finally:
        theme.apply(large_type=False)
