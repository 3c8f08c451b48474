"""Alg. 7: run a trusted and a trial step by turns, and keep the one that tests faster."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from tvdenoise.common.observations import Decision, RateEstimate
from tvdenoise.rules.base import Controller, Observation, Setting
from tvdenoise.rules.constants import scaled
from tvdenoise.rules.monitoring.log_rates import LogRate, LogRates, chance_faster, rate_in_words

_LARGEST_EXPONENT = 700
# The jump back to the starting step jolts the gap, which one short phase can mistake for speed.
_KEEP_BALANCED_FROM = 0.1
# Iterates on a matrix spiral, so the first contest runs this much longer, to span whole turns.
_SPIRAL_FACTOR = 3


@dataclass(frozen=True)
class Contest:
    """The constants of Alg. 7."""

    estimator: Callable[[LogRates], LogRate | None]
    factor: float
    reject_below: float
    accept_above: float
    delta: float = 0.0


class _Record:
    """What is known of one step parameter."""

    def __init__(self) -> None:
        self.log_rates = LogRates()
        self.latest_phase = 0, 0


class TrialSearch(Controller):
    """With `balance`, that rule runs for `warm_up` epochs and its step is the first trial."""

    def __init__(
        self, setting: Setting, contest: Contest, balance: Controller | None, warm_up: int
    ) -> None:
        super().__init__(setting)
        self._usual = self._contest = contest
        self._balance, self._warm_up = balance, warm_up
        if balance:
            self.needs = balance.needs
        self._direction = 1
        self._streak = 0
        """How many trials in a row were accepted."""
        self._trusted = self.s0
        self._propose()
        self._records: defaultdict[float, _Record] = defaultdict(_Record)
        self._began: Observation | None = None
        self._before: Observation | None = None
        self._log_rate: float | None = None

    def stride(self, epoch: int) -> int:
        return 1

    def observe(self, seen: Observation) -> Decision | None:
        if self._balance:
            return self._warm(self._balance, seen)
        began, before = self._began, self._before
        if not 0 < seen.error < math.inf:
            return None
        # Epochs go unseen when the gap was 0, or when a safeguard held our step back.
        if not (began and before) or (seen.epoch, seen.steady_gap) != (
            before.epoch + 1,
            before.steady_gap,
        ):
            self._begin_phase(seen)
            return None

        log_rate = math.log(seen.error) - math.log(before.error)
        record = self._record(seen.s)
        record.log_rates.add(log_rate, self._log_rate)
        record.latest_phase = began.epoch, seen.epoch
        self._before, self._log_rate = seen, log_rate
        if not self._phase_is_over(began, seen):
            return None
        self._begin_phase(seen)
        return self._decide(seen.s)

    def _phase_is_over(self, began: Observation, seen: Observation) -> bool:
        if self._contest is self._usual:
            return seen.error <= self._contest.delta * began.error
        # The balanced or the starting step may be too slow ever to bring the gap down by δ.
        return seen.epoch - began.epoch >= self._warm_up * (
            _SPIRAL_FACTOR if seen.steady_gap else 1
        )

    def _warm(self, balance: Controller, seen: Observation) -> Decision | None:
        if seen.epoch < self._warm_up:
            return balance.observe(seen)
        self._balance = None
        self._begin_phase(seen)
        if _key(seen.s) == _key(self._trusted):
            return None
        self._trial = seen.s
        bar = min(_KEEP_BALANCED_FROM, self._usual.reject_below)
        self._contest = replace(
            self._usual, estimator=LogRates.iid, reject_below=bar, accept_above=bar
        )
        reason = (
            f"Balancing the residuals led to s = {seen.s:.3g}. It now goes on trial against "
            f"the starting step, s = {self._trusted:.3g}, and stays unless it is clearly slower."
        )
        return Decision(seen.s, reason, "hold")

    def _decide(self, s: float) -> Decision:
        on_trial = _key(s) == _key(self._trial)
        self._trial_has_run |= on_trial
        trusted, trial = self._estimate(self._trusted), self._estimate(self._trial)
        estimates = self._report("trusted", self._trusted, trusted)
        estimates += self._report("trial", self._trial, trial)
        other = self._trusted if on_trial else self._trial
        if not (trusted and trial and self._trial_has_run):
            reason = (
                f"The trusted s = {self._trusted:.3g} and the trial s = {self._trial:.3g} cannot "
                f"be compared yet. Measure s = {other:.3g} next."
            )
            return Decision(other, reason, "undecided", estimates)

        p = chance_faster(trial, trusted)
        reason = (
            f"The gap {rate_in_words(estimates[0].rate)} at the trusted s = {self._trusted:.3g}, "
            f"and {rate_in_words(estimates[1].rate)} at the trial s = {self._trial:.3g}. "
            f"The chance that the trial is faster is {p:.0%}: "
        )
        if self._contest.reject_below <= p <= self._contest.accept_above:
            reason += f"too close to call. Measure s = {other:.3g} again."
            return Decision(other, reason, "undecided", estimates, p)
        accepted = p > self._contest.accept_above
        if accepted and p <= self._usual.accept_above:
            reason += "the balanced step is not clearly slower, so "
        self._contest, self._streak = self._usual, self._streak + 1 if accepted else 0
        if accepted:
            self._trusted = self._trial
            self._propose()
            reason += f"trust it, and try s = {self._trial:.3g} next."
            return Decision(self._trial, reason, "accept", estimates, p)
        self._direction = -self._direction
        self._propose()
        reason += f"drop it. The next trial is on the other side, at s = {self._trial:.3g}."
        return Decision(self._trusted if on_trial else self._trial, reason, "reject", estimates, p)

    def _propose(self) -> None:
        self._trial = scaled(self._trusted, self._reach() ** self._direction)
        self._trial_has_run = False

    def _reach(self) -> float:
        """By what factor the next trial differs from the trusted step."""
        return self._contest.factor

    def _begin_phase(self, seen: Observation) -> None:
        self._began = self._before = seen if 0 < seen.error < math.inf else None
        self._log_rate = None

    def _record(self, s: float, anew: bool = False) -> _Record:
        if anew:
            self._records.pop(_key(s), None)
        return self._records[_key(s)]

    def _estimate(self, s: float) -> LogRate | None:
        return self._contest.estimator(self._record(s).log_rates)

    def _report(
        self, kind: Literal["trusted", "trial"], s: float, found: LogRate | None
    ) -> tuple[RateEstimate, ...]:
        if found is None:
            return ()
        rate = math.exp(min(found.mean, _LARGEST_EXPONENT))
        first, last = self._record(s).latest_phase
        return (RateEstimate(kind, s, rate, first, last, math.sqrt(found.variance)),)


def _key(s: float) -> float:
    """The same for s and for s · r / r, whatever the rounding."""
    return round(math.log(s), 8)
