"""After each phase, s moves towards the ratio of the distances that y and x went in it.

The constants in this package were tuned by counting epochs on noisy photographs, other than those
of benchmarks/step_rule.py.
"""

import math
from typing import NamedTuple

from tvdenoise.common.observations import Decision, RateEstimate
from tvdenoise.rules.base import Controller, Observation, Setting


class Pace(NamedTuple):
    """How fast s adapts. A check of the gap costs several epochs, so phases are long."""

    shortest_phase: int
    phases_in_run: int
    """A phase lasts the epochs so far, divided by this."""
    rise: float
    """The most by which log s rises in a phase."""
    settled: float
    """The objective has settled once a phase moves it by under this share of the tolerance."""
    damped_aim: float = 0.4
    """Without strong convexity y oscillates, which keeps the gap far above the true error. Once
    the objective has settled, s aims lower by this factor, to damp y."""
    lowest_share: float = 0.05
    """Iterates that circle the solution move in the ratio s itself, so s would fall for ever.
    It stops at this share of its value when damping began."""


_CURVED = Pace(shortest_phase=8, phases_in_run=4, rise=0.7, settled=0.7)
_FLAT = Pace(shortest_phase=6, phases_in_run=8, rise=0.5, settled=0.2)
# From these decisions on, changes fade as 1/n², so that their total is finite. Without strong
# convexity rises fade early: y may drift along a flat direction, the faster the larger s is, and
# chasing that would stall x.
_FADE, _EARLY_FADE = 60, 18
_MOST_FALL = 2.0  # of log s, in a phase
_GAIN = 0.7  # the share of the way to the aim that log s moves
# To forget a bad start, the first decisions may jump, and after a given s0 they come early.
_FIRST_JUMP = 8.0
_PROBING_PHASE = 4
# A strongly convex x goes most of its way at once: at first, movement overstates what is left.
_OVERSHOOT_PHASES = 3
_LONGEST_STRIDE = 32


class Following(Controller):
    """s is constant within a phase. Subclasses give some early phases a `course`."""

    prepares = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        if setting.s0 is None:
            self.s0 = setting.distance_ratio
        self._strongly_convex = setting.primal_convexity > 0
        self._pace = _CURVED if setting.curved else _FLAT
        self._probing_until = 0 if setting.s0 is None else 2 * _PROBING_PHASE
        self._phases = 0
        self._lowest_s = 0.0
        self._phase_end = 0
        self._began: Observation | None = None
        self._latest: Observation | None = None
        self._epochs_left = math.inf

    def stride(self, epoch: int) -> int:
        to_finish = max(self._epochs_left, 1 + epoch // 64)
        return math.ceil(min(self._phase_end - epoch, to_finish))

    def observe(self, seen: Observation) -> Decision | None:
        self._epochs_left = self._next_look(self._latest, seen)
        self._latest = seen
        if seen.epoch < self._phase_end:
            return None
        began, self._began = self._began, seen
        if restarted := self._restart(seen):
            self._epochs_left = 1  # the new point may be the solution
        primal, dual = seen.probe.movement()
        decision = None
        if began is not None and 0 < primal + dual < math.inf:
            self._phases += 1
            ratio = dual / primal if primal else math.inf
            s, why = self._choose(began, seen, ratio)
            moved = f"y moved {ratio:.3g} times as far as x" if primal else "only y moved"
            reason = f"Since epoch {began.epoch}, {moved}. {why}"
            if restarted:
                reason += " The run goes on from a better point: an average, or a polished one."
            decision = Decision(s, reason, estimates=_phase_rate(began, seen))
        self._phase_end = seen.epoch + self._phase_length(seen.epoch)
        return decision

    def _next_look(self, before: Observation | None, now: Observation) -> float:
        # A little late, since looking too early costs a second look.
        return min(1.1 * epochs_left(before, now), max(_LONGEST_STRIDE, now.epoch // 64))

    def _restart(self, seen: Observation) -> bool:
        return seen.probe.restart()

    def _phase_length(self, epoch: int) -> int:
        if epoch < self._probing_until:
            return _PROBING_PHASE
        return max(self._pace.shortest_phase, epoch // self._pace.phases_in_run)

    def _choose(self, began: Observation, seen: Observation, ratio: float) -> tuple[float, str]:
        """The next s, and a sentence on why."""
        aim, why = ratio, "s follows that ratio"
        if self._strongly_convex and self._phases <= _OVERSHOOT_PHASES:
            aim *= 1 + 1 / self._phases
        self.calms = self._settled(began, seen)
        if self.calms:
            self._lowest_s = self._lowest_s or self._pace.lowest_share * seen.s
            aim = max(self._pace.damped_aim * ratio, min(ratio, self._lowest_s))
            why = "The objective has settled: s aims lower, to calm y"
        return self._towards(aim, seen.s, why)

    def _towards(self, aim: float, old: float, why: str) -> tuple[float, str]:
        s = old * math.exp(self._change(math.log(aim / old) if aim else -math.inf))
        verb = "rises to" if s > old else "falls to" if s < old else "stays at"
        return s, f"{why}, and {verb} {s:.3g}."

    def _change(self, imbalance: float) -> float:
        count = self._phases
        wanted = imbalance if count == 1 and self._probing_until else _GAIN * imbalance
        jump = _FIRST_JUMP / count**2
        if wanted < 0:
            return max(wanted, -max(jump, _MOST_FALL)) * min(1, _FADE / count) ** 2
        fade = _FADE if self._strongly_convex else _EARLY_FADE
        return min(wanted, max(jump, self._pace.rise)) * min(1, fade / count) ** 2

    def _settled(self, began: Observation, ended: Observation) -> bool:
        steady = abs(began.objective - ended.objective) < self._pace.settled * ended.target
        # In the first phases, a still objective may only mean a very bad s.
        return steady and self._phases > 3 and not self._strongly_convex


def epochs_left(before: Observation | None, now: Observation, usual_power: float = 0.0) -> float:
    """When the gap, falling as a power of the epoch, will meet its target.

    Epoch 0 tells no power, so the `usual_power` then stands in, if there is one.
    """
    if not (before and 0 < now.target < now.gap < before.gap < math.inf):
        return math.inf
    needed, gained = math.log(now.gap / now.target), math.log(before.gap / now.gap)
    power = gained / math.log(now.epoch / before.epoch) if before.epoch else usual_power
    return now.epoch * math.expm1(needed / power) if power and needed <= 10 * gained else math.inf


def _phase_rate(began: Observation, ended: Observation) -> tuple[RateEstimate, ...]:
    if not (began.smoothed_gap > 0 and ended.smoothed_gap > 0):
        return ()
    rate = (ended.smoothed_gap / began.smoothed_gap) ** (1 / (ended.epoch - began.epoch))
    return (RateEstimate("phase", ended.s, rate, began.epoch, ended.epoch),)
