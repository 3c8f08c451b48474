"""Who won: medians and spread over the seeds."""

import math
from dataclasses import dataclass, replace
from statistics import median

from tvdenoise.experiments.comparison.record import Comparison, Entry
from tvdenoise.experiments.traces import Clock


@dataclass(frozen=True)
class Spread:
    """Over the seeds. A run that has not reached the tolerance counts as infinitely long."""

    least: float
    median: float
    most: float


@dataclass(frozen=True)
class Standing:
    index: int
    """Of the entry in its comparison."""
    entry: Entry
    rank: int | None
    """None unless most runs reached the tolerance. Equals share a rank."""
    epochs: Spread
    seconds: Spread
    gap: float
    s: float
    """This and `gap` are the medians at the runs' ends."""

    @property
    def arrived(self) -> int:
        return sum(run.converged for run in self.entry.runs)

    def cost(self, clock: Clock) -> Spread:
        return self.epochs if clock == "epoch" else self.seconds

    def median(self, clock: Clock) -> str:
        """The median cost; or, if most runs did not arrive, how far they got."""
        cost, runs = self.cost(clock), self.entry.runs
        if math.isfinite(cost.median):
            return _amount(cost.median, clock)
        if any(run.last.outcome == "diverged" for run in runs):
            return "diverged"
        spent = [getattr(run.last, clock) for run in runs if not run.converged]
        return f"> {_amount(max(spent), clock)}" if spent else ""

    def describe(self, clock: Clock) -> str:
        """The median cost, with its range over the seeds."""
        cost = self.cost(clock)
        spread = f" ({_amount(cost.least, clock)} to {_amount(cost.most, clock)})"
        return self.median(clock) + spread * (cost.least < cost.most)


def standings(comparison: Comparison, clock: Clock = "epoch") -> list[Standing]:
    """The entries, quickest first; those that did not arrive follow, by their gap."""
    unranked = [_standing(index, entry) for index, entry in enumerate(comparison.entries)]
    costs = [standing.cost(clock).median for standing in unranked]
    ranked = [
        replace(standing, rank=1 + sum(other < cost for other in costs))
        if math.isfinite(cost)
        else standing
        for standing, cost in zip(unranked, costs, strict=True)
    ]
    return sorted(ranked, key=lambda each: (each.cost(clock).median, each.gap))


def verdict(comparison: Comparison, clock: Clock = "epoch") -> str:
    """The result in a sentence or two."""
    if not comparison.finished:
        return "The race was stopped before its end."
    winners = [each for each in standings(comparison, clock) if each.rank == 1]
    text = f"No entrant reached the tolerance within {comparison.max_epochs:,} epochs."
    if winners:
        names = " and ".join(each.entry.entrant.name for each in winners[:3])
        names += f" and {len(winners) - 3} more" * (len(winners) > 3)
        text = f"First: {names}, in {winners[0].median(clock)}{' epochs' * (clock == 'epoch')}."
    for sweep in comparison.sweeps:
        if best := sweep.best:
            cost = f"{best.s:.3g}, in {best.epochs:,} epochs"
            text += f" Best constant s tried on {sweep.solver}: {cost}."
    return text


def _standing(index: int, entry: Entry) -> Standing:
    def spread(clock: Clock) -> Spread:
        costs = [getattr(run.last, clock) if run.converged else math.inf for run in entry.runs]
        costs = costs or [math.inf]
        return Spread(min(costs), median(costs), max(costs))

    ends = [run.last for run in entry.runs]
    gap = median([math.inf if math.isnan(end.gap) else end.gap for end in ends] or [math.inf])
    s = median([end.s for end in ends] or [math.nan])
    return Standing(index, entry, None, spread("epoch"), spread("seconds"), gap, s)


def _amount(value: float, clock: Clock) -> str:
    if math.isinf(value):
        return "beyond the limit"
    if clock == "epoch":
        return f"{value:,.0f}"
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:,.2f} s"
