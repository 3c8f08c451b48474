"""Table 1: the iterations that PURE-CD needs on the toy problem, under each rule."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from tvdenoise.experiments.charts.marks import Axis, Chart, Dots, Line, Mark
from tvdenoise.experiments.charts.scales import log_range
from tvdenoise.experiments.paper import ExperimentRequest
from tvdenoise.experiments.paper.curves import RULE_COLORS, Goal, count, follow
from tvdenoise.experiments.paper.report import Report, TableRow
from tvdenoise.experiments.paper.toy import TITLE
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.quadratics import Quadratic
from tvdenoise.problems import toy_quadratic

_SOLVER = "pure-cd-random"
_STARTS = 0.001, 0.1, 1, 10
_PAPER: dict[str, tuple[int | None, ...]] = {
    "constant": (114_784, 7_057, 43_146, 419_381),
    "balance": (37_144, 37_620, 35_621, 37_935),
    "monitor": (17_635, 23_958, 34_287, 197_316),
    "monitor-ar1": (20_562, 8_233, 17_119, 140_005),
    "balance+monitor": (24_371, 9_482, 15_548, 14_021),
    "balance+monitor-ar1": (None,) * 4,
}
_SEED = Dots((), (), opacity=0.35, size=5, key="one seed")
_MEDIAN = Line((), (), key="median")
_PRINTED = Dots((), (), symbol="cross", size=10, key="the paper's single run")


def table(request: ExperimentRequest) -> Report:
    toy = toy_quadratic()
    goal = Goal("gap", attrgetter("gap"), 1e-2 if request.quick else 1e-10, 40_000, exact=True)
    counts = {rule: _iterations(rule, toy, goal, request.seeds) for rule in _PAPER}

    heights = log_range([*counts.values(), _printed("constant")])
    axes = Axis("Starting s", log_range([_STARTS]), "log"), Axis("Iterations", heights, "log")
    charts = []
    rows: list[TableRow] = [("rule", "s0", "seeds", "median", "min", "max", "paper", "solver")]
    findings: list[TableRow] = [("median (paper)", *(f"s0 = {s0:g}" for s0 in _STARTS))]
    for rule in _PAPER:
        cells = []
        for s0, runs, printed in zip(_STARTS, counts[rule], _PAPER[rule], strict=True):
            median = float(np.median(runs))
            rows.append((rule, s0, len(runs), median, runs.min(), runs.max(), printed, _SOLVER))
            beside = f" ({printed:,})" if printed else ""
            cells.append(count(median, len(toy.c) * goal.epochs) + beside)
        findings.append((rule, *cells))
        charts.append(Chart(rule, *axes, _marks(rule, counts[rule])))
    title = f"{TITLE}: iterations of PURE-CD to a gap of {goal.target:g}, {request.seeds} seeds"
    return Report(title, charts, [_SEED, _MEDIAN, _PRINTED], rows, findings)


def _iterations(rule: str, problem: Quadratic, goal: Goal, seeds: int) -> Array:
    """Of single coordinates: a row for each start, and a column for each seed."""
    epochs = [
        [follow(problem, goal, _SOLVER, rule, s0, k).epochs_to(goal.target) for k in range(seeds)]
        for s0 in _STARTS
    ]
    return len(problem.c) * np.array(epochs)


def _printed(rule: str) -> Array:
    return np.array(_PAPER[rule], float)


def _marks(rule: str, measured: Array) -> tuple[Mark, ...]:
    color, each = RULE_COLORS[rule], np.repeat(_STARTS, measured.shape[1])
    return (
        replace(_SEED, x=each, y=measured.ravel(), color=color, key=""),
        replace(_MEDIAN, x=_STARTS, y=np.median(measured, axis=1), color=color, key=""),
        replace(_PRINTED, x=_STARTS, y=_printed(rule), key=""),
    )
