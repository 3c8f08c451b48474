"""The only loop: a solver, steered by a rule, as a generator of snapshots."""

import math
import time
from collections.abc import Callable, Generator
from contextlib import nullcontext

from tvdenoise.common.observations import Decision, Need, Progress
from tvdenoise.engine.pairing import Pairing, pair
from tvdenoise.engine.run import Run
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Outcome, Snapshot
from tvdenoise.kernels.stopwatch import Stopwatch
from tvdenoise.objectives.base import Gaps, Point, Problem
from tvdenoise.rules import Observation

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
    clock: what `Snapshot.seconds` is measured by. Compiling never counts, and a coarse start does.

    `every`, `wants_point` and `measure` only watch: the iterates do not depend on them.
    """
    pairing, stopwatch = pair(problem, settings), Stopwatch(clock)
    needs = pairing.controller.needs | (measure & pairing.solver.measures)
    if start is None and pairing.prepares and (coarse := problem.coarser()):
        brief = Settings(tol=_COARSE_TOL, max_epochs=min(settings.max_epochs, _COARSE_EPOCHS))
        *_, last = iterate(coarse, brief, relative=True, abandoned=abandoned, clock=clock)
        if last.x is not None and last.y is not None:
            start, stopwatch.seconds = problem.start_from(last.x, last.y), last.seconds
    run = Run(problem, settings, relative, pairing, needs, start)
    # Not itself a generator, so that bad arguments raise here rather than at the first snapshot.
    return _loop(run, pairing, every, wants_point, abandoned, stopwatch)


def _loop(
    run: Run,
    pairing: Pairing,
    every: int | Callable[[], int | None] | None,
    wants_point: Callable[[], bool] | None,
    abandoned: Callable[[], bool] | None,
    stopwatch: Stopwatch,
) -> Generator[Snapshot, None, None]:
    controller = pairing.controller
    s = decided = controller.s0
    epoch = due = stride = decided_at = 0
    previous: Snapshot | None = None
    work = _WATCHED_ADVANCE if abandoned else _LONGEST_ADVANCE
    longest = max(1, work // max(run.solver.x.size, 1))
    run.warm_up(s)
    while True:
        progress = Progress()
        with stopwatch:
            for done in range(0, stride, longest):
                since, count = epoch + done - decided_at, min(longest, stride - done)
                course = controller.course(decided, range(since, since + count))
                progress, s = run.solver.follow(course), course[-1]
                if abandoned and abandoned():
                    return
        epoch += stride
        tau, sigma = run.solver.steps(s)

        decision: Decision | None = None
        outcome: Outcome | None = None
        # A look that only a watcher asked for costs the run no time.
        with stopwatch if epoch == due else nullcontext():
            gaps = run.gaps()
            if epoch == due and (outcome := run.outcome(gaps, epoch, tau)) is None:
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

        x = y = None
        if outcome:
            x, y = run.point()
        elif wants_point and wants_point():
            x, y = (each.copy() for each in run.point())
        previous = Snapshot(
            epoch=epoch,
            seconds=stopwatch.seconds,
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
            solver=run.solver.interlude or pairing.name,
        )
        yield previous
        if outcome:
            return
        if decision:
            decided, decided_at = decision.s, epoch
            pairing.pass_on(run.solver)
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
