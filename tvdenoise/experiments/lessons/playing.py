"""How the runs of a lesson are played."""

from collections.abc import Callable, Iterator

from tvdenoise.common.observations import Need
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.recording import Recording
from tvdenoise.objectives.base import Problem
from tvdenoise.objectives.guided.problem import GuidedProblem
from tvdenoise.objectives.tv.problem import TVProblem


def watched(
    problem: Problem,
    settings: Settings,
    radius_at: Callable[[float], float] | None = None,
) -> Recording:
    """A run that shows every epoch, with its point."""
    run = iterate(
        problem,
        settings,
        relative=isinstance(problem, TVProblem | GuidedProblem),
        every=1,
        wants_point=lambda: True,
        measure=frozenset({Need.STEP_NORM}),
    )
    return Recording(run, radius_at)


def epochs_of(*recordings: Recording) -> Iterator[int]:
    """Advance the runs together, an epoch at a time, until the last has ended."""
    yield 0
    while not all(each.last.outcome for each in recordings):
        for each in recordings:
            each.advance()
        yield max(each.last.epoch for each in recordings)


def progress(name: str, last: Snapshot) -> str:
    """A sentence on how far a run has got."""
    if last.outcome == "converged":
        return f"{name}: done in {last.epoch:,} epochs."
    if last.outcome:
        return f"{name}: not done after {last.epoch:,} epochs."
    return f"{name}: certified gap {last.gap:.2g}."
