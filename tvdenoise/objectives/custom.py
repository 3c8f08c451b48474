"""A problem whose functions and proxes are written in Python."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from tvdenoise.objectives import inputs
from tvdenoise.objectives.base import PROJECTION_STEP, Array, Gaps, Point, Problem
from tvdenoise.objectives.linear_algebra import spectral_norm


class ProxProblem(Problem):
    """min f(x) + f2(x) + g(Ax), from the values and the proxes of f and g.

    For an f2, also define `f2` and `smooth_gradient`, and set `lipschitz`. A constraint belongs
    in the prox only: f and g are evaluated at points that their proxes returned. Runs stop on
    the smoothed gap.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> class NearestPositive(problems.ProxProblem):
    ...     def f(self, x):
    ...         return 0.0
    ...     def prox_f(self, x, step):
    ...         return x.clip(0)
    ...     def g(self, u):
    ...         return ((u - [3, -1]) ** 2).sum() / 2
    ...     def prox_g(self, u, step):
    ...         return (u + [3 * step, -step]) / (1 + step)
    >>> solve(NearestPositive([[1.0, 0.0], [0.0, 1.0]])).x.round(2).tolist()
    [3.0, 0.0]
    """

    def __init__(self, A: inputs.Matrix) -> None:
        self.A = inputs.matrix("A", A)

    @abstractmethod
    def f(self, x: Array) -> float: ...

    @abstractmethod
    def prox_f(self, x: Array, step: float) -> Array:
        """The minimiser of step · f + ½‖· − x‖²."""

    @abstractmethod
    def g(self, u: Array) -> float: ...

    @abstractmethod
    def prox_g(self, u: Array, step: float) -> Array:
        """The minimiser of step · g + ½‖· − u‖²."""

    def f2(self, x: Array) -> float:
        return 0.0

    @cached_property
    def operator_norm(self) -> float:
        return spectral_norm(self.A)

    def start(self) -> Point:
        if type(self).smooth_gradient is not Problem.smooth_gradient and not self.lipschitz > 0:
            raise ValueError("lipschitz must be set above 0 on a problem with a smooth_gradient")
        rows, columns = self.A.shape
        return self.prox_primal(np.zeros(columns), PROJECTION_STEP), np.zeros(rows)

    def apply(self, x: Array) -> Array:
        return self.A @ x

    def adjoint(self, y: Array) -> Array:
        return self.A.T @ y

    def prox_primal(self, x: Array, tau: float) -> Array:
        return _like(x, "prox_f", self.prox_f(x.copy(), tau))

    def prox_dual(self, y: Array, sigma: float) -> Array:
        return y - sigma * self._prox_g(y / sigma, 1 / sigma)

    def nearest_allowed(self, u: Array) -> Array:
        return self._prox_g(u, PROJECTION_STEP)

    def gaps(self, x: Array, y: Array, beta_x: float = 1.0, beta_y: float = 1.0) -> Gaps:
        """g* is known only at subgradients of g, so y first takes one step of length 1/β_y."""
        ax = self.apply(x)
        anchor = self._prox_g(ax + beta_y * y, beta_y)
        y = y + (ax - anchor) / beta_y
        t = self._prox_g(ax + beta_y * y, beta_y)
        dual = self.g(t) - self.g(anchor) - y @ (t - anchor) + (ax - t) @ (ax - t) / (2 * beta_y)

        slope = self.adjoint(y) + self.smooth_gradient(x)
        near = self.prox_primal(x - slope / beta_x, 1 / beta_x)
        primal = self.f(x) - self.f(near) + (x - near) @ (slope - beta_x / 2 * (x - near))
        objective = self.f(x) + self.f2(x) + self.g(self.nearest_allowed(ax))
        # At a huge iterate the step is lost to rounding, and the gap would falsely read 0.
        rounding = np.finfo(float).eps ** 2 * (beta_x * x @ x + beta_y * y @ y)
        return Gaps(float(objective), np.inf, float(max(primal + dual, 0.0) + rounding))

    def _prox_g(self, u: Array, step: float) -> Array:
        return _like(u, "prox_g", self.prox_g(u.copy(), step))


def _like(argument: Array, name: str, returned: Array) -> Array:
    if np.shape(returned) != argument.shape:
        raise ValueError(f"{name} must return shape {argument.shape}, not {np.shape(returned)}")
    return np.array(returned, np.float64)
