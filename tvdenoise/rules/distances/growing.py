"""Under strong convexity, s starts low and grows with each epoch, as in accelerated PDHG."""

from tvdenoise.rules.base import Observation, Setting
from tvdenoise.rules.distances.following import Following, epochs_left

# The lengths of the phases in which s grows. Movement then tells little that is new, so they can
# be long, and s is corrected by only this power of the imbalance.
_LATER_PHASES, _FEEDBACK_EXPONENT = (40, 36, 70), 0.1
# The gap is about 1e-2 once s has grown by so many times the problem's guess. The first phase ends
# there, within these numbers of epochs, so that a rough result needs only one look.
_FIRST_GROWTH, _FIRST_PHASE = 4.2, (10, 24)
_START = 0.65  # the first s, as a multiple of the problem's guess
# The growth in an epoch, as a multiple of s. The limit keeps the total change bounded.
_MOST_GROWTH = 1000
# The gap falls about as this power of the epoch.
_USUAL_POWER = 3.45


class Growing(Following):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        shortest, longest = _FIRST_PHASE
        first = min(max(_FIRST_GROWTH * self.s0 / setting.acceleration, shortest), longest)
        self._lengths = round(first), *_LATER_PHASES
        self.s0 *= _START
        self._acceleration = setting.acceleration
        self._grow_from(self.s0)

    def course(self, s: float, since: range) -> list[float]:
        return [s + self._growth * epochs for epochs in since]

    def _grow_from(self, s: float) -> None:
        self._first, grows = s, self._phases < len(self._lengths)
        self._growth = min(self._acceleration, _MOST_GROWTH * s) if grows else 0.0

    def _next_look(self, before: Observation | None, now: Observation) -> float:
        if not self._growth:
            return super()._next_look(before, now)
        return epochs_left(before, now, _USUAL_POWER)

    def _phase_length(self, epoch: int) -> int:
        return self._lengths[self._phases] if self._growth else super()._phase_length(epoch)

    def _choose(self, began: Observation, seen: Observation, ratio: float) -> tuple[float, str]:
        if seen.s <= self._first:  # a rule that wraps this one need not pass its course on
            self._growth = 0.0
        if not self._growth:
            return super()._choose(began, seen, ratio)
        mean = (self._first + seen.s) / 2
        why = f"s averaged {mean:.3g}, so it is nudged"
        s, why = self._towards(seen.s * (ratio / mean) ** _FEEDBACK_EXPONENT, seen.s, why)
        self._grow_from(s)
        more = f" It then grows by {self._growth:.3g} an epoch." if self._growth else ""
        return s, why + more
