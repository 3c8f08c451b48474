"""Follows one run of the driver, and keeps what the charts need of it."""

from collections import deque
from collections.abc import Callable, Iterator

from tvdenoise.common.observations import RateEstimate
from tvdenoise.engine.snapshots import History, Snapshot
from tvdenoise.experiments.traces import Trace
from tvdenoise.objectives.base import Array
from tvdenoise.rules.monitoring.cycles import RateTracker

_MOST_ESTIMATES = 200


class Recording:
    """Its memory is bounded, however long the run."""

    def __init__(
        self,
        run: Iterator[Snapshot],
        radius_at: Callable[[float], float] | None = None,
        limit: int = 4000,
    ) -> None:
        self._run = run
        self._radius_at = radius_at
        self._history = History(limit)
        self._tracker: RateTracker | None = RateTracker()
        self._estimates: deque[RateEstimate] = deque(maxlen=_MOST_ESTIMATES)
        self._radii: dict[float, float] = {}
        self.last = self._take()

    @property
    def x(self) -> Array:
        """The latest point, of a run that was asked for its points."""
        assert self.last.x is not None
        return self.last.x

    def advance(self) -> None:
        """Take the next snapshot, if the run has not ended."""
        if not self.last.outcome:
            self.last = self._take()

    def trace(self, name: str = "", color: int = 0) -> Trace:
        snapshots = self._history.snapshots()
        return Trace(name, snapshots, color, tuple(self._estimates), dict(self._radii))

    def _take(self) -> Snapshot:
        snapshot = next(self._run)
        self._history.append(snapshot)
        if snapshot.decision and snapshot.decision.estimates:
            self._tracker = None  # the rule estimates the rate itself
            self._estimates.clear()
        if self._tracker and (
            estimate := self._tracker.feed(snapshot.epoch, snapshot.s, snapshot.step_norm)
        ):
            self._estimates.append(estimate)
        if self._radius_at and snapshot.s not in self._radii:
            self._radii[snapshot.s] = self._radius_at(snapshot.s)
        return snapshot
