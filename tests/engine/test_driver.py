"""The one loop, and the record of it."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pytest

from tests.objectives.tv.cases import small_problem
from tvdenoise.common.observations import Decision, Need
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import History
from tvdenoise.rules import Controller, Rule

PROBLEM = small_problem(size=(12, 20))


@pytest.mark.parametrize("rule", ["auto", "constant", "balance", "monitor", "balance+monitor"])
@pytest.mark.parametrize("tol", [1e-4, 1e-8])
def test_watching_does_not_change_a_run(rule, tol):
    settings = Settings(rule=rule, s0=20, tol=tol, max_epochs=300)
    *_, alone = iterate(PROBLEM, settings, relative=True)
    watched = list(iterate(PROBLEM, settings, relative=True, every=1, wants_point=lambda: True))
    assert [snapshot.epoch for snapshot in watched] == list(range(alone.epoch + 1))
    np.testing.assert_array_equal(watched[-1].x, alone.x)
    np.testing.assert_allclose(watched[0].x, PROBLEM.samples, atol=1e-7)


def test_every_change_of_step_has_its_reason():
    run = list(iterate(PROBLEM, Settings(), relative=True))
    changes = [(old, new) for old, new in pairwise(run) if new.s != old.s]
    assert len(changes) > 3
    for old, new in changes:
        assert old.decision.s == new.s
        assert old.decision.reason
        assert new.tau * new.sigma == pytest.approx(old.tau * old.sigma)


def test_a_warm_start_at_the_solution_ends_at_once_and_is_not_changed():
    *_, cold = iterate(PROBLEM, Settings(), relative=True)
    x = cold.x.copy()
    *_, warm = iterate(PROBLEM, Settings(), relative=True, start=(cold.x, cold.y))
    assert warm.epoch == 0
    list(iterate(PROBLEM, Settings(tol=0, max_epochs=5), start=(cold.x, cold.y)))
    np.testing.assert_array_equal(cold.x, x)


@dataclass(frozen=True)
class Doubling(Rule):
    needs: frozenset = frozenset()

    def start(self, setting):
        controller = Controller(setting)
        controller.needs = self.needs
        controller.observe = lambda seen: Decision(2 * seen.s, "twice")
        return controller


def test_a_rule_of_ones_own_steers_the_solver():
    run = iterate(PROBLEM, Settings(rule=Doubling(), max_epochs=3))
    assert [snapshot.s for snapshot in run] == [1, 2, 4, 8]


def test_a_rule_that_the_solver_cannot_serve_is_refused_before_the_run():
    with pytest.raises(ValueError, match=r"does not go with solver 'pure-cd'.*auto, constant"):
        iterate(PROBLEM, Settings(rule=Doubling(frozenset({Need.STEP_NORM}))))


def test_an_abandoned_run_ends_without_an_outcome():
    answers = iter([False, False, True])
    run = list(iterate(PROBLEM, Settings(rule="constant"), abandoned=lambda: next(answers)))
    assert [(snapshot.epoch, snapshot.outcome) for snapshot in run] == [(e, None) for e in range(3)]


def test_both_gaps_are_independent_of_the_images_units():
    scaled = replace(PROBLEM, samples=256 * PROBLEM.samples, weight=256 * PROBLEM.weight)
    runs = (iterate(problem, Settings(), relative=True) for problem in (PROBLEM, scaled))
    for small, large in zip(*runs, strict=True):
        assert large.gap == pytest.approx(small.gap, rel=1e-3)
        assert large.smoothed_gap == pytest.approx(256 * small.smoothed_gap, rel=1e-3)


def test_steps_too_short_for_float32_go_on_in_float64():
    problem = small_problem("tv-l1", size=(12, 20))
    *_, near = iterate(problem, Settings(tol=1e-3), relative=True)
    *_, last = iterate(
        problem, Settings(rule="constant", s0=1e6, max_epochs=2), start=(near.x, near.y)
    )
    assert (near.x.dtype, last.x.dtype) == (np.float32, np.float64)


def test_the_rate_is_per_epoch():
    *_, before, last = iterate(PROBLEM, Settings(rule="constant", tol=0, max_epochs=40))
    epochs = last.epoch - before.epoch
    assert epochs > 1
    assert math.isclose(before.smoothed_gap * last.rate**epochs, last.smoothed_gap)


def test_history_stays_bounded_and_keeps_its_ends_and_decisions():
    first = next(iterate(PROBLEM, Settings(rule="constant"), wants_point=lambda: True))
    history = History(limit=100)
    for epoch in range(5000):
        decision = Decision(1, "because") if epoch % 999 == 1 else None
        history.append(replace(first, epoch=epoch, decision=decision))
    kept = history.snapshots()
    assert 50 <= len(kept) <= 100
    assert {0, 1, 1000, 1999, 2998, 3997, 4996, 4999} <= {snapshot.epoch for snapshot in kept}
    assert all(snapshot.x is None for snapshot in kept)
