"""What a lesson says is what its plots show, wherever its knob stands."""

import re
from collections import Counter

import numpy as np
import pytest

from tvdenoise import __version__
from tvdenoise.experiments.charts.marks import Dots, Line
from tvdenoise.experiments.charts.runs import run_charts
from tvdenoise.experiments.lessons import BALANCING, DECIDING, LESSONS, REFINEMENT


def frames(lesson, setting, every=97):
    """A few frames, each with its three panels."""
    played = list(lesson.play(lambda: getattr(lesson.knob, setting)))
    return [(f, run_charts(f.traces, tol=lesson.tol)) for f in [*played[3::every], played[-1]]]


@pytest.mark.parametrize("setting", ["low", "start", "high"])
def test_the_counted_verdicts_are_the_marked_ones(setting):
    for frame, (_, _, rate) in frames(DECIDING, setting):
        counts = re.search(
            r"(\d+) accepted, (\d+) rejected, (\d+) undecided", frame.remark
        ).groups()
        for chart in (rate, frame.exhibits[1]):
            marked = Counter({m.key: len(m.x) for m in chart.marks if isinstance(m, Dots)})
            assert [marked[key] for key in ("accept", "reject", "undecided")] == [*map(int, counts)]


@pytest.mark.parametrize("setting", ["low", "high"])
@pytest.mark.parametrize("lesson", [BALANCING, DECIDING, REFINEMENT], ids=lambda each: each.name)
def test_a_quoted_gap_is_where_a_curve_ends(lesson, setting):
    quoted = 0
    for frame, (gap, _, _) in frames(lesson, setting):
        ends = {f"{mark.y[-1]:.2g}" for mark in gap.marks if isinstance(mark, Line)}
        said = re.findall(r"gap (\S+)\.", frame.remark)
        assert set(said) <= ends
        quoted += len(said)
    assert quoted


@pytest.mark.parametrize("lesson", LESSONS[2:5], ids=lambda each: each.name)
def test_rate_marks_differ_in_shape_and_events_lie_off_the_scale(lesson):
    frame, _ = frames(lesson, "start")[-1]
    rate = run_charts(frame.traces, focus=frame.traces[-1])[2]
    shapes = [m.symbol if isinstance(m, Dots) else (m.dash, m.width) for m in rate.legend()]
    assert len(set(shapes)) == len(shapes)
    for mark in (each for each in rate.marks if each.key):
        event = mark.key in ("accept", "reject", "undecided", "step change")
        assert (np.nanmax(np.r_[mark.y, 0]) > rate.y.end) == event


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda each: each.name)
def test_a_lesson_names_its_solvers_starts_constants_and_version(lesson):
    frame = next(lesson.play(lambda: lesson.knob.start))
    assert f"tvdenoise {__version__}" in frame.conditions
    for trace in frame.traces:
        first = trace.snapshots[0]
        assert first.solver in frame.conditions
        assert lesson is REFINEMENT or re.search(f"(s =|or) {first.s:g}", frame.conditions)
        if "monitor" in trace.name:
            assert re.search(rf"{re.escape(trace.name)}: [^:]*accept above 0\.55", frame.conditions)


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda each: each.name)
def test_a_lesson_names_constants_in_words(lesson):
    conditions = next(lesson.play(lambda: lesson.knob.start)).conditions
    assert not re.search(r"_|\w=|balance\.\w", conditions)
    assert lesson is not DECIDING or "slope limit ε₁ 0.001" in conditions
