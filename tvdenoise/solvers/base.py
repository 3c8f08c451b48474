"""What the driver may ask of a solver."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.objectives.base import Array, Point, Problem

GAMMA = 0.99
"""The share of the largest provably convergent step product that solvers use."""


class Solver(ABC):
    """Advances a primal-dual point at the steps it is given.

    It owns `x` and `y`, and may change them in place. Advancing by a and then b epochs must
    give the same point as advancing by a + b, so that watching a run does not change it.
    """

    randomised: ClassVar[bool] = False
    tunable: ClassVar[bool] = True
    """False if the solver follows a step schedule of its own, so that s only starts it."""
    measures: ClassVar[frozenset[Need]] = frozenset()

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

    @abstractmethod
    def steps(self, s: float) -> tuple[float, float]:
        """τ and σ at step parameter `s`; typical ones where they vary by coordinate."""

    @abstractmethod
    def advance(self, epochs: int, s: float) -> Progress:
        """Run `epochs` epochs. With 0, only compile what later calls will run."""

    def sketch(self) -> Point:
        """Copies of x and y to measure movement by, in the metric of this solver's steps."""
        return self.problem.sketch(self.x, self.y)

    def restart(self) -> bool:
        """End a phase: go on from its average if that is better, and say whether it was."""
        return False

    def restart_average(self) -> None:
        """Start the averaged iterates anew at the current point (`Need.AVERAGE`)."""
        raise NotImplementedError

    def average(self) -> tuple[Point, int]:
        """The averaged iterates, and the number of iterations behind them (`Need.AVERAGE`)."""
        raise NotImplementedError
