"""The state of one run: its problem, its solver, and how near the end it is."""

import math

import numpy as np

from tvdenoise.common.observations import Need
from tvdenoise.engine.pairing import Pairing
from tvdenoise.engine.rays import diagnose
from tvdenoise.engine.residuals import Residuals
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Outcome
from tvdenoise.objectives.base import Gaps, Point, Problem

# Go over to float64 once rounding takes this share of the tolerance.
_ROUNDING_SHARE = 0.25
# The largest relative residual that counts as converged, under `tol` and under `rtol`.
_MOST_RESIDUAL, _MOST_RESIDUAL_BY_RTOL = 1e-6, 1e-3
# Infeasibility is first tested at this epoch, and then whenever the run has grown by this factor.
_FIRST_RAY_TEST, _RAY_TEST_GROWTH = 16, 1.5


class Run:
    """Rules see a run as their `Probe`."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        relative: bool,
        pairing: Pairing,
        needs: frozenset[Need],
        start: Point | None,
    ) -> None:
        self.problem = problem
        self.settings = settings
        self._relative = relative
        self._finer: Problem | None = None
        self._residuals: Residuals | None = None
        self._checked: tuple[int, Point] | None = None
        self._rescaled = problem.equilibrated if pairing.prepares else None
        x, y = pairing.solver.start(problem)
        if start is not None:
            if x.shape not in (start[0].shape, (start[0].size,)) or start[1].shape != y.shape:
                raise ValueError(f"start must be arrays of shapes {x.shape} and {y.shape}")
            x[...], y[...] = start[0].reshape(x.shape), start[1]
        if self._rescaled:
            problem, columns, rows = self._rescaled
            x, y = x / columns, y / rows
        self.solver = pairing.solver(problem, x, y, np.random.default_rng(settings.seed), needs)

    def point(self) -> Point:
        """In the caller's units. These may be the solver's own arrays."""
        x, y, units = self.solver.x, self.solver.y, self._rescaled
        return (x * units.columns, y * units.rows) if units else (x, y)

    def gaps(self) -> Gaps:
        if self._rescaled:
            return self.problem.gaps(*self.point(), *self.problem.smoothing())
        return self.solver.gaps()

    def warm_up(self, s: float) -> None:
        """Compile off the clock."""
        self.solver.advance(0, s)
        self.problem.compile()

    def target(self, gaps: Gaps) -> float:
        """The absolute gap at which to stop."""
        size = abs(gaps.objective)
        return max(
            self.settings.tol * (size if self._relative else 1), (self.settings.rtol or 0) * size
        )

    def stopping_gap(self, gaps: Gaps) -> float:
        if self._relative and gaps.finite:
            return gaps.finite / abs(gaps.objective) if gaps.objective else math.inf
        return gaps.finite

    def outcome(self, gaps: Gaps, epoch: int, tau: float) -> Outcome | None:
        """Why the run ends here, if it does. Notes whether `raise_precision` has work to do."""
        gap, target = self.stopping_gap(gaps), self.target(gaps)
        # With no tolerance, single precision serves for as long as it makes progress.
        imprecise = gaps.rounding > _ROUNDING_SHARE * (target or gaps.ordinary)
        if imprecise or target < gaps.finite < self.problem.resolution(tau):
            finer = self.problem.in_double()
            self._finer = None if finer is self.problem else finer
        if math.isnan(gap):
            return "diverged"
        reached = gap <= self.settings.tol or (bool(self.settings.rtol) and gaps.finite <= target)
        if math.isinf(gaps.ordinary):
            if verdict := self._without_certificate(gaps, reached, epoch):
                return verdict
        elif self._finer is None and reached:
            return "converged"
        if self._finer is None and 0 < target < gaps.rounding and gaps.finite < 2 * gaps.rounding:
            return "stalled"
        return "max-epochs" if epoch >= self.settings.max_epochs else None

    def _without_certificate(self, gaps: Gaps, reached: bool, epoch: int) -> Outcome | None:
        """The smoothed gap depends on units, and bounds nothing, so it alone ends no run."""
        problem, (x, y) = self.problem, self.point()
        if problem.equilibrated:
            problem, columns, rows = problem.equilibrated
            x, y = x / columns, y / rows
        self._residuals = self._residuals or Residuals(problem)
        self._residuals.sizes(x, y)
        # The smoothed gap is about the square of the residuals.
        share = self.settings.rtol or min(math.sqrt(self.settings.tol), _MOST_RESIDUAL)
        if reached and self._residuals.small(
            (x, y), min(share, _MOST_RESIDUAL_BY_RTOL), gaps.objective
        ):
            return "converged"
        earlier, before = self._checked or (0, None)
        if epoch < max(_RAY_TEST_GROWTH * earlier, _FIRST_RAY_TEST):
            return None
        self._checked = epoch, (x.copy(), y.copy())
        return before and diagnose(problem, before, (x, y), epoch)

    def raise_precision(self, s: float) -> None:
        """Go on in float64 if rounding has come near the tolerance, or is holding x back."""
        if self._finer is None:
            return
        old, self.problem, self._finer = self.solver, self._finer, None
        x, y = old.x.astype(np.float64), old.y.astype(np.float64)
        self.solver = type(old)(self.problem, x, y, old.rng, old.needs)
        self.solver.take_over(old)
        self.warm_up(s)

    def movement(self) -> tuple[float, float]:
        return self.solver.movement()

    def restart(self) -> bool:
        return self.solver.restart()

    def restart_average(self) -> None:
        self.solver.restart_average()

    def averaged_gap(self, beta_x: float, beta_y: float) -> float:
        (x, y), iterations = self.solver.average()
        iterations = max(iterations, 1)
        return self.problem.gaps(x, y, beta_x / iterations, beta_y / iterations).smoothed
