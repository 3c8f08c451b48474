"""The three charts of any number of runs: gap, steps and rate."""

from collections.abc import Sequence
from dataclasses import replace

from tvdenoise.experiments.charts.marks import Axis, Chart, Dots, Line, Mark, Range
from tvdenoise.experiments.charts.rate import rate_chart
from tvdenoise.experiments.charts.sampling import Sample
from tvdenoise.experiments.charts.scales import log_range
from tvdenoise.experiments.traces import CLOCK_LABELS, Clock, Trace

_FADED = 0.22


def extent(traces: Sequence[Trace], clock: Clock) -> Range:
    """The whole of every run."""
    ends = [getattr(trace.snapshots[-1], clock) for trace in traces if trace.snapshots]
    return 0.0, 1.03 * max([*ends, 10 if clock == "epoch" else 1e-3])


def run_charts(
    traces: Sequence[Trace],
    clock: Clock = "epoch",
    window: Range | None = None,
    focus: Trace | None = None,
    points: int = 1000,
) -> tuple[Chart, Chart, Chart]:
    """With a `focus`, the other runs fade and the rate chart shows that one in detail."""
    x = Axis(CLOCK_LABELS[clock], window or extent(traces, clock))
    each = max(points // 8, points // max(len(traces), 1))
    samples = [
        Sample(trace, clock, x.range, points if trace is focus else each)
        for trace in traces
        if trace.snapshots
    ]
    focused = [sample for sample in samples if sample.trace is focus] or samples
    gaps: list[Mark] = []
    steps: list[Mark] = []
    for sample in sorted(samples, key=focused.__contains__):
        for marks, new in (gaps, _gap_marks(sample)), (steps, _step_marks(sample)):
            marks += new if sample in focused else [replace(m, opacity=_FADED) for m in new]
    return (
        Chart(
            "Smoothed gap",
            x,
            Axis("Gap", log_range(mark.y for mark in gaps), "log"),
            tuple(gaps),
            about="The self-centred smoothed gap is 0 at the optimum and nowhere else.\n"
            "A straight line is linear convergence; steeper is faster.",
        ),
        Chart(
            "Steps",
            x,
            Axis("Step size", log_range(mark.y for mark in steps), "log"),
            tuple(steps),
            about="The product of τ and σ is fixed. The rule chooses their ratio through s:\n"
            "a larger s is a longer dual step σ and a shorter primal step τ.",
        ),
        rate_chart(focused, x),
    )


def _gap_marks(sample: Sample) -> list[Mark]:
    gaps, color = sample.column("smoothed_gap"), sample.trace.color
    marks: list[Mark] = [Line(sample.x, gaps, color)]
    if sample.snapshots[-1].outcome == "converged":
        marks.append(Dots(sample.x[-1:], gaps[-1:], color, key="reached the tolerance"))
    return marks


def _step_marks(sample: Sample) -> list[Mark]:
    color = sample.trace.color
    return [
        Line(*sample.staircase(sample.column("tau")), color, key="τ primal"),
        Line(*sample.staircase(sample.column("sigma")), color, key="σ dual", dash="dashed"),
    ]
