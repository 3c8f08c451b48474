"""A named run, as charts and tables read it."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Literal

from tvdenoise.common.observations import RateEstimate
from tvdenoise.engine.snapshots import Snapshot

Clock = Literal["epoch", "seconds"]
CLOCK_LABELS: dict[Clock, str] = {"epoch": "Epochs", "seconds": "Solver time (s)"}


@dataclass(frozen=True, eq=False)
class Trace:
    name: str
    snapshots: Sequence[Snapshot]
    """In order, and not changed afterwards."""
    color: int = 0
    """An index into the palette, so that the colour can follow the theme."""
    estimates: tuple[RateEstimate, ...] = ()
    """Rate estimates besides those that the decisions carry."""
    radii: Mapping[float, float] = field(default_factory=dict)
    """The true spectral radius at each step parameter, where it is known."""
    style: int = 0
    """An index into the styles of line."""

    @cached_property
    def decided(self) -> list[int]:
        """The indices of the snapshots that carry a decision."""
        return [index for index, snapshot in enumerate(self.snapshots) if snapshot.decision]

    @cached_property
    def refining(self) -> int | None:
        """The index at which the second solve of a refined run begins."""
        index = bisect_left(self.snapshots, 2, key=attrgetter("stage"))
        return index if index < len(self.snapshots) else None

    @property
    def solves(self) -> list[Sequence[Snapshot]]:
        """The snapshots of the first solve, and those of any second."""
        if self.refining is None:
            return [self.snapshots]
        return [self.snapshots[: self.refining], self.snapshots[self.refining :]]

    def index_at(self, clock: Clock, moment: float) -> int:
        """The index of the snapshot nearest to `moment`."""
        read = attrgetter(clock)
        after = min(bisect_left(self.snapshots, moment, key=read), len(self.snapshots) - 1)
        return min(max(after - 1, 0), after, key=lambda i: abs(read(self.snapshots[i]) - moment))


def readings(snapshot: Snapshot) -> str:
    """The values that the three panels show at `snapshot`."""
    parts = [
        f"Epoch {snapshot.epoch:,}",
        f"smoothed gap {snapshot.smoothed_gap:.3g}",
        f"certified gap {snapshot.gap:.3g}",
        f"τ\N{NBSP}{snapshot.tau:.3g}",
    ]
    if math.isfinite(snapshot.sigma):
        parts.append(f"σ\N{NBSP}{snapshot.sigma:.3g}")
    if math.isfinite(snapshot.rate):
        parts.append(f"rate {format_rate(snapshot.rate)}")
    return " · ".join(parts)


def explain(snapshot: Snapshot) -> str:
    """What the rule decided at `snapshot`, and why."""
    decision = snapshot.decision
    assert decision is not None
    change = f"s {snapshot.s:.3g} → {decision.s:.3g}"
    if decision.s == snapshot.s:
        change = f"s stays at {snapshot.s:.3g}"
    return f"Epoch {snapshot.epoch:,}, {change}: {decision.reason.rstrip('.')}."


def summary(trace: Trace) -> str:
    """What the rule has done so far, for a reader who has not met s, τ and σ."""
    solve = trace.solves[0]
    verdicts = Counter(at.decision.verdict for at in solve if at.decision)
    if tested := verdicts["accept"] + verdicts["reject"]:
        return (
            f"The solver tried other step sizes: {verdicts['accept']} of {tested} looked faster, "
            "and it kept those. Point at a mark for the numbers."
        )
    if verdicts["undecided"]:
        return "The solver tries two step sizes by turns, and cannot yet tell which is faster."
    if len({at.s for at in solve}) > 1:
        return "The solver changed its step sizes to finish sooner. Point at a change to see why."
    return "The step sizes have stayed as they began." if solve else ""


def format_rate(rate: float) -> str:
    """With two significant digits of its distance from 1, which is what matters."""
    distance = abs(1 - rate)
    digits = 1 - math.floor(math.log10(distance)) if 0 < distance < 1 else 2
    return f"{rate:.{min(digits, 9)}f}"


def smooth_spacing(epoch: int) -> int:
    """Epochs to the next snapshot, for a smooth curve of a rule that itself seldom looks."""
    return max(4, epoch // 4)
