"""The only loop: a solver, steered by a rule, as a generator of snapshots."""

import math
import time
from collections.abc import Callable, Generator

import numpy as np

from tvdenoise.observations import Decision, Need, Progress
from tvdenoise.pairing import pair
from tvdenoise.problems.base import Gaps, Point, Problem
from tvdenoise.rules import Controller, Observation
from tvdenoise.settings import Settings
from tvdenoise.snapshots import Outcome, Snapshot
from tvdenoise.solvers.base import Solver

# Go over to float64 once rounding takes this share of the tolerance.
_ROUNDING_SHARE = 0.25


def iterate(
    problem: Problem,
    settings: Settings,
    *,
    relative: bool = False,
    start: Point | None = None,
    every: int | Callable[[], int | None] | None = None,
    wants_point: Callable[[], bool] | None = None,
    measure: frozenset[Need] = frozenset(),
) -> Generator[Snapshot, None, None]:
    """Run `problem`, yielding a snapshot at epoch 0 and at each of the rule's observations.

    relative: stop on gap / objective rather than on the gap.
    start: a point to start from, which is copied.
    every: yield at least once in so many epochs; a function is asked before each advance.
    wants_point: asked at each snapshot whether it should carry a copy of x and y.
    measure: what to measure beyond the rule's needs, where the solver can.

    The last three only watch: the iterates and the final epoch do not depend on them.
    """
    solver_type, controller = pair(problem, settings)
    needs = controller.needs | (measure & solver_type.measures)
    run = _Run(problem, settings, relative, solver_type, needs, start)
    return _loop(run, controller, every, wants_point)


def _loop(
    run: "_Run",
    controller: Controller,
    every: int | Callable[[], int | None] | None,
    wants_point: Callable[[], bool] | None,
) -> Generator[Snapshot, None, None]:
    s = controller.s0
    epoch = due = stride = 0
    seconds = 0.0
    previous: Snapshot | None = None
    run.warm_up(s)
    while True:
        began = time.perf_counter()
        progress = run.solver.advance(stride, s) if stride else Progress()
        seconds += time.perf_counter() - began
        epoch += stride
        tau, sigma = run.solver.steps(s)

        began = time.perf_counter()
        gaps = run.gaps()
        decision: Decision | None = None
        outcome: Outcome | None = None
        if epoch == due:
            outcome = run.outcome(gaps, epoch)
            if outcome is None:
                decision = controller.observe(
                    Observation(epoch, s, tau, sigma, _absolute(gaps), gaps.smoothed, progress, run)
                )
                due = min(epoch + controller.stride(epoch), run.settings.max_epochs)
            seconds += time.perf_counter() - began

        x = y = None
        if outcome:
            x, y = run.solver.x, run.solver.y
        elif wants_point and wants_point():
            x, y = run.solver.x.copy(), run.solver.y.copy()
        previous = Snapshot(
            epoch=epoch,
            seconds=seconds,
            s=s,
            tau=tau,
            sigma=sigma,
            objective=gaps.objective,
            gap=run.stopping_gap(gaps),
            smoothed_gap=gaps.smoothed,
            rate=_rate(previous, stride, s, progress, gaps),
            primal_residual=progress.primal_residual,
            dual_residual=progress.dual_residual,
            step_norm=progress.step_norm,
            decision=decision,
            outcome=outcome,
            x=x,
            y=y,
        )
        yield previous
        if outcome:
            return
        if decision:
            s = decision.s
        run.refine(s)
        stride = min(due - epoch, (every() if callable(every) else every) or due)


def _absolute(gaps: Gaps) -> float:
    return gaps.ordinary if math.isfinite(gaps.ordinary) else gaps.smoothed


def _rate(
    previous: Snapshot | None, epochs: int, s: float, progress: Progress, gaps: Gaps
) -> float:
    if previous is None:
        return math.nan
    if math.isnan(progress.step_norm):
        before, after = previous.smoothed_gap, gaps.smoothed
    elif previous.s == s:
        before, after = previous.step_norm, progress.step_norm
    else:
        return math.nan  # the V-norm changed with the steps
    return (after / before) ** (1 / epochs) if before > 0 and after > 0 else math.nan


class _Run:
    """The problem and solver of one run. Rules see it as their `Probe`."""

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
        self._too_coarse = False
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
        return self.problem.gaps(self.solver.x, self.solver.y)

    def stopping_gap(self, gaps: Gaps) -> float:
        gap = _absolute(gaps)
        if self._relative and gap:
            return gap / abs(gaps.objective) if gaps.objective else math.inf
        return gap

    def outcome(self, gaps: Gaps, epoch: int) -> Outcome | None:
        tol = self.settings.tol
        target = tol * abs(gaps.objective) if self._relative else tol
        # With no tolerance, single precision serves for as long as it makes progress.
        self._too_coarse = gaps.rounding > _ROUNDING_SHARE * (target or gaps.ordinary)
        if self._too_coarse and self.problem.in_double() is not self.problem:
            return "max-epochs" if epoch >= self.settings.max_epochs else None
        gap = self.stopping_gap(gaps)
        if math.isnan(gap):
            return "diverged"
        if gap <= tol:
            return "converged"
        return "max-epochs" if epoch >= self.settings.max_epochs else None

    def refine(self, s: float) -> None:
        """Go on in float64 if rounding has come near the tolerance."""
        if not self._too_coarse or (finer := self.problem.in_double()) is self.problem:
            return
        old = self.solver
        self.problem = finer
        x, y = old.x.astype(np.float64), old.y.astype(np.float64)
        self.solver = type(old)(finer, x, y, old.rng, old.needs)
        self.warm_up(s)

    def movement(self) -> tuple[float, float]:
        before = self._anchor
        now = self._anchor = self.problem.sketch(self.solver.x, self.solver.y)
        if before is None:
            return 0.0, 0.0
        primal, dual = (
            math.sqrt(np.square(new - old).sum()) for new, old in zip(now, before, strict=True)
        )
        return primal, dual

    def smoothed_gap(self, beta_x: float, beta_y: float) -> float:
        return self.problem.gaps(self.solver.x, self.solver.y, beta_x, beta_y).smoothed

    def restart_average(self) -> None:
        self.solver.restart_average()

    def averaged_gap(self, beta_x: float, beta_y: float) -> float:
        (x, y), iterations = self.solver.average()
        iterations = max(iterations, 1)
        return self.problem.gaps(x, y, beta_x / iterations, beta_y / iterations).smoothed
