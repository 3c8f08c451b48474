"""Estimates the error that a weight leaves, by a short solve and with no clean picture.

The estimate is Stein's: for a denoiser x(f) and noise b like that of f, the squared error is
‖x − f‖² + 2⟨b, x(f + εb) − x(f)⟩ / ε on average, up to a constant.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.pairing import with_fallback
from tvdenoise.engine.results import finish
from tvdenoise.engine.settings import Settings
from tvdenoise.objectives.base import Array, Point, Problem
from tvdenoise.objectives.tv.grid import PLANE, Grid
from tvdenoise.picture.blocks import Block, if_any
from tvdenoise.rules import Controller, Rule, Setting

_TOL = 1e-3
_EPOCHS = 15
_MOST_PATIENCE = 3
_MOST_STEPS, _MOST_RETREATS = 4, 12
# The power of the removed layer over that of the noise. At 2, as much scene as noise has gone.
_MOST_REMOVED = 1.6
_GROUPS = 8


class Search(NamedTuple):
    """How to walk through weights, in a trial's units."""

    guess: float
    step: float = 1.6
    downwards: bool = True
    patience: float = 1.0
    """How many times the usual epochs a solve gets at the least."""


@dataclass(frozen=True, eq=False)
class Trial:
    """Arrays are (C, H, W), in units in which smoothing moves a sample by about 1."""

    f: Array
    probe: Array
    """Noise like that of `f`."""
    judged: Array
    """Where errors count."""
    target: Array
    """`f`, but for samples that are known to be wrong."""
    slack: Array | float
    """How far `target` may be from the truth."""
    unit: float
    """As a share of the data range."""
    guess: float
    """At the best weight for a squared data term, on one channel."""
    lowest: float
    """The least sample that the data term takes."""
    grid: Grid
    variance: Array | float | None = None
    """That of the noise at each sample, if a weight must be kept from removing much more."""
    epsilon: float = 0.05
    _solved: dict[float, Point] = field(default_factory=dict)

    def best_weight(self, pose: Callable[[Block, float], Problem], search: Search) -> float:
        """For the problem that `pose` makes of a block and a weight: walk downhill, then fit a
        parabola."""
        # Guesses are for planes. With more neighbours, less weight does the same to a lone sample.
        guess, step = search.guess * PLANE.spike / self.grid.spike, search.step
        allowed = range(-_MOST_STEPS if search.downwards else 0, _MOST_STEPS + 1)
        errors: dict[int, float] = {}
        best = 0
        while untried := [
            i for i in (best, best + 1, best - 1) if i in allowed and i not in errors
        ]:
            weight = guess * step ** untried[0]
            errors[untried[0]] = self._error(
                pose(self._side_by_side, weight), weight, search.patience
            )
            best = min(errors, key=errors.__getitem__)
        before, here, after = (errors.get(best + i, math.nan) for i in (-1, 0, 1))
        curvature = before + after - 2 * here
        return guess * step ** (best + ((before - after) / (2 * curvature) if curvature > 0 else 0))

    def capped_by_noise(
        self, pose: Callable[[Block, float], Problem], search: Search, weight: float
    ) -> float:
        """`weight`, or less if it removes far more than there is noise, and so must do harm."""
        if self.variance is None or not self.judged.any():
            return weight
        tried = min(self._solved, key=lambda other: abs(math.log(other / weight)))
        # Where the noise depends on brightness, the shade must pass as well as the light.
        variances = np.broadcast_to(self.variance, self.f.shape)[self.judged]
        groups = np.array_split(np.argsort(variances), _GROUPS if np.ndim(self.variance) else 1)
        for _ in range(_MOST_RETREATS):
            x = self._solved[tried][0].reshape(self._side_by_side.samples.shape)[
                ..., : self.f.shape[2]
            ]
            ratios = (np.square(x - self.f) / self.variance)[self.judged]
            excess = max(ratios[members].mean() for members in groups if len(members))
            if excess <= _MOST_REMOVED:
                break
            weight = tried = tried / search.step ** (1 + (excess > 4))
            self._error(pose(self._side_by_side, weight), weight, search.patience)
        return weight

    def _error(self, problem: Problem, weight: float, patience: float) -> float:
        # Heavier smoothing reaches further, which takes longer.
        patience = min(max(weight, patience), _MOST_PATIENCE)
        settings = Settings(rule=_FixedStep(), tol=_TOL, max_epochs=round(patience * _EPOCHS))
        nearest = min(self._solved, key=lambda other: abs(math.log(other / weight)), default=0.0)
        start = self._solved.get(nearest) or problem.start()
        run = finish(iterate(problem, with_fallback(problem, settings), relative=True, start=start))
        self._solved[weight] = run.x, run.y

        x, moved = np.split(run.x.reshape(self._side_by_side.samples.shape), 2, axis=2)
        low, high, pull = self._error_terms
        misfit = x - np.clip(x, low, high)
        return float(np.einsum("chw,chw", misfit, misfit) + np.einsum("chw,chw", pull, moved - x))

    @cached_property
    def _error_terms(self) -> tuple[Array, Array, Array]:
        """The ends between which a sample has no misfit, and 2b / ε."""
        f, probed = np.split(self._side_by_side.samples, 2, axis=2)
        return (
            np.where(self.judged, self.target - self.slack, -np.inf),
            np.where(self.judged, self.target + self.slack, np.inf),
            np.where(self.judged, 2 / self.epsilon**2 * (probed - f), 0),
        )

    @cached_property
    def _side_by_side(self) -> Block:
        # Side by side, the two copies have their rows updated in the same order.
        both = np.concatenate([self.f, self.f + self.epsilon * self.probe], axis=2)
        return Block(np.maximum(both, self.lowest), missing=if_any(np.isnan(both)), grid=self.grid)


class _FixedStep(Rule):
    """In a trial's units, a step parameter of 1 suits every picture, and needs no watching."""

    def start(self, setting: Setting) -> Controller:
        return _OneStride(setting)


class _OneStride(Controller):
    prepares = True

    def stride(self, epoch: int) -> int:
        return _EPOCHS
