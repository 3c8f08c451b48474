"""The default rule: balance the distances that x and y travel.

PDHG's error bound weighs s‖x − x*‖² against ‖y − y*‖² / s, so the best s is the ratio of the two
distances. As PDLP does (Applegate et al. 2021), we take recent movement for the distance left.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from tvdenoise.common.observations import Decision, RateEstimate
from tvdenoise.rules.base import Controller, Observation, Rule, Setting


class _Pace(NamedTuple):
    """A look at the run costs about three epochs, so phases are as long as they can afford."""

    shortest_phase: int
    phases_in_run: int
    """A phase lasts the run so far over this."""
    rise: float
    """The most by which log s rises in a phase."""
    settled: float
    """The objective has settled once a phase moves it by under this share of the tolerance."""


_CURVED = _Pace(shortest_phase=8, phases_in_run=4, rise=0.7, settled=0.7)
_FLAT = _Pace(shortest_phase=6, phases_in_run=8, rise=0.5, settled=0.2)
# From these decisions on, changes fade as 1/n², so that their total is finite. Without strong
# convexity rises fade early: y may drift along a flat direction, the faster the larger s is, and
# chasing that would stall x.
_FADE, _EARLY_FADE = 60, 18
_FALL = 2.0
_GAIN = 0.7
# To forget a bad start, the first decisions may jump, and after a given s0 they come early.
_FIRST_JUMP = 8.0
_TRIAL_PHASE = 4
# A strongly convex x goes most of its way at once: at first, movement overstates what is left.
_OPENING_PHASES = 3
_LONGEST_STRIDE = 32
# Without strong convexity the certificate lags far behind the objective, for the jitter of y. Once
# the objective has settled, we aim lower by this factor, to calm y.
_CALMING = 0.4
# Iterates that circle the solution move in the ratio s itself, so calming must end somewhere.
_CALMEST = 0.05


@dataclass(frozen=True)
class Auto(Rule):
    """After each phase, a fixed share of the run so far, move s towards ‖Δy‖ / ‖Δx‖.

    Safeguard: `Σ |log(s_{n+1} / s_n)|` has a bound fixed in advance, as in Alg. 3. The steps thus
    converge and stay bounded, which keeps the solver's convergence.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.Auto()
    >>> solve(problems.toy_quadratic(), rule=rule, s0=100).outcome
    'converged'
    """

    def start(self, setting: Setting) -> Controller:
        return _DistanceBalance(setting) if setting.tunable else Controller(setting)

    def suits(self, setting: Setting) -> bool:
        return True


class _DistanceBalance(Controller):
    prepares = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        if setting.s0 is None:
            self.s0 = setting.distance_ratio
        self._strongly_convex = setting.primal_convexity > 0
        self._pace = _CURVED if setting.curved else _FLAT
        self._on_trial_until = 0 if setting.s0 is None else 2 * _TRIAL_PHASE
        self._phases = 0
        self._calmest = 0.0
        self._phase_end = 0
        self._began: Observation | None = None
        self._latest: Observation | None = None
        self._epochs_left = math.inf

    def stride(self, epoch: int) -> int:
        to_finish = max(self._epochs_left, 1 + epoch // 64)
        return math.ceil(min(self._phase_end - epoch, to_finish, max(_LONGEST_STRIDE, epoch // 64)))

    def observe(self, seen: Observation) -> Decision | None:
        self._epochs_left = _epochs_left(self._latest, seen)
        self._latest = seen
        if seen.epoch < self._phase_end:
            return None
        length = max(self._pace.shortest_phase, seen.epoch // self._pace.phases_in_run)
        self._phase_end = seen.epoch + (
            _TRIAL_PHASE if seen.epoch < self._on_trial_until else length
        )
        began, self._began = self._began, seen
        if restarted := seen.probe.restart():
            self._epochs_left = 1  # the new point may be the solution
        primal, dual = seen.probe.movement()
        if began is None or not 0 < primal + dual < math.inf:
            return None

        self._phases += 1
        ratio = dual / primal if primal else math.inf
        moved = f"y moved {ratio:.3g} times as far as x" if primal else "only y moved"
        aim, why = ratio, "s follows that ratio"
        if self._strongly_convex and self._phases <= _OPENING_PHASES:
            aim *= 1 + 1 / self._phases
        if self._settled(began, seen):
            self._calmest = self._calmest or _CALMEST * seen.s
            aim = max(_CALMING * ratio, min(ratio, self._calmest))
            why = "The objective has settled: s aims lower, to calm y"
        s = seen.s * math.exp(self._change(math.log(aim / seen.s) if aim else -math.inf))
        verb = "rises" if s > seen.s else "falls"
        reason = f"Since epoch {began.epoch}, {moved}. {why}, and {verb} to {s:.3g}."
        if restarted:
            reason += " The run goes on from a better point: an average, or a polished one."
        return Decision(s, reason, estimates=_phase_rate(began, seen))

    def _change(self, imbalance: float) -> float:
        count = self._phases
        wanted = imbalance if count == 1 and self._on_trial_until else _GAIN * imbalance
        jump = _FIRST_JUMP / count**2
        if wanted < 0:
            return max(wanted, -max(jump, _FALL)) * min(1, _FADE / count) ** 2
        fade = _FADE if self._strongly_convex else _EARLY_FADE
        return min(wanted, max(jump, self._pace.rise)) * min(1, fade / count) ** 2

    def _settled(self, began: Observation, ended: Observation) -> bool:
        steady = abs(began.objective - ended.objective) < self._pace.settled * ended.target
        # At a very bad start, the objective stands still for another reason.
        return steady and self._phases > 3 and not self._strongly_convex


def _epochs_left(before: Observation | None, now: Observation) -> float:
    """When the gap, falling as a power of the epoch, will meet its target: we look then."""
    if not (before and before.epoch and 0 < now.target < now.gap < before.gap < math.inf):
        return math.inf
    needed, gained = math.log(now.gap / now.target), math.log(before.gap / now.gap)
    if needed > 10 * gained:
        return math.inf
    # A little late, since looking too early costs a second look.
    return 1.1 * now.epoch * ((now.epoch / before.epoch) ** (needed / gained) - 1)


def _phase_rate(began: Observation, ended: Observation) -> tuple[RateEstimate, ...]:
    if not (began.smoothed_gap > 0 and ended.smoothed_gap > 0):
        return ()
    rate = (ended.smoothed_gap / began.smoothed_gap) ** (1 / (ended.epoch - began.epoch))
    return (RateEstimate("phase", ended.s, rate, began.epoch, ended.epoch),)
