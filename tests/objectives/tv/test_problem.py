"""The TV problem's operator, proxes and compiled half steps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from tests.objectives.tv import oracle
from tests.objectives.tv.cases import small_problem
from tvdenoise.objectives.tv.color_modes import COLORS
from tvdenoise.objectives.tv.data_terms import Absolute, KullbackLeibler, Squared
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.objectives.tv.terms import Fidelity
from tvdenoise.solvers.half_steps import ImageHalfSteps

TERMS = [Squared, Absolute, KullbackLeibler]


def test_operator_is_forward_differences():
    problem = small_problem()
    across, down = oracle.differences(6, 7)
    x = problem.samples[0].ravel()
    gradient = problem.apply(problem.samples)[0].reshape(2, -1)
    np.testing.assert_allclose(gradient, [across @ x, down @ x], atol=1e-15)


@pytest.mark.parametrize("color", COLORS)
def test_adjoint_and_norm(color):
    problem = small_problem(color=color, double=True)
    x, y = problem.start()
    y = np.random.default_rng(0).normal(size=y.shape)
    assert np.vdot(problem.apply(x), y) == pytest.approx(np.vdot(x, problem.adjoint(y)))
    matrix = [problem.apply(unit.reshape(x.shape)).ravel() for unit in np.eye(x.size)]
    assert 0.95 < np.linalg.norm(matrix, 2) / problem.operator_norm <= 1


@pytest.mark.parametrize("term", TERMS)
@given(v=st.floats(-3, 3), f=st.floats(0, 1), tau=st.floats(0.01, 5))
def test_prox_and_best_response_solve_their_problems(term, v, f, tau):
    fidelity = Fidelity(term, 2.0, 0.0, 1.0, masked=False)
    for found, cost in [
        (fidelity.prox(v, f, tau), lambda x: tau * fidelity.value(x, f) + (x - v) ** 2 / 2),
        (fidelity.best_response(v, f), lambda x: fidelity.value(x, f) - v * x),
    ]:
        assert 0 <= found <= 1
        assert cost(found) <= minimize_scalar(cost, bounds=(0, 1)).fun + 1e-12


def test_dual_prox_obeys_moreau_with_group_shrinkage():
    problem = small_problem(color="coupled", double=True)
    v = np.random.default_rng(0).normal(0, 0.5, problem.start()[1].shape)
    shrunk = v * np.maximum(1 - 1 / np.sqrt(np.square(v).sum(axis=(0, 1))), 0)
    np.testing.assert_allclose(problem.prox_dual(v, 0.3) + shrunk, v, atol=1e-15)


@pytest.mark.parametrize(
    ("model", "color", "masked"), [("tv-l1", "separate", True), ("huber-l2", "luma-chroma", False)]
)
def test_compiled_half_steps_equal_their_definitions(model, color, masked):
    problem = small_problem(model, color, (5, 37), masked)
    x, _ = problem.start()
    y = problem.apply(x)
    for step, point in [("ascend", (y, x, 2.0)), ("descend", (x, y, 0.3))]:
        expected = getattr(problem, step)(*point)
        getattr(ImageHalfSteps(problem), step)(*point)
        np.testing.assert_allclose(point[0], expected, atol=2e-6)


def test_points_of_the_wrong_shape_never_reach_a_kernel():
    problem = small_problem()
    x, y = problem.start()
    with pytest.raises(ValueError, match="shapes"):
        problem.gaps(x, y[..., :3])


def test_going_over_to_double_precision_keeps_the_rows_that_are_watched():
    rng = np.random.default_rng(0)
    samples = 1 + 1e-7 * rng.normal(size=(1, 300, 400)) * rng.random((300, 1)) ** 4
    samples[0, :, 0] = 0.998
    problem = TVProblem(samples, 1e-3)
    x, y = problem.start()
    assert problem.dtype == np.float32
    assert np.array_equal(problem.sketch(x, y)[0], problem.in_double().sketch(x, y)[0])


@pytest.mark.parametrize("width", [64, 259])
def test_gaps_do_not_depend_on_how_the_planes_lie_in_memory(width):
    problem = small_problem(color="luma-chroma", size=(16, width))
    rng = np.random.default_rng(0)
    x, y = problem.start(stagger=True)
    x += rng.normal(0, 0.01, x.shape)
    y[..., :-1, :-1] = rng.normal(0, 0.3, y[..., :-1, :-1].shape)
    places = {plane.ctypes.data % 4096 for plane in (*x, *y[:, 0], *y[:, 1])}
    assert len(places) == 9
    assert {row.ctypes.data % 64 for plane in (*x, *y[:, 0], *y[:, 1]) for row in plane} == {0}
    expected = problem.gaps(x.copy(), y.copy())
    uneven = np.concatenate([y, y], axis=1)[:, :2]
    assert problem.gaps(x, y) == problem.gaps(np.asfortranarray(x), uneven) == expected
    assert problem.gaps(x[::-1].copy()[::-1], y[::-1, ::-1].copy()[::-1, ::-1]) == expected
