"""The objective agrees with CVXPY within the reported gap, which never understates the error."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from tests.objectives.tv import oracle
from tests.objectives.tv.cases import FORMS, noisy_blocks, small_problem
from tvdenoise import denoise
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.models import MODELS
from tvdenoise.picture.blocks import Block

ORACLE_ERROR = 2e-8
MASKED = [
    ("tv-l2", "luma-chroma"),
    ("tv-l1", "separate"),
    ("tv-poisson", "separate"),
    ("huber-l2", "coupled"),
]


@pytest.mark.parametrize(
    ("model", "color", "masked"),
    [(*form, False) for form in FORMS] + [(*form, True) for form in MASKED],
)
def test_gap_bounds_the_error_at_every_check(model, color, masked):
    problem = small_problem(model, color, masked=masked)
    best = oracle.optimum(problem)
    run = list(iterate(problem, Settings(tol=3e-5), relative=True, wants_point=lambda: True))
    assert run[-1].outcome == "converged"
    for snapshot in [*run[:12], run[-1]]:
        value = oracle.objective(problem, snapshot.x)
        assert snapshot.objective == pytest.approx(value, rel=3e-6)
        assert -ORACLE_ERROR <= (value - best) / value <= snapshot.gap + ORACLE_ERROR


@pytest.mark.parametrize("model", ["tv-l2", "tv-l1", "tv-poisson"])
def test_tight_tolerances_go_over_to_double_precision(model):
    image = noisy_blocks((8, 9))
    result = denoise(image, 0.45, model=model, tol=1e-9)
    problem = MODELS[model].problem(Block(image[None]), 0.45)
    assert result.gap <= 1e-9
    value = oracle.objective(problem, result.solution)
    assert value == pytest.approx(oracle.optimum(problem), rel=ORACLE_ERROR)


@pytest.mark.parametrize("model", ["tv-l2", "tv-l1"])
@pytest.mark.parametrize(("scale", "offset"), [(1, 1e6), (1e-20, 0), (1e25, 0), (1e3, -5e4)])
def test_gap_holds_where_float32_would_not(model, scale, offset):
    image, weight = noisy_blocks((8, 9)), 0.1 if model == "tv-l2" else 0.7
    scaled_weight = weight * scale if model == "tv-l2" else weight
    result = denoise(image * scale + offset, scaled_weight, model=model)
    problem = MODELS[model].problem(Block(image[None]), weight)
    value = oracle.objective(problem, (result.solution - offset) / scale)
    assert result.converged
    assert (value - oracle.optimum(problem)) / value <= result.gap + ORACLE_ERROR


@pytest.mark.parametrize(
    ("model", "color", "masked"),
    [("tv-l2", "luma-chroma", True), ("tv-l1", "separate", True), ("tv-poisson", "coupled", False)],
)
def test_a_flattening_weight_is_solved_in_closed_form(model, color, masked):
    problem = replace(small_problem(model, color, masked=masked), weight=40.0)
    *_, last = iterate(problem, Settings(), relative=True)
    assert (last.epoch, last.outcome) == (0, "converged")
    assert oracle.objective(problem, last.x) == pytest.approx(oracle.optimum(problem), rel=1e-6)


@pytest.mark.parametrize("model", ["tv-l2", "tv-l1", "huber-l2"])
def test_smoothed_gap_is_the_maximum_that_defines_it(model):
    problem = MODELS[model].problem(Block(noisy_blocks((1, 4, 5))), 0.3).in_double()
    rng = np.random.default_rng(0)
    low, high = problem.box[0]
    x = rng.uniform(low, high, (1, 4, 5))
    y = problem.prox_dual(problem.apply(rng.normal(size=x.shape)), 0.0)
    beta_x, beta_y = 0.7, 2.5

    def lagrangian(x, y):
        residual = x - problem.f.ravel()
        fit = cp.norm1(residual) if model == "tv-l1" else cp.sum_squares(residual) / 2
        across, down = oracle.differences(4, 5)
        coupling = y[0] @ (across @ x) + y[1] @ (down @ x)
        return fit / 0.3 + coupling - problem.dual_convexity / 2 * cp.sum_squares(y)

    flat_x, flat_y = x.ravel(), y.reshape(2, -1)
    other_x, other_y = cp.Variable(20), cp.Variable((2, 20))
    smoothed = (
        lagrangian(flat_x, other_y)
        - lagrangian(other_x, flat_y)
        - beta_x / 2 * cp.sum_squares(other_x - flat_x)
        - beta_y / 2 * cp.sum_squares(other_y - flat_y)
    )
    domain = [other_x >= low, other_x <= high, cp.norm(other_y, 2, axis=0) <= 1]
    expected = cp.Problem(cp.Maximize(smoothed), domain).solve(cp.CLARABEL)
    assert problem.gaps(x, y, beta_x, beta_y).smoothed == pytest.approx(expected, rel=1e-6)
