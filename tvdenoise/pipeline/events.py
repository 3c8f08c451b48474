"""What the pipeline tells of a block, beside its `Choice` and each `Snapshot` of its run."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.picture.blocks import WHOLE, Block, Source, Window, within
from tvdenoise.pipeline.choice import CORNER, Choice
from tvdenoise.pipeline.grain import add_grain, removed_grain
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import PlaneReport
from tvdenoise.pipeline.retyping import Retyping
from tvdenoise.pipeline.rician import remove_floor

Restore = Callable[[Array, Array], None]
"""Puts a problem's x into a float64 array of the block's shape, in the image's units."""
Driver = Callable[..., Iterable[Snapshot]]
"""`iterate`, with the arguments bound by which a caller watches or starts a run."""
Returned = TypeVar("Returned")
_PLAIN_OUTPUT = Options()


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


class Formulating(PartsDone):
    """So much of a problem that takes long to formulate is ready."""


@dataclass(frozen=True, eq=False)
class BlockDone:
    """A block's result. With neither `fill` nor `tiled`, the block is its own solution."""

    source: Source
    choice: Choice
    fill: Callable[[Array], None] | None = None
    """`Restore`, for the x at which the run ended."""
    history: tuple[Snapshot, ...] = ()
    tiled: tuple[Sequence[Window], Callable[[Window], "BlockDone"]] | None = None
    """For a block solved in tiles: their cores, and the result in any window."""
    output: Options = _PLAIN_OUTPUT
    """The options whose `rician`, `grain` and `dtype` are applied to the solution on output."""
    warnings: tuple[str, ...] = ()
    """On rounding, once the result has been `checked`."""

    @property
    def block(self) -> Block:
        return self.source if isinstance(self.source, Block) else self.source.crop(*WHOLE)

    def parts(self) -> Iterator[tuple[Window, "BlockDone"]]:
        """The result in pieces that fit in memory."""
        if not self.tiled:
            return iter([(WHOLE, self)])
        cores, part = self.tiled
        return ((core, replace(part(core), output=self.output.within(core))) for core in cores)

    @property
    def report(self) -> PlaneReport:
        return report_of(self.choice, self.history, self.output, self.warnings)

    @property
    def unchanged(self) -> bool:
        return not self.history and self.fill is None and not self.output.rician

    @property
    def retyping(self) -> Retyping:
        block = self.source.crop(*CORNER) if self.tiled else self.block
        return Retyping.of(block.samples.dtype, block.white, block.nodata, self.output)

    def with_warnings(self, tally: Array) -> "BlockDone":
        """With the warnings that the sum of its parts' `Retyping.tally` calls for."""
        return replace(self, warnings=self.retyping.warnings(tally))

    def solution(self, out: Array | None = None) -> Array:
        """Unrounded, in the image's units, as float64 of shape (C, H, W)."""
        out = np.empty(self.block.samples.shape) if out is None else out
        if self.tiled:
            for core, part in self.parts():
                solution = part.block.grid.sliced(part.solution())
                within(self.block.grid.sliced(out), core)[...] = solution
            return out
        if self.fill is None:
            out[...] = self.block.samples
        else:
            self.fill(out)
        if self.output.rician:
            remove_floor(self.block, out, self.output)
        if not self.unchanged:
            if self.output.grain:
                add_grain(self.block, out, removed_grain(self.block, out), self.output.grain)
            # For another type, float32's step is enough to tell a valid sample from the mark.
            self.block.mark_nodata(out, np.dtype(np.float32) if self.retyping.changes else None)
        return out

    def samples(self, solution: Array | None = None) -> Array:
        """The solution, which is given if it is at hand, in the result's dtype."""
        if self.unchanged and not self.retyping.changes:
            return self.block.samples  # float64 cannot hold every 64-bit integer
        return self.retyping(self.solution() if solution is None else solution)

    def alpha(self) -> list[Array]:
        """In the result's dtype; empty if there is none."""
        alpha, retyping = self.block.alpha, replace(self.retyping, nodata=None)
        return [] if alpha is None else [retyping(alpha) if retyping.changes else alpha]


@dataclass(frozen=True, eq=False)
class PlainDone:
    """A stage has ended, and another follows."""

    done: BlockDone


Event = Choice | Formulated | Snapshot | PlainDone | PartsDone | BlockDone
Solving = Generator[Event, None, BlockDone]


def report_of(
    choice: Choice, history: Sequence[Snapshot], output: Options, warnings: Sequence[str]
) -> PlaneReport:
    noise = output.noise_level if output.rician else choice.noise
    chosen = choice.model.name, choice.color, choice.weight, noise
    messages = tuple(dict.fromkeys(filter(None, [choice.warning, *warnings])))
    if not history:
        return PlaneReport(*chosen, 0.0, True, 0, "converged", messages)
    last = history[-1]
    assert last.outcome
    converged, refined = last.outcome == "converged", last.stage > 1
    return PlaneReport(*chosen, last.gap, converged, last.epoch, last.outcome, messages, refined)


def relayed(
    work: Generator[Any, None, Returned], event: PartsDone | Callable[[Any], PartsDone]
) -> Generator[PartsDone, None, Returned]:
    """`work`, with `event` in place of each thing that it yields, or what `event` makes of it."""
    while True:
        try:
            item = next(work)
        except StopIteration as end:
            return end.value
        item = event(item) if callable(event) else event  # the original may hold a whole run
        yield item


def drained(work: Generator[Any, None, Returned]) -> Returned:
    """What `work` returns, for a caller who does not watch it."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
