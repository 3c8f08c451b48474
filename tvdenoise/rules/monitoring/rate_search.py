"""Alg. 5: keep moving the steps one way, and turn back when PDHG gets slower."""

from tvdenoise.common.observations import Decision, Need, RateEstimate
from tvdenoise.rules.base import Controller, Observation, Setting
from tvdenoise.rules.constants import scaled
from tvdenoise.rules.monitoring.cycles import RateTracker
from tvdenoise.rules.monitoring.log_rates import rate_in_words

_EVIDENCE = {
    "steady": "The ratio of successive step lengths has settled",
    "cycle": "The ratio of successive step lengths cycles, so it is read midway between extremes",
}


class RateSearch(Controller):
    """With `balance`, that rule acts first at each epoch, and its changes restart the estimate."""

    def __init__(
        self, setting: Setting, factor: float, tracker: RateTracker, balance: Controller | None
    ) -> None:
        super().__init__(setting)
        self.needs = frozenset({Need.STEP_NORM}) | (balance.needs if balance else frozenset())
        self._factor = factor
        self._tracker = tracker
        self._balance = balance
        self._tau_grows = True
        self._previous: RateEstimate | None = None

    def stride(self, epoch: int) -> int:
        return 1

    def observe(self, seen: Observation) -> Decision | None:
        estimate = self._tracker.feed(seen.epoch, seen.s, seen.progress.step_norm)
        if self._balance and (balanced := self._balance.observe(seen)):
            return balanced
        if estimate is None:
            return None
        previous, self._previous = self._previous, estimate
        slower = previous is not None and estimate.rate > previous.rate
        if slower:
            self._tau_grows = not self._tau_grows

        reason = f"{_EVIDENCE[estimate.kind]}: the error {rate_in_words(estimate.rate)}. "
        if previous is None:
            reason += "There is nothing to compare with yet, so explore"
        else:
            reason += f"At s = {previous.s:.3g} it {rate_in_words(previous.rate)}, so "
            reason += "this is slower. Turn back" if slower else "this is faster. Go on"
        reason += f": {'multiply' if self._tau_grows else 'divide'} τ by {self._factor:g}."
        return Decision(
            scaled(seen.s, 1 / self._factor if self._tau_grows else self._factor),
            reason,
            "adjust" if previous is None else "reject" if slower else "accept",
            (estimate,),
        )
