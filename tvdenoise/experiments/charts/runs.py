"""The three charts of any number of runs: gap, steps and rate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tvdenoise.experiments.charts.marks import (
    Area,
    Axis,
    Chart,
    Dots,
    Label,
    Line,
    Mark,
    Range,
    dash_of,
)
from tvdenoise.experiments.charts.rate import rate_chart
from tvdenoise.experiments.charts.sampling import ThinnedTrace
from tvdenoise.experiments.charts.scales import log_range
from tvdenoise.experiments.traces import CLOCK_LABELS, Clock, Trace

_FADED = 0.22
_POINTS = 1000
_CERTIFIED = 2
# The second solve is at most this long on the x axis, as a share of the first.
_SECOND_STAGE_ROOM = 0.4
_ABOUT = {
    "Smoothed gap": "The self-centred smoothed gap is 0 at the optimum and nowhere else.\n"
    "A straight line is linear convergence; steeper is faster.\n"
    "Runs stop on the certified gap, which may rank them differently.",
    "Gap": "The certified gap is a proven bound on how far the objective is above its optimum,\n"
    "and the run is done when it reaches the tolerance. The smoothed gap is what the\n"
    "paper's rules watch. Both are 0 at the optimum; a steeper fall is faster.",
    "Certified gap": "A proven bound on how far the objective is above its optimum.\n"
    "A run is done when it reaches the tolerance.",
    "Steps": "Stability limits the product of τ and σ. The rule chooses their ratio through s:\n"
    "a larger s is a longer dual step σ and a shorter primal step τ.",
}


def extent(traces: Sequence[Trace], clock: Clock) -> Range:
    """The whole of every run."""
    ends = [getattr(trace.snapshots[-1], clock) for trace in traces if trace.snapshots]
    return 0.0, 1.03 * max([*ends, 10 if clock == "epoch" else 1e-3])


def x_axis(traces: Sequence[Trace], clock: Clock, window: Range | None = None) -> Axis:
    """Squeezed where a long second solve would crowd out the first."""
    x = Axis(CLOCK_LABELS[clock], window or extent(traces, clock))
    if len(traces) != 1 or not (index := traces[0].refining):
        return x
    knee, end = (getattr(traces[0].snapshots[at], clock) for at in (index - 1, -1))
    room = _SECOND_STAGE_ROOM * knee
    return replace(x, knee=knee, squeeze=room / (end - knee)) if 0 < room < end - knee else x


def legend(traces: Sequence[Trace]) -> list[Mark]:
    return [
        Line((), (), trace.color, key=trace.name, width=3, dash=dash_of(trace.style))
        for trace in traces
    ]


def legend_with_conditions(traces: Sequence[Trace]) -> tuple[str, list[Mark]]:
    """A title with the first run's solver and start, and keys that say where others differ."""
    firsts = [trace.snapshots[0] for trace in traces if trace.snapshots]
    if len(firsts) < max(len(traces), 1) or not firsts[0].solver:
        return "", legend(traces)
    words = [(f"on {at.solver}", f"from s = {at.s:.4g}") for at in firsts]
    keys = [
        replace(mark, key=" ".join([mark.key, *(word for word in own if word not in words[0])]))
        for mark, own in zip(legend(traces), words, strict=True)
    ]
    return " ".join(words[0]).capitalize(), keys


def run_charts(
    traces: Sequence[Trace],
    clock: Clock = "epoch",
    window: Range | None = None,
    focus: Trace | None = None,
    tol: float | None = None,
    eventually: Sequence[Trace] = (),
) -> tuple[Chart, Chart, Chart]:
    """With a `focus`, the other runs fade and the rate chart shows that one in detail.

    With a `tol`, the first chart shows the certified gap and that finish line: beside the smoothed
    gap for one run, and in its place for several. The axes fit `eventually`, the same runs later
    on, if given: they then keep still in a playback.
    """
    x = x_axis(eventually or traces, clock, window)
    samples = _samples(traces, clock, x, focus)
    framing = _samples(eventually, clock, x, None) or samples
    gap, steps = _gap_chart(samples, x, focus, tol), _steps_chart(samples, x, focus)
    if eventually:
        gap = replace(gap, y=_gap_chart(framing, x, None, tol).y)
        steps = replace(steps, y=_steps_chart(framing, x, None).y)
    if focus is not None and focus.snapshots:
        samples = [sample for sample in samples if sample.trace is focus]
        framing = [sample for sample in framing if sample.trace.name == focus.name]
    charts = gap, steps, rate_chart(samples, x, _spare_color(traces), framing)
    gap, steps, rate = (_with_stages(each, traces, clock, each is charts[0]) for each in charts)
    return gap, steps, rate


def outdated(chart: Chart) -> Chart:
    """For the curves of a run whose settings have since changed."""
    marks = [replace(m, opacity=m.opacity * _FADED) for m in chart.marks if m.key != "done"]
    note = Label(
        sum(chart.x.range) / 2, math.sqrt(math.prod(chart.y.range)), text="earlier settings"
    )
    return replace(chart, marks=(*marks, note))


def _with_stages(chart: Chart, traces: Sequence[Trace], clock: Clock, explained: bool) -> Chart:
    """With the second solve of a refined run shaded, under its solver's name."""
    (low, high), end, marks = chart.y.range, chart.x.range[1], list(chart.marks)
    for trace in traces:
        if trace.refining is None:
            continue
        first = trace.snapshots[trace.refining]
        # A volume's second solve may have only its last snapshot, so begin at the first's end.
        start = getattr(trace.snapshots[max(trace.refining - 1, 0)], clock)
        outline = (start, end, end, start, math.nan), (low, low, high, high, math.nan)
        marks.insert(0, Area(*outline, None, 0.08))
        # At the top right, from where the second solve's gap has fallen away.
        lines = ["refining"] * explained + [first.solver] if start < end else []
        for line, text in enumerate(lines):
            marks.append(Label(end, high, opacity=0.7, text=text, anchor=(1, -0.8 * line)))
    return replace(chart, marks=tuple(marks))


def gap_chart(
    traces: Sequence[Trace], clock: Clock, window: Range | None, focus: Trace | None, tol: float
) -> Chart:
    """The first of `run_charts` alone."""
    x = x_axis(traces, clock, window)
    return _gap_chart(_samples(traces, clock, x, focus), x, focus, tol, both=False)


def _samples(
    traces: Sequence[Trace], clock: Clock, x: Axis, focus: Trace | None
) -> list[ThinnedTrace]:
    share = min(_POINTS, 2 * _POINTS // (len(traces) + 1))
    return [
        ThinnedTrace(trace, clock, x.range, _POINTS if trace is focus else share)
        for trace in traces
        if trace.snapshots
    ]


def _overlay(
    samples: list[ThinnedTrace], focus: Trace | None, marks_of: Callable[[ThinnedTrace], list[Mark]]
) -> list[Mark]:
    return [
        mark if focus in (None, sample.trace) else replace(mark, opacity=_FADED)
        for sample in sorted(samples, key=lambda sample: sample.trace is focus)
        for mark in marks_of(sample)
    ]


def _gap_chart(
    samples: list[ThinnedTrace], x: Axis, focus: Trace | None, tol: float | None, both: bool = True
) -> Chart:
    if tol is None:
        curves = _overlay(samples, focus, partial(_gap_marks, measure="smoothed_gap"))
        return _log_chart("Smoothed gap", x, "Gap", curves)
    if len(samples) == 1 and both:
        smoothed = replace(_gap_marks(samples[0], "smoothed_gap")[0], key="smoothed")
        certified, *done = (replace(m, color=_CERTIFIED) for m in _gap_marks(samples[0], "gap"))
        certified = replace(certified, key="certified", dash="dotted", width=2.4)  # type: ignore[call-arg]
        return _log_chart("Gap", x, "Gap", [smoothed, certified, finish_line(x, tol), *done])
    curves = _overlay(samples, focus, partial(_gap_marks, measure="gap"))
    return _log_chart("Certified gap", x, "Gap", [finish_line(x, tol), *curves])


def _steps_chart(samples: list[ThinnedTrace], x: Axis, focus: Trace | None) -> Chart:
    marks_of = partial(_step_marks, styled=any(sample.trace.style for sample in samples))
    return _log_chart("Steps", x, "Step size", _overlay(samples, focus, marks_of))


def _spare_color(traces: Sequence[Trace]) -> int | None:
    return 1 if [trace.color for trace in traces] == [0] else None


def finish_line(x: Axis, tol: float) -> Line:
    return Line(x.range, (tol or math.nan,) * 2, None, 0.7, "tolerance", width=1, dash="dashed")


def _log_chart(title: str, x: Axis, y_label: str, marks: list[Mark]) -> Chart:
    y = Axis(y_label, log_range(mark.y for mark in marks), "log")
    return Chart(title, x, y, tuple(marks), about=_ABOUT[title])


def _gap_marks(sample: ThinnedTrace, measure: str) -> list[Mark]:
    gaps, color = sample.column(measure), sample.trace.color
    # The two stages solve different problems, so no line joins their gaps.
    cuts = 1 + np.flatnonzero(np.diff(sample.column("stage")))
    x, y = (np.insert(each, cuts, np.nan) for each in (sample.x, gaps))
    marks: list[Mark] = [Line(x, y, color, dash=dash_of(sample.trace.style))]
    if sample.snapshots[-1].outcome == "converged":
        marks.append(Dots(sample.x[-1:], gaps[-1:], color, key="done", symbol="plus", size=12))
    return marks


def _step_marks(sample: ThinnedTrace, styled: bool) -> list[Mark]:
    """Where the style of a line tells the runs apart, its width tells σ from τ."""
    color, dash, sigma = sample.trace.color, dash_of(sample.trace.style), sample.column("sigma")
    marks: list[Mark] = [
        Line(*sample.staircase(sample.column("tau")), color, key="τ primal", dash=dash)
    ]
    if not np.isnan(sigma).all():
        dual = Line(*sample.staircase(sigma), color, key="σ dual", dash="dashed")
        marks.append(replace(dual, dash=dash, width=1) if styled else dual)
    return marks
