"""What the pipeline tells of a block, beside its `Choice` and each `Snapshot` of its run."""

from dataclasses import dataclass

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block, to_dtype
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.formulation import restore
from tvdenoise.pipeline.results import PlaneReport


@dataclass(frozen=True, eq=False)
class Formulated:
    """The problem that is about to be run."""

    problem: TVProblem


@dataclass(frozen=True, eq=False)
class BlockDone:
    """`problem` and `x` are None, and `history` is empty, if the block is its own solution."""

    block: Block
    choice: Choice
    problem: TVProblem | None = None
    x: Array | None = None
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
        if self.problem is None or self.x is None:
            out[...] = self.block.samples
        else:
            restore(self.problem, self.x, out)
        return out

    def samples(self) -> Array:
        """The solution in the block's dtype."""
        own = self.block.samples
        return own if self.x is None else to_dtype(self.solution(), own.dtype)


Event = Choice | Formulated | Snapshot | BlockDone
