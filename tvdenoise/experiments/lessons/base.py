"""What a lesson is, and how its runs are played."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

from tvdenoise.common.observations import Need
from tvdenoise.common.version import __version__
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.charts.marks import Chart, Still
from tvdenoise.experiments.comparison.conditions import conditions_in_words
from tvdenoise.experiments.recording import Recording
from tvdenoise.experiments.traces import Trace
from tvdenoise.objectives.base import Problem
from tvdenoise.objectives.guided.problem import GuidedProblem
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.rules.constants import constants_in_words


@dataclass(frozen=True)
class Knob:
    """The one thing to drag, on a logarithmic scale."""

    label: str
    low: float
    start: float
    high: float
    live: bool = False
    """Whether the run follows it as it goes. If not, a change starts the run anew."""
    describe: Callable[[float], str] = "{:g}".format


@dataclass(frozen=True, eq=False)
class Frame:
    """All that the page shows at one epoch."""

    epoch: int
    traces: tuple[Trace, ...]
    exhibits: tuple[Still | Chart, ...]
    remark: str
    conditions: str
    """The solvers, the starts, our version and the rules' constants."""


Frames = Generator[Frame, None, None]
Dial = Callable[[], float]
"""Reads the knob."""


@dataclass(frozen=True)
class Lesson:
    name: str
    title: str
    text: str
    task: str
    """What to try with the knob."""
    knob: Knob
    play: Callable[[Dial], Frames]
    """A frame for each epoch."""
    pace: float
    """Epochs a second at which it is best watched."""
    tol: float | None = None
    """If given, the gap panel shows the certified gap, down to this."""


class Watched(Recording):
    """A run that shows every epoch, with its point."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        radius_at: Callable[[float], float] | None = None,
    ) -> None:
        run = iterate(
            problem,
            settings,
            relative=isinstance(problem, TVProblem | GuidedProblem),
            every=1,
            wants_point=lambda: True,
            measure=frozenset({Need.STEP_NORM}),
        )
        super().__init__(run, radius_at)
        rule, self.first = settings.rule, self.last
        self.rule = rule if isinstance(rule, str) else type(rule).__name__.lower()
        self.constants = constants_in_words(rule)


def conditions_of(*runs: Watched) -> str:
    # A solver with no dual step has no s either.
    starts = [run.first.s for run in runs if math.isfinite(run.first.sigma)]
    solvers, constants = [run.first.solver for run in runs], {r.rule: r.constants for r in runs}
    return " ".join(conditions_in_words(solvers, starts, constants, __version__))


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
