"""The controls that everyone uses: the model and the weight."""

from PyQt6.QtWidgets import QCheckBox, QFrame, QPushButton, QVBoxLayout

from tvdenoise.gui.denoise.controls.parts import Picker, Section
from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.scores import Scores
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.widgets import LogSlider, label, row
from tvdenoise.objectives.tv.data_terms import Absolute, Squared
from tvdenoise.objectives.tv.models import MODELS

_TITLES = {
    "tv-l2": "Grain (TV-L2)",
    "tv-l1": "Impulses (TV-L1)",
    "tv-poisson": "Photons (TV-Poisson)",
    "huber-l2": "Smooth shading (Huber)",
}


def model_title(model: str) -> str:
    return _TITLES.get(model, model)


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
        model, suggested = self.session.options.model, plane.suggestion.model
        titles = {name: model_title(name) for name in MODELS}
        self.picker.offer(titles | {"auto": f"Automatic: {model_title(suggested)}"}, model)
        used = suggested if model == "auto" else model
        self.found.setText(f"Found: {plane.suggestion.noise_in_words}.")
        # Huber's model is a matter of taste, for the same noise as TV-L2's.
        self.suggestion.setVisible(MODELS[used].data_term is not MODELS[suggested].data_term)
        self.reason.setText(plane.suggestion.reason)
        self.take_suggestion.setText(f"Use {model_title(suggested)}")

    def _take_suggestion(self) -> None:
        if self.session.plane is not None:
            self.picker.setFocus()
            self._pick(self.session.plane.suggestion.model)

    def _pick(self, model: str) -> None:
        old, new = (_resolved(self.session, name) for name in (self.session.options.model, model))
        # A weight means something else under another data term.
        alike = MODELS[old].data_term is MODELS[new].data_term
        self.session.set_options(model=model, **({} if alike else {"weight": "auto"}))


class WeightSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.slider = LogSlider(1e-3, 1)
        self.slider.setAccessibleName("Weight")
        self.slider.setToolTip("More weight, more smoothing")
        self.box = self.number_box("Weight")
        self.box.setToolTip("The weight of total variation. 0 leaves the picture as it is.")
        self.box.setMaximumWidth(self.fontMetrics().horizontalAdvance("0.000123456"))
        self.automatic = QCheckBox("Auto")
        self.automatic.setToolTip("Choose the weight from the noise in the picture")
        self.lam = label(role="muted")
        self.lam.setToolTip("The same setting as the paper's λ, the weight of the data term")
        self.scores = label(role="muted")
        self.scores.setToolTip(
            "Noisy → denoised, each against the clean picture. Higher is better."
        )
        self.slider.moved.connect(self._set)
        self.box.entered.connect(self._set)
        self.automatic.clicked.connect(self._toggle_automatic)
        self.form.addRow(row(label("Weight", "heading"), None, self.automatic))
        for widget in (self.slider, row(self.box, None, self.lam), self.scores):
            self.form.addRow(widget)

    def show_plane(self, plane: OpenPlane) -> None:
        session, weight = self.session, self._weight()
        model = MODELS[_resolved(session, session.options.model)]
        self.automatic.setChecked(session.options.weight == "auto")
        self.box.set_number(weight)
        self.lam.setText("" if weight is None else _lam_text(model.lam(weight)))
        if not self.slider.isSliderDown():
            black, white = plane.raster.levels
            # Only under a squared data term does the weight scale with the picture's contrast.
            contrast = (white - black) / plane.block.data_range if model.data_term is Squared else 1
            low, high = (0.2, 10.0) if model.data_term is Absolute else (1e-3, 2.0)
            ends = [low * contrast, high * contrast, *([weight] if weight else [])]
            self.slider.set_limits(min(ends), max(ends))
            if weight is not None:
                self.slider.set_number(weight)
        self.scores.setVisible(plane.clean is not None)
        run = session.run
        self.scores.setText(_scores_text(run.scores if run and session.is_current(run) else None))

    def _weight(self) -> float | None:
        """The user's, or the automatic one to four digits once it is known."""
        weight, run = self.session.options.weight, self.session.run
        if not isinstance(weight, str):
            return weight
        if run and run.choice and self.session.is_current(run):
            return float(f"{run.choice.weight:.4g}")
        return None

    def _set(self, weight: float) -> None:
        self.session.set_options(weight=weight)

    def _toggle_automatic(self, automatic: bool) -> None:
        weight = self._weight()
        manual = self.slider.number if weight is None else weight
        self.session.set_options(weight="auto" if automatic else manual)


def _resolved(session: Session, model: str) -> str:
    if model != "auto":
        return model
    return session.plane.suggestion.model if session.plane else next(iter(MODELS))


def _lam_text(lam: float) -> str:
    return "λ = " + format(lam, ",.0f" if 100 <= lam < 1e7 else ".3g").replace("inf", "∞")


def _scores_text(scores: Scores | None) -> str:
    if scores is None:
        return "PSNR  …\nSSIM  …"
    before, after = scores.before, scores.after
    ssim = "needs 7 × 7 pixels" if after.ssim is None else f"{before.ssim:.3f} → {after.ssim:.3f}"
    return f"PSNR  {before.psnr:.2f} → {after.psnr:.2f} dB\nSSIM  {ssim}".replace("inf", "∞")
