"""Alg. 5, the steps of section 2.3, and the slips in the paper that bear on them."""

import math

import numpy as np
import pytest

import tvdenoise
from tests.rules.scripts import Script
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.problems import quadratic, sparse_svm, toy_quadratic
from tvdenoise.rules import Monitor, Safeguarded
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.oracle import best_s


def iterations(problem, rule, s0, solver="vu-condat", tol=1e-20):
    settings = Settings(solver=solver, rule=rule, s0=s0, tol=tol, max_epochs=6000)
    return next(at.epoch for at in iterate(problem, settings, every=1) if at.gap <= tol)


def test_the_search_turns_back_when_the_rate_gets_slower():
    # As printed it turns back when the rate gets faster, and so walks away from the best step.
    best = 1.5**-3
    script, norm = Script(Monitor(), randomised=False), 1.0
    while len(script.decisions) < 7:
        norm *= 1 - 0.05 * min(script.s / best, best / script.s)
        script.step(norm=norm)
    powers = [round(math.log(decision.s, 1.5)) for decision in script.decisions]
    assert powers == [-1, -2, -3, -4, -3, -2, -3]
    verdicts = [decision.verdict for decision in script.decisions]
    assert verdicts == ["adjust", "accept", "accept", "accept", "reject", "accept", "reject"]
    assert script.decisions[3].estimates[0].rate == pytest.approx(0.95)


@pytest.mark.parametrize("shifted", [False, True])
def test_with_warm_up_it_needs_under_3_times_the_best_step_and_beats_balance(shifted):
    problem, tol = toy_quadratic(), 1e-20
    if shifted:
        c, b = np.split(np.random.default_rng(0).standard_normal(59), [30])
        problem, tol = quadratic(problem.A, 0.01, 0.1, c, b), 1e-10
    steps = best_s(problem) * 1.2 ** np.arange(-2, 4)
    best = min(iterations(problem, "constant", s, tol=tol) for s in steps)
    for tau_times_norm in 0.01, 100:
        adaptive = iterations(problem, "balance+monitor", GAMMA / tau_times_norm, tol=tol)
        assert adaptive <= 3 * best
        assert adaptive < iterations(problem, "balance", GAMMA / tau_times_norm, tol=tol)


@pytest.mark.parametrize("solver", ["vu-condat", "tri-pd"])
def test_the_step_product_stays_below_the_inverse_squared_norm(solver):
    # Alg. 5 prints τσ < ‖A‖².
    A = 3 * toy_quadratic(6).A
    result = tvdenoise.solve(quadratic(A, 0.01, 0.1), solver=solver, rule="balance+monitor")
    assert len({at.s for at in result.history}) > 10
    products = [at.tau * at.sigma * np.linalg.norm(A, 2) ** 2 for at in result.history]
    assert products == pytest.approx([GAMMA] * len(products), rel=1e-3)


def test_strong_convexity_sets_the_steps_of_section_2_3():
    problem = toy_quadratic()
    last = tvdenoise.solve(problem, solver="tri-pd", rule="strong-convexity").history[-1]
    norm = np.linalg.norm(problem.A, 2)
    assert last.sigma == pytest.approx(math.sqrt(GAMMA * 0.01 / 0.1) / norm, rel=1e-3)
    assert last.tau == pytest.approx(math.sqrt(GAMMA * 0.1 / 0.01) / norm, rel=1e-3)


@pytest.mark.parametrize(
    "rule", ["monitor-ar1", "balance+monitor-ar1", "strong-convexity", Safeguarded("balance")]
)
def test_a_rule_that_does_not_fit_is_refused_with_those_that_do(rule):
    with pytest.raises(
        ValueError, match=r"constant, balance, monitor, monitor-recent, balance\+monitor$"
    ):
        tvdenoise.solve(sparse_svm(np.eye(2), [1, -1]), solver="vu-condat", rule=rule)
