"""What solvers may ask of a problem  min f(x) + f2(x) + g(Ax)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Point = tuple[Array, Array]
PROJECTION_STEP = 1e-30
"""A prox with so short a step is the projection on the domain."""


@dataclass(frozen=True)
class Gaps:
    """How far a primal-dual point is from optimal, in the objective's units.

    Examples
    --------
    >>> from tvdenoise import problems
    >>> problem = problems.least_squares([[1.0]], [2.0], lam=1.0)
    >>> gaps = problem.gaps(*problem.start())
    >>> gaps.objective, round(gaps.ordinary, 6)
    (2.0, 2.0)
    """

    objective: float
    ordinary: float
    """Upper bound on objective − optimum; infinite where the point yields none."""
    smoothed: float
    """The self-centred smoothed gap G_β(z, z)."""
    rounding: float = 0.0
    """The part of `ordinary` that allows for floating point, which no iteration removes."""

    @property
    def finite(self) -> float:
        """The ordinary gap where it is finite, else the smoothed one."""
        return self.ordinary if math.isfinite(self.ordinary) else self.smoothed


class Rescaled(NamedTuple):
    """A problem in other units. Its x times `columns` and y times `rows` are the original's."""

    problem: "Problem"
    columns: Array
    rows: Array


class Problem(ABC):
    """The saddle problem  min_x max_y  f(x) + f2(x) + ⟨Ax, y⟩ − g*(y).

    f and g* have cheap proxes and f2 is smooth. x and y are arrays of any shape. No method
    changes its arguments.

    Examples
    --------
    >>> from tvdenoise import problems
    >>> problem = problems.toy_quadratic(size=3)
    >>> x, y = problem.start()
    >>> isinstance(problem, problems.Problem), problem.apply(x).shape == y.shape
    (True, True)
    """

    lipschitz: float = 0.0
    """Lipschitz constant of ∇f2; 0 means that there is no f2."""
    primal_convexity: float = 0.0
    """Strong convexity of f."""
    dual_convexity: float = 0.0
    """Strong convexity of g*."""
    steady_ordinary_gap: bool = True
    """Whether the ordinary gap, where it is finite, falls steadily enough to measure a rate by."""

    @property
    @abstractmethod
    def operator_norm(self) -> float:
        """‖A‖, or an upper bound."""

    @property
    def erased_radius(self) -> float:
        """In pixels, of the largest disc that the penalty erases whatever its contrast."""
        return 0.0

    @property
    def curved(self) -> bool:
        """Whether f is strongly convex, if only on the coordinates that have data."""
        return self.primal_convexity > 0

    @abstractmethod
    def start(self) -> Point:
        """New arrays x0 and y0."""

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """Ax."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """Aᵀy."""

    @abstractmethod
    def prox_primal(self, x: Array, tau: float) -> Array:
        """The prox of τf."""

    @abstractmethod
    def prox_dual(self, y: Array, sigma: float) -> Array:
        """The prox of σg*."""

    @abstractmethod
    def gaps(self, x: Array, y: Array, beta_x: float = 1.0, beta_y: float = 1.0) -> Gaps:
        """The gaps at (x, y), with y first brought into the domain of g*.

        The smoothed gap is the maximum over (x', y') of
        L(x, y') − L(x', y) − beta_x/2 ‖x' − x‖² − beta_y/2 ‖y' − y‖².
        """

    def smooth_gradient(self, x: Array) -> Array:
        """∇f2(x)."""
        return np.zeros_like(x)

    def ascend(self, y: Array, x: Array, sigma: float) -> Array:
        """The dual half step: prox of σg* at y + σAx."""
        return self.prox_dual(y + sigma * self.apply(x), sigma)

    def descend(self, x: Array, y: Array, tau: float) -> Array:
        """The primal half step: prox of τf at x − τ(∇f2(x) + Aᵀy)."""
        slope = self.adjoint(y)
        if self.lipschitz:
            slope = slope + self.smooth_gradient(x)
        return self.prox_primal(x - tau * slope, tau)

    def nearest_allowed(self, u: Array) -> Array | None:
        """The point nearest to `u` at which g is finite; None if the problem cannot tell."""
        return None

    @property
    def equilibrated(self) -> Rescaled | None:
        """The problem with rows and columns of like size; None if it has them, or cannot."""
        return None

    def coarser(self) -> "Problem | None":
        """A smaller problem that is worth solving first for `start_from`, if there is one."""
        return None

    def start_from(self, x: Array, y: Array) -> Point:
        """A start, from the solution of `coarser()`."""
        raise NotImplementedError

    def sketch(self, x: Array, y: Array) -> Point:
        """Copies of x and y, or of the same subsample of each, by which to measure movement."""
        return x.copy(), y.copy()

    def distance_ratio(self) -> float:
        """A guess at ‖y* − y0‖ / ‖x* − x0‖."""
        return 1.0

    def smoothing(self) -> tuple[float, float]:
        """The β_x and β_y of the smoothed gap that runs report and rules watch."""
        return 1.0, 1.0

    def resolution(self, tau: float) -> float:
        """The gap near which primal steps of length `tau` are lost to rounding."""
        return 0.0

    def in_double(self) -> "Problem":
        """The same problem in float64; itself if it is so already."""
        return self

    def compile(self) -> None:
        """Get any kernels behind `gaps` ready, so that a timed run does not pay for them."""
        self.gaps(*self.start())
