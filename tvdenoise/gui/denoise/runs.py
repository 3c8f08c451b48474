"""Denoising one plane, as generators of what the page shows: a preview first, then the real run.

A preview may start warm, cover only what is in view and stop early. The real run starts cold, as
`denoise` does, so that the command line and Python give the very same pixels.
"""

import math
import time
from collections.abc import Generator
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import Any

from tvdenoise.common.observations import Need
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.pairing import rules_for
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.scores import score
from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.gui.task import cancelled
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import to_dtype
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.formulation import formulate, restore
from tvdenoise.pipeline.options import Options
from tvdenoise.solvers import solvers_for

# A plane with more samples than this is large, and no preview has more.
PREVIEW_SAMPLES = 1_500_000
_ROUGH = Settings(tol=2e-2, max_epochs=16)
_FINE = Settings(tol=2e-3, max_epochs=100)
# Setting up a large run cannot be interrupted, so it waits to see whether the slider moves on.
_SETTLE_SECONDS = 0.3
# Drawing takes a core from the solver, so a run is shown only this often.
SECONDS_PER_FRAME = 0.25


@dataclass(frozen=True, eq=False)
class Request:
    """Everything that decides the finished picture."""

    plane: OpenPlane
    options: Options

    @property
    def large(self) -> bool:
        return self.plane.block.samples.size > PREVIEW_SAMPLES


@dataclass(frozen=True, eq=False)
class WarmStart:
    key: tuple[OpenPlane, Region, str, str]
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
    """Shape (C, H, W), in the picture's dtype and units."""
    last: Snapshot | None
    """None if there was nothing to solve."""

    @property
    def converged(self) -> bool:
        return self.last is None or self.last.outcome == "converged"


@dataclass(frozen=True)
class Pairings:
    rules: dict[str, list[str]]
    """For each solver that takes the problem."""


class Pacing:
    """How closely the page follows a run. The GUI thread sets it, and the run reads it."""

    def __init__(self, closely: bool = False) -> None:
        self.closely = closely
        """Show every epoch."""


def denoising(
    request: Request,
    watch: Pacing,
    *,
    preview: bool = False,
    region: Region | None = None,
    warm: WarmStart | None = None,
) -> Generator[Any, None, None]:
    """All that happens to `request`. With `preview`, `region` of it comes first."""
    plane = request.plane
    choice = plane.choose(request.options)
    yield choice
    shown_gap = 0.0 if request.large else math.inf
    if preview:
        for event in previewing(request, choice, region, warm):
            if isinstance(event, Preview):
                shown_gap = min(shown_gap, event.gap)
            yield event
        settled = time.monotonic() + _SETTLE_SECONDS * request.large
        while time.monotonic() < settled and not cancelled():
            time.sleep(0.01)
        yield None
    problem = formulate(plane.block, choice, request.options)
    yield None  # on a large picture, each of these stages is slow enough to be cancelled after
    if problem is not None:
        yield Pairings({name: rules_for(name, problem) for name in solvers_for(problem)})
    result = yield from solving(request, problem, watch, shown_gap)
    del problem
    yield result
    if plane.clean is not None:
        yield from score(plane, result.samples)


def previewing(
    request: Request, choice: Choice, region: Region | None, warm: WarmStart | None
) -> Generator[Preview | WarmStart | None, None, None]:
    """Quick looks at `region`, or at everything. Zoomed out, it is thinned as the screen is."""
    plane = request.plane
    region = _affordable(plane, region if request.large else None)
    block = plane.block.crop(region.rows, region.columns)
    if not block.samples.size or (block.missing is not None and block.missing.all((1, 2)).any()):
        return
    # Thinning keeps the noise but shrinks every shape, so weight beyond what the noise calls for
    # must shrink too, or the preview would look smoother than the result.
    for_noise = min(choice.weight, plane.known_automatic_weight(choice.model) or choice.weight)
    weight = for_noise + (choice.weight - for_noise) / region.step
    problem = formulate(block, replace(choice, weight=weight), request.options)
    if problem is None:
        return
    alpha = plane.raster.alpha
    placed = replace(
        _unrounded(plane),
        alpha=None if alpha is None else alpha[region.rows, region.columns],
        top=region.rows.start,
        left=region.columns.start,
        step=region.step,
    )
    key = plane, region, problem.model, problem.color
    point = warm.point if warm and warm.key == key else None
    for settings in (_ROUGH, _FINE) if request.large else (_ROUGH,):
        for snapshot in iterate(problem, settings, relative=True, start=point):
            if snapshot.x is None or snapshot.y is None:
                yield None  # a chance to be cancelled
                continue
            point = snapshot.x, snapshot.y
            yield WarmStart(key, point)
            yield Preview(replace(placed, samples=snapshot.x), snapshot.gap)


def solving(
    request: Request, problem: TVProblem | None, watch: Pacing, shown_gap: float = 0.0
) -> Generator[Snapshot | LiveFrame | WarmStart, None, Result]:
    """The real run. Its frames are shown once they beat `shown_gap`, or if watched closely."""
    plane = request.plane
    if problem is None:
        return Result(plane.block.samples, None)
    gap, next_frame = math.inf, time.monotonic()

    def wants_frame() -> bool:
        return watch.closely or (gap < shown_gap and time.monotonic() >= next_frame)

    snapshots = iterate(
        problem,
        request.options,
        relative=True,
        every=lambda: 1 if watch.closely else None,
        wants_point=wants_frame,
        abandoned=cancelled,
        measure=frozenset({Need.STEP_NORM}),
    )
    for snapshot in snapshots:
        x, y, gap = snapshot.x, snapshot.y, snapshot.gap
        snapshot = replace(snapshot, x=None, y=None)
        if x is None or snapshot.outcome:
            yield snapshot
        else:
            next_frame = time.monotonic() + SECONDS_PER_FRAME
            yield LiveFrame(replace(_unrounded(plane), samples=x), snapshot)
    if snapshot.outcome is None:
        raise CancelledError
    if snapshot.outcome == "diverged":
        raise ArithmeticError("the run diverged; try another solver, step rule or starting step")
    assert x is not None and y is not None
    if not request.large:
        yield WarmStart((plane, _affordable(plane, None), problem.model, problem.color), (x, y))
    del y
    return Result(to_dtype(restore(problem, x), plane.block.samples.dtype), snapshot)


def _unrounded(plane: OpenPlane) -> Raster:
    """The plane's raster, for a solver's x to take the place of its samples."""
    return replace(plane.raster, gain=plane.block.data_range, missing=None)


def _affordable(plane: OpenPlane, region: Region | None) -> Region:
    channels, height, width = plane.block.samples.shape
    region = region or Region(slice(0, height, 1), slice(0, width, 1))
    rows, columns = region.rows, region.columns
    samples = channels * (rows.stop - rows.start) * (columns.stop - columns.start)
    step = max(region.step, math.ceil(math.sqrt(samples / PREVIEW_SAMPLES)))
    return Region(slice(rows.start, rows.stop, step), slice(columns.start, columns.stop, step))
