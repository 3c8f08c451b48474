"""Who won, over seeds and pictures."""

import math
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

import numpy as np

from tvdenoise.experiments.comparison.record import Comparison, Entry, SeedRun
from tvdenoise.experiments.traces import Clock
from tvdenoise.objectives.base import Array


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
    def converged(self) -> int:
        return sum(run.converged for run in self.entry.runs)

    def cost(self, clock: Clock) -> Spread:
        return self.epochs if clock == "epoch" else self.seconds

    def median(self, clock: Clock) -> str:
        """The median cost; or, if most runs did not converge, how far they got."""
        cost, runs = self.cost(clock), self.entry.runs
        if self.entry.failure:
            return "failed"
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
    """The entries, quickest first; those that did not converge follow, by their gap."""
    unranked = [_standing(index, entry) for index, entry in enumerate(comparison.entries)]
    costs = [standing.cost(clock).median for standing in unranked]
    ranked = [
        replace(standing, rank=1 + sum(other < cost for other in costs))
        if math.isfinite(cost)
        else standing
        for standing, cost in zip(unranked, costs, strict=True)
    ]
    return sorted(ranked, key=lambda each: (each.cost(clock).median, each.gap))


def cost_ratios(comparison: Comparison, clock: Clock = "epoch") -> Array:
    """Each entry's cost over the least of any, with a column for each case: a picture and a seed.

    A run that did not converge has an infinite ratio. Cases that are still running are left out.
    """
    cases = []
    for part in comparison.parts:
        for seed in range(part.seeds):
            runs = [(entry.runs[seed : seed + 1], entry.failure) for entry in part.entries]
            if all(failure or (run and run[0].last.outcome) for run, failure in runs):
                cases.append([_cost(run[0], clock) if run else math.inf for run, _ in runs])
    costs = np.reshape(cases, (-1, len(comparison.entries))).T
    least = costs.min(axis=0)
    with np.errstate(all="ignore"):
        return np.where(np.isinf(costs), np.inf, np.where(costs == least, 1, costs / least))


class Overall(NamedTuple):
    """An entry over all cases. The ratios are to the quickest entry of each case."""

    number: int
    """Of the entry in its comparison."""
    name: str
    cases: int
    converged: int
    quickest: int
    mean_ratio: float
    """The geometric mean, over the cases in which it converged."""
    worst_ratio: float


def overall(comparison: Comparison, clock: Clock = "epoch") -> list[Overall]:
    """Those that converged most often come first, and among them the quickest."""
    rows = []
    for number, ratios in enumerate(cost_ratios(comparison, clock)):
        finite = ratios[np.isfinite(ratios)]
        mean = float(np.exp(np.log(finite).mean())) if finite.size else math.inf
        counts = len(ratios), len(finite), int((ratios == 1).sum())
        name, worst = comparison.entries[number].entrant.name, float(ratios.max(initial=1))
        rows.append(Overall(number, name, *counts, mean, worst))
    return sorted(rows, key=lambda row: (-row.converged, row.mean_ratio))


def verdict(comparison: Comparison, clock: Clock = "epoch") -> str:
    """The result in a sentence or two."""
    if not comparison.finished:
        return "The race was stopped before its end."
    text = f"No entrant reached the tolerance within {comparison.max_epochs:,} epochs."
    if comparison.others:
        first = overall(comparison, clock)[0]
        cases = f"{first.quickest} of {first.cases} cases"
        won = f"First over {len(comparison.parts)} pictures: {first.name}, quickest in {cases}."
        return won if first.converged else text
    if winners := [each for each in standings(comparison, clock) if each.rank == 1]:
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
        costs = [_cost(run, clock) for run in entry.runs]
        costs = [math.inf] if entry.failure or not costs else costs
        return Spread(min(costs), median(costs), max(costs))

    ends = [run.last for run in entry.runs]
    gap = median([math.inf if math.isnan(end.gap) else end.gap for end in ends] or [math.inf])
    s = median([end.s for end in ends] or [math.nan])
    return Standing(index, entry, None, spread("epoch"), spread("seconds"), gap, s)


def _cost(run: SeedRun, clock: Clock) -> float:
    return getattr(run.last, clock) if run.converged else math.inf


def _amount(value: float, clock: Clock) -> str:
    if math.isinf(value):
        return "beyond the limit"
    if clock == "epoch":
        return f"{value:,.0f}"
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:,.2f} s"
