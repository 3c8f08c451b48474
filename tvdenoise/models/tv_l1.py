"""TV-L1: the model for impulses, which it removes while it leaves other samples alone."""

import math

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.profile import Levels
from tvdenoise.estimate.trial import Search, Trial
from tvdenoise.models.base import Model, Suggestion
from tvdenoise.objectives.tv.data_terms import Absolute

# TV-L1 goes from changing nothing to flattening everything within a narrow range of weights.
_SEARCH = Search(guess=0.6, step=1.2, patience=3)
# Measured on grey photographs: the best weight, by the share of bright or of dark impulses,
# whichever is larger.
_ONE_SIGN_SHARES = 0.001, 0.005, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3
_WEIGHTS = 0.35, 0.39, 0.455, 0.515, 0.63, 0.72, 0.78, 0.92


class TVL1(Model):
    """Minimises ‖x − f‖₁ + weight · TV(x)."""

    name = "tv-l1"
    title = "Impulses (TV-L1)"
    summary = "impulses: salt and pepper, hot pixels"
    data_term = Absolute

    def slider_range(self, contrast: float) -> tuple[float, float]:
        return 0.2, 10.0

    def suggestion(self, diagnosis: Diagnosis) -> Suggestion | None:
        if not diagnosis.impulses.share or diagnosis.counts_photons or diagnosis.has_few_photons:
            return None
        share = f"{100 * diagnosis.impulses.share:.2g}%"
        reason = f"About {share} of the samples are impulses (salt and pepper, or hot pixels)."
        return Suggestion(self, reason, diagnosis.level_with_impulses, f"{share} impulses")

    def automatic_color(self, diagnosis: Diagnosis) -> str:
        color = super().automatic_color(diagnosis)
        # An impulse in all channels at once is brightness, which "luma-chroma" smooths least.
        return "separate" if color == "luma-chroma" and diagnosis.impulses.whole_pixels else color

    def goes_by_impulses(self, diagnosis: Diagnosis, given_noise: Levels | None) -> bool:
        return diagnosis.impulses.share > 0

    def search_for_grain(self, trial: Trial, coupling: float) -> Search:
        return _SEARCH._replace(guess=coupling * _SEARCH.guess)

    def search_for_impulses(
        self, trial: Trial, diagnosis: Diagnosis, color: str, chroma: float
    ) -> Search:
        """A cluster is removed if its area is below weight × perimeter, and more impulses of one
        sign form larger clusters. The factors for colour are fitted to measured best weights."""
        impulses, channels = diagnosis.impulses, len(trial.f)
        weight = float(np.interp(max(impulses.bright, impulses.dark), _ONE_SIGN_SHARES, _WEIGHTS))
        if color != "separate" and impulses.whole_pixels:
            weight *= math.sqrt(channels)
        elif color != "separate":
            weight *= channels**0.3 / math.sqrt(min(chroma, 3) if color == "luma-chroma" else 1)
        return _SEARCH._replace(guess=weight, downwards=False)
