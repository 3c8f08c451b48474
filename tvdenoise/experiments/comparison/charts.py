"""The charts that only a comparison has, and its exported figure."""

import math
from dataclasses import replace

import numpy as np

from tvdenoise.experiments.charts.figures import FigureStyle, save_figure
from tvdenoise.experiments.charts.marks import (
    Area,
    Axis,
    Chart,
    Dots,
    Label,
    Line,
    Mark,
    Range,
    Symbol,
    dash_of,
)
from tvdenoise.experiments.charts.runs import finish_line, gap_chart, legend, run_charts
from tvdenoise.experiments.charts.sampling import column
from tvdenoise.experiments.charts.scales import log_range
from tvdenoise.experiments.comparison.conditions import conditions, failures
from tvdenoise.experiments.comparison.record import Comparison, SeedRun
from tvdenoise.experiments.comparison.standings import cost_ratios, standings
from tvdenoise.experiments.traces import CLOCK_LABELS, Clock, Trace
from tvdenoise.io.errors import PathLike
from tvdenoise.objectives.base import Array

PANELS = {
    "gap": "Smoothed gap",
    "steps": "Steps",
    "rate": "Rate",
    "certified": "Certified gap",
    "seeds": "Seeds",
    "sweep": "Constant steps",
    "profile": "Profile",
}
"""Of an exported figure, with their titles in the window."""
_MOST_NAMES = 6


def sweep_chart(comparison: Comparison) -> Chart:
    """Epochs to the tolerance at each constant s, and where each rule ended."""
    marks: list[Mark] = []
    for number, sweep in enumerate(comparison.sweeps):
        name = "constant s" if len(comparison.sweeps) == 1 else sweep.solver
        s = np.array([point.s for point in sweep.points])
        epochs = np.array([max(point.epochs, 1) for point in sweep.points])
        converged = np.array([point.converged for point in sweep.points], bool)
        marks += [
            Line(s, epochs, None, 0.6, name, dash=dash_of(number)),
            Dots(s[converged], epochs[converged], None, 0.8, size=5),
        ]
        if not converged.all():
            marks.append(
                Dots(s[~converged], epochs[~converged], None, 0.8, "did not converge", "up")
            )
        if best := sweep.best:
            text = f"{best.epochs:,} at s = {best.s:.3g}"
            marks.append(Label(best.s, max(best.epochs, 1), text=text, anchor=(1, -0.1)))
    swept = {sweep.solver for sweep in comparison.sweeps}
    for entry, trace in zip(comparison.entries, comparison.traces, strict=True):
        if entry.runs and entry.entrant.solver in swept and not entry.failure:
            run = entry.runs[0]
            key = entry.entrant.name if len(comparison.entries) <= _MOST_NAMES else "a rule's end"
            symbol: Symbol = "diamond" if run.converged else "up"
            marks.append(Dots(run.last.s, max(run.last.epoch, 1), trace.color, 1, key, symbol, 14))
    low, high = log_range(mark.y for mark in marks)
    return Chart(
        "Constant steps",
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
        converged = np.array([run.converged for run in each.entry.runs])
        color = comparison.traces[each.index].color
        y, middle = np.full(len(cost), -row), each.cost(clock).median
        text = f" {each.entry.entrant.name}: {each.describe(clock)}"
        marks.append(Label(x.range[0], 0.2 - row, text=text, anchor=(0, 1)))
        marks.append(Dots(cost[converged], y[converged], color, 0.6, "a seed", size=7))
        if not converged.all():
            marks.append(Dots(cost[~converged], y[~converged], color, 1, "did not converge", "up"))
        if math.isfinite(middle):
            marks.append(Line([middle] * 2, [-0.2 - row, 0.2 - row], color, key="median"))
    return Chart("Finish", x, Axis("", (0.5 - len(rows), 0.8), "bare"), tuple(marks))


def profile_chart(comparison: Comparison, clock: Clock) -> Chart:
    """Dolan and Moré's performance profile, over every picture and seed."""
    ratios = cost_ratios(comparison, clock)
    cases = ratios.shape[1]
    end = 1.3 * float(ratios[np.isfinite(ratios)].clip(0, 1e9).max(initial=2))
    marks: list[Mark] = []
    for trace, own in zip(comparison.traces, ratios, strict=True):
        steps = np.sort(own[np.isfinite(own)])
        x = np.r_[1, np.repeat(steps, 2), end]
        y = np.repeat(np.arange(len(steps) + 1), 2) * 100 / max(cases, 1)
        marks.append(Line(x, y, trace.color, width=2.2, dash=dash_of(trace.style)))
    return Chart(
        f"Performance profile, {cases} cases",
        Axis(f"{CLOCK_LABELS[clock].removesuffix(' (s)')} over the quickest's", (0.97, end), "log"),
        Axis("Cases solved (%)", (-3, 103)),
        tuple(marks),
        about="A case is one picture on one seed. Each curve shows how many cases an entrant\n"
        "solved within so many times the cost of that case's quickest. Higher is better.",
    )


def certified_chart(
    comparison: Comparison, clock: Clock, focus: Trace | None = None, window: Range | None = None
) -> Chart:
    """The gap that decides the race; over several seeds, its median and range."""
    single = gap_chart(comparison.traces, clock, window, focus, comparison.tol)
    if comparison.seeds < 2:
        return single
    marks: list[Mark] = [finish_line(single.x, comparison.tol)]
    for entry, trace in zip(comparison.entries, comparison.traces, strict=True):
        if entry.runs and focus in (None, trace):
            x, (low, middle, high) = _gap_quantiles(entry.runs, clock, window)
            band = np.r_[x, x[::-1], np.nan], np.r_[low, high[::-1], np.nan]
            median = Line(x, middle, trace.color, key="median", dash=dash_of(trace.style))
            marks += [Area(*band, trace.color, 0.2, "range"), median]
    y = replace(single.y, range=log_range(mark.y for mark in marks))
    window = window or (0.0, 1.03 * max(float(np.nanmax(mark.x)) for mark in marks))
    return replace(single, x=replace(single.x, range=window), y=y, marks=tuple(marks))


def _gap_quantiles(
    runs: tuple[SeedRun, ...], clock: Clock, window: Range | None
) -> tuple[Array, Array]:
    """Up to the median run's end. A run that ended sooner keeps its last gap."""
    end = np.median(column([run.last for run in runs], clock))
    low, high = np.minimum(window or (0, end), end)
    x = np.linspace(low, high, 400)
    logs = [
        np.interp(
            x,
            column(run.snapshots, clock),
            np.log(column(run.snapshots, "gap").clip(1e-200, 1e200)),
        )
        for run in runs
    ]
    return x, np.exp(np.quantile(logs, [0, 0.5, 1], axis=0))


def panels_of(pictures: int, seeds: int, swept: bool) -> list[str]:
    """Those of `PANELS` that such a race has."""
    has = {"seeds": seeds > 1 or swept, "sweep": swept, "profile": pictures * seeds > 1}
    return [name for name in PANELS if has.get(name, True)]


def export_figure(
    path: PathLike,
    comparison: Comparison,
    clock: Clock = "epoch",
    focus: int | None = None,
    *,
    picture: int = 0,
    window: Range | None = None,
    style: FigureStyle | None = None,
    overwrite: bool = False,
) -> None:
    """The profile is of all the pictures, and the other panels of one, zoomed to `window`."""
    part, style = comparison.parts[picture], style or FigureStyle()
    traces = part.traces
    focused = None if focus is None else traces[focus]
    charts = list(run_charts(traces, clock, window, focused))
    title = f"{part.title}; tolerance {part.tol:g}" + "; unfinished" * (not comparison.finished)
    if part.seeds > 1:
        title += f"; {part.seeds} seeds"
        charts = [replace(chart, title=f"{chart.title}, first seed") for chart in charts]
    charts += [certified_chart(part, clock, focused, window), spread_chart(part, clock)]
    charts += [sweep_chart(part), profile_chart(comparison, clock)]
    present = panels_of(len(comparison.parts), part.seeds, bool(part.sweeps))
    panels = {name: chart for name, chart in zip(PANELS, charts, strict=True) if name in present}
    notes = conditions(part) + failures(comparison)
    if comparison.others and "profile" in (style.panels or present):
        notes.append(f"The profile is of {'; '.join(each.title for each in comparison.parts)}.")
    drawn = style.arranged(panels)
    save_figure(path, drawn, title, legend(traces), notes, width=style.width, overwrite=overwrite)
