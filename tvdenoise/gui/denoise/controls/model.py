"""The controls that everyone uses: the model, the weight and the grain."""

from dataclasses import replace

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QCheckBox, QFrame, QPushButton, QSlider, QVBoxLayout

from tvdenoise.gui.denoise.controls.section import Section
from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.scores import Scores
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.denoise.state import with_control_names
from tvdenoise.gui.widgets import FixedLinesLabel, LogSlider, Picker, fill, label, row
from tvdenoise.models import MODELS, find_model

_LONGEST_NAME = 4


class ModelSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.noise_summary = FixedLinesLabel(2, "muted")
        self.picker = Picker("Model")
        self.picker.setToolTip(
            "\n".join(f"{name}: {each.summary}" for name, each in MODELS.items())
        )
        self.picker.picked.connect(self._pick)
        self.reason = label(wrap=True)
        self.take_suggestion = QPushButton()
        self.take_suggestion.setToolTip("Switch to the model that suits this noise")
        self.take_suggestion.clicked.connect(self._take_suggestion)
        self.suggestion = QFrame()
        """The panel puts it below the weight, which it would otherwise push about."""
        self.suggestion.setProperty("role", "note")
        fill(QVBoxLayout(self.suggestion), self.reason, self.take_suggestion, margins=(8, 6, 6, 6))
        self.suggestion.hide()
        for widget in (label("Kind of noise", "heading"), self.picker, self.noise_summary):
            self.form.addRow(widget)

    def show_plane(self, plane: OpenPlane) -> None:
        options, suggested = self.session.options, plane.suggestion.model
        used = plane.model_for(options)
        titles = {name: model.title for name, model in MODELS.items()}
        current = used.name if find_model(options.model) else "auto"
        self.picker.offer(titles | {"auto": f"Automatic: {suggested.title}"}, current)
        self.noise_summary.setText(f"Found: {plane.suggestion.noise_in_words}.")
        self.noise_summary.setToolTip(
            f"{self.noise_summary.text()}\n± is the standard deviation of a pixel's value."
        )
        self.suggestion.setVisible(not used.shares_weights_with(suggested))
        self.reason.setText(plane.suggestion.reason)
        self.take_suggestion.setText(f"Use {suggested.title}")

    def _take_suggestion(self) -> None:
        if (plane := self.session.plane) is not None:
            self.picker.setFocus()
            # Other channels may have another kind of noise, and Automatic gives each its own.
            self._pick(plane.suggestion.model.name if plane.block.channel[1] == 1 else "auto")

    def _pick(self, model: str) -> None:
        plane, options = self.session.plane, self.session.options
        if plane is None:
            return
        new = plane.model_for(replace(options, model=model))
        alike = new.shares_weights_with(plane.model_for(options))
        weight = options.weight if alike else "auto"
        if model == "auto" and not alike:  # a channel that keeps its model keeps its weight
            weight = self.session.for_this_channel("weight", "auto")
        self.session.set_options(model=model, weight=weight)


class WeightSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._automatic_weight: float | None = None
        self._per_level = 1.0
        self.heading = label("Weight", "heading", clip=True)
        self.slider = LogSlider(1e-3, 1)
        self.slider.setAccessibleName("Weight")
        self.slider.setToolTip("More weight, more smoothing")
        self.times = self.number_box("The multiple of the automatic weight")
        self.times.setToolTip("The weight, as a multiple of the automatic one")
        self.times.entered.connect(lambda times: self._set_scaled(self._automatic_weight, times))
        self.levels, self.unit = self.number_box("Weight"), label(role="muted")
        self.levels.setToolTip("The weight in the picture's own units, as the noise is given")
        self.levels.entered.connect(lambda levels: self._set_scaled(self._per_level, levels))
        self.grain, self.share = QSlider(Qt.Orientation.Horizontal), label(role="muted")
        self.grain.setRange(0, 100)
        self.grain.setAccessibleName("Keep grain")
        self.grain.valueChanged.connect(lambda percent: session.set_options(grain=percent / 100))
        self.box = self.number_box("Weight")
        self.box.setToolTip("As the library and the command line take it: white counts as 1.")
        self.automatic = QCheckBox("Auto")
        self.automatic.setToolTip("Choose the weight from the noise in the picture")
        self.refine = QCheckBox("Refine")
        self.refine.setToolTip(
            "Solve a second time, guided by the plain result.\n"
            "This keeps texture and smooth shading, and takes about four times as long."
        )
        self.refine.clicked.connect(
            lambda refine: session.set_options(refine=refine, temporal=False)
        )
        self.lam = self.number_box("The paper's λ")
        self.lam.setToolTip("The same setting as the paper's λ, the weight of the data term")
        self.scores = label(role="muted")
        self.scores.setToolTip(
            "Noisy → denoised, each against the clean picture. Higher is better."
        )
        self.slider.moved.connect(session.set_weight)
        self.box.entered.connect(session.set_weight)
        self.lam.entered.connect(self._set_lam)
        self.automatic.clicked.connect(self._toggle_automatic)
        self.exact = row(self.box, label("λ =", "muted"), self.lam)
        """For the solver's fold."""
        title = row((self.heading, 1), self.automatic, self.refine)
        numbers = row(self.times, label("× auto =", "muted"), self.levels, self.unit)
        grain = row(label("Keep grain"), self.grain, self.share)
        grain.setToolTip(
            "Put back this share of the removed brightness noise, and none of the colour noise.\n"
            "About a third keeps skin from looking like plastic."
        )
        for widget in (title, self.slider, numbers, grain, self.scores):
            self.form.addRow(widget)
        session.looks.changed.connect(self.refresh)
        self.warning = label(role="note", wrap=True)
        self.warning.setMargin(6)
        self.form.addRow(self.warning)

    def show_plane(self, plane: OpenPlane) -> None:
        session, weight = self.session, self._weight()
        channel, channels = plane.block.channel
        name = session.looks.of(plane.header, channel).name or f"C{channel + 1}"
        short = name if len(name) <= _LONGEST_NAME else f"C{channel + 1}"
        self.heading.setText(f"Weight, {short}" if channels > 1 else "Weight")
        self.heading.setToolTip("Each channel has its own" * (channels > 1))
        with QSignalBlocker(self.grain):
            self.grain.setValue(round(100 * session.options.grain))
        self.share.setText(f"{session.options.grain:.0%}")
        self.share.setFixedWidth(self.fontMetrics().horizontalAdvance("100%"))
        self.refine.setChecked(session.options.refine)
        model = plane.model_for(session.options)
        self.automatic.setChecked(session.own_options.weight == "auto")
        if session.playing and weight is None:
            return  # or the numbers would blink between frames
        self.box.set_number(weight)
        self._automatic_weight = session.run.automatic if session.run else None
        degree = model.data_term.degree
        self._per_level = plane.block.data_range ** (1 - degree)
        self.unit.setText("levels" if degree == 2 and plane.header.dtype.kind in "ui" else "")
        for box, unit in ((self.times, self._automatic_weight), (self.levels, self._per_level)):
            box.set_number(float(f"{weight / unit:.3g}") if unit and weight is not None else None)
        if session.own_options.weight == "auto" and session.options.lam is None:
            self.times.set_number(1.0)
        self.lam.set_number(None if weight is None else float(f"{model.lam(weight):.4g}"))
        if not self.slider.isSliderDown():
            black, white = plane.raster.levels
            usual = model.slider_range((white - black) / plane.block.data_range)
            ends = [*usual, *([weight] if weight else [])]
            self.slider.set_limits(min(ends), max(ends))
            if weight is not None:
                self.slider.set_number(weight)
        self.scores.setVisible(plane.clean is not None)
        run = session.run if session.run and session.is_current(session.run) else None
        self.scores.setText(
            _scores_text(run.scores if run else None)
            + ", without grain" * bool(session.options.grain)
        )
        warnings = [with_control_names(each) for each in run.warnings] if run else []
        self.warning.setText(
            "\n\n".join(f"{each[0].upper()}{each[1:].rstrip('.')}." for each in warnings)
        )
        self.form.setRowVisible(self.warning, bool(warnings))

    def _weight(self) -> float | None:
        """The user's, or the automatic one to four digits once it is known."""
        weight, run = self.session.own_options.weight, self.session.run
        if not isinstance(weight, str | tuple):
            return weight
        if run and run.choice and self.session.is_current(run):
            return float(f"{run.choice.weight:.4g}")
        return None

    def _set_scaled(self, unit: float | None, number: float) -> None:
        if not unit:
            why = "is not known yet" if unit is None else "is 0, since no noise was found"
            self.session.failed.emit(ValueError(f"The automatic weight {why}"))
        elif number < 0:
            self.session.failed.emit(ValueError(f"The weight must be 0 or more, not {number:g}"))
        else:
            self.session.set_weight(float(f"{number * unit:.5g}"))

    def _set_lam(self, lam: float) -> None:
        if lam <= 0:
            self.session.failed.emit(ValueError(f"The paper's λ must be above 0, not {lam:g}"))
        elif plane := self.session.plane:
            self.session.set_weight(plane.model_for(self.session.options).lam(lam))

    def _toggle_automatic(self, automatic: bool) -> None:
        weight = self._weight()
        manual = self.slider.number if weight is None else weight
        self.session.set_weight("auto" if automatic else manual)


def _scores_text(scores: Scores | None) -> str:
    if scores is None:
        return "PSNR  …\nSSIM  …"
    before, after = scores.before, scores.after
    ssim = "needs 7 × 7 pixels" if after.ssim is None else f"{before.ssim:.3f} → {after.ssim:.3f}"
    return f"PSNR  {before.psnr:.2f} → {after.psnr:.2f} dB\nSSIM  {ssim}".replace("inf", "∞")
