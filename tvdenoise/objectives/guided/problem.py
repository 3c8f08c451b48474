"""Denoising under a weighted Huber penalty on a bank of filters, as a saddle problem."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np

from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.objectives.guided import filters
from tvdenoise.objectives.guided.packing import unpack

CEILING = 3.0
"""The largest curvature of a response's penalty, which level 255 stands for."""
MISSING_WEIGHT = 0.05
"""The weight of a missing sample's data term, which ties it loosely to a guess."""
START_QUANTUM = 1 / 16
"""The unit of a head start, in deviations of the noise."""
# A sample of this problem is as much work as so many of a TV problem.
_WORK = 4


@dataclass(frozen=True, eq=False)
class GuidedProblem(Problem):
    """min Σ w (x − d)² / 2 + Σ a · h(K B x; t), for x within `box`.

    h(z; t) is z²/2 up to |z| = t, and linear beyond. K is the bank of 24 filters, with the picture
    mirrored at its border. w is 1, or `MISSING_WEIGHT` where a sample is missing. x and d have
    shape (C, H, W), and y has shape (C, 24, H, W). An empty y stands for the best y for its x.
    """

    data: Array
    head_start: Array
    """How far from d a run starts, in signed bytes that count in `START_QUANTUM`."""
    levels: Array
    """Bytes of shape (C, H, 24, W), from 1 up: a = CEILING · (level / 255)². Or, packed, of
    shape (C, H, 12, W)."""
    thresholds: Array
    """Shape (C, 24). Times `gain`, which is shaped like x and may be bytes, they give t."""
    gain: Array
    box: Array
    """The bounds of each channel, shape (C, 2)."""
    mixing: Array
    """B, an orthonormal matrix for each group of channels, or [[1]]."""
    missing: Array
    fix_known: bool = False
    """Whether x must equal d wherever that is not missing."""
    double: bool = False
    threads: int = 1

    dual_convexity = 1 / CEILING
    # Every pixel lies under 25 places of a filter, mirror images included.
    operator_norm = 5.0

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.float64 if self.double else np.float32)

    @cached_property
    def primal_convexity(self) -> float:  # type: ignore[override]
        return MISSING_WEIGHT if self.missing.any() else 1.0

    def start(self) -> Point:
        return self.start_primal(), np.zeros(self._dual_shape, self.dtype)

    def start_primal(self) -> Array:
        x = np.multiply(self.head_start, START_QUANTUM, dtype=self.dtype, order="C")
        x += self.data
        np.clip(x, *self._terms.box.T[..., None, None], out=x)
        self.restore_known(x)
        return x

    def restore_known(self, x: Array) -> None:
        """Put d back into x wherever x is held to it."""
        if self.fix_known:
            np.copyto(x, self.data, where=~self.missing)

    def apply(self, x: Array) -> Array:
        return filters.respond(mix(self._terms.mixing, x))

    def adjoint(self, y: Array) -> Array:
        return mix(self._terms.mixing.T, filters.gather(y))

    def prox_primal(self, x: Array, tau: float) -> Array:
        moved = self.data + (x - self.data) / (1 + tau * self._trust)
        return np.clip(moved, *self._bounds)

    def prox_dual(self, y: Array, sigma: float | Array) -> Array:
        curvature, strongest = self._dual_terms
        return np.clip(y * (curvature / (curvature + sigma)), -strongest, strongest)

    def gaps(self, x: Array, y: Array, beta_x: float = 1.0, beta_y: float = 1.0) -> Gaps:
        if not y.size:
            return self.gaps_and_gradient(x, np.empty(x.shape, self.dtype), beta_x)
        curvature, strongest = self._dual_terms
        z, y = self.apply(x), np.clip(y, -strongest, strongest)
        pull = self._trust * (x - self.data)
        gradient, rise = pull + self.adjoint(y), z - y / curvature
        low, high = (bound - x for bound in self._bounds)

        def gap(smoothing_x: float, smoothing_y: float) -> float:
            primal = _best_gain(-gradient, self._trust + smoothing_x, low, high)
            ends = -strongest - y, strongest - y
            return primal + _best_gain(rise, 1 / curvature + smoothing_y, *ends)

        penalty = _best_gain(z, 1 / curvature, -strongest, strongest)
        objective = penalty + float((pull * (x - self.data)).sum(dtype=np.float64)) / 2
        return self._with_rounding(objective, gap(0, 0), gap(beta_x, beta_y))

    def gaps_and_gradient(self, x: Array, gradient: Array, beta_x: float = 1.0) -> Gaps:
        """The gaps at x and its best y. The same pass writes the objective's `gradient`."""
        from tvdenoise.objectives.guided.sweep import sweep

        if not x.shape == gradient.shape == self.data.shape:
            raise ValueError(f"x must have shape {self.data.shape}, not {x.shape}")
        x, smoothing = np.ascontiguousarray(x, self.dtype), self.dtype.type(beta_x)
        terms, tiles, sums = self._terms, self._tiles, np.empty((len(self._tiles), 3))
        threads.by_rows(
            lambda some: sweep(tiles[some], terms, x, gradient, smoothing, sums[some]),
            len(tiles),
            _WORK * x.size,
            self.threads,
        )
        return self._with_rounding(*sums.sum(axis=0).clip(0).tolist())

    def rows(self, band: slice) -> "GuidedProblem":
        """The same problem on a band of rows."""
        names = "data", "head_start", "levels", "gain", "missing"
        cut: dict[str, Any] = {name: getattr(self, name)[:, band].copy() for name in names}
        return replace(self, **cut)

    def distance_ratio(self) -> float:
        return math.sqrt(self.primal_convexity / self.dual_convexity)

    def resolution(self, tau: float) -> float:
        # The last bit of x, through the stiffest curvature, stays in the gradient.
        stiffest = CEILING * self.operator_norm**2
        return (stiffest * float(np.finfo(self.dtype).eps)) ** 2 * self._energy / 2

    def in_double(self) -> "GuidedProblem":
        return self if self.double else replace(self, double=True)

    def compile(self) -> None:
        corner = self.rows(slice(1))
        corner.gaps(corner.start_primal(), np.empty(0))

    def _with_rounding(self, objective: float, ordinary: float, smoothed: float) -> Gaps:
        # A response that is off by e gives another valid y, at a cost of a·e²/2 in the gap.
        epsilon = float(np.finfo(self.dtype).eps)
        responses = CEILING * self.operator_norm**2 * (8 * epsilon) ** 2 * self._energy
        rounding = 32 * epsilon * objective + responses
        return Gaps(objective, min(ordinary + rounding, objective), smoothed, rounding)

    @property
    def _dual_shape(self) -> tuple[int, ...]:
        return len(self.data), filters.FILTERS, *self.data.shape[1:]

    @cached_property
    def _energy(self) -> float:
        return float(np.einsum("chw,chw->ch", self.data, self.data).sum(dtype=np.float64))

    @cached_property
    def _trust(self) -> Array:
        return np.where(self.missing, MISSING_WEIGHT, 1).astype(self.dtype)

    @cached_property
    def _bounds(self) -> list[Array]:
        fixed = self.fix_known & ~self.missing
        return [np.where(fixed, self.data, end) for end in self._terms.box.T[..., None, None]]

    @cached_property
    def _dual_terms(self) -> Point:
        """a, and the bound a·t on y. Only solvers that store y pay for these."""
        terms = self._terms
        curvature = (
            terms.numbers[0] * unpack(self.levels).swapaxes(1, 2).astype(self.dtype, "C") ** 2
        )
        return curvature, curvature * terms.thresholds[..., None, None] * terms.gain[:, None]

    @cached_property
    def _terms(self) -> Any:
        from tvdenoise.objectives.guided.sweep import Terms  # numba is slow to import

        numbers = np.array([CEILING / 255**2, MISSING_WEIGHT, self.fix_known])
        given = (numbers if name == "numbers" else getattr(self, name) for name in Terms._fields)
        return Terms(
            *(np.ascontiguousarray(a, self.dtype if a.dtype.kind == "f" else None) for a in given)
        )

    @cached_property
    def _tiles(self) -> Array:
        from tvdenoise.objectives.guided.sweep import TILE

        channels, *sides = self.data.shape
        rows, columns = (
            pairwise(np.linspace(0, side, math.ceil(side / most) + 1).astype(int).tolist())
            for side, most in zip(sides, TILE, strict=True)
        )
        groups = range(0, channels, len(self.mixing))
        return np.array([(c, *r, *s) for r, s, c in product(rows, columns, groups)])


def mix(matrix: Array, planes: Array) -> Array:
    """`matrix` times each group of channels of `planes`, which has shape (C, H, W)."""
    if len(matrix) == 1:
        return planes
    groups = planes.reshape(-1, len(matrix), *planes.shape[1:])
    return np.einsum("ij,gjhw->gihw", matrix.astype(planes.dtype), groups).reshape(planes.shape)


def _best_gain(slope: Array, curvature: Array, low: Array, high: Array) -> float:
    """The sum of the maxima of slope · u − curvature · u² / 2, for u from `low` to `high`."""
    best = np.clip(slope / curvature, low, high)
    return float((best * (slope - curvature * best / 2)).sum(dtype=np.float64))
