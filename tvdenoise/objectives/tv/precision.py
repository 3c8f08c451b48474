"""What floating point can resolve of a TV problem, and what its gap must allow for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvdenoise.objectives.tv.data_terms import DataTerm

# Outside this range, squares and products would leave float32.
_SINGLE_RANGE = 1e-8, 1e8
# Data that varies by less than this share of its size is mostly offset.
_SINGLE_CONTRAST = 1e-3


@dataclass(frozen=True)
class Precision:
    data_term: type[DataTerm]
    weight: float
    largest: float
    """The size of the largest known sample of f."""
    span: float
    """The widest range of a channel of f."""
    count: int
    missing: int
    """How many of the `count` samples are missing."""
    double: bool

    @cached_property
    def dtype(self) -> np.dtype:
        smallest, largest = _SINGLE_RANGE
        fits = all(smallest < size < largest for size in (self.largest or 1.0, self.weight))
        resolved = self.span >= _SINGLE_CONTRAST * self.largest
        return np.dtype(np.float32 if fits and resolved and not self.double else np.float64)

    def rounding(self, objective: float) -> float:
        """An allowance for rounding in the gap's terms, and in f as it was stored."""
        epsilon, count = float(np.finfo(self.dtype).eps), self.count
        error = epsilon / 2 * self.largest if self.span else 0.0
        # Rounding f moves both the objective and its minimum.
        moved = self.data_term.sensitivity(error, objective * self.weight / count)
        return 8 * epsilon * objective + 2 * count * moved / self.weight

    def resolution(self, tau: float) -> float:
        # A slope under this moves x by less than its last bit, so it stays in the gap: squared
        # where the data term is curved, else times a share of the range. The factors are empirical.
        slope = float(np.finfo(self.dtype).eps) * self.largest / tau
        if not self.data_term.strongly_convex:
            return 0.15 * self.count * slope * self.span
        return self.count * slope * slope * self.weight + 0.5 * self.missing * slope * self.span
