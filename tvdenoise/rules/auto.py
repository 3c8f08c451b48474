"""The default rule: balance the distances that x and y travel."""

import math
from dataclasses import dataclass

from tvdenoise.observations import Decision, RateEstimate
from tvdenoise.rules.base import Controller, Observation, Rule, Setting


@dataclass(frozen=True)
class Auto(Rule):
    """Balance the distances that the primal and dual points travel."""

    def start(self, setting: Setting) -> Controller:
        return _DistanceBalance(setting) if setting.tunable else Controller(setting)

    def suits(self, setting: Setting) -> bool:
        return True


class _DistanceBalance(Controller):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        if setting.s0 is None:
            self.s0 = setting.distance_ratio
        self._phase: Observation | None = None

    def stride(self, epoch: int) -> int:
        return min(4 + epoch // 16, 16)

    def observe(self, seen: Observation) -> Decision | None:
        began = self._phase
        if began is not None:
            length = seen.epoch - began.epoch
            if length < 6 or (seen.gap > began.gap / 2 and length < 0.36 * seen.epoch):
                return None
        self._phase = seen
        primal, dual = seen.probe.movement()
        if began is None or not (primal and dual and seen.smoothed_gap and began.smoothed_gap):
            return None
        rate = (seen.smoothed_gap / began.smoothed_gap) ** (1 / length)
        return Decision(
            math.sqrt(seen.s * dual / primal),
            f"y moved {dual / primal:.3g} times as far as x",
            estimates=(RateEstimate("phase", seen.s, rate, began.epoch, seen.epoch),),
        )
