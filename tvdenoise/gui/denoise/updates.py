"""What the page asks of a run, and what the run tells it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.gui.denoise.document import Document, OpenPlane
from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.models.base import Model
from tvdenoise.objectives.base import Array, Point
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.events import BlockDone
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import PlaneReport
from tvdenoise.pipeline.streaming import FileBlock

# A plane with more samples than this is large, and no preview has more.
PREVIEW_SAMPLES = 1_500_000


@dataclass(frozen=True, eq=False)
class Request:
    """Everything that decides the finished picture."""

    plane: OpenPlane
    options: Options
    composite: bool = False
    """Whether the other channels are wanted too."""

    @cached_property
    def block(self) -> FileBlock:
        """What is solved: the plane, or the volume that it is a slice of."""
        return self.plane.document.block_with(self.plane.number, self.options.spacing)

    @property
    def in_volume(self) -> bool:
        return len(self.block.planes) > 1

    def own_part(self, samples: Array) -> Array:
        """The plane's, of an array (C, D·H, W) for the block."""
        height = self.plane.block.shape[2]
        return samples[:, self.block.planes.index(self.plane.number) * height :][:, :height]

    @property
    def large(self) -> bool:
        return self.plane.block.samples.size > PREVIEW_SAMPLES


@dataclass(frozen=True, eq=False)
class WarmStart:
    key: tuple[OpenPlane, Region, Model, str]
    point: Point


@dataclass(frozen=True, eq=False)
class Preview:
    raster: Raster
    gap: float


@dataclass(frozen=True, eq=False)
class LiveFrame:
    """The real run's picture, part of the way."""

    raster: Raster
    snapshot: Snapshot


@dataclass(frozen=True, eq=False)
class Result:
    samples: Array
    """Shape (C, H, W), in the picture's units; unrounded, if it is to be saved in another type."""
    last: Snapshot | None
    """None if there was nothing to solve."""
    report: PlaneReport

    @classmethod
    def of(cls, done: BlockDone) -> "Result":
        last = done.history[-1] if done.history else None
        if last and last.outcome == "diverged":
            raise ArithmeticError(
                "the run diverged; try another solver, step rule or starting step"
            )
        solution, retyping = done.solution(), done.retyping
        report = done.checked(retyping.tally(done.block, solution)).report
        if retyping.changes:
            return cls(solution.astype(np.result_type(retyping.own, np.float32)), last, report)
        return cls(done.samples(solution), last, report)

    @property
    def converged(self) -> bool:
        return self.last is None or self.last.outcome == "converged"


@dataclass(frozen=True, eq=False)
class Plain:
    """The result of the first solve, which refinement is about to better."""

    raster: Raster


@dataclass(frozen=True, eq=False)
class OtherChannel:
    channel: int
    raster: Raster
    denoised: bool


class Finished(NamedTuple):
    """A block's run, kept so that a move to another of its slices or channels costs nothing."""

    choice: Choice
    history: tuple[Snapshot, ...]
    plain: Array | None
    result: Result


Memory = dict[tuple[Document, int, Options], Finished]
"""By a block's first plane, and the options for its channel."""


@dataclass(frozen=True)
class Pairings:
    rules: dict[str, list[str]]
    """For each solver that takes the problem."""


@dataclass(frozen=True, eq=False)
class KeptResult:
    """A snapshot, to compare later results against."""

    document: Document
    number: int
    raster: Raster
    caption: str

    @classmethod
    def of(cls, request: Request, result: Result) -> "KeptResult":
        plane, report = request.plane, result.report
        caption = (
            f"Kept: {report.model}, {report.weight:.3g}" + ", refined" * request.options.refine
        )
        return cls(plane.document, plane.number, plane.raster_of(result.samples.copy()), caption)

    def is_of(self, plane: OpenPlane) -> bool:
        return plane.document.source is self.document.source and plane.number == self.number
