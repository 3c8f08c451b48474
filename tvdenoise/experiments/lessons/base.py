"""What a lesson is, and how its runs are played."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

from tvdenoise.driver import iterate
from tvdenoise.experiments.charts.marks import Chart, Still
from tvdenoise.experiments.recording import Recording
from tvdenoise.experiments.traces import Trace
from tvdenoise.observations import Need
from tvdenoise.problems.base import Problem
from tvdenoise.problems.tv.problem import TVProblem
from tvdenoise.settings import Settings
from tvdenoise.snapshots import Snapshot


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
    stage: tuple[Still | Chart, ...]
    remark: str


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


def watched(
    problem: Problem,
    settings: Settings,
    radius_at: Callable[[float], float] | None = None,
) -> Recording:
    """A run that shows every epoch, with its point."""
    run = iterate(
        problem,
        settings,
        relative=isinstance(problem, TVProblem),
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
    return f"{name}: gap {last.gap:.2g}."
