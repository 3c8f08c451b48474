"""The second problem, against SciPy's filters and CVXPY's optimum."""

from dataclasses import replace
from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.fft import dct

import tvdenoise
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.pairing import rules_for
from tvdenoise.engine.settings import Settings
from tvdenoise.objectives.guided.problem import CEILING, MISSING_WEIGHT, GuidedProblem
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.solvers import solvers_for

COSINES = dct(np.eye(5), axis=0, norm="ortho")
FILTERS = [np.outer(down, across) for down in COSINES for across in COSINES][1:]
CASES = {
    "grey": {"shape": (1, 34, 6)},
    "colour with gaps": {"shape": (3, 5, 7), "lost": 0.2},
    "fix_known": {"shape": (1, 9, 8), "lost": 0.4, "fix_known": True},
    "one row": {"shape": (2, 1, 20)},
}


def random_problem(shape, lost=0.0, fix_known=False):
    rng = np.random.default_rng(0)
    channels, height, width = shape
    data = rng.normal(size=shape).astype(np.float32)
    return GuidedProblem(
        data=data if not fix_known else data.clip(-0.7, 1.2),
        head_start=np.zeros(shape, np.int8),
        levels=rng.integers(1, 256, (channels, height, 24, width), np.uint8) // 2 + 1,
        thresholds=rng.uniform(0.1, 0.6, (channels, 24)),
        gain=rng.uniform(0.3, 2, shape).astype(np.float32),
        box=np.tile([-0.75, 1.25], (channels, 1)),
        mixing=opponent_basis() if channels == 3 else np.eye(1),
        missing=rng.random(shape) < lost,
        fix_known=fix_known,
    )


def responses(problem, x):
    mixed = np.tensordot(problem.mixing, x, 1) if len(problem.mixing) > 1 else x
    return np.array([[ndimage.correlate(u, k, mode="reflect") for k in FILTERS] for u in mixed])


@cache
def solved(name):
    """The problem, its objective by CVXPY, and the least value of that."""
    problem = random_problem(**CASES[name])
    units = np.eye(problem.data.size).reshape(-1, *problem.data.shape)
    matrix = sparse.csr_array(np.array([responses(problem, unit).ravel() for unit in units]).T)
    curvature = CEILING * (problem.levels.swapaxes(1, 2).ravel() / 255) ** 2
    limits = (problem.thresholds[..., None, None] * problem.gain[:, None]).ravel()
    x, data, lost = cp.Variable(len(units)), problem.data.ravel(), problem.missing.ravel()
    penalty = (curvature * limits**2) @ cp.huber(cp.multiply(matrix @ x, 1 / limits))
    value = (penalty + np.where(lost, MISSING_WEIGHT, 1) @ cp.square(x - data)) / 2
    fix_known = [x[~lost] == data[~lost]] if problem.fix_known else []
    optimum = cp.Problem(cp.Minimize(value), [x >= -0.75, x <= 1.25, *fix_known]).solve(cp.CLARABEL)

    def objective(point):
        x.value = point.ravel().astype(float)
        return value.value

    return problem, objective, optimum


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 2, 3), (3, 70, 9), (2, 5, 530)])
def test_the_operator_is_the_mirrored_bank_with_its_adjoint_and_norm(shape):
    problem, rng = random_problem(shape).in_double(), np.random.default_rng(1)
    x = rng.normal(size=shape)
    z = problem.apply(x)
    y = rng.normal(size=z.shape)
    np.testing.assert_allclose(z, responses(problem, x), atol=1e-12)
    assert np.vdot(z, y) == pytest.approx(np.vdot(x, problem.adjoint(y)), abs=1e-9)
    assert np.linalg.norm(z) <= problem.operator_norm * np.linalg.norm(x)


@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize("shape", [(1, 1, 2), (3, 70, 13), (1, 131, 1042), (2, 3, 2065)])
def test_the_compiled_pass_agrees_with_the_arrays_across_tiles(shape, double):
    problem = replace(random_problem(shape, lost=0.1), double=double)
    x = problem.start_primal()
    y = problem.prox_dual(1e12 * problem.apply(x), 1e12)
    fused, spelt = problem.gaps(x, np.empty(0)), problem.gaps(x, y)
    assert vars(fused) == pytest.approx(vars(spelt), rel=1e-9 if double else 1e-5)

    problem.gaps_and_gradient(x, found := np.empty_like(x))
    gradient = np.where(problem.missing, MISSING_WEIGHT, 1) * (x - problem.data) + problem.adjoint(
        y
    )
    np.testing.assert_allclose(found, gradient, atol=1e-4)


@pytest.mark.parametrize("name", CASES)
def test_every_solver_reaches_the_optimum_and_no_gap_understates(name):
    problem, objective, optimum = solved(name)
    solvers = solvers_for(problem)
    assert {"pure-cd", "vu-condat", "tri-pd", "rapdhg", "heavy-ball"} <= set(solvers)
    for solver in solvers:
        for rule in {"auto", "balance"} & set(rules_for(solver, problem)):
            result = tvdenoise.solve(problem, solver=solver, rule=rule, tol=1e-4)
            assert result.converged, (solver, rule)
            assert objective(result.x) == pytest.approx(result.objective, rel=1e-5)
            for seen in result.history:
                assert -1e-4 <= seen.objective - optimum <= seen.gap + 1e-6, (solver, rule)


@pytest.mark.parametrize("offset", [0, 3000])
def test_the_gap_stays_true_where_single_precision_runs_out(offset):
    problem, *_ = solved("grey")
    data = problem.data + np.float32(offset)
    moved = replace(problem, data=data, box=problem.box + offset)
    settings = Settings(solver="heavy-ball", tol=1e-11)
    seen = list(iterate(moved, settings, relative=True, wants_point=lambda: True))
    assert seen[-1].outcome == "converged" and seen[-1].x.dtype == np.float64
    exact = [moved.in_double().gaps(each.x, np.empty(0)).objective for each in seen]
    assert all(v - exact[-1] <= each.gap * v for v, each in zip(exact, seen, strict=True))


def test_the_gap_at_the_optimum_still_allows_for_rounding():
    problem, *_ = solved("grey")
    best = tvdenoise.solve(problem, solver="heavy-ball", tol=1e-9).x.astype(np.float32)
    gaps = problem.gaps(best, np.empty(0))
    assert gaps.ordinary >= np.finfo(np.float32).eps * gaps.objective


def test_momentum_that_does_not_pay_is_lowered():
    class Stiffer(GuidedProblem):
        operator_norm = 2.0  # a wrong bound, at which full momentum would never settle

    problem, _, optimum = solved("grey")
    fields = {name: getattr(problem, name) for name in problem.__dataclass_fields__}
    result = tvdenoise.solve(Stiffer(**fields), solver="heavy-ball", max_epochs=3000)
    assert result.converged and result.objective == pytest.approx(optimum, abs=2e-4)


@pytest.mark.parametrize("double", [False, True])
def test_a_row_may_end_anywhere_in_a_vector(double):
    for width in range(1, 52):
        problem = replace(random_problem((1, 3, width)), double=double)
        x = problem.start_primal()
        spelt = problem.gaps(x, problem.prox_dual(1e12 * problem.apply(x), 1e12))
        assert problem.gaps(x, np.empty(0)).smoothed == pytest.approx(spelt.smoothed, rel=1e-4)
