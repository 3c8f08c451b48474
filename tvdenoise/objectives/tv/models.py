"""The models and colour modes by name."""

import math
from dataclasses import dataclass

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.data_terms import Absolute, DataTerm, KullbackLeibler, Squared


@dataclass(frozen=True)
class Model:
    """Minimise Σ φ(x; f) + weight · Σ H(|∇x|), where H is the identity or Huber's function."""

    summary: str
    data_term: type[DataTerm]
    lam_times_weight: float
    """The paper writes λ‖x − f‖², with no ½, so its λ is not always 1 / weight."""
    huber: bool = False

    def lam(self, weight: float) -> float:
        return self.lam_times_weight / weight if weight else math.inf

    def weight(self, lam: float) -> float:
        return self.lam_times_weight / lam


MODELS: dict[str, Model] = {
    "tv-l2": Model("grain and sensor noise", Squared, 0.5),
    "tv-l1": Model("impulses: salt and pepper, hot pixels", Absolute, 1.0),
    "tv-poisson": Model("photon counts", KullbackLeibler, 1.0),
    "huber-l2": Model("grain on smooth shading, without staircases", Squared, 0.5, huber=True),
}
COLORS = ("separate", "coupled", "luma-chroma")
DEFAULT_CHROMA = 3.0
HUBER_DELTA_PER_WEIGHT = 0.1


def luma_chroma(chroma: float) -> Array:
    """The symmetric matrix that keeps the grey part of an RGB vector and scales the rest.

    The norm of its product is that in any orthonormal luma/chroma basis with the chroma scaled.
    """
    return chroma * np.eye(3) + (1 - chroma) / 3
