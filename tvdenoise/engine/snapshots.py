"""What the driver tells its watchers, and a bounded record of it."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from tvdenoise.common.observations import Decision
from tvdenoise.objectives.base import Array

Outcome = Literal["converged", "max-epochs", "stalled", "diverged", "infeasible", "unbounded"]
"""A run has stalled when its gap is down to what float64 can certify, and above the tolerance."""


@dataclass(frozen=True)
class Snapshot:
    """A run after `epoch` epochs, the latest of them at the steps `s`, `tau` and `sigma`."""

    epoch: int
    seconds: float
    """Time spent solving so far, without compiling or being watched."""
    s: float
    tau: float
    sigma: float
    objective: float
    gap: float
    """What the run stops on: relative for `denoise`, absolute for `solve`."""
    smoothed_gap: float
    rate: float = math.nan
    """Contraction per epoch since the snapshot before: of `step_norm` where the solver
    reports one, else of the smoothed gap."""
    primal_residual: float = math.nan
    dual_residual: float = math.nan
    step_norm: float = math.nan
    decision: Decision | None = None
    """What the rule decided on seeing this point."""
    outcome: Outcome | None = None
    """Set on the last snapshot only."""
    x: Array | None = field(default=None, repr=False, compare=False)
    y: Array | None = field(default=None, repr=False, compare=False)
    """The point: in the last snapshot, and in those where the watcher asked for it."""
    stage: int = 1
    """2 in a refined run's second solve, whose epochs and seconds count on from the first's."""
    solver: str = field(default="", compare=False)
    """What ran the latest epoch: a solver's name, "coordinate descent" or "polishing"."""


class History:
    """Snapshots without their points, thinned evenly to stay within `limit`."""

    def __init__(self, limit: int = 20_000) -> None:
        self._limit = limit
        self._kept: list[Snapshot] = []
        self._latest: Snapshot | None = None
        self._seen = 0
        self._spacing = 1

    def append(self, snapshot: Snapshot) -> None:
        self._latest = snapshot if snapshot.x is None else replace(snapshot, x=None, y=None)
        if self._seen % self._spacing == 0 or snapshot.decision:
            self._kept.append(self._latest)
        self._seen += 1
        if len(self._kept) >= self._limit:
            self._thin()

    def _thin(self) -> None:
        # Decisions are what a reader looks for, so they stay while they are the few.
        spare_decisions = sum(bool(kept.decision) for kept in self._kept) < self._limit // 4
        self._kept = [
            kept
            for index, kept in enumerate(self._kept)
            if index % 2 == 0 or (spare_decisions and kept.decision)
        ]
        self._spacing *= 2

    def snapshots(self) -> tuple[Snapshot, ...]:
        """The kept snapshots, always with the first and the latest."""
        if self._latest is None or self._kept[-1] is self._latest:
            return tuple(self._kept)
        return (*self._kept, self._latest)
