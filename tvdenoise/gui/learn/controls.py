"""The lesson's words with its knob, and the bar that controls time."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFontMetrics
from PyQt6.QtWidgets import (
    QApplication,
    QFrame,
    QHBoxLayout,
    QSizePolicy,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from tvdenoise.experiments.lessons.base import Lesson
from tvdenoise.gui.layouts import Scrolling
from tvdenoise.gui.widgets import LogSlider, label, row

_SLOWEST, _FASTEST = 1, 1000


class Story(QWidget):
    """The text scrolls; the knob and what it does stay in view."""

    def __init__(self) -> None:
        super().__init__()
        self.heading, self.text = label("", "title", wrap=True), label(wrap=True)
        self.task = label(wrap=True)
        self.knob, self.knob_name, self.knob_value = (
            LogSlider(1, 10),
            label("", "heading"),
            label("", "heading"),
        )
        self.remark = label("", "muted", wrap=True)
        self.remark.setAlignment(Qt.AlignmentFlag.AlignTop)
        words = QWidget()
        column = QVBoxLayout(words)
        column.setContentsMargins(0, 0, 2, 0)
        column.setSpacing(10)
        column.addWidget(self.heading)
        column.addWidget(self.text)
        column.addStretch()
        card = QFrame()
        card.setProperty("role", "note")
        card.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Minimum)
        inside = QVBoxLayout(card)
        for each in self.task, row(self.knob_name, None, self.knob_value), self.knob, self.remark:
            inside.addWidget(each)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.setSpacing(6)
        layout.addWidget(Scrolling(words))
        layout.addWidget(card)
        layout.addStretch(1)

    def tell(self, lesson: Lesson) -> None:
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


class Transport(QWidget):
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
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(8)
        for widget, share in (
            (self.replay, 0),
            (self.epoch, 0),
            (self.scrubber, 4),
            (self.pace_text, 0),
            (self.pace, 1),
            (self.export, 0),
        ):
            layout.addWidget(widget, share)
        self.pace_text.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def show_time(self, shown: int, latest: int) -> None:
        self.scrubber.blockSignals(True)
        self.scrubber.setRange(0, latest)
        self.scrubber.setPageStep(max(1, latest // 10))
        if not self.scrubber.isSliderDown():
            self.scrubber.setValue(shown)
        self.scrubber.blockSignals(False)

    def show_pace(self, pace: float) -> None:
        self.pace.set_number(pace)
        self.pace_text.setText(f"Pace {pace:.0f}/s")

    def fit_type(self) -> None:
        """Room for the widest readings, so that the sliders keep still."""
        for each, widest in (self.epoch, "Epoch 8,888"), (self.pace_text, "  Pace 1000/s"):
            each.setFixedWidth(QFontMetrics(QApplication.font()).horizontalAdvance(widest) + 4)
