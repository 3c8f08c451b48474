"""Alg. 4: the rate of PDHG, read from the V-norms of its steps."""

import math
from bisect import bisect_left
from collections import deque
from typing import Literal

from tvdenoise.common.observations import Landmark, RateEstimate

DELTA, EPSILON_1, EPSILON_2 = 0.6, 1e-3, 1e-5
_MOST_POINTS = 1024

_Point = tuple[float, float]
"""An epoch, and the ratio of V-norms that ends there."""


class RateTracker:
    """Follows the norms ‖z_{k+1} − z_k‖_V of a run, under any rule, in bounded memory.

    Feed it every epoch; with wider spacing it misses the cycles that are shorter than that.

    Parameters
    ----------
    delta, epsilon_1, epsilon_2 : float
        As in `tvdenoise.rules.Monitor`.

    Examples
    --------
    >>> from tvdenoise.rules.monitoring.cycles import RateTracker
    >>> tracker = RateTracker()
    >>> estimates = [tracker.feed(epoch, 1.0, 0.9**epoch) for epoch in range(10)]
    >>> round(tracker.long_run, 6), next(filter(None, estimates)).kind
    (0.9, 'steady')
    """

    def __init__(
        self, delta: float = DELTA, epsilon_1: float = EPSILON_1, epsilon_2: float = EPSILON_2
    ) -> None:
        self._delta, self._epsilon_1, self._epsilon_2 = delta, epsilon_1, epsilon_2
        self._s = math.nan
        self._first = self._latest = self._reference = 0, math.nan
        self._recent: deque[_Point] = deque(maxlen=3)
        self._cycles = _Cycles()

    @property
    def instantaneous(self) -> float:
        """The latest ratio of norms, per epoch; NaN just after a change of step."""
        return self._recent[-1][1] if self._recent else math.nan

    @property
    def long_run(self) -> float:
        """The mean contraction per epoch since the step last changed; NaN just after."""
        return _contraction(self._first, self._latest)

    def feed(self, epoch: int, s: float, step_norm: float) -> RateEstimate | None:
        """Take the norm of the step that ended at `epoch`; return an estimate when one is ripe.

        That is when the norm has fallen by δ since the last estimate or change of `s`, and the
        ratios are either steady or have passed a minimum and a maximum.
        """
        if not 0 < step_norm < math.inf:
            return None
        before, now = self._latest, (epoch, step_norm)
        self._latest = now
        if s != self._s:
            self._s, self._first = s, now
            self._reference = now if math.isnan(before[1]) else before
            self._recent.clear()
            self._cycles = _Cycles()
            return None
        if epoch <= before[0]:
            return None
        self._recent.append((epoch, _contraction(before, now)))
        self._cycles.follow(self._recent)

        since, reference = self._reference
        if step_norm > self._delta * reference:
            return None
        if self._steady():
            estimate = RateEstimate("steady", s, self._recent[1][1], since, epoch)
        elif landmarks := self._cycles.latest:
            estimate = RateEstimate("cycle", s, landmarks[1].rate, since, epoch, 0.0, landmarks)
        else:
            return None
        self._reference = now
        self._cycles.latest = ()
        return estimate

    def _steady(self) -> bool:
        if len(self._recent) < 3:
            return False
        slope, bend = _parabola(*self._recent)
        progress = 1 - self._recent[1][1]
        return (
            abs(slope + bend / 2) <= self._epsilon_1 * progress
            and abs(bend) <= self._epsilon_2 * progress * progress
        )


class _Cycles:
    """Finds each half cycle of the ratios: an extremum, the next one, and their midpoint."""

    def __init__(self) -> None:
        self.latest: tuple[Landmark, ...] = ()
        self._extremum: Landmark | None = None
        self._curve: list[_Point] = []
        self._spacing = 1

    def follow(self, recent: deque[_Point]) -> None:
        if self._extremum and recent[-1][0] >= self._curve[-1][0] + self._spacing:
            self._curve.append(recent[-1])
            if len(self._curve) > _MOST_POINTS:
                self._curve, self._spacing = self._curve[::2], 2 * self._spacing
        found = _extremum(*recent) if len(recent) == 3 else None
        if found is None:
            return
        if self._extremum and self._extremum.name != found.name:
            middle = (self._extremum.epoch + found.epoch) / 2
            midpoint = Landmark("midpoint", middle, _interpolate(self._curve, middle))
            self.latest = self._extremum, midpoint, found
        self._extremum, self._curve, self._spacing = found, list(recent), 1


def _contraction(before: tuple[int, float], after: tuple[int, float]) -> float:
    epochs = after[0] - before[0]
    return (after[1] / before[1]) ** (1 / epochs) if epochs > 0 else math.nan


def _parabola(left: _Point, middle: _Point, right: _Point) -> tuple[float, float]:
    """The first and second derivatives, at `middle`, of the parabola through three points."""
    before = (middle[1] - left[1]) / (middle[0] - left[0])
    after = (right[1] - middle[1]) / (right[0] - middle[0])
    bend = 2 * (after - before) / (right[0] - left[0])
    return before + bend * (middle[0] - left[0]) / 2, bend


def _extremum(left: _Point, middle: _Point, right: _Point) -> Landmark | None:
    """The vertex of the parabola through three points, if the middle one is a turning point."""
    name: Literal["minimum", "maximum"]
    if left[1] < middle[1] >= right[1]:
        name = "maximum"
    elif left[1] > middle[1] <= right[1]:
        name = "minimum"
    else:
        return None
    slope, bend = _parabola(left, middle, right)
    shift = -slope / bend
    return Landmark(name, middle[0] + shift, middle[1] + slope * shift / 2)


def _interpolate(curve: list[_Point], epoch: float) -> float:
    index = min(max(bisect_left(curve, (epoch,)), 1), len(curve) - 1)
    (first, low), (last, high) = curve[index - 1 : index + 1]
    return low + (high - low) * (epoch - first) / (last - first)
