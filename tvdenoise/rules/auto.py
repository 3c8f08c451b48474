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
    """A look at the run costs several epochs, so phases are as long as they can afford."""

    shortest_phase: int
    share: float
    """A phase lasts this share of the run so far."""
    late_share: float
    """The same, once the objective has settled or the run is long."""
    rise: float
    """The most by which log s rises in a phase."""
    settled: float
    """The objective has settled once a phase moves it by under this share of the tolerance."""
    calming: float = 0.4
    """Without strong convexity the certificate lags far behind the objective, for the jitter of y.
    Once the objective has settled, we aim lower by this factor, to calm y."""
    calmest: float = 0.05
    """Iterates that circle the solution move in the ratio s itself, so calming must end somewhere:
    at this share of the s at which it began."""


_CURVED = _Pace(shortest_phase=8, share=1 / 4, late_share=1 / 4, rise=0.7, settled=0.7)
_FLAT = _Pace(shortest_phase=6, share=1 / 8, late_share=1 / 8, rise=0.5, settled=0.2)
# A solver that damps on request calms y much sooner, so the run can be bolder before that.
_DAMPED = _Pace(
    shortest_phase=10, share=0.35, late_share=0.2, rise=1.5, settled=0.7, calming=0.15, calmest=0.01
)
_LONG_RUN = 100
# From these decisions on, changes fade as 1/n², so that their total is finite. Without strong
# convexity rises fade early: y may drift along a flat direction, the faster the larger s is, and
# chasing that would stall x.
_FADE, _EARLY_FADE = 60, 18
_FALL = 2.0
_GAIN = 0.7
# To forget a bad start, the first decisions may jump, and after a given s0 they come early.
_FIRST_JUMP = 8.0
_TRIAL_PHASE = 4
# A strongly convex or swept x goes most of its way at once: at first, movement overstates
# what is left.
_OPENING_PHASES = 3
_LONGEST_STRIDE = 32
# Where the solver can be accelerated, s starts low and grows steadily through phases of these
# lengths. Movement then tells little that is new, and gets only a small say.
_GROWING_PHASES = 14, 22, 54
_GROWING_START, _GROWING_GAIN, _MOST_GROWTH = 0.2, 0.2, 1000
# The gap of such a run falls about as this power of the epoch.
_USUAL_POWER = 3.0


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
        self._pace = _DAMPED if setting.damps else _CURVED if setting.curved else _FLAT
        self._opening = 2 if setting.damps else int(self._strongly_convex)
        self._on_trial_until = 0 if setting.s0 is None else 2 * _TRIAL_PHASE
        self._phases = 0
        self._calmest = 0.0
        self._phase_end = 0
        self._began: Observation | None = None
        self._latest: Observation | None = None
        self._epochs_left = math.inf
        self._acceleration = setting.acceleration if setting.s0 is None else 0.0
        if self._acceleration:
            self.s0 *= _GROWING_START
            self._grow_from(self.s0)

    def stride(self, epoch: int) -> int:
        to_finish = max(self._epochs_left, 1 + epoch // 64)
        longest = math.inf if self.growth else max(_LONGEST_STRIDE, epoch // 64)
        return math.ceil(min(self._phase_end - epoch, to_finish, longest))

    def observe(self, seen: Observation) -> Decision | None:
        self._epochs_left = _epochs_left(self._latest, seen, bool(self.growth))
        self._latest = seen
        if seen.epoch < self._phase_end:
            return None
        began, self._began = self._began, seen
        if restarted := seen.probe.restart():
            self._epochs_left = 1  # the new point may be the solution
        primal, dual = seen.probe.movement()
        decision = None
        if began is not None and 0 < primal + dual < math.inf:
            decision = self._decide(began, seen, dual / primal if primal else math.inf, restarted)
        self._phase_end = seen.epoch + self._phase_length(seen.epoch)
        return decision

    def _phase_length(self, epoch: int) -> int:
        if self.growth:
            return _GROWING_PHASES[self._phases]
        if epoch < self._on_trial_until:
            return _TRIAL_PHASE
        share = self._pace.late_share if self._calmest or epoch >= _LONG_RUN else self._pace.share
        return max(self._pace.shortest_phase, int(share * epoch))

    def _grow_from(self, s: float) -> None:
        self.growth = 0.0
        if self._phases < len(_GROWING_PHASES):
            self.growth = min(self._acceleration, _MOST_GROWTH * s)

    def _decide(
        self, began: Observation, seen: Observation, ratio: float, restarted: bool
    ) -> Decision:
        self._phases += 1
        moved = f"y moved {ratio:.3g} times as far as x" if ratio < math.inf else "only y moved"
        aim, why = ratio, "s follows that ratio"
        if self.growth:
            mean = seen.s - self.growth * (seen.epoch - began.epoch - 1) / 2
            aim = seen.s * (ratio / mean) ** _GROWING_GAIN
            why = f"s was {mean:.3g} on average, so it is corrected a little"
        elif self._phases <= _OPENING_PHASES:
            aim *= 1 + self._opening / self._phases
        self.calms = self._settled(began, seen)
        if self.calms:
            self._calmest = self._calmest or self._pace.calmest * seen.s
            aim = max(self._pace.calming * ratio, min(ratio, self._calmest))
            why = "The objective has settled: s aims lower, to calm y"
        s = seen.s * math.exp(self._change(math.log(aim / seen.s) if aim else -math.inf))
        verb = "rises" if s > seen.s else "falls"
        reason = f"Since epoch {began.epoch}, {moved}. {why}, and {verb} to {s:.3g}."
        self._grow_from(s)
        if self.growth:
            reason += f" It then grows by {self.growth:.3g} in each epoch."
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


def _epochs_left(before: Observation | None, now: Observation, growing: bool) -> float:
    """When the gap, falling as a power of the epoch, will meet its target: we look then."""
    if not (before and 0 < now.target < now.gap < before.gap < math.inf):
        return math.inf
    needed, gained = math.log(now.gap / now.target), math.log(before.gap / now.gap)
    if needed > 10 * gained or not (before.epoch or growing):
        return math.inf
    power = gained / math.log(now.epoch / before.epoch) if before.epoch else _USUAL_POWER
    # A little late, since looking too early costs a second look. While s grows, the gap speeds up.
    return (0.93 if growing else 1.1) * now.epoch * math.expm1(needed / power)


def _phase_rate(began: Observation, ended: Observation) -> tuple[RateEstimate, ...]:
    if not (began.smoothed_gap > 0 and ended.smoothed_gap > 0):
        return ()
    rate = (ended.smoothed_gap / began.smoothed_gap) ** (1 / (ended.epoch - began.epoch))
    return (RateEstimate("phase", ended.s, rate, began.epoch, ended.epoch),)
