"""The folded settings that change the result: noise level, colour and solver."""

import math
from dataclasses import replace
from functools import partial

from PyQt6.QtCore import QRectF
from PyQt6.QtWidgets import QCheckBox, QLineEdit, QPushButton

from tvdenoise.estimate.noise.flat_region import noise_from_flat_region
from tvdenoise.gui.denoise.controls.section import Section
from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.opener import Opener
from tvdenoise.gui.denoise.picture_area import PictureArea
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.rule_constants import ConstantsDialog
from tvdenoise.gui.widgets import LogSlider, NumberBox, Picker, format_number
from tvdenoise.models import MODELS, find_model
from tvdenoise.objectives.tv.color_modes import COLORS
from tvdenoise.pipeline.given_noise import GivenNoise, NoiseMap
from tvdenoise.pipeline.options import Options
from tvdenoise.rules import RULES
from tvdenoise.rules.constants import constants_of, name_of
from tvdenoise.solvers import SOLVERS

# The middle of a larger region says as much about the noise, and is measured at once.
_LARGEST_FLAT_SIDE = 512
_COLOR_TITLES = {"separate": "Separate", "coupled": "Coupled", "luma-chroma": "Luma and chroma"}


class NoiseLevelSection(Section):
    def __init__(self, session: Session, picture_area: PictureArea, opener: Opener) -> None:
        super().__init__(session)
        self._picture_area = picture_area
        self.level = self.number_box("Noise level", "measured")
        self.level.entered.connect(self._set_level)
        self.add("Level", self.level, "The standard deviation of this channel's noise")
        self.levels = QLineEdit()
        self.levels.setAccessibleName("Noise levels by channel")
        self.levels.setPlaceholderText("such as 4, 2.5, 6")
        self.levels.editingFinished.connect(self._read_levels)
        self.add("Channels", self.levels, "A level for each channel, parted by commas")
        self.mark = QPushButton("Mark a flat region")
        self.mark.setCheckable(True)
        self.mark.setToolTip("Measure the noise where the picture should be plain: sky, a wall")
        self.mark.clicked.connect(self._toggle_marking)
        self.form.addRow(self.mark)
        self.map, self._opener = QPushButton(), opener
        self.map.setToolTip(
            "A picture of the level at each pixel, for Refine. It serves every channel."
        )
        self.map.clicked.connect(self._open_or_clear_map)
        self.form.addRow(self.map)
        self.rician = QCheckBox("MRI magnitudes")
        self.rician.setToolTip("Take out the floor that Rician noise lays under dark regions")
        self.rician.clicked.connect(lambda rician: session.set_options(rician=rician))
        self.form.addRow(self.rician)
        picture_area.marks.changed.connect(self._show_marking)
        picture_area.marks.region_marked.connect(self._measure)

    def show_plane(self, plane: OpenPlane) -> None:
        noise, own = self.session.options.noise, self.session.own_options
        self.level.set_number(own.noise if isinstance(own.noise, float) else None)
        mapped = isinstance(noise, NoiseMap)
        origin = "measured" if own.noise is None else "of the map" if mapped else "by channel"
        level = plane.suggestion.noise if own.noise is None else own.noise_level or 0.0
        self.level.setPlaceholderText(f"{format_number(level, 3)} ({origin})")
        if not self.levels.isModified():
            self.levels.setText(
                ", ".join(each if each == "auto" else f"{each:g}" for each in noise)
                if isinstance(noise, tuple)
                else ""
            )
        self.form.setRowVisible(self.levels, len(plane.block.samples) * plane.block.channel[1] > 1)
        self.map.setText("Remove the noise map" if mapped else "Open a noise map…")
        self.rician.setChecked(own.rician)

    def _read_levels(self) -> None:
        if not self.levels.isModified():
            return
        self.levels.setModified(False)
        try:
            words = self.levels.text().replace(",", " ").split()
            levels = tuple(word if word == "auto" else float(word) for word in words)
            self._set_noise(levels or None)
        except ValueError:
            text = self.levels.text()
            self.session.failed.emit(ValueError(f"The levels must be numbers, not {text!r}"))
            self.refresh()

    def _open_or_clear_map(self) -> None:
        if isinstance(self.session.options.noise, NoiseMap):
            self._set_noise(None)
        else:
            self._opener.ask_for_noise_map()

    def _set_noise(self, noise: GivenNoise) -> None:
        self._picture_area.marks.set_region(None)
        self.session.set_options(noise=noise, weight="auto")

    def _set_level(self, level: float | None) -> None:
        self._picture_area.marks.set_region(None)
        self.session.set_noise(level)

    def _toggle_marking(self, marking: bool) -> None:
        self.session.set_view("XY")
        self._picture_area.marks.begin_region(marking, for_noise=True)
        self._picture_area.view.setFocus()

    def _show_marking(self) -> None:
        marks = self._picture_area.marks
        self.mark.setChecked(marks.marking and marks.for_noise)

    def _measure(self, region: QRectF) -> None:
        if self.session.plane is None or self.session.view != "XY":
            return
        rows, columns = _span(region.top(), region.bottom()), _span(region.left(), region.right())
        try:
            noise = noise_from_flat_region(self.session.plane.block, rows, columns)
        except ValueError as error:
            self._picture_area.marks.set_region(None, marking=True)
            self.session.failed.emit(error)
        else:
            self.session.set_noise(float(f"{noise:.4g}"))


class ColorSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.mode = Picker("Colour mode")
        self.mode.picked.connect(lambda color: session.set_options(color=color))
        self.mode.setToolTip(
            "Separate: each channel on its own.\nCoupled: the channels share their edges.\n"
            "Luma and chroma: colour is smoothed more than brightness."
        )
        self.form.addRow(self.mode)
        tip = "How much more colour is smoothed than brightness, in luma and chroma"
        self.chroma_box = self.add_option("chroma", "Chroma", tip)
        self.chroma = LogSlider(0.5, 10)
        self.chroma.setAccessibleName("Chroma strength")
        self.chroma.setToolTip(tip)
        self.chroma.moved.connect(lambda chroma: session.set_options(chroma=chroma))
        self.form.addRow(self.chroma)

    def show_plane(self, plane: OpenPlane) -> None:
        options, run = self.session.options, self.session.run
        three = len(plane.block.samples) == 3
        titles = {c: _COLOR_TITLES.get(c, c) for c in COLORS if three or c != "luma-chroma"}
        automatic = "Automatic"
        used = options.color
        if used == "auto" and run and run.choice:
            used = run.choice.color
            automatic += f": {titles.get(used, used).lower()}"
        self.mode.offer({"auto": automatic} | titles, options.color)
        self.chroma.set_number(options.chroma)
        if used != "auto":
            for widget in (self.chroma, self.chroma_box):
                widget.setEnabled(used == "luma-chroma")


class SolverSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._rules = {name: list(RULES) for name in SOLVERS}
        self.solver, self.rule = Picker("Solver"), Picker("Step rule")
        self.solver.picked.connect(self._pick_solver)
        self.rule.picked.connect(self._pick_rule)
        self.constants = QPushButton("Constants…")
        self.constants.clicked.connect(
            lambda: ConstantsDialog(self, str(session.options.rule), self._pick_rule).open()
        )
        self.add("Solver", self.solver, "Each reaches the same picture, some much sooner")
        self.add("Step rule", self.rule, "How the primal and dual steps adapt during the run")
        self.add("", self.constants, "Set the constants of this step rule")
        self.add_option("s0", "First s", "The starting step parameter", "the rule's own")
        self.add_option("tol", "Tolerance", "Stop at this certified relative gap; 0 never stops")
        self.add_option("max_epochs", "Epoch limit", "Stop here at the latest", whole=True)
        self.add_option("seed", "Seed", "The same seed gives the same result", whole=True)
        self.parameters: dict[str, NumberBox] = {}
        for model in MODELS.values():
            for name, shown in model.parameters.items():
                if name not in self.parameters:
                    box = self.parameters[name] = self.number_box(shown.label, shown.unset)
                    box.entered.connect(partial(self._set_parameter, name))
                    self.add(shown.label, box, shown.summary[:1].upper() + shown.summary[1:])

    def show_plane(self, plane: OpenPlane) -> None:
        options, run = self.session.options, self.session.run
        if run and run.pairings:
            self._rules = run.pairings.rules
        self.solver.offer({name: name for name in self._rules}, options.solver)
        rules = self._rules.get(options.solver, ())
        self.rule.offer({name: name for name in rules}, str(options.rule))
        rule = RULES.get(name_of(str(options.rule)))
        self.form.setRowVisible(self.constants, bool(rule and constants_of(rule)))
        model = find_model(options.model)
        for name, box in self.parameters.items():
            self.form.setRowVisible(box, model is not None and name in model.parameters)
            box.set_number(getattr(model, name, None))

    def _set_parameter(self, name: str, value: float | None) -> None:
        if model := find_model(self.session.options.model):
            try:
                self.session.set_options(model=replace(model, **{name: value}))
            except (TypeError, ValueError) as error:
                self.session.failed.emit(error)
                self.refresh()

    def _pick_rule(self, rule: str) -> None:
        self.session.set_options(rule=rule)

    def _pick_solver(self, solver: str) -> None:
        rule = self.session.options.rule
        suits = name_of(str(rule)) in self._rules.get(solver, ())
        self.session.set_options(solver=solver, rule=rule if suits else Options.rule)


def _span(low: float, high: float) -> slice:
    excess = max(0.0, high - low - _LARGEST_FLAT_SIDE) / 2
    return slice(max(0, math.floor(low + excess)), math.ceil(high - excess))
