"""Quadratic problems, on which PDHG is a linear iteration."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tvdenoise.common import checks
from tvdenoise.objectives import functions, inputs
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.matrix import MatrixProblem

_TOY_ETA = 0.001


class Quadratic(MatrixProblem):
    """μ_x/2 ‖x‖² + ⟨c, x⟩ + ⟨y, Ax − b⟩ − μ_y/2 ‖y‖². Arguments are taken as already checked."""

    def __init__(self, A: inputs.Matrix, mu_x: float, mu_y: float, c: Array, b: Array) -> None:
        f = functions.squared(mu_x) + functions.linear(c)
        g = functions.squared(1 / mu_y, b) if mu_y else functions.box(b, b)
        # With neither c nor b, the origin is the solution, and there would be nothing to watch.
        super().__init__(A, f, g, x0=None if c.any() or b.any() else np.ones(len(c)))
        self.mu_x, self.mu_y, self.c, self.b = mu_x, mu_y, c, b

    @cached_property
    def dense(self) -> Array:
        return self.A.toarray() if sparse.issparse(self.A) else self.A @ np.eye(len(self.c))

    @cached_property
    def singular_values(self) -> Array:
        return np.linalg.svd(self.dense, compute_uv=False)


def quadratic(
    A: inputs.Matrix,
    mu_x: float,
    mu_y: float,
    c: ArrayLike | None = None,
    b: ArrayLike | None = None,
) -> Quadratic:
    """The saddle point of  mu_x/2 ‖x‖² + ⟨c, x⟩ + ⟨y, Ax − b⟩ − mu_y/2 ‖y‖².

    Either mu may be 0; mu_y = 0 makes Ax = b a constraint. Runs start from x = 0, or from x = 1
    if c and b are both 0.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
    mu_x, mu_y : float
        The strong convexity of the primal and of the dual.
    c, b : array_like, optional
        0 by default.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> problem = problems.quadratic([[1.0]], mu_x=1.0, mu_y=1.0, b=[4.0])
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [2.0]
    """
    A = inputs.matrix("A", A)
    rows, columns = A.shape
    return Quadratic(
        A,
        checks.number("mu_x", mu_x, zero_ok=True),
        checks.number("mu_y", mu_y, zero_ok=True),
        np.zeros(columns) if c is None else inputs.vector("c", c, columns, "column of A"),
        np.zeros(rows) if b is None else inputs.vector("b", b, rows, "row of A"),
    )


def toy_quadratic(size: int = 30) -> Quadratic:
    """The paper's toy: (Ax)_i = 1.001 x_i − x_{i+1}, mu_x = 0.01 and mu_y = 0.1.

    x has `size` entries. Runs start from x = 1 and y = 0, and the saddle point is 0.

    Parameters
    ----------
    size : int

    Returns
    -------
    Problem

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> solve(problems.toy_quadratic(), rule="balance+monitor").outcome
    'converged'
    """
    size = checks.integer("size", size, least=2)
    A = (1 + _TOY_ETA) * np.eye(size - 1, size) - np.eye(size - 1, size, 1)
    return quadratic(A, 0.01, 0.1)


def least_squares(A: inputs.Matrix, b: ArrayLike, lam: float) -> Quadratic:
    """min ½‖Ax − b‖² + lam/2 ‖x‖².

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
    b : array_like
        A target for each row of A.
    lam : float
        The weight of the penalty, from 0 up.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> problem = problems.least_squares([[1.0], [1.0]], [1.0, 2.0], lam=1.0)
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [1.0]
    """
    return quadratic(A, checks.number("lam", lam, zero_ok=True), 1.0, b=inputs.numbers("b", b))
