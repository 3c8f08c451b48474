"""Small widgets and layouts that every page uses."""

import html
import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

from PyQt6.QtCore import (
    QByteArray,
    QEvent,
    QObject,
    QSettings,
    QSignalBlocker,
    QSize,
    Qt,
    QTimer,
    pyqtSignal,
)
from PyQt6.QtGui import QAction, QKeyEvent, QKeySequence, QMouseEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QSplitter,
    QStyle,
    QStyleOptionSlider,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from tvdenoise.gui import icons


def label(
    text: str = "", role: str | None = None, *, wrap: bool = False, clip: bool = False
) -> QLabel:
    """Never read as HTML. `role` is one of the theme's. With `clip`, no text widens it."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    if clip:
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget


class FixedLinesLabel(QLabel):
    """A label that is always so many lines tall, so that nothing moves when its text wraps."""

    def __init__(self, lines: int, role: str | None = None) -> None:
        super().__init__()
        self._lines = lines
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setWordWrap(True)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(1, self._lines * self.fontMetrics().lineSpacing() + 2)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def heightForWidth(self, width: int) -> int:
        return self.sizeHint().height()


def plain_tooltip(text: str) -> str:
    """A tooltip that shows `text` as it is. Qt would guess whether it is HTML."""
    return "".join(f"<p>{html.escape(line)}</p>" for line in text.splitlines())


def format_number(number: float, digits: int) -> str:
    """With so many significant digits, but with no power of ten in place of a whole number."""
    return f"{number:,.0f}" if 10 ** (digits - 1) <= abs(number) < 1e15 else f"{number:.{digits}g}"


def action(
    parent: QObject,
    text: str,
    slot: Callable[[], object],
    shortcut: str | QKeySequence.StandardKey | None = None,
    tip: str = "",
    *,
    checkable: bool = False,
) -> QAction:
    """A menu entry whose tooltip ends with its shortcut."""
    entry = QAction(text, parent)
    entry.setCheckable(checkable)
    entry.triggered.connect(lambda _checked: slot())
    if shortcut is not None:
        entry.setShortcut(shortcut)
    keys = entry.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    entry.setToolTip((tip or entry.toolTip()) + (f" ({keys})" if keys else ""))
    return entry


def tool_button(entry: QAction) -> QToolButton:
    button = QToolButton()
    button.setDefaultAction(entry)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def flat_toolbar(*actions: QAction | None) -> QToolBar:
    """Buttons in a row, of which those that do not fit go into a menu. None is a separator."""
    bar = QToolBar()
    bar.setStyleSheet("QToolBar { border: none; background: none; padding: 0; spacing: 2px }")
    more = bar.findChild(QToolButton)  # the style's own arrow cannot be seen in the dark theme
    more.setText("»")
    more.setToolTip("More")
    more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
    more.setStyleSheet("padding: 0")
    for each in actions:
        if each is None:
            bar.addSeparator()
        else:
            bar.addAction(each)
    for button in bar.findChildren(QToolButton):
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return bar


Item: TypeAlias = QWidget | QLayout | tuple[QWidget, int] | None
"""A widget, a layout, or a widget with its stretch factor. None is a gap that stretches."""


def fill(
    layout: QBoxLayout,
    *items: Item,
    spacing: int = -1,
    margins: tuple[int, int, int, int] | None = (0, 0, 0, 0),
) -> QBoxLayout:
    """A `spacing` of -1 and `margins` of None leave those to the style."""
    layout.setSpacing(spacing)
    if margins is not None:
        layout.setContentsMargins(*margins)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        elif isinstance(item, tuple):
            layout.addWidget(*item)
        else:
            layout.addWidget(item)
    return layout


def row(*items: Item, spacing: int = 6) -> QWidget:
    fill(QHBoxLayout(widget := QWidget()), *items, spacing=spacing)
    return widget


def column(*items: Item, spacing: int) -> QWidget:
    fill(QVBoxLayout(widget := QWidget()), *items, spacing=spacing)
    return widget


def scroll_area(body: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidgetResizable(True)
    area.setWidget(body)
    return area


def single_shot(parent: QObject, slot: Callable[[], object], milliseconds: int = 0) -> QTimer:
    """A timer that calls `slot` once after each `start`."""
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(slot)
    return timer


class NumberBox(QLineEdit):
    """A field for a number of any size. Up and Down nudge it."""

    entered = pyqtSignal(object)
    """The user gave this number, or None by emptying a box that has a placeholder."""
    refused = pyqtSignal(Exception)

    def __init__(self, name: str, placeholder: str = "", *, whole: bool = False) -> None:
        super().__init__()
        self._whole = whole
        self._number: float | None = None
        self.setAccessibleName(name)
        self.setPlaceholderText(placeholder)
        self.editingFinished.connect(self._read)

    def set_number(self, number: float | None) -> None:
        """Silent, and it leaves alone what the user is typing."""
        self._number = number
        if not (self.hasFocus() and self.isModified()):
            text = "" if number is None else format(number, "d" if self._whole else ".6g")
            self.setText(text.replace("inf", "∞"))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        nudges: dict[int, int] = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}
        nudge = nudges.get(event.key()) if event else None
        if nudge is None or self._number is None or math.isinf(self._number):
            super().keyPressEvent(event)
        elif self._whole:
            self.entered.emit(max(0, self._number + nudge))
        else:
            self.entered.emit(float(f"{self._number + nudge * abs(self._number) / 20:.3g}"))

    def _read(self) -> None:
        if not self.isModified():
            return
        text = self.text().strip()
        self.setModified(False)
        self.set_number(self._number)
        try:
            number = self._parse(text) if text or not self.placeholderText() else None
        except ValueError:
            kind = "a whole number" if self._whole else "a number"
            self.refused.emit(ValueError(f"{self.accessibleName()} must be {kind}, not {text!r}"))
        else:
            self.entered.emit(number)

    def _parse(self, text: str) -> float:
        # A comma is a decimal mark, or in a whole number it groups thousands.
        number = float(text.replace(",", "" if self._whole else "."))
        if not math.isfinite(number) or (self._whole and not number.is_integer()):
            raise ValueError(text)
        return int(number) if self._whole else number


class LogSlider(QSlider):
    """A slider over positive numbers, with equal room for each factor of ten."""

    moved = pyqtSignal(float)
    """The user chose this number; `set_number` is silent."""

    _TICKS_PER_DECADE = 100

    def __init__(self, low: float, high: float) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setSingleStep(2)
        self.setPageStep(self._TICKS_PER_DECADE // 5)
        self.set_limits(low, high)
        self.valueChanged.connect(lambda _tick: self.moved.emit(self.number))

    @property
    def number(self) -> float:
        """To three significant digits."""
        return float(f"{10 ** (self.value() / self._TICKS_PER_DECADE):.3g}")

    def set_number(self, number: float) -> None:
        with QSignalBlocker(self):
            self.setValue(self._tick(number) if number > 0 else self.minimum())

    def set_limits(self, low: float, high: float) -> None:
        with QSignalBlocker(self):
            self.setRange(self._tick(low), self._tick(high))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        """A click beside the handle brings it there, ready to drag."""
        style, option = self.style(), QStyleOptionSlider()
        self.initStyleOption(option)
        if event and style and event.button() == Qt.MouseButton.LeftButton:
            parts = QStyle.ComplexControl.CC_Slider, option, QStyle.SubControl.SC_SliderHandle
            handle = style.subControlRect(*parts, self)
            if not handle.contains(event.pos()):
                along, span = event.pos().x() - handle.width() // 2, self.width() - handle.width()
                ends = self.minimum(), self.maximum()
                self.setValue(QStyle.sliderValueFromPosition(*ends, along, span))
        super().mousePressEvent(event)

    def _tick(self, number: float) -> int:
        return round(math.log10(number) * self._TICKS_PER_DECADE)


def restore_splitter(splitter: QSplitter, settings: QSettings, key: str) -> None:
    if isinstance(state := settings.value(key), QByteArray):
        splitter.restoreState(state)


class Scrolling(QScrollArea):
    """As tall as `body`, which scrolls where there is less room."""

    def __init__(self, body: QWidget) -> None:
        super().__init__()
        self._body = body
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def sizeHint(self) -> QSize:
        hint, bar = self._body.sizeHint(), self.verticalScrollBar()
        if self._body.hasHeightForWidth() and bar is not None:
            # Allow for the bar: it narrows the text, which would then grow and keep it there.
            hint.setHeight(self._body.heightForWidth(self.width() - bar.sizeHint().width()))
        return hint

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return super().event(event)


class Picker(QComboBox):
    """A choice among keys, each shown by its title."""

    picked = pyqtSignal(str)
    """The user chose this key; `offer` is silent."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._titles: dict[str, str] = {}
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.activated.connect(lambda index: self.picked.emit(self.itemData(index)))

    def offer(self, titles: Mapping[str, str], current: str) -> None:
        titles = {**titles, current: titles.get(current, current)}
        if titles != self._titles:
            self._titles = titles
            self.clear()
            for key, title in titles.items():
                self.addItem(title, key)
        self.setCurrentIndex(self.findData(current))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        # Scrolling the panel past a picker must not change it.
        if self.hasFocus():
            super().wheelEvent(event)
        elif event:
            event.ignore()


class Fold(QWidget):
    """A heading that shows or hides its section."""

    def __init__(self, title: str, section: QWidget, tip: str) -> None:
        super().__init__()
        self.section = section
        self.heading = QToolButton()
        self.heading.setText(title)
        self.heading.setToolTip(tip)
        self.heading.setProperty("role", "fold")
        self.heading.setCheckable(True)
        self.heading.setIcon(icons.icon(icons.FOLDED, icons.UNFOLDED))
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.heading.toggled.connect(section.setVisible)
        fill(QVBoxLayout(self), self.heading, section, spacing=2)
        section.setContentsMargins(4, 0, 0, 8)
        section.hide()
