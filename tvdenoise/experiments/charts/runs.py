"""The three charts of any number of runs: gap, steps and rate."""

from collections.abc import Sequence
from dataclasses import replace

from tvdenoise.experiments.charts.marks import Axis, Chart, Dots, Line, Mark, Range
from tvdenoise.experiments.charts.rate import rate_chart
from tvdenoise.experiments.charts.sampling import Sample
from tvdenoise.experiments.charts.scales import log_range
from tvdenoise.experiments.traces import CLOCK_LABELS, Clock, Trace

_FADED = 0.22
_POINTS = 1000
_ABOUT = {
    "Smoothed gap": "The self-centred smoothed gap is 0 at the optimum and nowhere else.\n"
    "A straight line is linear convergence; steeper is faster.\n"
    "Runs stop on the certified gap, which may rank them differently.",
    "Certified gap": "A proven bound on how far the objective is above its optimum.\n"
    "A run is done when it reaches the tolerance.",
    "Steps": "The product of τ and σ is fixed. The rule chooses their ratio through s:\n"
    "a larger s is a longer dual step σ and a shorter primal step τ.",
}


def extent(traces: Sequence[Trace], clock: Clock) -> Range:
    """The whole of every run."""
    ends = [getattr(trace.snapshots[-1], clock) for trace in traces if trace.snapshots]
    return 0.0, 1.03 * max([*ends, 10 if clock == "epoch" else 1e-3])


def legend(traces: Sequence[Trace]) -> list[Mark]:
    return [Line((), (), trace.color, key=trace.name, width=3) for trace in traces]


def run_charts(
    traces: Sequence[Trace],
    clock: Clock = "epoch",
    window: Range | None = None,
    focus: Trace | None = None,
    tol: float | None = None,
) -> tuple[Chart, Chart, Chart]:
    """With a `focus`, the other runs fade and the rate chart shows that one in detail.

    With a `tol`, the first chart is of the certified gap, down to that finish line.
    """
    x = Axis(CLOCK_LABELS[clock], window or extent(traces, clock))
    share = max(_POINTS // 8, _POINTS // max(len(traces), 1))
    samples = [
        Sample(trace, clock, x.range, _POINTS if trace is focus else share)
        for trace in traces
        if trace.snapshots
    ]
    focused = [sample for sample in samples if sample.trace is focus] or samples
    gaps: list[Mark] = [finish_line(x, tol)] if tol else []
    steps: list[Mark] = []
    for sample in sorted(samples, key=focused.__contains__):
        curve = _gap_marks(sample, "gap" if tol else "smoothed_gap")
        for marks, new in (gaps, curve), (steps, _step_marks(sample)):
            marks += new if sample in focused else [replace(m, opacity=_FADED) for m in new]
    return (
        _log_chart("Certified gap" if tol else "Smoothed gap", x, "Gap", gaps),
        _log_chart("Steps", x, "Step size", steps),
        rate_chart(focused, x, _spare_color(traces)),
    )


def _spare_color(traces: Sequence[Trace]) -> int | None:
    return 1 if [trace.color for trace in traces] == [0] else None


def finish_line(x: Axis, tol: float) -> Line:
    return Line(x.range, (tol, tol), None, 0.7, "tolerance", width=1, dash="dashed")


def _log_chart(title: str, x: Axis, y_label: str, marks: list[Mark]) -> Chart:
    y = Axis(y_label, log_range(mark.y for mark in marks), "log")
    return Chart(title, x, y, tuple(marks), about=_ABOUT[title])


def _gap_marks(sample: Sample, measure: str) -> list[Mark]:
    gaps, color = sample.column(measure), sample.trace.color
    marks: list[Mark] = [Line(sample.x, gaps, color)]
    if sample.snapshots[-1].outcome == "converged":
        marks.append(Dots(sample.x[-1:], gaps[-1:], color, key="done"))
    return marks


def _step_marks(sample: Sample) -> list[Mark]:
    color = sample.trace.color
    return [
        Line(*sample.staircase(sample.column("tau")), color, key="τ primal"),
        Line(*sample.staircase(sample.column("sigma")), color, key="σ dual", dash="dashed"),
    ]
