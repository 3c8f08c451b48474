"""Estimates the error that a weight leaves, by a short solve and with no clean picture.

The estimate is Stein's: for a denoiser x(f) and noise b like that of f, the squared error is
‖x − f‖² + 2⟨b, x(f + εb) − x(f)⟩ / ε on average, up to a constant.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.results import finish
from tvdenoise.engine.settings import Settings
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.tv.data_terms import Absolute, KullbackLeibler, Squared
from tvdenoise.objectives.tv.models import MODELS
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.pipeline.options import Options
from tvdenoise.rules import Controller, Rule, Setting

_TOL = 1e-3
_EPOCHS = 24
_MOST_PATIENCE = 3
_MOST_STEPS = 4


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
    options: Options
    """With a model and a colour mode that are not "auto"."""
    unit: float
    """As a share of the data range."""
    epsilon: float = 0.05
    _solved: dict[float, Point] = field(default_factory=dict)

    def best_weight(self, guess: float, step: float, downwards: bool = True) -> float:
        """The plane's weight: walk downhill from `guess`, in the trial's units, by factors of
        `step`, then fit a parabola."""
        allowed = range(-_MOST_STEPS if downwards else 0, _MOST_STEPS + 1)
        errors: dict[int, float] = {}
        best = 0
        while untried := [
            i for i in (best, best + 1, best - 1) if i in allowed and i not in errors
        ]:
            errors[untried[0]] = self._error(guess * step ** untried[0])
            best = min(errors, key=errors.__getitem__)
        before, here, after = (errors.get(best + i, math.nan) for i in (-1, 0, 1))
        curvature = before + after - 2 * here
        weight = guess * step ** (
            best + ((before - after) / (2 * curvature) if curvature > 0 else 0)
        )
        # The other data terms scale as TV does.
        return weight * self.unit if MODELS[self.options.model].data_term is Squared else weight

    def _error(self, weight: float) -> float:
        problem = replace(self._problem, weight=weight)
        is_l1 = MODELS[problem.model].data_term is Absolute
        # Heavier smoothing reaches further, which takes longer.
        patience = _MOST_PATIENCE if is_l1 else min(max(weight, 1), _MOST_PATIENCE)
        settings = Settings(rule=_Steady(), tol=_TOL, max_epochs=round(patience * _EPOCHS))
        nearest = min(self._solved, key=lambda other: abs(math.log(other / weight)), default=0.0)
        run = finish(iterate(problem, settings, relative=True, start=self._solved.get(nearest)))
        self._solved[weight] = run.x, run.y

        x, moved = np.split(run.x, 2, axis=2)
        misfit = np.maximum(np.abs(x - self.target) - self.slack, 0)
        f, probed = np.split(problem.samples, 2, axis=2)
        return float(
            (misfit**2 + 2 / self.epsilon**2 * (probed - f) * (moved - x)).sum(where=self.judged)
        )

    @cached_property
    def _problem(self) -> TVProblem:
        options = self.options
        # Side by side, the two copies get the same draws of rows.
        both = np.concatenate([self.f, self.f + self.epsilon * self.probe], axis=2)
        if MODELS[options.model].data_term is KullbackLeibler:
            both = np.maximum(both, 0)
        missing = np.isnan(both)
        return TVProblem(
            both,
            weight=1.0,
            model=options.model,
            color=options.color,
            missing=missing if missing.any() else None,
            chroma=float(options.chroma),
            huber_delta=options.huber_delta and float(options.huber_delta) / self.unit,
        )


class _Steady(Rule):
    """In a trial's units, a step parameter of 1 suits every picture, and needs no watching."""

    def start(self, setting: Setting) -> Controller:
        return _Unwatched(setting)


class _Unwatched(Controller):
    def stride(self, epoch: int) -> int:
        return _EPOCHS
