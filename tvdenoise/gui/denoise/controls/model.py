"""The controls that everyone uses: the model and the weight."""

from dataclasses import replace

from PyQt6.QtWidgets import QCheckBox, QFrame, QPushButton, QVBoxLayout

from tvdenoise.gui.denoise.controls.parts import Picker, Section
from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.scores import Scores
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.denoise.state import for_window
from tvdenoise.gui.widgets import LogSlider, label, row
from tvdenoise.models import MODELS, find_model


class ModelSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.found = label(role="muted", wrap=True)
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
        self.suggestion.setProperty("role", "note")
        note = QVBoxLayout(self.suggestion)
        note.setContentsMargins(8, 6, 6, 6)
        note.addWidget(self.reason)
        note.addWidget(self.take_suggestion)
        self.suggestion.hide()
        for widget in (label("Kind of noise", "heading"), self.picker, self.found, self.suggestion):
            self.form.addRow(widget)

    def show_plane(self, plane: OpenPlane) -> None:
        options, suggested = self.session.options, plane.suggestion.model
        used = plane.model_for(options)
        titles = {name: model.title for name, model in MODELS.items()}
        current = used.name if find_model(options.model) else "auto"
        self.picker.offer(titles | {"auto": f"Automatic: {suggested.title}"}, current)
        self.found.setText(f"Found: {plane.suggestion.noise_in_words}.")
        self.suggestion.setVisible(not used.shares_weights_with(suggested))
        self.reason.setText(plane.suggestion.reason)
        self.take_suggestion.setText(f"Use {suggested.title}")

    def _take_suggestion(self) -> None:
        if self.session.plane is not None:
            self.picker.setFocus()
            self._pick(self.session.plane.suggestion.model.name)

    def _pick(self, model: str) -> None:
        plane, options = self.session.plane, self.session.options
        if plane is None:
            return
        new = plane.model_for(replace(options, model=model))
        alike = new.shares_weights_with(plane.model_for(options))
        self.session.set_options(model=model, **({} if alike else {"weight": "auto"}))


class WeightSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.heading = label("Weight", "heading")
        self.slider = LogSlider(1e-3, 1)
        self.slider.setAccessibleName("Weight")
        self.slider.setToolTip("More weight, more smoothing")
        self.box = self.number_box("Weight")
        self.box.setToolTip("The weight of total variation. 0 leaves the picture as it is.")
        self.automatic = QCheckBox("Auto")
        self.automatic.setToolTip("Choose the weight from the noise in the picture")
        self.refine = QCheckBox("Refine")
        self.refine.setToolTip(
            "Solve a second time, guided by the plain result.\n"
            "This keeps texture and smooth shading, and takes about four times as long."
        )
        self.refine.clicked.connect(lambda refine: session.set_options(refine=refine))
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
        self.form.addRow(row(self.heading, None, self.automatic, self.refine))
        for widget in (self.slider, row(self.box, label("λ =", "muted"), self.lam), self.scores):
            self.form.addRow(widget)
        self.warning = label(role="note", wrap=True)
        self.warning.setMargin(6)
        self.form.addRow(self.warning)

    def show_plane(self, plane: OpenPlane) -> None:
        session, weight = self.session, self._weight()
        channel, channels = plane.block.channel
        self.heading.setText("Weight" + f", C{channel + 1}" * (channels > 1))
        self.heading.setToolTip(f"Of channel {channel + 1}; each has its own" * (channels > 1))
        self.refine.setChecked(session.options.refine)
        model = plane.model_for(session.options)
        self.automatic.setChecked(session.own_options.weight == "auto")
        self.box.set_number(weight)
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
        self.scores.setText(_scores_text(run.scores if run else None))
        said = [for_window(each) for each in run.warnings] if run else []
        self.warning.setText(
            "\n\n".join(f"{each[0].upper()}{each[1:].rstrip('.')}." for each in said)
        )
        self.form.setRowVisible(self.warning, bool(said))

    def _weight(self) -> float | None:
        """The user's, or the automatic one to four digits once it is known."""
        weight, run = self.session.own_options.weight, self.session.run
        if not isinstance(weight, str | tuple):
            return weight
        if run and run.choice and self.session.is_current(run):
            return float(f"{run.choice.weight:.4g}")
        return None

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
