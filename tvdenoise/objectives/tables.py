"""The catalogue's terms: f and g as tables of pieces, their sums, and the smooth losses f2."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import expit, rel_entr

from tvdenoise.objectives import piecewise
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.inputs import Matrix
from tvdenoise.objectives.linear_algebra import spectral_norm, squared_column_norms
from tvdenoise.objectives.piecewise import PIECE


@dataclass(frozen=True, eq=False)
class Function:
    pieces: Array = field(repr=False)
    """One for each entry, or a single one for them all."""

    def table(self, name: str, size: int, each: str) -> Array:
        """`size` pieces, one for `each` ("row of A", say)."""
        if self.pieces.size not in (1, size):
            raise ValueError(
                f"{name} must have one entry for each {each}, so {size}, not {self.pieces.size}"
            )
        return self.pieces.repeat(size // self.pieces.size)


@dataclass(frozen=True, eq=False)
class Norm(Function):
    group: int | None
    """How many entries share a norm; None for all."""


class Separable(Function):
    @classmethod
    def of(cls, **fields: Array) -> "Separable":
        """The function with these fields of `PIECE`, and no other term."""
        pieces = np.zeros(_common_size(*fields.values()), PIECE)
        pieces["low"], pieces["high"] = -np.inf, np.inf
        for name, values in fields.items():
            pieces[name] = values
        low, high = pieces["low"], pieces["high"]
        if ((low > high) | (low == np.inf) | (high == -np.inf)).any():
            raise ValueError("low and high must leave room for a finite value in every entry")
        return cls(pieces)

    def __add__(self, other: Function) -> "Separable":
        if not isinstance(other, Separable):
            return NotImplemented
        a, b = self.pieces, other.pieces
        _common_size(a, b)
        if (_bent(a) & _bent(b) & (a["kink"] != b["kink"])).any():
            raise ValueError(
                "terms of l1 and hinge can be added only where they bend at the same point; "
                "give the second one rows of its own in A"
            )
        kink = np.where(_bent(a), a["kink"], b["kink"])
        curvature = a["curvature"] + b["curvature"]
        share = b["curvature"] / np.where(curvature > 0, curvature, 1)
        centre = (1 - share) * a["centre"] + share * b["centre"]
        offset = sum(
            h["offset"]
            + h["right"] * (kink - h["kink"])
            + 0.5 * h["curvature"] * (centre - h["centre"]) ** 2
            for h in (a, b)
        )
        return Separable.of(
            curvature=curvature,
            centre=centre,
            left=a["left"] + b["left"],
            right=a["right"] + b["right"],
            kink=kink,
            low=np.maximum(a["low"], b["low"]),
            high=np.minimum(a["high"], b["high"]),
            offset=np.asarray(offset),
        )


def is_smooth(pieces: Array) -> bool:
    return not (_bent(pieces) | np.isfinite(pieces["low"]) | np.isfinite(pieces["high"])).any()


def _bent(pieces: Array) -> Array:
    return pieces["left"] != pieces["right"]


def _common_size(*arrays: Array) -> int:
    sizes = sorted({array.size for array in arrays} - {1})
    if len(sizes) > 1:
        raise ValueError(f"a function's vectors must have one length, not {sizes}")
    return sizes[0] if sizes else 1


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
