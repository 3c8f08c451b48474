"""The sliders under a stack: one for each of its axes."""

from functools import partial

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QLabel, QSlider, QWidget

from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.widgets import label

_MOST_COMPOSED = 7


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
            "The weight and the display levels are those of the channel that the slider is on."
        )
        self.volume.clicked.connect(lambda on: session.set_options(spacing="file" if on else None))
        self.composite.clicked.connect(session.set_composite)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(4, 0, 0, 0)
        self._grid.setVerticalSpacing(0)
        self._grid.setColumnStretch(1, 1)
        for switch in (self.volume, self.composite):
            switch.setParent(self)
        session.changed.connect(self._refresh)
        self._refresh()

    def turn(self, direction: int) -> None:
        """Along the innermost axis that is not the channels'."""
        if target := self._session.target:
            axes = [(at, each) for at, each in enumerate(target[0].axes) if each.size > 1]
            if axes:
                axis, _ = max(axes, key=lambda each: (each[1].letter != "C", each[0]))
                self.sliders[axis].setValue(self.sliders[axis].value() + direction)

    def _refresh(self) -> None:
        target = self._session.target
        self.setVisible(bool(target and len(target[0].places) > 1))
        if target is None:
            return
        document, number = target
        axes, index = document.axes, document.index_of(number)
        while len(self.sliders) < len(axes):
            self._add_row()
        for at, widgets in enumerate(zip(self._titles, self.sliders, self.positions, strict=True)):
            for widget in widgets:
                widget.setVisible(at < len(axes) and axes[at].size > 1)
        for axis, at, title, slider, position in zip(
            axes, index, self._titles, self.sliders, self.positions, strict=False
        ):
            title.setText(axis.title)
            slider.setAccessibleName(axis.title)
            with QSignalBlocker(slider):
                slider.setRange(0, axis.size - 1)
                slider.setValue(at)
            position.setText(axis.describe(at))
            position.setMinimumWidth(
                self.fontMetrics().horizontalAdvance(axis.describe(axis.size - 1) + "00")
            )

        letters = "".join(axis.letter for axis in axes)
        channels = len(document.channels_at(number))
        self._offer(self.composite, letters.find("C"), 1 < channels <= _MOST_COMPOSED)
        depth = document.headers[0].axes.find("Z") if len(document.headers) == 1 else 0
        self._offer(self.volume, depth, document.has_depth)
        self.volume.setChecked(self._session.options.spacing is not None)
        self.composite.setChecked(self._session.composite)

    def _offer(self, switch: QCheckBox, row: int, offered: bool) -> None:
        switch.setVisible(offered)
        if offered and not (
            (item := self._grid.itemAtPosition(row, 3)) and item.widget() is switch
        ):
            self._grid.addWidget(switch, row, 3)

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
        if target := self._session.target:
            self._session.show(target[0].moved(target[1], axis, position))
