"""What the pipeline tells of a block, beside its `Choice` and each `Snapshot` of its run."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.picture.blocks import Block, to_dtype
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.results import PlaneReport

Restore = Callable[[Array, Array], None]
"""Puts a problem's x into a float64 array of the block's shape, in the image's units."""


@dataclass(frozen=True, eq=False)
class Formulated:
    """The problem that is about to be run."""

    problem: Problem
    restore: Restore
    stage: int = 1


@dataclass(frozen=True, eq=False)
class BlockDone:
    """`fill` is None, and `history` is empty, if the block is its own solution."""

    block: Block
    choice: Choice
    fill: Callable[[Array], None] | None = None
    """`Restore`, for the x at which the run ended."""
    history: tuple[Snapshot, ...] = ()

    @property
    def report(self) -> PlaneReport:
        choice = self.choice
        chosen = choice.model.name, choice.color, choice.weight, choice.noise
        if not self.history:
            return PlaneReport(*chosen, 0.0, True, 0, "converged")
        last = self.history[-1]
        assert last.outcome
        return PlaneReport(*chosen, last.gap, last.outcome == "converged", last.epoch, last.outcome)

    def solution(self, out: Array | None = None) -> Array:
        """Unrounded, in the image's units, as float64 of shape (C, H, W)."""
        out = np.empty(self.block.samples.shape) if out is None else out
        if self.fill is None:
            out[...] = self.block.samples
        else:
            self.fill(out)
            self.block.mark_nodata(out)
        return out

    def samples(self) -> Array:
        """The solution in the block's dtype."""
        own = self.block.samples
        return own if self.fill is None else to_dtype(self.solution(), own.dtype)


@dataclass(frozen=True, eq=False)
class PlainDone:
    """The first stage of a refined block has ended."""

    done: BlockDone


Event = Choice | Formulated | Snapshot | PlainDone | float | BlockDone
