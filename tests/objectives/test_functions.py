"""The catalogue's proxes and gaps, against CVXPY and Moreau's identity."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import tvdenoise
from tests.objectives.cases import MATRIX_CASES, case, data
from tests.solvers.running import somewhere
from tvdenoise import problems
from tvdenoise.problems import functions as fn

W, C = np.array([0.5, 2, 0, 1]), np.array([1, -0.5, 0.2, 0])
SEPARABLE = {
    "linear": (fn.linear(C), lambda t: (C @ t, [])),
    "squared": (fn.squared(W, C), lambda t: (W @ (t - C) ** 2 / 2, [])),
    "l1": (fn.l1(W, C), lambda t: (W @ cp.abs(t - C), [])),
    "hinge": (fn.hinge(W, C), lambda t: (W @ cp.pos(C - t), [])),
    "box": (fn.box(C, C + W), lambda t: (0, [t >= C, t <= C + W])),
    "half-line": (fn.box(low=0) + fn.linear(C), lambda t: (C @ t, [t >= 0])),
    "sum": (
        fn.linear(W)
        + fn.squared(W, 2)
        + fn.l1(1, C)
        + fn.hinge(W, C)
        + fn.squared(W, C)
        + fn.box(high=0.7),
        lambda t: (
            W @ (t + (t - 2) ** 2 / 2 + cp.pos(C - t) + (t - C) ** 2 / 2) + cp.norm1(t - C),
            [t <= 0.7],
        ),
    ),
}
NORMS = {
    "norm": (fn.norm(1.5, C), lambda t: (1.5 * cp.norm(t - C), [])),
    "groups": (fn.norm(0.5, group=2), lambda t: (0.5 * (cp.norm(t[:2]) + cp.norm(t[2:])), [])),
}
CATALOGUE = SEPARABLE | NORMS


def minimised(objective, constraints):
    task = cp.Problem(cp.Minimize(objective), constraints)
    return task.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)


@pytest.mark.parametrize("name", CATALOGUE)
@pytest.mark.parametrize("step", [0.2, 3.0])
def test_the_dual_prox_and_the_value_agree_with_cvxpy_by_moreau(name, step):
    function, written = CATALOGUE[name]
    problem = problems.composite(np.eye(4), g=function)
    v, t = 2 * np.random.default_rng(0).normal(size=4) + 1, cp.Variable(4)
    value, constraints = written(t)
    least = minimised(value + cp.sum_squares(t - v) / (2 * step), constraints)
    prox = v - step * problem.prox_dual(v / step, 1 / step)
    np.testing.assert_allclose(prox, t.value, atol=1e-4)
    reached = problem.gaps(prox, np.zeros(4)).objective + np.square(prox - v).sum() / (2 * step)
    assert reached == pytest.approx(least, abs=1e-7)


@pytest.mark.parametrize("name", SEPARABLE)
def test_the_two_proxes_add_up_to_the_identity(name):
    function, _ = SEPARABLE[name]
    problem = problems.composite(np.eye(4), f=function, g=function)
    rng = np.random.default_rng(0)
    for step in np.geomspace(1e-3, 1e3, 200):
        v = 3 * rng.normal(size=4)
        parts = problem.prox_primal(v, step) + step * problem.prox_dual(v / step, 1 / step)
        np.testing.assert_allclose(parts, v, atol=1e-10)


@pytest.mark.parametrize("name", MATRIX_CASES)
def test_the_gap_never_understates_far_from_the_solution_or_near_it(name):
    known, rng = case(name), np.random.default_rng(0)
    problem = known.problem
    solved = tvdenoise.solve(problem, solver="rapdhg", tol=1e-12)
    for size in np.geomspace(1e-4, 30, 40):
        x = np.clip(
            solved.x + size * rng.normal(size=solved.x.shape), problem.f["low"], problem.f["high"]
        )
        gaps = problem.gaps(x, solved.y + size * rng.normal(size=solved.y.shape))
        assert gaps.objective - known.optimum <= gaps.ordinary + 1e-8
        assert np.isfinite(gaps.ordinary) == known.certified
        assert 0 < gaps.smoothed < np.inf


@pytest.mark.parametrize(
    ("name", "f", "conjugate"),
    [
        ("svm", cp.norm1, lambda y: (cp.sum(y), [y >= -1, y <= 0])),
        ("sqrt_lasso", lambda x: 0.2 * cp.norm1(x), lambda y: (data()[1] @ y, [cp.norm(y) <= 1])),
    ],
)
def test_the_smoothed_gap_is_its_definition(name, f, conjugate):
    problem = case(name).problem
    x, y = somewhere(problem)
    other_x, other_y = cp.Variable(x.shape), cp.Variable(y.shape)
    value, domain = conjugate(other_y)
    above = -minimised(
        value - problem.apply(x) @ other_y + 1.5 * cp.sum_squares(other_y - y), domain
    )
    below = minimised(
        f(other_x) + problem.adjoint(y) @ other_x + 0.2 * cp.sum_squares(other_x - x), []
    )
    expected = f(x).value + above - below + conjugate(cp.Constant(y))[0].value
    assert problem.gaps(x, y, 0.4, 3.0).smoothed == pytest.approx(expected, abs=1e-7)


def test_python_proxes_give_the_catalogue_s_smoothed_gap():
    A, b, _ = data()

    class Robust(problems.ProxProblem):
        def f(self, x):
            return x @ x / 2

        def prox_f(self, x, step):
            return x / (1 + step)

        def g(self, u):
            return np.abs(u - b).sum()

        def prox_g(self, u, step):
            return u - np.clip(u - b, -step, step)

    catalogue = problems.composite(A, f=fn.squared(), g=fn.l1(1, b))
    x, y = somewhere(catalogue)
    expected = catalogue.gaps(x, catalogue.ascend(y, x, 1 / 3), 0.4, 3.0)
    found = Robust(A).gaps(x, y, 0.4, 3.0)
    assert (found.objective, found.smoothed) == pytest.approx(
        (expected.objective, expected.smoothed)
    )


def test_with_no_regulariser_a_run_stops_on_the_smoothed_gap():
    """Scaling y to 0 would give a finite gap that never closes."""
    A, b, _ = data()
    result = tvdenoise.solve(problems.least_squares(A, b, 0), tol=1e-14)
    np.testing.assert_allclose(result.x, np.linalg.lstsq(A, b)[0], atol=1e-5)


def test_a_point_outside_the_box_or_not_finite_is_not_certified():
    problem = case("boxed_elastic_net").problem
    x, y = problem.start()
    assert problem.gaps(x + 5, y).ordinary == np.inf
    assert np.isnan(problem.gaps(x * np.nan, y).finite)
    assert np.isnan(problem.gaps(x, y * np.nan).finite)


@pytest.mark.parametrize("size", [40, 600])
def test_the_operator_norm_is_a_tight_upper_bound(size):
    A = sparse.eye_array(size - 1, size) - sparse.eye_array(size - 1, size, k=1)
    exact = 2 * np.cos(np.pi / (2 * size))
    assert 1 - 1e-12 <= problems.quadratic(A, 1, 1).operator_norm / exact <= 1.001
