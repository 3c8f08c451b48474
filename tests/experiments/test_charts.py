import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.experiments.making import keyed, picture_race, snapshot, toy_race
from tvdenoise.common.observations import Decision, RateEstimate
from tvdenoise.experiments.charts.marks import Area, Label
from tvdenoise.experiments.charts.runs import run_charts
from tvdenoise.experiments.charts.scales import axis_ticks, log_range, ticks
from tvdenoise.experiments.comparison.charts import certified_chart, sweep_chart
from tvdenoise.experiments.comparison.instance import toy_instance
from tvdenoise.experiments.traces import Trace, format_rate
from tvdenoise.solvers.oracle import iteration_matrix


def test_a_step_holds_from_the_decision_that_chose_it():
    run = [snapshot(0), snapshot(4, decision=Decision(2, "why")), snapshot(9, 2), snapshot(12, 2)]
    _, steps, rate = run_charts([Trace("", run)])
    sigma = keyed(steps, "σ dual")
    assert (list(sigma.x), list(sigma.y)) == ([0, 4, 4, 12], [1, 1, 2, 2])
    assert keyed(rate, "step change").x == [4]
    assert keyed(run_charts([Trace("", run)], "seconds")[2], "step change").x == [0.04]


def test_a_step_that_moved_between_decisions_is_drawn_as_a_slope():
    run = [snapshot(0), snapshot(4, 3), snapshot(6, 3, decision=Decision(2, "why")), snapshot(9, 2)]
    sigma = keyed(run_charts([Trace("", run)])[1], "σ dual")
    corners = dict.fromkeys(zip(sigma.x, sigma.y, strict=True))
    assert list(corners) == [(0, 1), (4, 3), (6, 3), (6, 2), (9, 2)]


def test_the_long_run_estimate_starts_anew_with_each_step():
    norms = [math.nan, 8, 4, 1, 100, 90, 25]
    run = [snapshot(k, 1 if k < 4 else 2, step_norm=norm) for k, norm in enumerate(norms)]
    run[3] = snapshot(3, step_norm=1, decision=Decision(2, "why"))
    expected = [math.nan, math.nan, 0.5, 8**-0.5, math.nan, 0.9, 0.5]
    np.testing.assert_allclose(keyed(run_charts([Trace("", run)])[2], "long run").y, expected)


def test_a_test_shows_both_estimates_with_their_bands_its_p_and_its_verdict():
    estimates = (
        RateEstimate("trusted", 1, 0.9, 0, 3, 0.02),
        RateEstimate("trial", 2, 0.8, 3, 6, 0.1),
    )
    decided = snapshot(6, decision=Decision(4, "why", "accept", estimates, 0.87))
    rate = run_charts([Trace("", [snapshot(0), decided])])[2]
    assert keyed(rate, "trusted").y[0] == 0.9 and keyed(rate, "trial").y[0] == 0.8
    bands = [np.log([m.y[0], m.y[2]]) for m in rate.marks if isinstance(m, Area)]
    np.testing.assert_allclose(
        bands[:-1],  # the last is the strip of events
        np.add(np.log([[0.9], [0.8]]), [[-0.02, 0.02], [-0.1, 0.1]]),
    )
    assert keyed(rate, "accept").x == [6]
    assert [mark.text for mark in rate.marks if isinstance(mark, Label)] == ["p 0.87"]


def test_pdhg_shows_its_cycles_and_the_true_radius():
    trace = toy_race().traces[0]
    rate = run_charts(toy_race().traces, focus=trace)[2]
    radius = abs(np.linalg.eigvals(iteration_matrix(toy_instance().problem, 0.05))).max()
    np.testing.assert_allclose(keyed(rate, "true radius").y, radius)
    low, middle, high = (keyed(rate, name).y[-1] for name in ("minimum", "midpoint", "maximum"))
    assert rate.y.range[0] < low < middle < high < rate.y.range[1]
    assert len(keyed(rate, "V-norm ratio").y) == len(trace.snapshots)


def test_a_long_run_is_thinned_until_it_is_zoomed_into():
    run = [snapshot(k, smoothed_gap=1 / (k + 1)) for k in range(20_000)]
    run[12_345] = snapshot(12_345, decision=Decision(1, "why"))
    whole = run_charts([Trace("", run)])[0].marks[0].x
    assert len(whole) < 1100 and {0, 12_345, 19_999} <= set(whole)
    close = run_charts([Trace("", run)], window=(500, 900))[0].marks[0].x
    assert set(range(500, 901)) <= set(close)


def test_the_sweep_marks_where_each_rule_ended():
    comparison = picture_race()
    ends = [m for m in sweep_chart(comparison).marks if m.key in ("monitor", "auto", "balance")]
    runs = [entry.runs[0] for entry in comparison.entries]
    assert [(m.x, m.y) for m in ends] == [(run.last.s, run.last.epoch) for run in runs]


def test_the_median_curve_lies_within_the_range_of_the_seeds():
    chart = certified_chart(picture_race(), "epoch")
    for band, median in zip(chart.marks[1::2], chart.marks[2::2], strict=True):
        low, high = np.split(band.y[:-1], 2)
        assert (low <= median.y).all() and (median.y <= high[::-1]).all()
        assert (low < high[::-1]).any()


@given(st.lists(st.floats(), max_size=6), st.integers(3, 8))
def test_any_values_get_a_range_and_distinct_ticks_inside_it(values, most):
    low, high = log_range([values])
    found = ticks("log", low, high, most)
    assert 0 < low < high < math.inf and 1 <= len(found) <= most + 1
    assert all(low <= value <= high for value, _ in found)
    assert len({text for _, text in found}) == len(found)


@pytest.mark.parametrize(("rate", "text"), [(0.5, "0.50"), (0.99987, "0.99987"), (1, "1.00")])
def test_a_rate_keeps_the_digits_that_matter(rate, text):
    assert format_rate(rate) == text


def refined(first, second):
    """A run whose gap falls by 0.9 an epoch, and then from 1 again by 0.5."""
    later = [snapshot(first + k, smoothed_gap=0.5**k, rate=0.5, stage=2) for k in range(second + 1)]
    return Trace("", [*(snapshot(k, rate=0.9) for k in range(first + 1)), *later])


def test_the_running_estimate_is_of_each_solve_alone():
    line = keyed(run_charts([refined(30, 10)])[2], "running estimate")
    np.testing.assert_allclose(line.y, [math.nan, *[0.9] * 30, math.nan, *[0.5] * 10])


@pytest.mark.parametrize("second", [3, 60, 900])
def test_the_second_solve_never_crowds_out_the_first(second):
    rate = run_charts([refined(20, second)])[2]
    start, knee, end = rate.x.squeezed([0, 20, rate.x.range[1]])
    assert (knee - start) / (end - start) > 0.66 and rate.x.range[1] >= 20 + second
    assert 0.8 < rate.y.range[0] < 0.9
    values = [value for value, _ in axis_ticks(rate.x, *rate.x.range, 6)]
    np.testing.assert_allclose(rate.x.squeezed(rate.x.squeezed(values), -1), values)
    assert np.diff(rate.x.squeezed(values)).min() > 0.1 * end


def test_a_second_solve_known_only_by_its_end_is_squeezed_too():
    *first, last = refined(20, 900).snapshots
    x = run_charts([Trace("", [*first[:21], last])])[0].x
    assert x.squeezed(20) > 0.66 * x.squeezed(x.range[1])
