"""What the pipeline tells of a block, beside its `Choice` and each `Snapshot` of its run."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.picture.blocks import WHOLE, Block, Source, Window, to_dtype, within
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.results import PlaneReport

Restore = Callable[[Array, Array], None]
"""Puts a problem's x into a float64 array of the block's shape, in the image's units."""
Driver = Callable[..., Iterable[Snapshot]]
"""`iterate`, with the arguments bound by which a caller watches or starts a run."""
Returned = TypeVar("Returned")


class Abandoned(Exception):
    """The driver was told to give up its run, which therefore has no result."""


@dataclass(frozen=True, eq=False)
class Formulated:
    """The problem that is about to be run."""

    problem: Problem
    restore: Restore
    stage: int = 1


@dataclass(frozen=True)
class PartsDone:
    """Stands for the events of a block that is worked on in tiles or in slices."""

    share: float
    stage: int = 1


class Posing(PartsDone):
    """So much of a problem that takes long to formulate is ready."""


@dataclass(frozen=True, eq=False)
class BlockDone:
    """With neither `fill` nor `tiled`, the block is its own solution."""

    source: Source
    choice: Choice
    fill: Callable[[Array], None] | None = None
    """`Restore`, for the x at which the run ended."""
    history: tuple[Snapshot, ...] = ()
    tiled: tuple[Sequence[Window], Callable[[Window], "BlockDone"]] | None = None
    """For a block solved in tiles: their cores, and the result in any window."""

    @property
    def block(self) -> Block:
        return self.source if isinstance(self.source, Block) else self.source.crop(*WHOLE)

    def parts(self) -> Iterator[tuple[Window, "BlockDone"]]:
        """The result in pieces that fit in memory."""
        cores, part = self.tiled or ([WHOLE], lambda _: self)
        return ((core, part(core)) for core in cores)

    @property
    def report(self) -> PlaneReport:
        return report_of(self.choice, self.history)

    def solution(self, out: Array | None = None) -> Array:
        """Unrounded, in the image's units, as float64 of shape (C, H, W)."""
        out = np.empty(self.block.samples.shape) if out is None else out
        if self.tiled:
            for core, part in self.parts():
                within(self.block.grid.sliced(out), core)[...] = part.block.grid.sliced(
                    part.solution()
                )
        elif self.fill is None:
            out[...] = self.block.samples
        else:
            self.fill(out)
            self.block.mark_nodata(out)
        return out

    def samples(self) -> Array:
        """The solution in the block's dtype."""
        own = self.block.samples
        return (
            own if not self.history and self.fill is None else to_dtype(self.solution(), own.dtype)
        )


@dataclass(frozen=True, eq=False)
class PlainDone:
    """A stage has ended, and another follows."""

    done: BlockDone


Event = Choice | Formulated | Snapshot | PlainDone | PartsDone | BlockDone
Solving = Generator[Event, None, BlockDone]


def report_of(choice: Choice, history: Sequence[Snapshot]) -> PlaneReport:
    chosen = choice.model.name, choice.color, choice.weight, choice.noise
    if not history:
        return PlaneReport(*chosen, 0.0, True, 0, "converged")
    last = history[-1]
    assert last.outcome
    return PlaneReport(*chosen, last.gap, last.outcome == "converged", last.epoch, last.outcome)


def relayed(
    work: Generator[Any, None, Returned], event: PartsDone | Callable[[Any], PartsDone]
) -> Generator[PartsDone, None, Returned]:
    """`work`, with `event` in place of each thing that it yields, or what `event` makes of it."""
    while True:
        try:
            told = next(work)
        except StopIteration as end:
            return end.value
        told = event(told) if callable(event) else event  # the original may hold a whole run
        yield told


def drained(work: Generator[Any, None, Returned]) -> Returned:
    """What `work` returns, for a caller who does not watch it."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
