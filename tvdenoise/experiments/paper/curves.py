"""Runs of the driver as curves of an error, and those curves as charts and tables."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.charts.marks import Axis, Chart, Dash, Line
from tvdenoise.experiments.charts.scales import log_range
from tvdenoise.experiments.paper.report import METHOD, Report, TableRow
from tvdenoise.kernels.stopwatch import THREAD_TIME
from tvdenoise.objectives.base import Array, Problem

RULE_COLORS = {
    "constant": 0,
    "monitor": 4,
    "balance": 1,
    "balance+monitor": 2,
    "monitor-ar1": 3,
    "balance+monitor-ar1": 6,
    "monitor-recent": 5,
    "auto": 7,
}
"""The paper's, as near as the palette has them."""
MAIN_RULES = ("constant", "balance", "monitor", "balance+monitor")
BASELINE_COLOR = 8

Quantity = tuple[str, str]
"""A column of a curve, and its label on an axis."""
ITERATIONS, EPOCHS, SECONDS = (
    ("epoch", "Iterations"),
    ("epoch", "Epochs"),
    ("seconds", "Solver time (s)"),
)
TAU, S = ("tau", "Primal step τ"), ("s", "Step parameter s")

_COLUMNS = "epoch", "seconds", "s", "tau", "sigma", "objective"
_MOST_POINTS = 1500


@dataclass(frozen=True)
class Goal:
    """What to measure, and how small it must get within how many epochs."""

    name: str
    error: Callable[[Snapshot], float]
    target: float
    epochs: int
    exact: bool = False
    """Whether to look at every epoch, and at its point."""
    relative: bool = False
    """Whether a snapshot's gap is relative to its objective."""


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    seed: int
    values: Mapping[str, Array]
    """At each snapshot: "error", and the snapshot's own `_COLUMNS`."""
    color: int | None = None
    dash: Dash = "solid"
    method: tuple[object, ...] = ()
    """Its solver, rule and start."""

    def epochs_to(self, target: float) -> float:
        """Infinite if the error never got there."""
        reached = self.values["epoch"][self.values["error"] <= target]
        return float(reached[0]) if reached.size else math.inf

    def last(self, column: str) -> float:
        return float(self.values[column][-1])

    def thinned(self, column: str) -> Array:
        values = self.values[column]
        return np.append(values[: -1 : len(values) // _MOST_POINTS + 1], values[-1])

    def line(self, x: str, y: str) -> Line:
        return Line(self.thinned(x), self.thinned(y), self.color, width=2.2, dash=self.dash)


def follow(
    problem: Problem, goal: Goal, solver: str, rule: str, s0: float = 1.0, seed: int = 0
) -> Curve:
    """Run until the goal is met, or its epochs are spent."""
    settings = Settings(solver=solver, rule=rule, s0=s0, tol=0, max_epochs=goal.epochs, seed=seed)
    rows = []
    for snapshot in iterate(
        problem,
        settings,
        relative=goal.relative,
        every=1 if goal.exact else None,
        wants_point=lambda: goal.exact,
        clock=THREAD_TIME,
    ):
        error = goal.error(snapshot)
        rows.append([error, *(getattr(snapshot, column) for column in _COLUMNS)])
        if error <= goal.target:
            break
    values = dict(zip(("error", *_COLUMNS), np.transpose(rows), strict=True))
    # These often coincide with another rule's curve, and are drawn over it.
    dash: Dash = "dotted" if rule == "constant" else "dashed" if "ar1" in rule else "solid"
    return Curve(rule, seed, values, RULE_COLORS[rule], dash, (snapshot.solver, rule, s0))


def median_run(problem: Problem, goal: Goal, solver: str, rule: str, seeds: int) -> Curve:
    """Of several seeds' runs, the middle one; the slower of two."""
    runs = [follow(problem, goal, solver, rule, seed=seed) for seed in range(seeds)]
    return sorted(runs, key=lambda run: (run.last("epoch"), run.last("error")))[seeds // 2]


def chart(title: str, curves: Sequence[Curve], x: Quantity, y: Quantity) -> Chart:
    solid_first = sorted(curves, key=lambda curve: curve.dash != "solid")
    lines = tuple(curve.line(x[0], y[0]) for curve in solid_first)
    end = max(curve.last(x[0]) for curve in curves) or 1
    heights = log_range((line.y for line in lines), margin=0.03)
    return Chart(title, Axis(x[1], (0, 1.02 * end)), Axis(y[1], heights, "log"), lines)


def errors_and_steps(
    cases: Mapping[str, Sequence[Curve]], x: Quantity, error: str, step: Quantity
) -> list[Chart]:
    """Two charts for each case."""
    return [
        chart(title, curves, x, y)
        for case, curves in cases.items()
        for title, y in ((case, ("error", error)), ("Steps", step))
    ]


def race_report(
    title: str,
    charts: Sequence[Chart],
    cases: Mapping[str, Sequence[Curve]],
    goal: Goal,
    *milestones: float,
) -> Report:
    """Its findings are the epochs to each of `milestones`, and to the goal's own target."""
    findings = _standings(cases, goal, (*milestones, goal.target))
    return Report(title, charts, _legend(cases), _rows(cases, goal), findings)


def _legend(cases: Mapping[str, Sequence[Curve]]) -> list[Line]:
    named = {curve.name: curve for curves in cases.values() for curve in curves}
    return [replace(curve.line("epoch", "error"), key=name) for name, curve in named.items()]


def _rows(cases: Mapping[str, Sequence[Curve]], goal: Goal) -> list[TableRow]:
    rows: list[TableRow] = [("case", "name", "seed", *_COLUMNS, goal.name, *METHOD)]
    for case, curves in cases.items():
        for curve in curves:
            columns = (curve.thinned(column).tolist() for column in (*_COLUMNS, "error"))
            for epoch, *rest in zip(*columns, strict=True):
                rows.append((case, curve.name, curve.seed, int(epoch), *rest, *curve.method))
    return rows


def _standings(
    cases: Mapping[str, Sequence[Curve]], goal: Goal, targets: Sequence[float]
) -> list[TableRow]:
    columns = (f"epochs to {target:g}" for target in targets)
    header = "", "", *columns, f"last {goal.name}", "last s", "seconds"
    rows = (
        (
            case,
            curve.name,
            *(count(curve.epochs_to(target), int(curve.last("epoch"))) for target in targets),
            f"{curve.last('error'):.1e}",
            f"{curve.last('s'):.3g}",
            f"{curve.last('seconds'):.2g}",
        )
        for case, curves in cases.items()
        for curve in curves
    )
    return [header, *rows]


def count(value: float, limit: int) -> str:
    return f"{value:,.0f}" if math.isfinite(value) else f"over {limit:,}"
