"""The parts of the Learn page: a lesson's text and knob, its charts, and the playback bar."""

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QFontMetrics
from PyQt6.QtWidgets import (
    QApplication,
    QFrame,
    QHBoxLayout,
    QSizePolicy,
    QSlider,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from tvdenoise.experiments.charts.marks import Chart, Still
from tvdenoise.experiments.lessons.base import Frame, Lesson
from tvdenoise.gui.picture.stills import Stills
from tvdenoise.gui.plots import ChartView, RunPlots
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import LogSlider, Scrolling, fill, label, row

_SLOWEST, _FASTEST = 1, 1000
_MOST_CHARTS = 3


class Sidebar(QWidget):
    """The text scrolls; the knob and what it does stay in view."""

    def __init__(self) -> None:
        super().__init__()
        self.heading, self.text = label("", "title", wrap=True), label(wrap=True)
        self.task = label(wrap=True)
        self.knob = LogSlider(1, 10)
        self.knob_name, self.knob_value = label("", "heading"), label("", "heading")
        self.remark = label("", "muted", wrap=True)
        self.remark.setAlignment(Qt.AlignmentFlag.AlignTop)
        words = QWidget()
        fill(QVBoxLayout(words), self.heading, self.text, None, spacing=10, margins=(0, 0, 2, 0))
        card = QFrame()
        card.setProperty("role", "note")
        card.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Minimum)
        knob_title = row(self.knob_name, None, self.knob_value)
        fill(QVBoxLayout(card), self.task, knob_title, self.knob, self.remark, margins=None)
        layout = fill(QVBoxLayout(self), Scrolling(words), card, spacing=6, margins=(0, 4, 0, 0))
        layout.addStretch(1)

    def show_lesson(self, lesson: Lesson) -> None:
        self.heading.setText(lesson.title)
        self.text.setText(lesson.text)
        self.task.setText(lesson.task)
        self.remark.clear()
        knob = lesson.knob
        self.knob_name.setText(knob.label)
        self.knob.setAccessibleName(knob.label)
        self.knob.setToolTip(lesson.task)
        self.knob.set_limits(knob.low, knob.high)
        self.knob.set_number(knob.start)


class PlaybackBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.replay = QToolButton()
        self.epoch = label()
        self.scrubber = QSlider(Qt.Orientation.Horizontal)
        self.scrubber.setAccessibleName("Epoch")
        self.scrubber.setToolTip("Go back to an earlier epoch. This pauses the run.")
        self.pace, self.pace_text = LogSlider(_SLOWEST, _FASTEST), label()
        self.pace.setAccessibleName("Pace")
        self.pace.setToolTip("How many epochs run in a second")
        self.export = QToolButton()
        sliders = self.epoch, (self.scrubber, 4), self.pace_text, (self.pace, 1)
        fill(QHBoxLayout(self), self.replay, *sliders, self.export, spacing=8)
        self.pace_text.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def show_time(self, shown: int, latest: int) -> None:
        with QSignalBlocker(self.scrubber):
            self.scrubber.setRange(0, latest)
            self.scrubber.setPageStep(max(1, latest // 10))
            if not self.scrubber.isSliderDown():
                self.scrubber.setValue(shown)

    def show_pace(self, pace: float) -> None:
        self.pace.set_number(pace)
        self.pace_text.setText(f"Pace {pace:.0f}/s")

    def fit_type(self) -> None:
        """Room for the widest readings, so that the sliders keep still."""
        for each, widest in (self.epoch, "Epoch 8,888"), (self.pace_text, "  Pace 1000/s"):
            each.setFixedWidth(QFontMetrics(QApplication.font()).horizontalAdvance(widest) + 4)


class LessonView(QSplitter):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.pictures = Stills()
        self.charts = [ChartView() for _ in range(_MOST_CHARTS)]
        self.plots = RunPlots(Qt.Orientation.Horizontal)
        self.addWidget(row(*((view, 1) for view in (self.pictures, *self.charts))))
        self.addWidget(self.plots)
        self.setChildrenCollapsible(False)
        self.setHandleWidth(8)
        self.setAutoFillBackground(True)
        self.clear()

    def fit_type(self) -> None:
        """The panels' legends and caption wrap in large type, and take room from the curves."""
        self.setSizes([3800, 6200] if theme.large_type else [4600, 5400])

    def clear(self) -> None:
        self._show_top([], [])
        self.plots.conditions = ""
        self.plots.set_traces([])

    def show_frame(self, frame: Frame, latest: Frame) -> None:
        """The panels' axes are those of `latest`, so that they keep still while scrubbing."""
        stills = [each for each in frame.exhibits if isinstance(each, Still)]
        self._show_top(stills, [each for each in frame.exhibits if isinstance(each, Chart)])
        self.plots.conditions = frame.conditions
        self.plots.set_traces(frame.traces, () if frame is latest else latest.traces, at_once=True)

    def _show_top(self, stills: list[Still], charts: list[Chart]) -> None:
        self.pictures.setVisible(bool(stills))
        self.pictures.show_stills(stills)
        for number, view in enumerate(self.charts):
            view.setVisible(number < len(charts))
        for view, chart in zip(self.charts, charts, strict=False):
            if view.chart is not chart:
                view.show_chart(chart)
