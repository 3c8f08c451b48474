"""TV-L2: the Rudin-Osher-Fatemi model, for grain."""

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.models.base import Model, Suggestion
from tvdenoise.objectives.tv.data_terms import Squared


class TVL2(Model):
    """Minimises ½‖x − f‖² + weight · TV(x)."""

    name = "tv-l2"
    title = "Grain (TV-L2)"
    summary = "grain and sensor noise"
    data_term = Squared

    def suggestion(self, diagnosis: Diagnosis) -> Suggestion:
        noise = diagnosis.grain
        reason = "The noise looks like ordinary grain." if noise.level else "No noise was found."
        return Suggestion(self, reason, noise.level, diagnosis.grain_in_words)
