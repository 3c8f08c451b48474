"""The default rule: near the best constant step from any start, and safe against any input."""

import math
import re
import warnings
from functools import partial
from itertools import pairwise, takewhile
from types import SimpleNamespace

import numpy as np
import pytest
from skimage import data

from tvdenoise import ConvergenceWarning, denoise
from tvdenoise.common.observations import Progress
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.objectives.tv.data_terms import Absolute
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.rules import Auto, Controller, Observation, Rule, Safeguarded, Setting


@pytest.mark.parametrize(("model", "weight"), [("tv-l2", 0.05), ("tv-l2", 0.2), ("tv-l1", 0.6)])
def test_auto_rivals_the_best_constant_step(model, weight):
    rng = np.random.default_rng(0)
    clean = data.coins()[100:196, 100:196] / 255
    if model == "tv-l1":
        noisy = np.where(rng.random(clean.shape) < 0.2, rng.integers(2, size=clean.shape), clean)
    else:
        noisy = rng.normal(clean, 0.08)

    def epochs(**keywords):
        return denoise(noisy, weight, model=model, max_epochs=1000, **keywords).epochs

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        best = min(epochs(rule="constant", s0=2 ** (half / 2)) for half in range(4, 17))
    assert best < 500
    assert epochs() <= 1.25 * best
    assert max(epochs(s0=s0) for s0 in (0.01, 0.1, 1, 30, 1000)) <= 2 * best


def changes(movements, convexity, **more):
    """|Δ log s| of each decision, when x and y move as `movements` says."""
    controller = Auto().start(Setting(1.0, True, True, convexity, curved=convexity > 0, **more))
    epoch, sizes = 0, []
    for count in range(500):
        moved = movements[count % len(movements)]
        probe = SimpleNamespace(movement=lambda moved=moved: moved, restart=lambda: False)
        seen = Observation(epoch, 1.0, 1.0, 1.0, 1.0, 1.0, Progress(), probe)
        if decision := controller.observe(seen):
            sizes.append(abs(math.log(decision.s)))
        epoch += 10 + epoch // 2
    return sizes


@pytest.mark.parametrize("convexity", [0.0, 10.0])
@pytest.mark.parametrize("damps", [False, True])
@pytest.mark.parametrize("movements", [[(0, 1)], [(1, 0)], [(1, 1e9), (1e9, 1)]])
def test_the_total_change_is_bounded_whatever_the_rule_sees(movements, convexity, damps):
    sizes = changes(movements, convexity, damps=damps)
    assert len(sizes) == 499
    # Changes that fade as 1/n² have a finite sum.
    scaled = [size * n**2 for n, size in enumerate(sizes, 1)]
    assert max(scaled[250:]) <= 1.001 * max(scaled[:250])


def test_a_still_point_changes_nothing():
    assert changes([(0, 0)], 0.0) == []


def grainy():
    return np.random.default_rng(0).normal(data.coins()[100:164, 100:164] / 255, 0.08)


def test_s_grows_as_its_decisions_say_and_then_holds_still_within_each_phase():
    problem = TVProblem(grainy()[None], 0.1)
    run = list(iterate(problem, Settings(tol=1e-9), relative=True, every=1))
    decided = [each.epoch for each in run if each.decision]
    grew = []
    for first, last in pairwise(decided):
        decision, steps = run[first].decision, [each.s for each in run[first + 1 : last + 1]]
        said = re.search(r"grows by (\S+) ", decision.reason)
        assert steps[0] == decision.s
        assert np.diff(steps) == pytest.approx(float(said[1]) if said else 0, rel=0.01)
        grew.append(bool(said))
    assert grew[0] and not grew[-1] and grew == sorted(grew, reverse=True)
    unwatched = list(iterate(problem, Settings(tol=1e-9), relative=True))
    np.testing.assert_array_equal(unwatched[-1].x, run[-1].x)


@pytest.mark.parametrize("keywords", [{"s0": 20}, {"rule": Safeguarded("auto")}])
def test_s_does_not_grow_from_a_given_start_or_under_the_safeguard(keywords):
    history = denoise(grainy(), 0.1, tol=1e-2, **keywords).history
    assert len(history) > 2
    for before, after in pairwise(history):
        assert after.s == (before.decision.s if before.decision else before.s)


def test_a_quench_slides_down_at_shorter_steps_however_it_is_watched():
    image = grainy()
    image[np.random.default_rng(1).random(image.shape) < 0.2] = 1
    problem, settings = TVProblem(image[None], 0.6, Absolute), Settings(tol=1e-3)
    run = list(iterate(problem, settings, relative=True, every=1))
    (start,) = (each for each in run if each.decision and "slides" in each.decision.reason)
    quench = list(takewhile(lambda each: not each.decision, run[start.epoch + 1 :]))
    assert len(quench) > 2 and (np.diff([each.s for each in quench]) < 0).all()
    assert all(each.tau * each.sigma < start.tau * start.sigma for each in quench)
    *_, unwatched = iterate(problem, settings, relative=True)
    np.testing.assert_array_equal(unwatched.x, run[-1].x)


def with_impulses(clean, share):
    luck = np.random.default_rng(0).random(clean.shape)
    return np.where(luck < share / 2, 0, np.where(luck > 1 - share / 2, 1, clean / 255))


def test_quenches_end_runs_sooner_on_the_whole(monkeypatch):
    pictures = data.camera(), data.coins(), data.moon(), data.brick()
    images = [with_impulses(each[100:228, 100:228], 0.2) for each in pictures]

    def epochs():
        return sum(denoise(each, 0.6, model="tv-l1").epochs for each in images)

    quenched = epochs()
    monkeypatch.setattr("tvdenoise.rules.distances.quenching._QUENCH_FROM_GAP", 0)
    assert quenched < 0.9 * epochs()


@pytest.mark.parametrize("name", ["camera", "coins", "astronaut"])
def test_a_tight_tolerance_costs_no_more_than_at_a_fair_constant_step(name):
    """s once followed the jitter of x so far down that the gap stalled for thousands of epochs."""
    image = with_impulses(np.atleast_3d(getattr(data, name)())[::2, ::2, 0], 0.2)
    run = partial(denoise, image, 0.6, model="tv-l1", solver="pure-cd-sweep", tol=1e-6)
    assert run(max_epochs=1500).epochs <= run(rule="constant", s0=12).epochs


def after_the_opening(gaps, objective=100.0):
    """The epoch and s of each decision, when the looks show `gaps` against a target of 1."""
    controller = Auto().start(Setting(None, True, True, damps=True))
    probe = SimpleNamespace(movement=lambda: (1.0, 1.0), restart=lambda: False)
    epoch, s, decisions = 0, controller.s0, []
    for gap in [objective, *gaps]:
        seen = Observation(epoch, s, 1.0, 1.0, gap, gap, Progress(), probe, 1.0, objective)
        if decision := controller.observe(seen):
            decisions.append((epoch, s := decision.s))
        stride = controller.stride(epoch)
        epoch, s = epoch + stride, controller.course(s, range(stride))[-1]
    return decisions


def test_a_quench_that_nearly_succeeds_is_prolonged_only_while_the_gap_falls():
    _, (_, cold), (_, falling) = after_the_opening([30, 2.5, 1.2])
    *_, (_, stalled) = after_the_opening([30, 2.5, 2.4])
    assert falling == cold < stalled


def test_a_quench_lasts_longer_where_the_opening_leaves_more_of_the_objective_as_gap():
    _, (short, _) = after_the_opening([30, 2.5], objective=2000.0)
    _, (long, _) = after_the_opening([30, 2.5], objective=750.0)
    assert long > short


def test_heavy_weights_end_sooner_on_the_whole_for_a_stretched_schedule(monkeypatch):
    luck = np.random.default_rng(2).random((200, 200))
    pictures = data.astronaut(), data.chelsea(), data.coffee(), data.rocket()
    images = [np.where(luck < 0.4, luck < 0.2, p[90:290, 90:290, 1] / 255) for p in pictures]

    def epochs(**start):
        return sum(denoise(each, 1.4, model="tv-l1", tol=1e-3, **start).epochs for each in images)

    stretched, from_s0 = epochs(), epochs(s0=10)
    monkeypatch.setattr(TVProblem, "erased_radius", 0.0)
    assert stretched < 0.9 * epochs()
    assert from_s0 == epochs(s0=10)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("contrast", [0.1, 1.0])
@pytest.mark.parametrize(("radius", "survives"), [(5, False), (8, True)])
def test_discs_under_the_erased_radius_vanish(channels, contrast, radius, survives):
    disc = contrast * (np.hypot(*(np.indices((41, 41)) - 20)) <= radius)
    problem = TVProblem(np.stack([disc] * channels), 3 * channels**0.5, Absolute, "coupled")
    assert problem.erased_radius == pytest.approx(6)
    *_, last = iterate(problem, Settings(tol=1e-4), relative=True)
    assert last.x[:, 20, 20] == pytest.approx(contrast * survives, abs=0.01)


@pytest.mark.parametrize("name", ["astronaut", "coffee", "rocket"])
def test_a_rough_colour_result_is_not_solved_far_past_its_tolerance(name):
    noisy = np.random.default_rng(0).normal(getattr(data, name)()[100:292, 100:292] / 255, 0.06)
    problem = TVProblem(noisy.transpose(2, 0, 1), 0.04, color="luma-chroma")
    watched = iterate(problem, Settings(tol=1e-3), relative=True, every=1)
    needed = next(e.epoch for e in watched if e.gap < 1e-2)
    assert denoise(noisy, 0.04, color="luma-chroma", tol=1e-2).epochs < 1.7 * needed


def test_hot_pixels_cost_few_more_epochs():
    image = np.random.default_rng(0).normal(data.coins()[:160, :160] / 255, 0.1)
    hot = np.where(np.random.default_rng(1).random(image.shape) < 0.001, 1000, image)
    usual, hard = (denoise(each, 0.8, model="tv-l1").epochs for each in (image, hot))
    assert hard < 3.5 * usual


@pytest.mark.parametrize("s0", [0.01, 0.1, 100, 1000])
def test_only_a_high_s_is_quenched(s0):
    image = data.coins()[:128, :128] / 255
    image[np.random.default_rng(1).random(image.shape) < 0.1] = 1
    guess = TVProblem(image[None], 0.45, Absolute).distance_ratio()
    history = denoise(image, 0.45, model="tv-l1", s0=s0).history
    quenched = [each.s for each in history if each.decision and "slides" in each.decision.reason]
    assert all(s > 5 * guess for s in quenched)
    assert history[-1].epoch < 2.5 * denoise(image, 0.45, model="tv-l1").epochs


@pytest.mark.parametrize(("model", "weight"), [("tv-l2", 0.1), ("tv-l1", 0.6)])
def test_a_rule_may_wrap_auto_without_passing_its_course_on(model, weight):
    class Wrapping(Rule):
        def start(self, setting):
            inner, outer = Auto().start(setting), Controller(setting)
            outer.s0, outer.stride, outer.observe = inner.s0, inner.stride, inner.observe
            outer.prepares = True
            return outer

    wrapped, own = (denoise(grainy(), weight, model=model, rule=r) for r in (Wrapping(), "auto"))
    assert wrapped.converged and wrapped.epochs < 2.5 * own.epochs
