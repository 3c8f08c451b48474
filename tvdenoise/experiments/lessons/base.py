"""What a lesson is."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from tvdenoise.experiments.charts.marks import Chart, Still
from tvdenoise.experiments.traces import Trace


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
