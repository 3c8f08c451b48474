"""Huber-L2: TV-L2 that lets gentle slopes stay smooth."""

from dataclasses import dataclass, replace
from typing import Any

from tvdenoise.models.base import Model, parameter
from tvdenoise.objectives.tv.data_terms import Squared
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block

_DELTA_PER_WEIGHT = 0.1


@dataclass(frozen=True)
class HuberL2(Model):
    """Minimises ½‖x − f‖² + weight · Σ H(|∇x|), where H(t) is t²/2δ up to δ, then t − δ/2.

    It suits a scene, not a kind of noise, so it never suggests itself.
    """

    name = "huber-l2"
    title = "Smooth shading (Huber)"
    summary = "grain on smooth shading, without staircases"
    data_term = Squared

    huber_delta: float | None = parameter(
        None, "Huber δ", "gentler slopes than this stay smooth", "by the weight"
    )

    def problem(self, block: Block, weight: float, *more: Any, **named: Any) -> TVProblem:
        delta = float(self.huber_delta or _DELTA_PER_WEIGHT * weight)
        plain = super().problem(block, weight, *more, **named)
        assert isinstance(plain, TVProblem)
        return replace(plain, huber_delta=delta)

    def in_units(self, unit: float) -> Model:
        return replace(self, huber_delta=self.huber_delta and self.huber_delta / unit)
