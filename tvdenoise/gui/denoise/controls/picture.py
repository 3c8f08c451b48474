"""The folded settings of the picture itself: added noise, missing pixels and display levels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PyQt6.QtCore import QLineF, QRectF, QSignalBlocker, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QLineEdit, QPushButton, QSlider, QWidget

from tvdenoise.gui.denoise.controls.section import Section
from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.looks import COLORS
from tvdenoise.gui.denoise.opener import Opener
from tvdenoise.gui.denoise.picture_area import PictureArea
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.picture.levels import stretched_levels
from tvdenoise.gui.samples import NOISE_KINDS, AddedNoise
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import LogSlider, NumberBox, Picker, label, row
from tvdenoise.objectives.base import Array
from tvdenoise.picture.header import Look

_NO_NOISE = "none"
_LEVEL_TICKS = 200


class AddNoiseSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.kind = Picker("Added noise")
        self.kind.setToolTip("Treat the picture as clean, and add noise to experiment with")
        self.kind.picked.connect(self._pick)
        self.amount, self.slider = self.number_box("Amount"), LogSlider(1, 10)
        self.seed = self.number_box("Noise seed", whole=True)
        self.slider.setAccessibleName("Amount of noise")
        meanings = "\n".join(f"{kind.title}: {kind.amount_means}" for kind in NOISE_KINDS.values())
        for widget in (self.amount, self.slider):
            widget.setToolTip(meanings)
        self.amount.entered.connect(lambda amount: self._change(amount=amount))
        self.slider.moved.connect(lambda amount: self._change(amount=amount))
        self.seed.entered.connect(lambda seed: self._change(seed=seed))
        self.form.addRow(self.kind)
        self.form.addRow("Amount", self.amount)
        self.form.addRow(self.slider)
        self.add("Seed", self.seed, "The same seed gives the same noise")

    def show_plane(self, plane: OpenPlane) -> None:
        noise = self._noise()
        titles = {_NO_NOISE: "None"} | {name: kind.title for name, kind in NOISE_KINDS.items()}
        self.kind.offer(titles, noise.kind if noise else _NO_NOISE)
        for widget in (self.amount, self.slider, self.seed):
            self.form.setRowVisible(widget, noise is not None)
        if noise is not None:
            kind = NOISE_KINDS[noise.kind]
            self.slider.set_limits(kind.least, kind.most)
            self.slider.set_number(noise.amount)
            self.amount.set_number(noise.amount)
            self.seed.set_number(noise.seed)

    def _noise(self) -> AddedNoise | None:
        target = self.session.target
        return target[0].noise if target else None

    def _pick(self, kind: str) -> None:
        old = self._noise()
        if kind == _NO_NOISE:
            self.session.show(noise=None)
        elif old is None or old.kind != kind:
            seed = old.seed if old else 0
            self.session.show(noise=AddedNoise(kind, NOISE_KINDS[kind].usual, seed))

    def _change(self, **changes: Any) -> None:
        if noise := self._noise():
            try:
                self.session.show(noise=replace(noise, **changes))
            except ValueError as error:
                self.session.failed.emit(error)


class MaskSection(Section):
    def __init__(self, session: Session, opener: Opener) -> None:
        super().__init__(session)
        self.summary = label(role="muted", wrap=True)
        self.open, self.clear = QPushButton("Open mask…"), QPushButton("Clear")
        self.open.setToolTip(
            "A picture of the same size that is not black where pixels are missing"
        )
        self.clear.setToolTip("Take the mask away")
        self.open.clicked.connect(opener.ask_for_mask)
        self.clear.clicked.connect(lambda: session.show(mask=None, mask_origin=None))
        self.form.addRow(self.summary)
        self.form.addRow(row(self.open, self.clear))

    def show_plane(self, plane: OpenPlane) -> None:
        masked, hidden = plane.unknown_pixels
        sentences = []
        if masked:
            sentences.append(f"{masked:,} masked or NaN, shown in magenta, are filled in.")
        if hidden:
            sentences.append(f"{hidden:,} transparent do not colour their neighbours.")
        self.summary.setText(" ".join(sentences) or "None. Masked and NaN pixels get filled in.")
        self.clear.setEnabled(plane.document.mask is not None)


class LevelsSection(Section):
    def __init__(self, session: Session, picture_area: PictureArea) -> None:
        super().__init__(session)
        self._picture_area = picture_area
        self.histogram = Histogram()
        self.form.addRow(self.histogram)
        self.ends: list[NumberBox] = []
        self.sliders: list[QSlider] = []
        for end, name in enumerate(("Black", "White")):
            box, slider = self.number_box(f"{name} level"), QSlider(Qt.Orientation.Horizontal)
            slider.setRange(0, _LEVEL_TICKS)
            slider.setAccessibleName(f"{name} level")
            box.entered.connect(lambda value, end=end: self._set(end, value))
            slider.valueChanged.connect(lambda tick, end=end: self._slide(end, tick))
            self.add(name, row(slider, box), f"The value shown as {name.lower()}")
            self.ends.append(box)
            self.sliders.append(slider)
        self.gamma, self.gamma_box = LogSlider(0.2, 5), self.number_box("Gamma")
        self.gamma.setAccessibleName("Gamma")
        for signal in (self.gamma.moved, self.gamma_box.entered):
            signal.connect(self._set_gamma)
        self.add("Gamma", row(self.gamma, self.gamma_box), "Below 1 brings out what is dim")
        self.color, self.name = Picker("Channel colour"), QLineEdit()
        self.color.picked.connect(lambda color: self._change(color=COLORS.get(color)))
        self.name.setAccessibleName("Channel name")
        self.name.textEdited.connect(lambda name: self._change(name=name))
        self.add("Colour", self.color, "Of this channel, on the screen only")
        self.add("Name", self.name, "Of this channel, on the screen only")
        self.stretch, self.reset = QPushButton("Stretch"), QPushButton("Reset")
        self.stretch.setToolTip("Spread this plane's values from black to white")
        self.reset.setToolTip("Back to what the file says, or to what suits the channel")
        self.stretch.clicked.connect(self._stretch)
        self.reset.clicked.connect(lambda: self._change(**dict.fromkeys(Look._fields)))
        self.form.addRow(row(self.stretch, self.reset))
        session.looks.changed.connect(self.refresh)

    def show_plane(self, plane: OpenPlane) -> None:
        (low, high), levels = plane.raster.levels, self._picture_area.levels
        for box, slider, value in zip(self.ends, self.sliders, levels, strict=True):
            box.set_number(float(f"{value:.5g}"))
            with QSignalBlocker(slider):
                slider.setValue(round(_LEVEL_TICKS * min(max((value - low) / (high - low), 0), 1)))
        for box in (*self.ends, self.gamma_box):
            box.setMaximumWidth(self.fontMetrics().horizontalAdvance("-0.000123"))
        self.histogram.show_counts(plane.histogram, [(at - low) / (high - low) for at in levels])
        channel, channels = plane.block.channel
        look, overrides = self.session.looks.of(plane.header, channel), self.session.looks.overrides
        self.gamma.set_number(look.gamma)
        self.gamma_box.set_number(look.gamma)
        chosen = overrides.get(channel, {}).get("color")
        name = next((name for name, color in COLORS.items() if color == chosen), "")
        self.color.offer({"": "Automatic"} | {name: name for name in COLORS}, name)
        if self.name.text() != (look.name or ""):
            self.name.setText(look.name)
        self.form.setRowVisible(self.color, len(plane.block.samples) == 1)
        self.form.setRowVisible(self.name, channels > 1)
        self.reset.setEnabled(bool(overrides.get(channel)))

    def _change(self, **changes: Any) -> None:
        if self.session.plane is not None:
            self.session.looks.change(self.session.plane.block.channel[0], **changes)

    def _set_gamma(self, gamma: float) -> None:
        if 0.01 <= gamma <= 100:
            self._change(gamma=gamma)
        else:
            self.session.failed.emit(ValueError(f"Gamma must be from 0.01 to 100, not {gamma:g}"))

    def _stretch(self) -> None:
        if self.session.plane is not None:
            self._change(levels=stretched_levels([self.session.plane.block.samples]))

    def _slide(self, end: int, tick: int) -> None:
        if self.session.plane is not None:
            low, high = self.session.plane.raster.levels
            gap, (black, white) = (high - low) / _LEVEL_TICKS, self._picture_area.levels
            value = low + tick * gap
            self._set(end, max(value, black + gap) if end else min(value, white - gap))

    def _set(self, end: int, value: float) -> None:
        black, white = self._picture_area.levels
        black, white = (black, value) if end else (value, white)
        if black < white:
            self._change(levels=(black, white))
        else:
            self.session.failed.emit(ValueError("The black level must be below the white level."))


class Histogram(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.counts: Array = np.zeros(1)
        self._ends: Sequence[float] = ()
        self.setMinimumHeight(48)
        self.setAccessibleName("Histogram")
        self.setToolTip("How many samples have each value, on a logarithmic scale")

    def show_counts(self, counts: Array, ends: Sequence[float]) -> None:
        """`ends` are black and white, as shares of the counts' range."""
        self.counts, self._ends = counts, ends
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        heights = np.log1p(self.counts) / np.log(2 + self.counts.max()) * self.height()
        wide = self.width() / len(heights)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.colors.panel))
            for at, tall in enumerate(heights.tolist()):
                bar = QRectF(at * wide, self.height() - tall, wide + 0.5, tall)
                painter.fillRect(bar, QColor(theme.colors.muted))
            painter.setPen(QColor(theme.colors.accent))
            for x in np.clip(self._ends, 0, 1) * (self.width() - 1):
                painter.drawLine(QLineF(x, 0, x, self.height()))
