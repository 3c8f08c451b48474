"""Problems made of a matrix and functions from the catalogue."""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tvdenoise.objectives import inputs, piecewise
from tvdenoise.objectives.base import Array, Gaps, Point, Problem, Rescaled
from tvdenoise.objectives.linear_algebra import spectral_norm
from tvdenoise.objectives.scaling import equilibrate, scaled_matrix, stretched
from tvdenoise.objectives.tables import Function, Loss, Norm, Separable, is_smooth


class MatrixProblem(Problem):
    """min f(x) + f2(x) + g(Ax) over vectors x. `A` is taken as already checked."""

    probabilities: Array | None = None
    """The chance that PURE-CD draws each coordinate; None for uniform draws."""

    def __init__(
        self,
        A: inputs.Matrix,
        f: Function,
        g: Function,
        f2: Loss | None = None,
        x0: ArrayLike | None = None,
    ) -> None:
        rows, columns = A.shape
        self.A = A
        self._transposed = A.T
        self.f = f.table("f", columns, "column of A")
        self.g = g.table("g", rows, "row of A")
        self.f2 = f2
        self.group = (g.group or rows) if isinstance(g, Norm) else 0
        """How many rows share a norm; 0 if g is separable."""
        if self.group and rows % self.group:
            raise ValueError(f"group must divide the {rows} rows of A, but is {self.group}")
        if f2 is not None and f2.B.shape[1] != columns:
            raise ValueError(f"B must have {columns} columns, as A has, not {f2.B.shape[1]}")
        x = np.zeros(columns) if x0 is None else inputs.vector("x0", x0, columns, "column of A")
        self._x0 = np.clip(x, self.f["low"], self.f["high"])

        self.lipschitz = 0.0 if f2 is None else f2.lipschitz
        self.primal_convexity = float(self.f["curvature"].min())
        steepest = float(self.g["curvature"].max())
        self.dual_convexity = 1 / steepest if steepest and is_smooth(self.g) else 0.0

    def with_probabilities(self, weights: ArrayLike) -> Self:
        """The same problem, on which PURE-CD draws coordinates in proportion to `weights`."""
        weights = inputs.vector("weights", weights, len(self.f), "column of A")
        if weights.min() <= 0:
            raise ValueError(f"weights must all be above 0, not {weights.min():g}")
        problem = copy.copy(self)
        problem.probabilities = weights / weights.sum()
        return problem

    @cached_property
    def operator_norm(self) -> float:
        return spectral_norm(self.A)

    @property
    def has_entries(self) -> bool:
        """Whether A, and the B of f2, are matrices rather than operators."""
        return not any(map(inputs.is_operator, (self.A, self.f2 and self.f2.B)))

    @cached_property
    def equilibrated(self) -> Rescaled | None:
        f2 = self.f2
        factors = self.has_entries and equilibrate(self.A, f2 and f2.B, self.group or 1)
        if not factors:
            return None
        columns, rows = factors
        f, g = Separable(stretched(self.f, columns)), stretched(self.g, 1 / rows)
        problem = MatrixProblem(
            scaled_matrix(self.A, rows, columns),
            f,
            Norm(g, self.group) if self.group else Separable(g),
            f2 and replace(f2, B=scaled_matrix(f2.B, np.ones(len(f2.targets)), columns)),
            self._x0 / columns,
        )
        problem.probabilities = self.probabilities
        return Rescaled(problem, columns, rows)

    def nearest_allowed(self, u: Array) -> Array:
        return np.clip(u, self.g["low"], self.g["high"])

    def start(self) -> Point:
        return self._x0.copy(), self._feasible_dual(np.zeros(len(self.g)))

    def apply(self, x: Array) -> Array:
        return self.A @ x

    def adjoint(self, y: Array) -> Array:
        return self._transposed @ y

    def smooth_gradient(self, x: Array) -> Array:
        return np.zeros_like(x) if self.f2 is None else self.f2.gradient(x)

    def prox_primal(self, x: Array, tau: float) -> Array:
        x = _copy_for(self.f, "x", x)
        piecewise.prox_all(self.f, x, float(tau))
        return x

    def prox_dual(self, y: Array, sigma: float) -> Array:
        return self._ascend(y, np.zeros(len(self.g)), sigma) if sigma else self._feasible_dual(y)

    def ascend(self, y: Array, x: Array, sigma: float) -> Array:
        return self._ascend(y, self.apply(x), sigma)

    def gaps(self, x: Array, y: Array, beta_x: float = 1.0, beta_y: float = 1.0) -> Gaps:
        """The ordinary gap is taken at y, shrunk until it is dual feasible.

        In the smoothed gap, f2 is replaced by its tangent at x, which can only make it larger.
        """
        x, y = _copy_for(self.f, "x", x), self._feasible_dual(y)
        slopes = -self.adjoint(y)
        if self.f2 is not None:
            slopes -= self.f2.gradient(x)
        *of_f, scale = piecewise.primal_terms(self.f, x, slopes, float(beta_x))
        of_g = piecewise.dual_terms(self.g, self.group, self.apply(x), y, float(beta_y), scale)
        objective, ordinary, smoothed = (a + b for a, b in zip(of_f, of_g, strict=True))
        if self.f2 is not None:
            value, young = self.f2.terms(x, scale)
            objective, ordinary = objective + value, ordinary + young
        if not math.isfinite(objective + smoothed):
            return Gaps(objective, math.nan, math.nan)
        return Gaps(objective, max(ordinary, 0.0), max(smoothed, 0.0))

    def _ascend(self, y: Array, ax: Array, sigma: float) -> Array:
        y = _copy_for(self.g, "y", y)
        piecewise.ascend(self.g, self.group, 0, len(y), y, ax, float(sigma))
        return y

    def _feasible_dual(self, y: Array) -> Array:
        y = _copy_for(self.g, "y", y)
        piecewise.project_dual(self.g, self.group, y)
        return y


def composite(
    A: inputs.Matrix,
    *,
    g: Function,
    f: Function | None = None,
    f2: Loss | None = None,
    x0: ArrayLike | None = None,
) -> MatrixProblem:
    """min f(x) + f2(x) + g(Ax), with terms from `tvdenoise.problems.functions`.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
        A matrix is copied.
    g : function
        `norm`, or a sum of `linear`, `squared`, `l1`, `hinge` and `box`.
    f : function, optional
        Such a sum; 0 by default.
    f2 : function, optional
        `squared_loss` or `logistic_loss`; 0 by default.
    x0 : array_like, optional
        Where to start; 0 by default.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> lasso = problems.composite([[1.0]], f=fn.l1(1.0), g=fn.squared(centre=3.0))
    >>> solve(lasso, tol=1e-9).x.round(3).tolist()
    [2.0]
    """
    f = Separable.of() if f is None else f
    sums = "a sum of linear, squared, l1, hinge and box"
    for name, term, kinds, allowed in (
        ("f", f, (Separable,), sums),
        ("g", g, (Function,), f"norm, or {sums}"),
        ("f2", f2, (Loss, type(None)), "squared_loss or logistic_loss"),
    ):
        if not isinstance(term, kinds):
            raise TypeError(
                f"{name} must be {allowed} from tvdenoise.problems.functions, not {term!r}"
            )
    return MatrixProblem(inputs.matrix("A", A), f, g, f2, x0)


def _copy_for(table: Array, name: str, values: Array) -> Array:
    """A float64 copy, checked to match `table` because kernels check no index."""
    values = np.array(values, np.float64)
    if values.shape != table.shape:
        raise ValueError(f"{name} must have shape {table.shape}, not {values.shape}")
    return values
