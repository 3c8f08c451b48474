"""The only loop: a solver, steered by a rule, as a generator of snapshots."""

import math
import time
from collections.abc import Callable, Generator

from tvdenoise.common.observations import Decision, Need, Progress
from tvdenoise.engine.pairing import pair
from tvdenoise.engine.run import Run
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Outcome, Snapshot
from tvdenoise.objectives.base import Gaps, Point, Problem
from tvdenoise.rules import Controller, Observation

# Samples × epochs between two chances to stop: a tenth of a second for a watcher who may abandon
# the run, else a second, for Ctrl-C. Longer advances make better use of the cache.
_WATCHED_ADVANCE, _LONGEST_ADVANCE = 120_000_000, 1_200_000_000
_COARSE_TOL, _COARSE_EPOCHS = 1e-4, 600


def iterate(
    problem: Problem,
    settings: Settings,
    *,
    relative: bool = False,
    start: Point | None = None,
    every: int | Callable[[], int | None] | None = None,
    wants_point: Callable[[], bool] | None = None,
    measure: frozenset[Need] = frozenset(),
    abandoned: Callable[[], bool] | None = None,
    clock: Callable[[], float] = time.perf_counter,
) -> Generator[Snapshot, None, None]:
    """Run `problem`, yielding a snapshot at epoch 0 and at each of the rule's observations.

    relative: stop on gap / objective rather than on the gap.
    start: a point to start from, which is copied.
    every: yield at least once in so many epochs; a function is asked before each advance.
    wants_point: asked at each snapshot whether it should carry a copy of x and y.
    measure: what to measure beyond the rule's needs, where the solver can.
    abandoned: asked often, at no cost of a gap; once true, the run ends with no last snapshot.
    clock: what `Snapshot.seconds` is measured by.

    `every`, `wants_point` and `measure` only watch: the iterates do not depend on them.
    """
    solver_type, controller = pair(problem, settings)
    needs = controller.needs | (measure & solver_type.measures)
    if start is None and controller.prepares and (coarse := problem.coarser()):
        brief = Settings(tol=_COARSE_TOL, max_epochs=min(settings.max_epochs, _COARSE_EPOCHS))
        *_, last = iterate(coarse, brief, relative=True, abandoned=abandoned)
        if last.x is not None and last.y is not None:
            start = problem.start_from(last.x, last.y)
    run = Run(problem, settings, relative, solver_type, needs, start, controller.prepares)
    # Not itself a generator, so that bad arguments raise here rather than at the first snapshot.
    return _loop(run, controller, every, wants_point, abandoned, clock)


def _loop(
    run: Run,
    controller: Controller,
    every: int | Callable[[], int | None] | None,
    wants_point: Callable[[], bool] | None,
    abandoned: Callable[[], bool] | None,
    clock: Callable[[], float],
) -> Generator[Snapshot, None, None]:
    s = decided = controller.s0
    epoch = due = stride = decided_at = 0
    seconds = 0.0
    previous: Snapshot | None = None
    work = _WATCHED_ADVANCE if abandoned else _LONGEST_ADVANCE
    longest = max(1, work // max(run.solver.x.size, 1))
    run.warm_up(s)
    while True:
        began = clock()
        progress = Progress()
        for done in range(0, stride, longest):
            since = epoch + done - decided_at
            course = controller.course(decided, range(since, since + min(longest, stride - done)))
            progress, s = run.solver.follow(course), course[-1]
            if abandoned and abandoned():
                return
        seconds += clock() - began
        epoch += stride
        tau, sigma = run.solver.steps(s)

        began = clock()
        gaps = run.gaps()
        decision: Decision | None = None
        outcome: Outcome | None = None
        if epoch == due:
            outcome = run.outcome(gaps, epoch, tau)
            if outcome is None:
                seen = Observation(
                    epoch=epoch,
                    s=s,
                    tau=tau,
                    sigma=sigma,
                    gap=gaps.finite,
                    smoothed_gap=gaps.smoothed,
                    progress=progress,
                    probe=run,
                    target=run.target(gaps),
                    objective=gaps.objective,
                    steady_gap=run.problem.steady_ordinary_gap and math.isfinite(gaps.ordinary),
                )
                decision = controller.observe(seen)
                due = min(epoch + controller.stride(epoch), run.settings.max_epochs)
            seconds += clock() - began

        x = y = None
        if outcome:
            x, y = run.point()
        elif wants_point and wants_point():
            x, y = (each.copy() for each in run.point())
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
            decided, decided_at = decision.s, epoch
            run.solver.calm = controller.calms
        run.raise_precision(s)
        stride = min(due - epoch, (every() if callable(every) else every) or due)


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
