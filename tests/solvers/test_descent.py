"""The plain coordinate descent with which `auto` opens on a large problem with a quadratic g."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import tvdenoise
from tvdenoise import problems
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.problems import functions as fn
from tvdenoise.solvers.matrix import polished


@pytest.fixture(autouse=True)
def without_polishing(monkeypatch):
    monkeypatch.setattr(polished, "polishing_cost", lambda problem: np.inf)


def weighted_lasso(density):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(400, 80)) * (rng.random((400, 80)) < density)
    b, weights, x = rng.normal(size=400), rng.uniform(0.2, 3, 400), cp.Variable(80)
    if density < 1:
        A[:, 3] = A[5] = 0
    f, g = fn.l1(2) + fn.box(-0.05, 1), fn.squared(weights, b) + fn.linear(0.1)
    fit = weights @ cp.square(A @ x - b) / 2 + 0.1 * cp.sum(A @ x)
    optimum = cp.Problem(cp.Minimize(fit + 2 * cp.norm1(x)), [x >= -0.05, x <= 1]).solve()
    return problems.composite(A if density == 1 else sparse.csr_array(A), f=f, g=g), optimum


@pytest.mark.parametrize("density", [1, 0.4])
def test_it_reaches_the_optimum_in_a_few_epochs(density):
    problem, optimum = weighted_lasso(density)
    result = tvdenoise.solve(problem, tol=1e-7)
    assert result.epochs < 20 and result.objective == pytest.approx(optimum, rel=1e-7)
    assert {each.solver for each in result.history} == {"coordinate descent"}
    assert tvdenoise.solve(problem, tol=1e-7, solver="pure-cd-random").epochs > 40
    assert tvdenoise.solve(problem, tol=1e-7, rule="balance").epochs > 40


def test_pure_cd_takes_over_where_descent_is_slow_and_watching_changes_nothing():
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(40, 300)), rng.normal(size=40)
    problem, settings = problems.least_squares(A, b, 0.01), Settings(tol=1e-12)
    *_, last = iterate(problem, settings)
    *_, watched = iterate(problem, settings, every=1)
    assert last.outcome == "converged" and 128 < last.epoch < 5000
    assert last.solver == "pure-cd-polish"
    assert last.x == pytest.approx(A.T @ np.linalg.solve(A @ A.T + 0.01 * np.eye(40), b), abs=1e-5)
    assert np.array_equal(last.x, watched.x)


def test_a_wide_quadratic_is_polished_at_once(monkeypatch):
    monkeypatch.undo()
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(40, 300)), rng.normal(size=40)
    result = tvdenoise.solve(problems.least_squares(A, b, 0.01), tol=1e-12)
    assert result.epochs == 1 and result.history[-1].solver == "polishing"
    assert result.x == pytest.approx(A.T @ np.linalg.solve(A @ A.T + 0.01 * np.eye(40), b))
