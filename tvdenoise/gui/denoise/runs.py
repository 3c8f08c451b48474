"""The pipeline's events for one plane, turned into what the page shows: a preview, then the run.

A preview may start warm, cover only what is in view and stop early. The real run starts cold, as
`denoise` does, so that the command line and Python give the very same pixels.
"""

import math
import time
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tvdenoise.common.observations import Need
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.pairing import rules_for, with_fallback
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.traces import smooth_spacing
from tvdenoise.gui.denoise import updates
from tvdenoise.gui.denoise.document import Document, OpenPlane
from tvdenoise.gui.denoise.scores import score
from tvdenoise.gui.denoise.updates import (
    Finished,
    LiveFrame,
    Memory,
    OtherChannel,
    Pairings,
    Plain,
    Preview,
    Request,
    Result,
    WarmStart,
)
from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.gui.task import cancelled
from tvdenoise.objectives.base import Problem
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.events import (
    BlockDone,
    Driver,
    Formulated,
    PartsDone,
    PlainDone,
    Restore,
    relayed,
)
from tvdenoise.pipeline.options import Options
from tvdenoise.rules.loading import reload_edited
from tvdenoise.solvers import solvers_for

_ROUGH, _FINE = (2e-2, 12), (2e-3, 100)  # a tolerance, and the most epochs
# Setting up a large run cannot be interrupted, so it waits to see whether the slider moves on.
_SETTLE_SECONDS = 0.3
# Likewise, refinement waits for the slider to rest.
_REST_SECONDS = 0.12
_USABLE = "converged", "max-epochs", "stalled"
# Drawing takes a core from the solver, so a run is shown only this often.
SECONDS_PER_FRAME = 0.25


class Pacing:
    """How closely the page follows a run. The GUI thread sets it, and the run reads it."""

    def __init__(self, closely: bool = False) -> None:
        self.closely = closely
        """Show every epoch."""


def following(
    request: Request,
    pacing: Pacing,
    *,
    preview: bool = False,
    region: Region | None = None,
    warm: WarmStart | None = None,
    memory: Memory | None = None,
) -> Generator[Any, None, None]:
    """All that happens to `request`. With `preview`, `region` of it comes first."""
    reload_edited([str(request.options.rule)])
    plane, memory = request.plane, {} if memory is None else memory
    numbers = plane.document.channels_at(plane.number) if request.composite else ()
    others = [OpenPlane.of(plane.document, number) for number in numbers if number != plane.number]
    yield from (OtherChannel(other.block.channel[0], other.raster, False) for other in others)

    if kept := memory.get(_key(request)):
        yield from (kept.choice, *kept.history)
        if kept.plain is not None:
            yield Plain(plane.raster_of(request.own_part(kept.plain)))
    else:
        kept = yield from _solving(request, pacing, preview and not request.in_volume, region, warm)
        if request.in_volume or others:
            _remember(memory, request, kept)
    samples = request.own_part(kept.result.samples)
    yield replace(kept.result, samples=samples)

    for other in (Request(each, request.options) for each in others):
        if not (kept := memory.get(_key(other))):
            kept = yield from relayed(_solving(other, Pacing(), False, None, None), PartsDone(0))
            _remember(memory, other, kept)
        raster = other.plane.raster_of(other.own_part(kept.result.samples))
        yield OtherChannel(other.plane.block.channel[0], raster, True)
    if plane.clean is not None:
        yield from score(plane, samples)


def _solving(
    request: Request, pacing: Pacing, preview: bool, region: Region | None, warm: WarmStart | None
) -> Generator[Any, None, Finished]:
    plane, frames, plain = request.plane, _Frames(request, pacing), None
    source = request.block.read() if request.in_volume else plane.block
    for event in denoising([source], request.options, plane.choose, frames.driver):
        match event:
            case Choice() as choice:
                yield choice
                if preview:
                    yield from _previewing_first(request, choice, region, warm, frames)
            case Formulated(stage=2):
                frames.follow_refinement(event.restore)
            case Formulated(problem):
                yield None  # on a large picture, each step is slow enough to be cancelled after
                yield _pairings(problem)
                del problem
            case Snapshot():
                yield frames.show(event)
                small = not (request.large or request.in_volume)
                if small and event.stage == 1 and event.outcome in _USABLE and event.x is not None:
                    yield _warm_start(plane, _affordable(plane, None), choice, event)
            case PlainDone():
                plain = Result.of(event.done).samples
                yield Plain(plane.raster_of(request.own_part(plain)))
                yield from _settling(_REST_SECONDS * preview)
            case PartsDone():
                yield None
            case BlockDone():
                finished = Finished(choice, event.history, plain, Result.of(event))
        del event
    return finished


def _pairings(problem: Problem) -> Pairings:
    """The default solver is always offered, since PDHG stands in where it cannot run."""
    default = with_fallback(problem, Options(rule="constant")).solver
    solvers = {Options.solver: default} | {name: name for name in solvers_for(problem)}
    return Pairings({name: rules_for(solver, problem) for name, solver in solvers.items()})


def forget(memory: Memory, request: Request) -> None:
    memory.pop(_key(request), None)


def _key(request: Request) -> tuple[Document, int, Options]:
    options = request.options.for_channel(*request.plane.block.channel)
    return request.plane.document, request.block.planes[0], options


def _remember(memory: Memory, request: Request, finished: Finished) -> None:
    """Only the latest of each channel is kept."""
    memory[_key(request)] = finished
    for key in list(memory)[: -request.plane.block.channel[1]]:
        memory.pop(key, None)


class _Frames:
    """Watches the real run. Its pictures are shown once they beat `shown_gap`, or if asked for."""

    def __init__(self, request: Request, pacing: Pacing) -> None:
        self.shown_gap = 0.0 if request.large or request.in_volume else math.inf
        self._request, self._plane, self._pacing = request, request.plane, pacing
        self._restore: Restore | None = None
        self._gap, self._epoch, self._due = math.inf, 0, time.monotonic()

    @property
    def driver(self) -> Driver:
        return partial(
            iterate,
            every=self._spacing,
            wants_point=self._wanted,
            abandoned=cancelled,
            measure=frozenset({Need.STEP_NORM}),
        )

    def show(self, snapshot: Snapshot) -> Snapshot | LiveFrame:
        x, self._gap, self._epoch = snapshot.x, snapshot.gap, snapshot.epoch
        snapshot = replace(snapshot, x=None, y=None)
        if x is None or snapshot.outcome:
            return snapshot
        self._due = time.monotonic() + SECONDS_PER_FRAME
        if self._restore is None:
            return LiveFrame(
                replace(_unrounded(self._plane), samples=self._request.own_part(x)), snapshot
            )
        self._restore(x, samples := np.empty(self._plane.block.samples.shape))
        return LiveFrame(self._plane.raster_of(samples), snapshot)

    def follow_refinement(self, restore: Restore) -> None:
        """The plain result stays on show, unless every epoch is asked for."""
        self._restore, self.shown_gap = restore, 0.0

    def _spacing(self) -> int | None:
        if self._pacing.closely:
            return 1
        return None if self._request.large else smooth_spacing(self._epoch)

    def _wanted(self) -> bool:
        better = self._gap < self.shown_gap
        return self._pacing.closely or (better and time.monotonic() >= self._due)


def _previewing_first(
    request: Request, choice: Choice, region: Region | None, warm: WarmStart | None, frames: _Frames
) -> Generator[Preview | WarmStart | None, None, None]:
    for event in previewing(request, choice, region, warm):
        if isinstance(event, Preview):
            frames.shown_gap = min(frames.shown_gap, event.gap)
        yield event
    yield from _settling(_SETTLE_SECONDS * request.large)


def _settling(seconds: float) -> Generator[None, None, None]:
    settled = time.monotonic() + seconds
    while time.monotonic() < settled and not cancelled():
        time.sleep(0.004)
    yield None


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
    thinned = replace(choice, weight=for_noise + (choice.weight - for_noise) / region.step)
    alpha = plane.raster.alpha
    placed = replace(
        _unrounded(plane),
        alpha=None if alpha is None else alpha[region.rows, region.columns],
        top=region.rows.start,
        left=region.columns.start,
        step=region.step,
    )
    for tol, epochs in (_ROUGH, _FINE) if request.large else (_ROUGH,):
        options = Options(
            chroma=request.options.chroma,
            threads=request.options.threads,
            tol=tol,
            max_epochs=epochs,
        )
        usable = warm and warm.key == (plane, region, choice.model, choice.color)
        driver = partial(iterate, start=warm.point if warm and usable else None)
        for event in denoising([block], options, lambda *_: thinned, driver):
            if isinstance(event, Snapshot) and event.outcome:
                warm = _warm_start(plane, region, choice, event)
                yield warm
                yield Preview(replace(placed, samples=warm.point[0]), event.gap)
            else:
                yield None  # a chance to be cancelled


def _warm_start(plane: OpenPlane, region: Region, choice: Choice, last: Snapshot) -> WarmStart:
    assert last.x is not None and last.y is not None
    return WarmStart((plane, region, choice.model, choice.color), (last.x, last.y))


def _unrounded(plane: OpenPlane) -> Raster:
    """The plane's raster, for a solver's x to take the place of its samples."""
    return replace(plane.raster, gain=plane.block.data_range, missing=None)


def _affordable(plane: OpenPlane, region: Region | None) -> Region:
    channels, height, width = plane.block.samples.shape
    region = region or Region(slice(0, height, 1), slice(0, width, 1))
    rows, columns = region.rows, region.columns
    samples = channels * (rows.stop - rows.start) * (columns.stop - columns.start)
    step = max(region.step, math.ceil(math.sqrt(samples / updates.PREVIEW_SAMPLES)))
    return Region(slice(rows.start, rows.stop, step), slice(columns.start, columns.stop, step))
