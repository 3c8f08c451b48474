"""The part of a trace that is in view, thinned to what a panel can show."""

from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.charts.marks import Range
from tvdenoise.experiments.traces import Clock, Trace
from tvdenoise.objectives.base import Array


class ThinnedTrace:
    """About `points` snapshots of `trace` within `window`, and those at its decisions."""

    def __init__(self, trace: Trace, clock: Clock, window: Range, points: int) -> None:
        self.trace = trace
        self.clock = clock
        first = max(trace.index_at(clock, window[0]) - 1, 0)
        last = min(trace.index_at(clock, window[1]) + 1, len(trace.snapshots) - 1)
        decided = [index for index in trace.decided if first <= index <= last]
        decided = decided[:: len(decided) // points + 1]
        # A power of two keeps the same points in view from one frame to the next.
        stride = 1 << ((last - first) // points).bit_length()
        evenly = range(first + -first % stride, last, stride)
        # A logarithmic axis spreads out the first epochs.
        early = range(first, min(4 * stride, last))
        self.indices = sorted({first, last, *evenly, *early, *decided})
        self.snapshots = [trace.snapshots[index] for index in self.indices]
        self.decisions = [trace.snapshots[index] for index in decided]
        self.x = self.column(clock)
        self._epochs = self.column("epoch")

    def column(self, name: str) -> Array:
        return column(self.snapshots, name)

    def x_of(self, epochs: ArrayLike) -> Array:
        """Where `epochs` lie on the x axis."""
        if self.clock == "epoch":
            return np.asarray(epochs, float)
        return np.interp(np.asarray(epochs, float), self._epochs, self.x)

    def in_view(self, first_epoch: float, last_epoch: float) -> bool:
        return bool(last_epoch >= self._epochs[0] and first_epoch <= self._epochs[-1])

    def staircase(self, values: Array) -> tuple[Array, Array]:
        """The corners of a curve whose `values` each held since the snapshot before, or slid from
        there if s has moved by more than a decision."""
        slid = np.array([False, *(_slid(*pair) for pair in pairwise(self.snapshots))])
        ends = np.append(np.flatnonzero((values[1:] != values[:-1]) | slid[:-1]), len(values) - 1)
        firsts = np.append(0, ends[:-1] + 1)
        x = np.repeat(np.append(self.x[0], self.x[ends]), 2)[1:-1]
        return x, np.column_stack([values[firsts - slid[firsts]], values[ends]]).ravel()


def _slid(before: Snapshot, after: Snapshot) -> bool:
    chosen = before.decision.s if before.decision else before.s
    return before.stage == after.stage and after.s != chosen


def column(snapshots: Sequence[Snapshot], name: str) -> Array:
    return np.fromiter(map(attrgetter(name), snapshots), float, len(snapshots))
