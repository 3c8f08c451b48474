"""Each lesson's sentences, held to what its run shows."""

import re
from itertools import islice, pairwise
from statistics import median

import numpy as np
import pytest

from tests.experiments.making import keyed, last
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.results import finish
from tvdenoise.engine.settings import Settings
from tvdenoise.experiments import lessons
from tvdenoise.experiments.charts.runs import legend_with_conditions
from tvdenoise.experiments.lessons.base import Frame
from tvdenoise.experiments.lessons.deciding import settings_for
from tvdenoise.experiments.lessons.scenes import grainy, portrait
from tvdenoise.experiments.lessons.timeline import Timeline
from tvdenoise.objectives.quadratics import toy_quadratic
from tvdenoise.solvers.oracle import best_s


def play(lesson, value, epochs=None):
    return last(islice(lesson.play(lambda: value), epochs))


def test_a_good_s_is_ten_times_sooner_and_a_bad_one_shows_why():
    good = play(lessons.STEP_SIZE, 64).traces[0].snapshots[-1]
    assert good.outcome == "converged"
    for s in 1, lessons.STEP_SIZE.knob.start:
        settings = Settings(solver=good.solver, rule="constant", s0=s, max_epochs=10 * good.epoch)
        assert not finish(iterate(grainy(), settings, relative=True)).converged
    start = play(lessons.STEP_SIZE, 3000, 1).exhibits[0].pixels
    large, small = (play(lessons.STEP_SIZE, s, 100) for s in (lessons.STEP_SIZE.knob.high, 1))
    assert np.abs(large.exhibits[0].pixels - start.astype(int)).mean() < 6
    error = small.exhibits[1].pixels.astype(float)
    assert error.mean() > 10 * play(lessons.STEP_SIZE, 64, 100).exhibits[1].pixels.mean()
    assert np.corrcoef(error[1:].ravel(), error[:-1].ravel())[0, 1] > 0.5  # patches, not grain


def test_s_follows_the_slider_mid_run():
    values = [3000]
    frames = lessons.STEP_SIZE.play(lambda: values[-1])
    last(islice(frames, 10))
    values.append(64)
    run = last(frames).traces[0].snapshots
    assert [at.s for at in run[9:13]] == [3000, 3000, 64, 64]
    assert run[-1].outcome == "converged" and run[10].decision.reason == "You moved the slider."


@pytest.mark.parametrize("weight", [0.03, 0.3, 1.5])
def test_no_weight_brings_tv_l2_near_tv_l1(weight):
    frame = play(lessons.IMPULSES, weight)
    assert float(re.fullmatch(r"TV-L1 leads by (.*) dB.", frame.remark)[1]) > 6
    noisy, squared, absolute = (still.pixels.astype(int) for still in frame.exhibits)
    good = np.abs(noisy - 255 * portrait()[0]) <= 1
    assert good.mean() == pytest.approx(0.8, abs=0.01)
    assert (np.abs(absolute - noisy)[good] <= 1).mean() > 0.5
    assert squared[portrait()[0] < 0.1].mean() > absolute[portrait()[0] < 0.1].mean() + 10


@pytest.mark.parametrize("s0", [0.1, 100])
def test_balancing_stalls_short_of_the_best_step_and_monitoring_goes_on(s0):
    frame = play(lessons.BALANCING, s0)
    balance, monitor = (trace.snapshots for trace in frame.traces)
    assert balance[50].s < 3
    assert "spent its budget" in balance[frame.traces[0].decided[-1]].decision.reason
    primal, dual = (keyed(frame.exhibits[0], side).y[1:] for side in ("primal", "dual"))
    assert np.count_nonzero(np.diff(primal > dual)) >= 3
    best = best_s(toy_quadratic())
    assert 5 * best < balance[-1].s < 1 and best / 3 < monitor[-1].s < 3 * best
    assert monitor[-1].epoch < balance[-1].epoch


def test_the_rate_swings_twice_a_turn_about_the_true_one():
    frame = play(lessons.SPIRALS, 1)
    [trace], [radius] = frame.traces, frame.traces[0].radii.values()
    path = frame.exhibits[0].marks[2]
    turns = np.ptp(np.unwrap(np.arctan2(path.y, path.x))) / (2 * np.pi)
    rates = np.array([at.rate for at in trace.snapshots[5:]])
    peaks = np.count_nonzero((rates[1:-1] > rates[:-2]) & (rates[1:-1] > rates[2:]))
    assert peaks == pytest.approx(2 * turns, abs=1)
    assert np.ptp(rates) > (1 - radius) / 2
    assert 1 - trace.estimates[-1].rate == pytest.approx(1 - radius, rel=0.01)


def test_the_pair_meets_where_the_lesson_says_and_the_rate_is_then_best():
    said = float(re.search(r"near s = (\d+)", lessons.SPIRALS.task)[1])
    before, after = (play(lessons.SPIRALS, s, 1) for s in (said - 0.5, said + 0.5))
    assert "Complex pair" in before.remark and "Real eigenvalue" in after.remark
    curve, *_ = before.exhibits[2].marks
    best_tau = curve.x[np.argmin(curve.y)]
    assert keyed(after.exhibits[2], "now").x < best_tau < keyed(before.exhibits[2], "now").x


def test_asking_for_certainty_leaves_tests_undecided_and_the_run_slow():
    knob = lessons.DECIDING.knob
    assert knob.describe(knob.start) == "p = 0.55"
    rash, careful = (
        [finish(iterate(toy_quadratic(), settings_for(odds, seed))) for seed in range(3)]
        for odds in (knob.start, knob.high)
    )
    assert 2 * median(run.epochs for run in rash) < median(run.epochs for run in careful)
    shown = [play(lessons.DECIDING, odds) for odds in (knob.start, knob.high)]
    assert 2 * shown[0].epoch < shown[1].epoch
    accepted, rejected, undecided = map(int, re.findall(r"\d+", shown[1].remark.splitlines()[1]))
    assert undecided > accepted + rejected


def test_the_papers_rule_finds_a_good_step_on_your_solver_and_from_your_start():
    yours, rule = (
        t.snapshots for t in play(lessons.STEP_SIZE, lessons.STEP_SIZE.knob.start).traces
    )
    assert (yours[0].solver, yours[0].s) == (rule[0].solver, rule[0].s)
    assert rule[-1].outcome == "converged" and 5 * rule[-1].epoch < yours[-1].epoch
    assert any(at.decision.verdict == "accept" for at in rule if at.decision)


def test_allowing_for_the_drift_frees_monitoring_from_its_start_and_the_solver_counts_apart():
    knob = lessons.DRIFT.knob
    for s0 in knob.low, knob.start, 64, knob.high:
        traces = play(lessons.DRIFT, s0, 400).traces
        title, keys = legend_with_conditions(traces)
        assert title == f"On pure-cd-sweep from s = {s0:g}"
        assert [" on " in each.key for each in keys] == [False, False, False, True]
        recent, monitor, auto, shuffled = (trace.snapshots[-1] for trace in traces)
        assert recent.outcome == auto.outcome == shuffled.outcome == "converged"
        assert (monitor.outcome is None) == (s0 <= knob.start)
        assert 1.5 < shuffled.epoch / auto.epoch < 2.5


def test_the_reel_is_bounded_even_and_keeps_both_ends():
    timeline = Timeline(limit=50)
    for epoch in range(10_001):
        timeline.append(Frame(epoch, (), (), "", ""))
        assert len(timeline.frames) <= 50 and timeline.frames[-1].epoch == epoch
    epochs = [frame.epoch for frame in timeline.frames]
    assert epochs[0] == 0 and {late - early for early, late in pairwise(epochs[:-1])} == {256}
    assert (timeline.at(600).epoch, timeline.after(600).epoch, timeline.after(10_000).epoch) == (
        512,
        768,
        10_000,
    )
    assert [frame.epoch for frame in timeline.spread(3)] == [0, 5120, 10_000]
