"""What the pipeline tells of a block, beside its `Choice` and each `Snapshot` of its run."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.picture.blocks import WHOLE, Block, Source, Window, to_dtype, within
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.options import Options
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

    def during(
        self, work: Generator[Any, None, Returned]
    ) -> Generator["PartsDone", None, Returned]:
        """Yield this in place of each event of `work`."""
        while True:
            try:
                next(work)
            except StopIteration as end:
                return end.value
            yield self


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
    """The first stage of a refined block has ended."""

    done: BlockDone


Event = Choice | Formulated | Snapshot | PlainDone | float | PartsDone | BlockDone


def report_of(choice: Choice, history: Sequence[Snapshot]) -> PlaneReport:
    chosen = choice.model.name, choice.color, choice.weight, choice.noise
    if not history:
        return PlaneReport(*chosen, 0.0, True, 0, "converged")
    last = history[-1]
    assert last.outcome
    return PlaneReport(*chosen, last.gap, last.outcome == "converged", last.epoch, last.outcome)


def share_done(event: Event, options: Options) -> float | None:
    """About how much of its block's work is done at `event`, if it tells.

    With refinement, the plain solve, the weights and the second solve take a third each.
    """
    if isinstance(event, float):
        return (1 + event) / 3
    if isinstance(event, PartsDone):
        stage, share = event.stage, event.share
        return (stage - 1 + stage * share) / 3 if options.refine else share
    if not isinstance(event, Snapshot):
        return None
    # Epochs to a gap grow roughly as 1 / √gap on these problems.
    by_gap = math.sqrt(options.tol / event.gap) if event.gap > 0 else 0.0
    share = min(1.0, max(by_gap, event.epoch / max(options.max_epochs, 1)))
    return (2 * (event.stage - 1) + share) / 3 if options.refine else share


def drained(work: Generator[Any, None, Returned]) -> Returned:
    """What `work` returns, for a caller who does not watch it."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
