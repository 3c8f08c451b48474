"""What a comparison holds, while it runs and once it is saved."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from tvdenoise.common.observations import RateEstimate
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.charts.marks import PALETTE
from tvdenoise.experiments.traces import Trace
from tvdenoise.objectives.base import Array

MOST_ENTRIES = 48
LONGEST_NAME = 80
VERDICTS = ("adjust", "accept", "reject", "undecided", "hold")


@dataclass(frozen=True)
class Entrant:
    name: str
    solver: str
    rule: str
    """Its name, with any constants that the user set."""
    s0: float | None = None
    """None leaves the start to the rule."""
    constants: str = ""
    """All of the rule's constants, in words."""


@dataclass(frozen=True)
class SeedRun:
    seed: int
    snapshots: tuple[Snapshot, ...]
    """At least one, without their points."""
    estimates: tuple[RateEstimate, ...] = ()
    """Alg. 4's reading of a run whose rule made none."""

    @property
    def last(self) -> Snapshot:
        return self.snapshots[-1]

    @property
    def converged(self) -> bool:
        return self.last.outcome == "converged"


@dataclass(frozen=True, eq=False)
class Entry:
    """An entrant and its runs so far, one for each seed. The picture is the first run's."""

    entrant: Entrant
    runs: tuple[SeedRun, ...] = ()
    picture: Array | None = None
    """uint8, of shape (H, W) or (H, W, 3)."""
    radii: Mapping[float, float] = field(default_factory=dict)
    """The true spectral radius at each step parameter of the first run, on a quadratic."""
    failure: str = ""
    """Where and why it raised an error, which put it out of the race."""

    @property
    def start(self) -> float | None:
        """The first step parameter, also where the rule chose it."""
        return self.runs[0].snapshots[0].s if self.runs else self.entrant.s0


@dataclass(frozen=True, order=True)
class SweepPoint:
    s: float
    epochs: int
    converged: bool


@dataclass(frozen=True)
class Sweep:
    """One solver at many constant steps, in order of s."""

    solver: str
    points: tuple[SweepPoint, ...] = ()

    @property
    def best(self) -> SweepPoint | None:
        converged = [point for point in self.points if point.converged]
        return min(converged, key=lambda point: point.epochs, default=None)


@dataclass(frozen=True, eq=False)
class Comparison:
    title: str
    """The problem, in words."""
    tol: float
    max_epochs: int
    entries: tuple[Entry, ...]
    sweeps: tuple[Sweep, ...] = ()
    picture: Array | None = None
    """The input, like `Entry.picture`."""
    version: str = ""
    """Of the tvdenoise that ran it. Files of format 1 do not say."""
    others: tuple["Comparison", ...] = ()
    """The same race on each further picture."""

    @property
    def parts(self) -> tuple["Comparison", ...]:
        """The race on each picture alone."""
        return (replace(self, others=()), *self.others) if self.others else (self,)

    @property
    def seeds(self) -> int:
        return max(len(entry.runs) for entry in self.entries)

    @property
    def finished(self) -> bool:
        """Whether every entry has failed, or has run to its end on as many seeds as any other."""
        seeds = max(1, *(part.seeds for part in self.parts))
        return all(
            entry.failure or (len(entry.runs) == seeds and entry.runs[-1].last.outcome)
            for part in self.parts
            for entry in part.entries
        )

    @cached_property
    def traces(self) -> list[Trace]:
        """Each entry's first run. Its colour goes by rule and solver, and its style by start."""
        entrants, traces = [entry.entrant for entry in self.entries], []
        methods = list(dict.fromkeys((each.solver, each.rule) for each in entrants))
        starts = list(dict.fromkeys(each.s0 for each in entrants))
        for entry, each in zip(self.entries, entrants, strict=True):
            first = entry.runs[0] if entry.runs else SeedRun(0, ())
            color = methods.index((each.solver, each.rule))
            # Once the palette has run out, the style tells apart those that share a colour.
            style = starts.index(each.s0) + color // len(PALETTE) * len(starts)
            traces.append(
                Trace(each.name, first.snapshots, color, first.estimates, entry.radii, style)
            )
        return traces

    def with_entry(self, index: int, entry: Entry) -> "Comparison":
        return replace(self, entries=(*self.entries[:index], entry, *self.entries[index + 1 :]))

    def renamed(self, index: int, name: str) -> "Comparison":
        entry = self.entries[index]
        entrant = replace(entry.entrant, name=one_line(name)[:LONGEST_NAME] or entry.entrant.name)
        others = tuple(other.renamed(index, name) for other in self.others)
        return replace(self.with_entry(index, replace(entry, entrant=entrant)), others=others)


def one_line(text: str) -> str:
    """`text` without line breaks and control characters, which no label or SVG file can hold."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())
