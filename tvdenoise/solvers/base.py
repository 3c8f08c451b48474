"""What the driver may ask of a solver."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import groupby
from typing import ClassVar, Self

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.objectives.base import Array, Gaps, Point, Problem

GAMMA = 0.99
"""The share of the largest provably convergent step product that solvers use."""


class Solver(ABC):
    """Advances a primal-dual point at the steps it is given.

    It owns `x` and `y`, and may change them in place. Advancing by a and then b epochs must
    give the same point as advancing by a + b, so that watching a run does not change it.

    Parameters
    ----------
    problem : Problem
    x, y : ndarray
        The starting point.
    rng : numpy.random.Generator
        The source of all random draws.
    needs : frozenset of Need
        What the step rule wants measured.

    Examples
    --------
    This one is plain PDHG, for any problem.

    >>> import numpy as np
    >>> from tvdenoise import Solver, problems
    >>> from tvdenoise.common.observations import Progress
    >>> class Plain(Solver):
    ...     def steps(self, s):
    ...         return 0.99 / (s * self.problem.operator_norm), s / self.problem.operator_norm
    ...     def advance(self, epochs, s):
    ...         tau, sigma = self.steps(s)
    ...         for _ in range(epochs):
    ...             old, self.x = self.x, self.problem.descend(self.x, self.y, tau)
    ...             self.y = self.problem.ascend(self.y, 2 * self.x - old, sigma)
    ...         return Progress()
    >>> toy = problems.toy_quadratic()
    >>> solver = Plain(toy, *toy.start(), np.random.default_rng(0), frozenset())
    >>> progress = solver.advance(500, s=0.1)
    >>> solver.gaps().ordinary < 1e-6
    True
    """

    randomised: ClassVar[bool] = False
    tunable: ClassVar[bool] = True
    """False if the solver follows a step schedule of its own, so that s only starts it."""
    measures: ClassVar[frozenset[Need]] = frozenset()
    departs: ClassVar[bool] = False
    """True if it departs from the paper to be quicker. Its run then begins on a coarser or an
    equilibrated problem, if there is one."""
    calm = False
    """Whether the rule asks for more damping, of a solver that `damps`."""
    _last_sketch: Point | None = None

    def __init__(
        self,
        problem: Problem,
        x: Array,
        y: Array,
        rng: np.random.Generator,
        needs: frozenset[Need],
    ) -> None:
        self.problem = problem
        self.x = x
        self.y = y
        self.rng = rng
        self.needs = needs

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        """Why this solver cannot take `problem`, as "needs ..."; None if it can."""
        return None

    @classmethod
    def start(cls, problem: Problem) -> Point:
        """New arrays x0 and y0, for the constructor."""
        return problem.start()

    @classmethod
    def advised_growth(cls, problem: Problem) -> float:
        """By how much s should grow in each epoch at first."""
        return 0.0

    @classmethod
    def damps(cls, problem: Problem) -> bool:
        """Whether setting `calm` makes it damp its iterates."""
        return False

    @property
    def interlude(self) -> str | None:
        """The name of another method, if that ran the latest epoch in this solver's place."""
        return None

    @abstractmethod
    def steps(self, s: float) -> tuple[float, float]:
        """τ and σ at step parameter `s`; typical ones where they vary, and NaN for none."""

    @abstractmethod
    def advance(self, epochs: int, s: float) -> Progress:
        """Run `epochs` epochs. With 0, only compile what later calls will run."""

    def follow(self, course: Sequence[float]) -> Progress:
        """Run one epoch at each s of `course`."""
        progress = Progress()
        for s, epochs in groupby(course):
            progress = self.advance(len(list(epochs)), s)
        return progress

    def gaps(self) -> Gaps:
        """The gaps at the current point."""
        return self.problem.gaps(self.x, self.y, *self.problem.smoothing())

    def sketch(self) -> Point:
        """Copies of x and y to measure movement by, in the metric of this solver's steps."""
        return self.problem.sketch(self.x, self.y)

    def movement(self) -> tuple[float, float]:
        """‖Δx‖ and ‖Δy‖ of the sketch since the last call; zeros at the first."""
        before = self._last_sketch
        now = self._last_sketch = self.sketch()
        if before is None:
            return 0.0, 0.0
        return _distance(before[0], now[0]), _distance(before[1], now[1])

    def take_over(self, old: Self) -> None:
        """Keep what `old` has learnt of the same run, in a lower precision."""
        self.calm, self._last_sketch = old.calm, old._last_sketch

    def restart(self) -> bool:
        """End a phase: go on from its average if that is better, and say whether it was."""
        return False

    def restart_average(self) -> None:
        """Start the averaged iterates anew at the current point (`Need.AVERAGE`)."""
        raise NotImplementedError

    def average(self) -> tuple[Point, int]:
        """The averaged iterates, and the number of iterations behind them (`Need.AVERAGE`)."""
        raise NotImplementedError


def _distance(first: Array, second: Array) -> float:
    difference = (first - second).ravel()
    # Not BLAS, whose sum depends on its number of threads.
    return math.sqrt(np.einsum("i,i", difference, difference))
