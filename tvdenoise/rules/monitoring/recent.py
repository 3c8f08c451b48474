"""Alg. 7 for runs whose rate drifts, as it does on pictures.

There the gap falls like a power of the epoch, so whichever step runs later looks slower. We keep
only each step's latest phase, and compare rates as they would be at the same point of the run.
The constants were fitted on the pictures that benchmarks/step_rule.py leaves out.
"""

import math
from dataclasses import replace

from tvdenoise.common.observations import Decision
from tvdenoise.rules.base import Observation, Setting
from tvdenoise.rules.monitoring.log_rates import LogRate
from tvdenoise.rules.monitoring.trials import Contest, TrialSearch

# The first s, as a multiple of the problem's guess.
_START = 3.0
# A look at the gap costs a few epochs, so looks lie this far apart, or this share of the run.
_SHORTEST_STRIDE, _LOOKS_PER_RUN = 2, 32
# The rate is taken to slow as this power of the epoch, or of the gap if that gives less. So there
# is no correction for a step that makes no progress, nor late in a run whose rate is steady.
_DRIFT_BY_EPOCH, _DRIFT_BY_GAP = 1.4, 0.47
# After so many accepted trials in a row the start was far off, and trials reach ever further.
_STREAK, _FURTHEST = 3, 8.0
# From this epoch on, the solver may restart between two phases. Left to itself it would do so
# within one, and the jump in the gap would pass for that step's speed.
_RESTARTS_FROM = 150


class RecentSearch(TrialSearch):
    """A phase is so many `looks` at the gap, however far that falls."""

    prepares = True

    def __init__(self, setting: Setting, contest: Contest, looks: int) -> None:
        super().__init__(
            replace(setting, s0=setting.s0 or _START * setting.distance_ratio), contest, None, 0
        )
        self._looks = looks
        self._lowest = math.inf
        self._slowdown = 1.0
        """By how much the drift has slowed every step since the start."""
        self._restarted = False

    def stride(self, epoch: int) -> int:
        return 1 if self._restarted else max(_SHORTEST_STRIDE, epoch // _LOOKS_PER_RUN)

    def observe(self, seen: Observation) -> Decision | None:
        began, before = None if self._restarted else self._began, self._before
        self._restarted = False
        if not (began and before and 0 < seen.error < math.inf) or (
            seen.steady_gap != before.steady_gap
        ):
            self._begin_phase(seen)
            return None
        slowdown, epochs = self._drift(before, seen), seen.epoch - before.epoch
        if epochs > self.stride(before.epoch):  # a safeguard held our step back meanwhile
            self._begin_phase(seen)
            return None

        record = self._record(seen.s, anew=before is began)
        log_rate = (math.log(seen.error) - math.log(before.error)) / epochs
        record.log_rates.add(slowdown * log_rate, None)
        record.latest_phase, self._before = (began.epoch, seen.epoch), seen
        if record.log_rates.count < self._looks:
            return None
        self._begin_phase(seen)
        self._restarted = seen.epoch >= _RESTARTS_FROM and seen.probe.restart()
        return self._decide(seen.s)

    def _drift(self, before: Observation, seen: Observation) -> float:
        """Bring the slowdown up to date, and return it as it was midway between the two looks."""
        lowest = min(self._lowest, before.error)
        self._lowest = min(lowest, seen.error)
        by_gap = _DRIFT_BY_GAP * (math.log(lowest) - math.log(self._lowest))
        by_epoch = _DRIFT_BY_EPOCH * math.log((seen.epoch + 2) / (before.epoch + 2))
        growth = math.exp(min(by_gap, by_epoch))
        self._slowdown *= growth
        return self._slowdown / math.sqrt(growth)

    def _reach(self) -> float:
        factor, doublings = self._contest.factor, min(max(self._streak - _STREAK, 0), 3)
        return max(factor, min(factor**2**doublings, _FURTHEST))

    def _estimate(self, s: float) -> LogRate | None:
        """As it would be now."""
        found = super()._estimate(s)
        return found and LogRate(found.mean / self._slowdown, found.variance / self._slowdown**2)
