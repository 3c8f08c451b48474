"""The half steps of whole-vector solvers, and their arithmetic on contiguous arrays.

Those that update a vector change their first argument in place.
"""

from abc import abstractmethod

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.kernels.jit import kernel
from tvdenoise.kernels.memory import page_aligned
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.objectives.tv import programs
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.base import Solver


class HalfSteps:
    """Through the methods that every problem has."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def ascend(self, y: Array, x: Array, sigma: float) -> None:
        y[...] = self.problem.ascend(y, x, sigma)

    def descend(self, x: Array, y: Array, tau: float) -> None:
        x[...] = self.problem.descend(x, y, tau)

    def add_adjoint(self, x: Array, y: Array, weight: float) -> None:
        x += weight * self.problem.adjoint(y)

    def add_applied(self, y: Array, x: Array, weight: float) -> None:
        y += weight * self.problem.apply(x)

    def copy(self, array: Array) -> Array:
        return array.copy()

    def compile(self, x: Array, y: Array) -> None:
        self.problem.descend(x, self.problem.ascend(y, x, 1.0), 1.0)


class ImageHalfSteps(HalfSteps):
    """One compiled pass each: on an image, a new array costs more than the arithmetic."""

    problem: TVProblem

    def ascend(self, y: Array, x: Array, sigma: float) -> None:
        self.problem.rows.run_all(programs.ascend, x, y, sigma)

    def descend(self, x: Array, y: Array, tau: float) -> None:
        self.problem.rows.run_all(programs.descend, x, y, tau)

    def add_adjoint(self, x: Array, y: Array, weight: float) -> None:
        self.problem.rows.run_all(programs.add_adjoint, x, y, weight)

    def add_applied(self, y: Array, x: Array, weight: float) -> None:
        self.problem.rows.run_all(programs.add_applied, x, y, weight)

    def copy(self, array: Array) -> Array:
        copy = page_aligned(array.shape, self.problem.dtype)
        copy[...] = array
        return copy

    def compile(self, x: Array, y: Array) -> None:
        for program in (
            programs.ascend,
            programs.descend,
            programs.add_adjoint,
            programs.add_applied,
        ):
            self.problem.rows.compile(program)


class HalfStepSolver(Solver):
    """A solver written in `HalfSteps`, which therefore takes any `Problem`."""

    def __init__(
        self, problem: Problem, x: Array, y: Array, rng: np.random.Generator, needs: frozenset[Need]
    ) -> None:
        dtype = np.result_type(x, y, np.float32)
        x, y = np.asarray(x, dtype, order="C"), np.asarray(y, dtype, order="C")
        super().__init__(problem, x, y, rng, needs)
        self.half_steps = (
            ImageHalfSteps(problem) if isinstance(problem, TVProblem) else HalfSteps(problem)
        )
        self._prepare()

    def compile(self) -> None:
        self.half_steps.compile(self.x, self.y)
        nothing = np.empty(0, self.x.dtype)
        extrapolate(nothing, nothing, 0.0)
        approach(nothing, nothing, 0.0)

    @abstractmethod
    def _prepare(self) -> None:
        """Set up the solver's own state."""


class DeterministicSolver(HalfStepSolver):
    """A `Solver` that draws nothing at random, so that an epoch is one iteration.

    It takes the same arguments. A subclass is written in primal and dual half steps, which work
    in place and are compiled on images.

    Examples
    --------
    >>> from tvdenoise import DeterministicSolver
    >>> from tvdenoise.solvers.pdhg import VuCondat
    >>> issubclass(VuCondat, DeterministicSolver), VuCondat.randomised
    (True, False)
    """

    def advance(self, epochs: int, s: float) -> Progress:
        if epochs:
            return self._iterate(epochs, s)
        self.compile()
        return Progress()

    @abstractmethod
    def _iterate(self, count: int, s: float) -> Progress:
        """Run at least one iteration."""


def extrapolate(old: Array, new: Array, factor: float) -> None:
    """Replace `old` by new + factor · (new − old)."""
    _extrapolate(old.ravel(), new.ravel(), old.dtype.type(factor))


def approach(mean: Array, new: Array, share: float) -> None:
    """Move `mean` this share of the way to `new`."""
    _approach(mean.ravel(), new.ravel(), mean.dtype.type(share))


def norm_1(values: Array, scratch: Array) -> float:
    return float(np.abs(values, out=scratch).sum())


def inner(first: Array, second: Array) -> float:
    return float(np.vdot(first, second))


@kernel
def _extrapolate(old: Array, new: Array, factor: float) -> None:
    for i in range(len(new)):
        old[i] = new[i] + factor * (new[i] - old[i])


@kernel
def _approach(mean: Array, new: Array, share: float) -> None:
    for i in range(len(new)):
        mean[i] += share * (new[i] - mean[i])
