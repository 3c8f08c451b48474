"""The catalogue's smooth terms f2."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import expit, rel_entr

from tvdenoise.objectives import piecewise
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.inputs import Matrix
from tvdenoise.objectives.norms import spectral_norm, squared_column_norms


@dataclass(frozen=True, eq=False)
class Loss:
    """weight · Σ ℓ((Bx)_j; target_j), where ℓ is the logistic or the squared loss."""

    B: Matrix = field(repr=False)
    targets: Array = field(repr=False)
    weight: float
    logistic: bool

    @cached_property
    def lipschitz(self) -> float:
        return self._curvature * spectral_norm(self.B) ** 2

    @cached_property
    def coordinate_lipschitz(self) -> Array:
        return self._curvature * squared_column_norms(self.B)

    def gradient(self, x: Array) -> Array:
        slopes = self.B @ x
        piecewise.loss_slopes(self.logistic, slopes, self.targets)
        return self.weight * (self.B.T @ slopes)

    def terms(self, x: Array, scale: float) -> tuple[float, float]:
        """f2(x), and its share of the ordinary gap when its gradient is shrunk by `scale`."""
        u = self.B @ x
        if not self.logistic:
            value = 0.5 * self.weight * float(np.square(u - self.targets).sum())
            return value, (1 - scale) ** 2 * value
        margins = self.targets * u
        wrong, right = expit(-margins), expit(margins)
        young = rel_entr(scale * wrong, wrong) + rel_entr(right + (1 - scale) * wrong, right)
        value = np.logaddexp(0, -margins).sum()
        return self.weight * float(value), self.weight * float(young.sum())

    @property
    def _curvature(self) -> float:
        return self.weight / 4 if self.logistic else self.weight
