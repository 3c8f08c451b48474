"""Small instances of every kind of problem, each with its objective written again for CVXPY."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from tests.objectives.tv import oracle
from tvdenoise import problems
from tvdenoise.problems import functions as fn


@dataclass(frozen=True)
class Case:
    problem: problems.Problem
    optimum: float
    objective: Callable
    """Of x, without the constraints."""
    certified: bool = True
    """Whether the ordinary gap is finite near the solution."""


def data(rows=9, columns=6, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.6)
    return A, rng.normal(size=rows), rng.normal(size=columns)


def matrix_case(problem, expression, constraints=lambda x: [], certified=True):
    x = cp.Variable(problem.A.shape[1])
    task = cp.Problem(cp.Minimize(expression(x)), constraints(x))
    optimum = task.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return Case(problem, optimum, lambda at: float(expression(cp.Constant(at)).value), certified)


def toy():
    return matrix_case(
        problems.toy_quadratic(6),
        lambda x: 0.005 * cp.sum_squares(x) + 5 * cp.sum_squares(1.001 * x[:-1] - x[1:]),
    )


def quadratic():
    A, b, c = data()
    return matrix_case(
        problems.quadratic(A, 0.3, 2.0, c, b),
        lambda x: 0.15 * cp.sum_squares(x) + c @ x + cp.sum_squares(A @ x - b) / 4,
    )


def constrained_quadratic():
    A, b, c = data(3, 6, seed=1)
    return matrix_case(
        problems.quadratic(A, 0.5, 0, c, b),
        lambda x: 0.25 * cp.sum_squares(x) + c @ x,
        lambda x: [A @ x == b],
        certified=False,
    )


def least_squares_with_empty_lines():
    A, b, _ = data()
    A[2], A[:, 4] = 0, 0
    return matrix_case(
        problems.least_squares(sparse.csc_matrix(A), b, 0.2),
        lambda x: cp.sum_squares(A @ x - b) / 2 + 0.1 * cp.sum_squares(x),
    )


def svm():
    A, b, _ = data(12, 4)
    return matrix_case(
        problems.sparse_svm(sparse.coo_array(A), np.sign(b)),
        lambda x: cp.sum(cp.pos(1 - cp.multiply(np.sign(b), A @ x))) + cp.norm1(x),
    )


def sqrt_lasso():
    A, b, _ = data()
    return matrix_case(
        problems.sqrt_lasso(A, b, 0.2), lambda x: cp.norm(A @ x - b) + 0.2 * cp.norm1(x)
    )


def lasso_drawn_unevenly():
    A, b, _ = data()
    problem = problems.composite(A, f=fn.l1(0.3), g=fn.squared(centre=b))
    return matrix_case(
        problem.with_probabilities([1, 2, 3, 1, 2, 4]),
        lambda x: cp.sum_squares(A @ x - b) / 2 + 0.3 * cp.norm1(x),
    )


def logistic_group_lasso():
    (A, _, _), (B, b, _) = data(6, 6), data(seed=2)
    f2 = fn.logistic_loss(sparse.csr_array(B), np.sign(b), 2.0)
    return matrix_case(
        problems.composite(A, f=fn.l1(0.1), g=fn.norm(0.3, group=2), f2=f2),
        lambda x: (
            0.1 * cp.norm1(x)
            + 0.3 * sum(cp.norm(A[j : j + 2] @ x) for j in (0, 2, 4))
            + 2 * cp.sum(cp.logistic(-cp.multiply(np.sign(b), B @ x)))
        ),
    )


def boxed_elastic_net():
    (A, b, c), (B, d, _) = data(), data(4, 6, seed=3)
    f = fn.l1(0.2, c) + fn.squared(0.5, 1) + fn.box(-0.3, 0.4)
    return matrix_case(
        problems.composite(A, f=f, g=fn.squared(2, b), f2=fn.squared_loss(B, d, 3.0)),
        lambda x: (
            0.2 * cp.norm1(x - c)
            + cp.sum_squares(x - 1) / 4
            + cp.sum_squares(A @ x - b)
            + 1.5 * cp.sum_squares(B @ x - d)
        ),
        lambda x: [x >= -0.3, x <= 0.4],
    )


class SimplexFit(problems.ProxProblem):
    """‖Ax − b‖₁ + ½‖x‖² over the simplex."""

    lipschitz = 1.0

    def __init__(self, A, b):
        super().__init__(A)
        self.b = b

    def f(self, x):
        return 0.0

    def prox_f(self, x, step):
        shifts = (np.cumsum(np.sort(x)[::-1]) - 1) / np.arange(1, len(x) + 1)
        return np.maximum(x - shifts.max(), 0)

    def g(self, u):
        return np.abs(u - self.b).sum()

    def prox_g(self, u, step):
        return u - np.clip(u - self.b, -step, step)

    def f2(self, x):
        return x @ x / 2

    def smooth_gradient(self, x):
        return x


def python_proxes():
    A, b, _ = data()
    return matrix_case(
        SimplexFit(A, b),
        lambda x: cp.norm1(A @ x - b) + cp.sum_squares(x) / 2,
        lambda x: [x >= 0, cp.sum(x) == 1],
        certified=False,
    )


def image_case(shape, weight, masked=False, **keywords):
    rng = np.random.default_rng(0)
    mask = rng.random(shape[:2]) < 0.2 if masked else None
    problem = problems.total_variation(rng.random(shape), weight, mask=mask, **keywords)
    problem = replace(problem, double=True)  # one precision, so half the compiling
    return Case(problem, oracle.optimum(problem), functools.partial(oracle.objective, problem))


MATRIX_CASES = {
    build.__name__: build
    for build in (
        toy,
        quadratic,
        constrained_quadratic,
        least_squares_with_empty_lines,
        svm,
        sqrt_lasso,
        lasso_drawn_unevenly,
        logistic_group_lasso,
        boxed_elastic_net,
    )
}
IMAGE_CASES = {
    "tv-l2": lambda: image_case((5, 6), 0.2),
    "tv-l1": lambda: image_case((4, 5, 3), 0.9, model="tv-l1", color="coupled"),
    "tv-poisson": lambda: image_case((4, 3, 3), 0.2, True, model="tv-poisson", color="separate"),
    "huber-l2": lambda: image_case((3, 5, 3), 0.2, True, model="huber-l2", color="luma-chroma"),
}
CASES = {**MATRIX_CASES, "python_proxes": python_proxes, **IMAGE_CASES}


@functools.cache
def case(name):
    return CASES[name]()
