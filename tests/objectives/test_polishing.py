"""The interior-point finish of `auto`, against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

import tvdenoise
from tvdenoise import problems
from tvdenoise.objectives.polishing import polish
from tvdenoise.problems import functions as fn


def posed(kind, shape):
    rng = np.random.default_rng(0)
    A, x = rng.normal(size=shape), cp.Variable(shape[1])
    b = np.sign(A[:, :5].sum(axis=1) + rng.normal(size=shape[0]))
    squares = cp.sum_squares(A @ x - b) / 2
    problem, objective, constraints = {
        "ridge": (problems.least_squares(A, b, 0.1), squares + 0.05 * cp.sum_squares(x), []),
        "lasso": (
            problems.composite(A, f=fn.l1(4), g=fn.squared(centre=b)),
            squares + 4 * cp.norm1(x),
            [],
        ),
        "svm": (
            problems.sparse_svm(A, b),
            cp.sum(cp.pos(1 - cp.multiply(b, A @ x))) + cp.norm1(x),
            [],
        ),
        "boxed": (
            problems.composite(A, f=fn.box(0, 0.01), g=fn.l1(centre=b)),
            cp.norm1(A @ x - b),
            [x >= 0, x <= 0.01],
        ),
    }[kind]
    return problem, cp.Problem(cp.Minimize(objective), constraints).solve()


@pytest.mark.parametrize("shape", [(300, 40), (40, 300)])
@pytest.mark.parametrize("kind", ["ridge", "lasso", "svm", "boxed"])
def test_a_default_run_ends_within_a_few_phases_at_the_optimum(kind, shape):
    problem, optimum = posed(kind, shape)
    assert problem.gaps(*polish(problem)).ordinary < 1e-7 * optimum
    result = tvdenoise.solve(problem, tol=0, rtol=1e-7)
    assert result.epochs < 40 and result.objective == pytest.approx(optimum, rel=1e-6)


def test_a_sparse_solution_has_exact_zeros():
    problem, _ = posed("lasso", (40, 300))
    assert 0 < np.count_nonzero(polish(problem)[0]) <= 40


def test_the_papers_rules_are_not_polished():
    problem, _ = posed("svm", (300, 40))
    with pytest.warns(tvdenoise.ConvergenceWarning):
        assert tvdenoise.solve(problem, rule="balance", tol=1e-7, max_epochs=100).gap > 1e-3
