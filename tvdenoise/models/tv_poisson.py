"""TV-Poisson: the likelihood of photon counts as the data term."""

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.photons import is_bright_field
from tvdenoise.estimate.trial import Trial
from tvdenoise.models.base import Model, Suggestion
from tvdenoise.objectives.tv.data_terms import KullbackLeibler
from tvdenoise.objectives.tv.problem import TVProblem


class TVPoisson(Model):
    """Minimises Σ x − f + f log(f / x) + weight · TV(x)."""

    name = "tv-poisson"
    title = "Photons (TV-Poisson)"
    summary = "photon counts"
    data_term = KullbackLeibler

    def check(self, problem: TVProblem) -> None:
        if (lowest := problem.channel_range.min()) < 0:
            raise ValueError(
                f"model {self.name!r} needs an image with no negative sample, but one is {lowest:g}"
            )

    def suggestion(self, diagnosis: Diagnosis) -> Suggestion | None:
        # It smooths bright areas the most. That dims fluorescence, and leaves lone photons.
        if (
            not diagnosis.counts_photons
            or diagnosis.has_few_photons
            or not is_bright_field(diagnosis.plane)
        ):
            return None
        reason = "The noise is that of photon counts, and the detail is dark on a bright field."
        return Suggestion(self, reason, diagnosis.grain.level, diagnosis.grain_in_words)

    def curvature(self, trial: Trial) -> float:
        return 1 / max(float(np.nanmean(trial.f)), 1)
