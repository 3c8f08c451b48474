"""The oracles, against LAPACK and against real runs."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import tvdenoise
from tests.objectives.cases import case, data
from tests.solvers.running import somewhere, started
from tvdenoise import problems
from tvdenoise.solvers import oracle

QUADRATICS = ["toy", "quadratic", "constrained_quadratic", "least_squares_with_empty_lines"]


@pytest.mark.parametrize("name", QUADRATICS)
@pytest.mark.parametrize("s", [0.02, 0.7, 30])
def test_r_is_the_iteration_and_has_these_eigenvalues(name, s):
    problem = case(name).problem
    R, solution = oracle.iteration_matrix(problem, s), np.concatenate(oracle.saddle_point(problem))
    start = somewhere(problem)
    running = started("vu-condat", problem, start)
    running.advance(1, s)
    moved = np.concatenate([running.x, running.y]) - solution
    np.testing.assert_allclose(moved, R @ (np.concatenate(start) - solution), atol=1e-11)

    values = oracle.eigenvalues(problem, s)
    distances = np.abs(np.subtract.outer(values, np.linalg.eigvals(R)))
    assert len(values) == len(R) and distances[linear_sum_assignment(distances)].max() < 1e-9
    assert oracle.spectral_radius(problem, s) == np.abs(values)[0] == np.abs(values).max()


@pytest.mark.parametrize("solver", ["vu-condat", "tri-pd"])
def test_the_radius_is_the_rate_of_a_run(solver):
    problem = problems.toy_quadratic()
    result = tvdenoise.solve(problem, solver=solver, rule="constant", s0=1.0, tol=1e-10)
    assert result.history[-1].rate == pytest.approx(oracle.spectral_radius(problem, 1.0), abs=1e-7)


def test_a_line_of_solutions_does_not_count_as_slow():
    A, b, _ = data(3, 6)
    problem = problems.least_squares(A, b, 0)
    assert abs(oracle.eigenvalues(problem, 1.0)[0]) == pytest.approx(1)
    assert oracle.spectral_radius(problem, 1.0) < 0.99
    np.testing.assert_allclose(oracle.saddle_point(problem)[0], np.linalg.pinv(A) @ b, atol=1e-10)


@pytest.mark.parametrize("name", QUADRATICS)
def test_no_step_beats_the_best(name):
    problem = case(name).problem
    radii = [oracle.spectral_radius(problem, s) for s in np.geomspace(1e-3, 1e3, 701)]
    assert oracle.spectral_radius(problem, oracle.best_s(problem)) <= min(radii) + 1e-9


def test_strong_convexity_steps_balance_the_two_contractions():
    problem = problems.toy_quadratic()
    tau, sigma = started("vu-condat", problem).steps(oracle.strong_convexity_s(problem))
    assert tau * 0.01 == pytest.approx(sigma * 0.1)
    with pytest.raises(ValueError, match="strongly convex"):
        oracle.strong_convexity_s(case("svm").problem)
