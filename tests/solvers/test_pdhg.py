"""The deterministic solvers, against the paper's formulas and their known rates."""

import math

import numpy as np
import pytest

import tvdenoise
from tests.objectives.cases import CASES, case
from tests.solvers.running import assert_subgradients, somewhere, started
from tvdenoise import problems


@pytest.mark.parametrize("name", ["quadratic", "svm", "sqrt_lasso", "tv-l2", "huber-l2"])
def test_the_two_forms_coincide_without_f2(name):
    """Tri-PD's (x̄_{k+1}, y_k) is Vũ-Condat's (x_k, y_k)."""
    problem = case(name).problem
    x, y = somewhere(problem)
    tri = started("tri-pd", problem, (x, y))
    tri.advance(1, 0.6)
    condat = started("vu-condat", problem, (tri.x, y))
    for _ in range(20):
        condat.advance(1, 0.6)
        np.testing.assert_allclose(condat.y, tri.y, atol=1e-12)
        tri.advance(1, 0.6)
        np.testing.assert_allclose(condat.x, tri.x, atol=1e-12)


@pytest.mark.parametrize("solver", ["vu-condat", "tri-pd", "rapdhg"])
@pytest.mark.parametrize("name", CASES)
def test_residuals_are_subgradients_in_the_1_norm(name, solver):
    problem = case(name).problem
    running = started(solver, problem, somewhere(problem))
    for epochs, s in (1, 0.5), (2, 3.0), (30, 0.2):
        progress = running.advance(epochs, s)
        primal, dual = running.residuals
        assert_subgradients(problem, running.x, running.y, primal, dual)
        assert progress.primal_residual == pytest.approx(np.abs(primal).sum())
        assert progress.dual_residual == pytest.approx(np.abs(dual).sum())


@pytest.mark.parametrize("solver", ["vu-condat", "tri-pd"])
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("s", [0.01, 1.0])
def test_the_step_norm_is_the_v_norm_and_never_grows(name, solver, s):
    problem = case(name).problem
    running = started(solver, problem, somewhere(problem))
    tau, sigma = running.steps(s)
    x = running.corrected if solver == "tri-pd" else running.x
    previous = math.inf
    for _ in range(12):
        old_x, old_y = x.copy(), running.y.copy()
        norm = running.advance(1, s).step_norm
        dx, dy = x - old_x, running.y - old_y
        cross = 2 * np.vdot(problem.apply(dx), dy) if solver == "vu-condat" else 0
        assert norm**2 == pytest.approx(np.vdot(dx, dx) / tau + cross + np.vdot(dy, dy) / sigma)
        assert norm <= previous + 1e-12
        previous = norm


def test_restarts_pay_on_a_linear_program():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(100, 20))
    problem = problems.sparse_svm(A, np.sign(A @ rng.normal(size=20) + 3 * rng.normal(size=100)))
    plain, restarted = (
        tvdenoise.solve(problem, solver=solver, rule="constant", tol=1e-8).epochs
        for solver in ("vu-condat", "rapdhg")
    )
    assert restarted < plain / 2


@pytest.mark.parametrize("solver", ["accelerated-pdhg", "fista"])
def test_acceleration_costs_the_root_of_the_condition_number(solver):
    def epochs(condition):
        problem = problems.least_squares(
            np.diag(np.linspace(0, 1, 30) ** 3), np.ones(30), 1 / condition
        )
        return tvdenoise.solve(problem, solver=solver, tol=1e-6).epochs

    assert 5 < epochs(1e4) / epochs(1e2) < 20


@pytest.mark.parametrize("solver", ["accelerated-pdhg", "fista"])
def test_acceleration_beats_the_default_constant_step_on_tv_l2(solver):
    image = np.add.outer(np.arange(24) // 12, np.random.default_rng(0).normal(0, 0.1, 24))
    image += np.random.default_rng(1).normal(0, 0.1, image.shape)
    plain = tvdenoise.denoise(image, 0.1, solver="vu-condat", rule="constant", tol=1e-3).epochs
    assert tvdenoise.denoise(image, 0.1, solver=solver, tol=1e-3).epochs < plain / 3
