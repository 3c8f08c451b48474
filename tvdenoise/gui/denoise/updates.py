"""What the page asks of a run, and what the run tells it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.gui.denoise.document import Document, OpenPlane
from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.models.base import Model
from tvdenoise.objectives.base import Array, Point
from tvdenoise.picture.blocks import Source
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.events import BlockDone
from tvdenoise.pipeline.grain import removed_grain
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
    """Without grain, which needs no solve and is added as the picture is drawn."""
    composite: bool = False
    """Whether the other channels are wanted too."""
    in_depth: bool = False
    """Whether the other slices are wanted too, for a view through the depth."""
    grain: float = 0.0
    """The share on show as the run began."""

    @cached_property
    def block(self) -> FileBlock:
        """What is solved: the plane, or the volume that it is a slice of."""
        return self.plane.document.block_with(self.plane.number, self.options.spacing)

    @property
    def in_volume(self) -> bool:
        return len(self.block.planes) > 1

    @property
    def own_options(self) -> Options:
        return self.options.for_channel(*self.plane.block.channel)

    def source(self) -> Source:
        return self.block.read() if self.in_volume else self.plane.block

    def automatic(self, source: Source | None = None) -> Choice:
        return self.plane.choose(source or self.source(), self.own_options.at_automatic_weight)

    def own_part(self, samples: Array) -> Array:
        """The plane's rows, of an array (C, D·H, W) for the block."""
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
    refined: bool = False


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
    grain: Array | None = None
    """What was removed of the brightness, for `Raster.grain`."""
    done: BlockDone | None = None
    """Of a single plane, which can then be saved with any grain and type without another solve."""

    @classmethod
    def of(cls, done: BlockDone, with_grain: bool = True) -> "Result":
        last = done.history[-1] if done.history else None
        if last and last.outcome == "diverged":
            raise ArithmeticError(
                "the run diverged; try another solver, step rule or starting step"
            )
        solution, retyping = done.solution(), done.retyping
        report = done.with_warnings(retyping.tally(done.block, solution)).report
        floats, grain = np.result_type(retyping.input_dtype, np.float32), None
        if with_grain and not done.unchanged:
            grain = removed_grain(done.block, solution).astype(floats)
        samples = solution.astype(floats) if retyping.changes else done.samples(solution)
        return cls(samples, last, report, grain, done)

    def of_plane(self, request: Request) -> "Result":
        grain = None if self.grain is None else request.own_part(self.grain)
        return replace(self, samples=request.own_part(self.samples), grain=grain)

    def shown_like(self, plane: OpenPlane, grain_share: float = 0.0) -> Raster:
        return replace(plane.raster_of(self.samples, self.grain), grain_share=grain_share)

    @property
    def converged(self) -> bool:
        return self.last is None or self.last.outcome == "converged"


@dataclass(frozen=True, eq=False)
class Plain:
    """The result of the first solve, before refinement."""

    raster: Raster


@dataclass(frozen=True, eq=False)
class OtherChannel:
    channel: int
    raster: Raster
    denoised: bool


@dataclass(frozen=True, eq=False)
class Volume:
    """All slices of one channel."""

    channel: int
    denoised: bool
    samples: Array
    """Shape (C, D, H, W)."""
    max_projection: Raster

    def raster_for(self, view: str, cut: int) -> Raster:
        if view == "Max":
            return self.max_projection
        samples = self.samples[:, :, cut] if view == "XZ" else self.samples[..., cut]
        return replace(self.max_projection, samples=samples)


class AutomaticWeight(NamedTuple):
    weight: float


class Progress(NamedTuple):
    """Of a long run. Its seconds leave out pauses and previews."""

    share: float
    seconds: float


class FinishedRun(NamedTuple):
    """A block's run, kept so that coming back to any of its planes costs nothing."""

    choice: Choice
    automatic: AutomaticWeight
    history: tuple[Snapshot, ...]
    plain: Result | None
    result: Result

    @property
    def nbytes(self) -> int:
        results = filter(None, (self.plain, self.result))
        arrays = (array for each in results for array in (each.samples, each.grain))
        return sum(each.nbytes for each in arrays if each is not None) + 1000 * len(self.history)


RunCache = dict[tuple[Document, int, Options], FinishedRun]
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
    def of(cls, request: Request, result: Result, grain: float) -> "KeptResult":
        plane, report = request.plane, result.report
        caption = (
            f"Kept: {report.model}, {report.weight:.3g}" + ", refined" * request.options.refine
        )
        return cls(plane.document, plane.number, result.shown_like(plane, grain), caption)

    def is_of(self, plane: OpenPlane) -> bool:
        return plane.document.source is self.document.source and plane.number == self.number
