"""Solvers driven by hand."""

import numpy as np

from tvdenoise.solvers import find_solver


def started(name, problem, point=None, needs=None):
    kind = find_solver(name, problem)
    x, y = problem.start() if point is None else (part.copy() for part in point)
    needs = kind.measures if needs is None else frozenset(needs)
    return kind(problem, x, y, np.random.default_rng(0), needs)


def somewhere(problem):
    """A feasible point that is in no way special."""
    rng = np.random.default_rng(1)
    x, y = problem.start()
    x = problem.prox_primal(x + 0.3 * rng.normal(size=x.shape), 0.1)
    return x, problem.ascend(y, x + rng.normal(size=x.shape), 0.3)


def assert_subgradients(problem, x, y, primal, dual):
    """primal ∈ ∂f(x) + ∇f2(x) + Aᵀy and dual ∈ ∂g*(y) − Ax: v ∈ ∂h(z) iff prox(z + v) = z."""
    of_f = primal - problem.smooth_gradient(x) - problem.adjoint(y)
    np.testing.assert_allclose(problem.prox_primal(x + of_f, 1.0), x, atol=1e-10)
    np.testing.assert_allclose(problem.prox_dual(y + dual + problem.apply(x), 1.0), y, atol=1e-10)
