"""What lies under a stack: a slider for each axis, and the ways to solve it and to look at it."""

from functools import partial

from PyQt6.QtCore import QSignalBlocker, Qt, QTimer
from PyQt6.QtGui import QActionGroup
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QLabel, QSlider, QVBoxLayout, QWidget

from tvdenoise.gui import icons
from tvdenoise.gui.denoise.document import StackAxis
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.widgets import action, fill, label, plain_tooltip, row, tool_button
from tvdenoise.gui.worker import RunState

VIEWS = {
    "XY": "One slice",
    "Max": "Maximum projection: the brightest value along the depth",
    "XZ": "A cut through the depth, along a row",
    "YZ": "A cut through the depth, along a column",
}
_MOST_COMPOSED = 7
_FRAME_MILLISECONDS = 40


class StackBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.sliders: list[QSlider] = []
        self.positions: list[QLabel] = []
        self._titles: list[QLabel] = []
        self.volume, self.composite = QCheckBox("3-D"), QCheckBox("Composite")
        self.volume.setToolTip("Solve all slices together as a volume, with the file's voxel size")
        self.composite.setToolTip(
            "Show all channels at once, each in a colour.\n"
            "The weight and the display settings are those of the channel that the slider is on."
        )
        self.volume.clicked.connect(lambda on: session.set_options(spacing="file" if on else None))
        self.temporal = QCheckBox("Temporal")
        self.temporal.setToolTip("Let neighbouring frames help each other. It turns Refine on.")
        self.temporal.clicked.connect(lambda on: session.set_options(temporal=on))
        self.composite.clicked.connect(session.set_composite)
        tip = "Play the film. The first round waits for each frame to be denoised."
        self.play = action(self, "Pla&y the film", self._toggle_play, "F10", tip, checkable=True)
        self.play.setIconText("Play")
        self.play.setIcon(icons.icon(icons.RUN, icons.PAUSE))
        self.play.setIconVisibleInMenu(False)
        self._clock = QTimer(self)
        self._clock.timeout.connect(self._next_frame)
        self.views, group = {}, QActionGroup(self)
        for view, tip in VIEWS.items():
            self.views[view] = action(
                group, view, partial(session.set_view, view), tip=tip, checkable=True
            )
        self._play = tool_button(self.play)
        self._views = row(*map(tool_button, self.views.values()))
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(0)
        self._grid.setColumnStretch(1, 1)
        switches = row(self._play, self._views, None, self.temporal, self.volume, self.composite)
        fill(QVBoxLayout(self), self._grid, switches, spacing=2, margins=(4, 0, 0, 0))
        for signal in (session.changed, session.looks.changed):
            signal.connect(self._refresh)
        self._refresh()

    def turn(self, direction: int) -> None:
        """Along the innermost axis that is not the channels'."""
        if target := self._session.target:
            axes = [(at, each) for at, each in enumerate(target[0].axes) if each.size > 1]
            if axes:
                axis, _ = max(axes, key=lambda each: (each[1].letter != "C", each[0]))
                self.sliders[axis].setValue(self.sliders[axis].value() + direction)

    def _refresh(self) -> None:
        session, target = self._session, self._session.target
        self.setVisible(bool(target and len(target[0].planes) > 1))
        self.play.setChecked(session.playing)
        if target is None:
            return
        document, number = target
        axes, index = list(document.axes), document.index_of(number)
        header = document.planes[number][0]
        depth, time = document.depth_axis, document.time_axis
        if depth is not None and session.view in session.cuts:  # its slider moves the cut
            axes[depth] = StackAxis.of(header, "Y" if session.view == "XZ" else "X")
            index[depth] = session.cuts[session.view]
        while len(self.sliders) < len(axes):
            self._add_row()
        for at, widgets in enumerate(zip(self._titles, self.sliders, self.positions, strict=True)):
            for widget in widgets:
                widget.setVisible(at < len(axes) and axes[at].size > 1)
                widget.setEnabled(at != depth or session.view != "Max")
        for axis, at, title, slider, position in zip(
            axes, index, self._titles, self.sliders, self.positions, strict=False
        ):
            title.setText(axis.title)
            slider.setAccessibleName(axis.title)
            with QSignalBlocker(slider):
                slider.setRange(0, axis.size - 1)
                slider.setValue(at)
            name = session.looks.of(header, at).name if axis.letter == "C" else None
            position.setText(axis.describe(at) + (f", {name}" if name else ""))
            position.setToolTip(plain_tooltip(position.text()))
            # One width whatever it says, or the slider would change under the mouse.
            longest = axis.describe(axis.size - 1) + "0" * (10 if axis.letter == "C" else 3)
            position.setFixedWidth(self.fontMetrics().horizontalAdvance(longest))

        self.composite.setVisible(1 < len(document.channels_at(number)) <= _MOST_COMPOSED)
        self.composite.setChecked(session.composite)
        self.volume.setVisible(document.has_depth)
        self.volume.setChecked(session.options.spacing is not None)
        self._views.setVisible(depth is not None)
        for view, each in self.views.items():
            each.setEnabled(depth is not None)
            each.setChecked(view == session.view)
        is_film = time is not None and not (time == depth and session.options.spacing)
        self.temporal.setVisible(is_film or session.options.temporal)
        self.temporal.setChecked(session.options.temporal)
        self._play.setVisible(time is not None)
        self.play.setEnabled(time is not None and (time != depth or session.view == "XY"))

    def _add_row(self) -> None:
        row, slider = len(self.sliders), QSlider(Qt.Orientation.Horizontal)
        slider.setPageStep(1)
        slider.valueChanged.connect(partial(self._move, row))
        self.sliders.append(slider)
        self._titles.append(label())
        self.positions.append(label(role="muted"))
        for column, widget in enumerate((self._titles[row], slider, self.positions[row])):
            self._grid.addWidget(widget, row, column)

    def _move(self, axis: int, position: int) -> None:
        session = self._session
        if not (target := session.target):
            return
        if axis == target[0].depth_axis and session.view in session.cuts:
            session.set_cut(position)
        else:
            session.show(target[0].moved(target[1], axis, position))

    def _toggle_play(self) -> None:
        self._session.set_playing(self.play.isChecked())
        self._clock.start(_FRAME_MILLISECONDS)

    def _next_frame(self) -> None:
        session, target = self._session, self._session.target
        if not (session.playing and target and (time := target[0].time_axis) is not None):
            self._clock.stop()
        elif not session.busy and session.worker.state is RunState.IDLE:
            slider = self.sliders[time]
            slider.setValue((slider.value() + 1) % (slider.maximum() + 1))
