"""The charts that only a comparison has, and its exported figure."""

import math
from dataclasses import replace

import numpy as np

from tvdenoise.experiments.charts.figures import save_figure
from tvdenoise.experiments.charts.marks import (
    DASHES,
    Area,
    Axis,
    Chart,
    Dots,
    Label,
    Line,
    Mark,
    Symbol,
)
from tvdenoise.experiments.charts.runs import finish_line, gap_chart, legend, run_charts
from tvdenoise.experiments.charts.sampling import column
from tvdenoise.experiments.charts.scales import log_range
from tvdenoise.experiments.comparison.record import Comparison, SeedRun
from tvdenoise.experiments.comparison.standings import standings
from tvdenoise.experiments.traces import CLOCK_LABELS, Clock, Trace
from tvdenoise.io.errors import PathLike
from tvdenoise.objectives.base import Array

_MOST_NAMES = 6


def sweep_chart(comparison: Comparison) -> Chart:
    """Epochs to the tolerance at each constant s, and where each rule ended."""
    marks: list[Mark] = []
    for number, sweep in enumerate(comparison.sweeps):
        name = "constant s" if len(comparison.sweeps) == 1 else sweep.solver
        s = np.array([point.s for point in sweep.points])
        epochs = np.array([max(point.epochs, 1) for point in sweep.points])
        arrived = np.array([point.converged for point in sweep.points], bool)
        marks += [
            Line(s, epochs, None, 0.6, name, dash=DASHES[number % len(DASHES)]),
            Dots(s[arrived], epochs[arrived], None, 0.8, size=5),
        ]
        if not arrived.all():
            marks.append(Dots(s[~arrived], epochs[~arrived], None, 0.8, "did not arrive", "up"))
        if best := sweep.best:
            text = f"{best.epochs:,} at s = {best.s:.3g}"
            marks.append(Label(best.s, max(best.epochs, 1), text=text, anchor=(1, -0.1)))
    swept = {sweep.solver for sweep in comparison.sweeps}
    for index, entry in enumerate(comparison.entries):
        if entry.runs and entry.entrant.solver in swept:
            run = entry.runs[0]
            key = entry.entrant.name if len(comparison.entries) <= _MOST_NAMES else "a rule's end"
            symbol: Symbol = "diamond" if run.converged else "up"
            marks.append(Dots(run.last.s, max(run.last.epoch, 1), index, 1, key, symbol, 14))
    low, high = log_range(mark.y for mark in marks)
    return Chart(
        "Sweep",
        Axis("Step parameter s", log_range(mark.x for mark in marks), "log"),
        Axis("Epochs to tolerance", (low / (high / low) ** 0.08, high), "log"),
        tuple(marks),
        about="The curve is what each constant s costs. A rule's marker stands at its last s and\n"
        "at the epochs that it took: below the curve's lowest point, it beat every step tried.",
    )


def spread_chart(comparison: Comparison, clock: Clock) -> Chart:
    """A row for each entry, with each seed's cost and their median."""
    rows = [each for each in standings(comparison, clock) if each.entry.runs]
    costs = [column([run.last for run in each.entry.runs], clock) for each in rows]
    x = Axis(f"{CLOCK_LABELS[clock]} to tolerance", log_range(costs, 0.3), "log")
    marks: list[Mark] = []
    for row, (each, cost) in enumerate(zip(rows, costs, strict=True)):
        arrived = np.array([run.converged for run in each.entry.runs])
        y, middle = np.full(len(cost), -row), each.cost(clock).median
        text = f" {each.entry.entrant.name}: {each.describe(clock)}"
        marks.append(Label(x.range[0], 0.2 - row, text=text, anchor=(0, 1)))
        marks.append(Dots(cost[arrived], y[arrived], each.index, 0.6, "a seed", size=7))
        if not arrived.all():
            marks.append(Dots(cost[~arrived], y[~arrived], each.index, 1, "did not arrive", "up"))
        if math.isfinite(middle):
            marks.append(Line([middle] * 2, [-0.2 - row, 0.2 - row], each.index, key="median"))
    return Chart("Finish", x, Axis("", (0.5 - len(rows), 0.8), "bare"), tuple(marks))


def certified_chart(comparison: Comparison, clock: Clock, focus: Trace | None = None) -> Chart:
    """The gap that decides the race; over several seeds, its median and range."""
    single = gap_chart(comparison.traces, clock, focus, comparison.tol)
    if comparison.seeds < 2:
        return single
    marks: list[Mark] = [finish_line(single.x, comparison.tol)]
    for index, entry in enumerate(comparison.entries):
        if entry.runs and focus in (None, comparison.traces[index]):
            x, (low, middle, high) = _gap_quantiles(entry.runs, clock)
            band = np.r_[x, x[::-1], np.nan], np.r_[low, high[::-1], np.nan]
            marks += [Area(*band, index, 0.2, "range"), Line(x, middle, index, key="median")]
    y = replace(single.y, range=log_range(mark.y for mark in marks))
    window = 0.0, 1.03 * max(float(np.nanmax(mark.x)) for mark in marks)
    return replace(single, x=replace(single.x, range=window), y=y, marks=tuple(marks))


def _gap_quantiles(runs: tuple[SeedRun, ...], clock: Clock) -> tuple[Array, Array]:
    """Up to the median run's end. A run that ended sooner keeps its last gap."""
    x = np.linspace(0, np.median(column([run.last for run in runs], clock)), 400)
    logs = [
        np.interp(
            x,
            column(run.snapshots, clock),
            np.log(column(run.snapshots, "gap").clip(1e-200, 1e200)),
        )
        for run in runs
    ]
    return x, np.exp(np.quantile(logs, [0, 0.5, 1], axis=0))


def export_figure(
    path: PathLike,
    comparison: Comparison,
    clock: Clock = "epoch",
    focus: int | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """The three panels and the certified gap; the spread and the sweep where there are any."""
    traces = comparison.traces
    focused = None if focus is None else traces[focus]
    charts = list(run_charts(traces, clock, focus=focused))
    title = f"{comparison.title}; tolerance {comparison.tol:g}"
    if not comparison.finished:
        title += "; unfinished"
    if comparison.seeds > 1:
        title += f"; {comparison.seeds} seeds"
        charts = [replace(chart, title=f"{chart.title}, first seed") for chart in charts]
    charts.append(certified_chart(comparison, clock, focused))
    if comparison.seeds > 1 or comparison.sweeps:
        charts.append(spread_chart(comparison, clock))
    if comparison.sweeps:
        charts.append(sweep_chart(comparison))
    save_figure(path, charts, title, legend(traces), overwrite=overwrite)
