"""The state of one run: its problem, its solver, and how near the end it is."""

import math

import numpy as np

from tvdenoise.common.observations import Need
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Outcome
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.solvers.base import Solver

# Go over to float64 once rounding takes this share of the tolerance.
_ROUNDING_SHARE = 0.25


class Run:
    """Rules see a run as their `Probe`."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        relative: bool,
        solver_type: type[Solver],
        needs: frozenset[Need],
        start: Point | None,
    ) -> None:
        self.problem = problem
        self.settings = settings
        self._relative = relative
        self._anchor: Point | None = None
        self._finer: Problem | None = None
        x, y = problem.start()
        if start is not None:
            if (start[0].shape, start[1].shape) != (x.shape, y.shape):
                raise ValueError(f"start must be arrays of shapes {x.shape} and {y.shape}")
            x[...], y[...] = start
        self.solver = solver_type(problem, x, y, np.random.default_rng(settings.seed), needs)

    def warm_up(self, s: float) -> None:
        """Compile off the clock."""
        self.solver.advance(0, s)
        self.problem.compile()

    def gaps(self) -> Gaps:
        return self.problem.gaps(self.solver.x, self.solver.y, *self.problem.smoothing())

    def target(self, gaps: Gaps) -> float:
        """The absolute gap at which to stop."""
        return self.settings.tol * (abs(gaps.objective) if self._relative else 1)

    def stopping_gap(self, gaps: Gaps) -> float:
        if self._relative and gaps.finite:
            return gaps.finite / abs(gaps.objective) if gaps.objective else math.inf
        return gaps.finite

    def outcome(self, gaps: Gaps, epoch: int, tau: float) -> Outcome | None:
        """Why the run ends here, if it does. Notes whether `refine` has work to do."""
        gap, target = self.stopping_gap(gaps), self.target(gaps)
        # With no tolerance, single precision serves for as long as it makes progress.
        blurred = gaps.rounding > _ROUNDING_SHARE * (target or gaps.ordinary)
        if blurred or target < gaps.finite < self.problem.resolution(tau):
            finer = self.problem.in_double()
            self._finer = None if finer is self.problem else finer
        if math.isnan(gap):
            return "diverged"
        if self._finer is None and gap <= self.settings.tol:
            return "converged"
        if self._finer is None and 0 < target < gaps.rounding and gaps.finite < 2 * gaps.rounding:
            return "stalled"
        return "max-epochs" if epoch >= self.settings.max_epochs else None

    def refine(self, s: float) -> None:
        """Go on in float64 if rounding has come near the tolerance, or is holding x back."""
        if self._finer is None:
            return
        old, self.problem, self._finer = self.solver, self._finer, None
        x, y = old.x.astype(np.float64), old.y.astype(np.float64)
        self.solver = type(old)(self.problem, x, y, old.rng, old.needs)
        self.warm_up(s)

    def movement(self) -> tuple[float, float]:
        before = self._anchor
        now = self._anchor = self.solver.sketch()
        if before is None:
            return 0.0, 0.0
        return _distance(before[0], now[0]), _distance(before[1], now[1])

    def restart(self) -> bool:
        return self.solver.restart()

    def restart_average(self) -> None:
        self.solver.restart_average()

    def averaged_gap(self, beta_x: float, beta_y: float) -> float:
        (x, y), iterations = self.solver.average()
        iterations = max(iterations, 1)
        return self.problem.gaps(x, y, beta_x / iterations, beta_y / iterations).smoothed


def _distance(first: Array, second: Array) -> float:
    difference = (first - second).ravel()
    # Not BLAS, whose sum depends on its number of threads.
    return math.sqrt(np.einsum("i,i", difference, difference))
