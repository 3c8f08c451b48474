"""The pipeline's events for one plane, turned into what the page shows: a preview, then the run.

A preview may start warm, cover only what is in view and stop early. The real run starts cold, as
`denoise` does, so that the command line and Python give the very same pixels.
"""

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tvdenoise.common.budget import default_budget
from tvdenoise.common.observations import Need
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.pairing import rules_for, with_fallback
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.traces import smooth_spacing
from tvdenoise.gui.denoise import updates
from tvdenoise.gui.denoise.document import Document, OpenPlane
from tvdenoise.gui.denoise.scores import score
from tvdenoise.gui.denoise.updates import (
    AutomaticWeight,
    FinishedRun,
    LiveFrame,
    OtherChannel,
    Pairings,
    Plain,
    Preview,
    Progress,
    Request,
    Result,
    RunCache,
    Volume,
    WarmStart,
)
from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.gui.task import cancelled
from tvdenoise.objectives.base import Problem
from tvdenoise.picture.blocks import WHOLE, Source, Window
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.denoising import denoising, share_done
from tvdenoise.pipeline.events import (
    BlockDone,
    Formulated,
    PartsDone,
    PlainDone,
    Restore,
    relayed,
)
from tvdenoise.pipeline.grain import removed_grain
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.running import continued_from
from tvdenoise.rules.loading import reload_edited
from tvdenoise.solvers import solvers_for

_ROUGH, _FINE = (2e-2, 12), (2e-3, 100)  # a tolerance, and the most epochs
# Setting up a large run cannot be interrupted, so it waits to see whether the slider moves on.
_SETTLE_SECONDS = 0.3
# Likewise, refinement waits for the slider to rest.
_REST_SECONDS = 0.12
# Pixels this far outside the view still affect it. Half-size copies need an even corner too.
_MARGIN, _TOL_IN_VIEW = 16, 1e-3
_CACHE_BYTES, _COPIES_OF_VOLUME = 500e6, 4
_USABLE = "converged", "max-epochs", "stalled"
# Drawing takes a core from the solver, so a run is shown only this often.
SECONDS_PER_FRAME = 0.25


class Pacing:
    """How closely the page follows a run. The GUI thread sets it, and the run reads it."""

    def __init__(self, every_epoch: bool = False) -> None:
        self.every_epoch = every_epoch
        """Show every epoch."""
        self.suspended = False
        """Leave the cores to a preview of what has come into view."""


def run_events(
    request: Request,
    pacing: Pacing,
    *,
    preview: bool = False,
    region: Region | None = None,
    warm: WarmStart | None = None,
    cache: RunCache | None = None,
) -> Generator[Any, None, None]:
    """Every event of the run. With `preview`, a preview of `region` comes first."""
    reload_edited([str(request.options.rule)])
    plane, cache = request.plane, {} if cache is None else cache
    numbers = plane.document.channels_at(plane.number) if request.composite else ()
    others = [OpenPlane.of(plane.document, number) for number in numbers if number != plane.number]
    yield from (OtherChannel(other.block.channel[0], other.raster, False) for other in others)
    for each in [plane, *others] * request.in_depth:
        yield from _volume_events(replace(request, plane=each), None)

    if cached := cache.get(_cache_key(request)):
        yield from (cached.choice, cached.automatic, *cached.history)
        if cached.plain is not None:
            yield Plain(cached.plain.of_plane(request).shown_like(plane))
    else:
        preview &= not (request.in_volume or request.in_depth)
        cached = yield from _solve(request, pacing, preview, region, warm, cache)
    yield (result := cached.result.of_plane(request))

    for other in others:
        done = yield from _solve_silently(replace(request, plane=other), cache)
        yield OtherChannel(other.block.channel[0], done.shown_like(other), True)
    began, planes = time.monotonic(), [plane, *others] * request.in_depth
    for at, each in enumerate(planes):
        for event in _volume_events(replace(request, plane=each), cache):
            if isinstance(event, float):
                event = Progress((at + event) / len(planes), time.monotonic() - began)
            yield event
    if plane.clean is not None:
        yield from score(plane, result.samples)


def _solve_silently(request: Request, cache: RunCache) -> Generator[Any, None, Result]:
    if not (cached := cache.get(_cache_key(request))):
        events = _solve(request, Pacing(), False, None, None, cache)
        cached = yield from relayed(events, PartsDone(0))
    return cached.result.of_plane(request)


def _volume_events(request: Request, cache: RunCache | None) -> Generator[Any, None, None]:
    """The share done, then the plane's `Volume`: denoised if there is a `cache`, else noisy."""
    plane, document = request.plane, request.plane.document
    numbers, slices = document.along(plane.number, document.depth_axis), []
    if _COPIES_OF_VOLUME * len(numbers) * plane.block.samples.nbytes > default_budget():
        raise ValueError("this stack is too large to be held in memory; look at it in XY")
    for at, number in enumerate(numbers):
        yield None if cache is None else at / len(numbers)
        raster = (own := OpenPlane.of(document, number)).raster
        if cache is not None:
            done = yield from _solve_silently(replace(request, plane=own), cache)
            raster = done.shown_like(own, request.grain)
        slices.append(raster.values(*WHOLE[:2]) if raster.grain_share else raster.samples)
    samples = np.stack(slices, axis=1)
    max_projection = replace(plane.raster_of(np.fmax.reduce(samples, axis=1)), alpha=None)
    yield Volume(plane.block.channel[0], cache is not None, samples, max_projection)


def _solve(
    request: Request,
    pacing: Pacing,
    preview: bool,
    region: Region | None,
    warm: WarmStart | None,
    cache: RunCache,
) -> Generator[Any, None, FinishedRun]:
    plane, frames, plain = request.plane, _Frames(request, pacing), None
    source, long = request.source(), request.large or request.in_volume
    spent, since = 0.0, time.monotonic()
    plain_history: tuple[Snapshot, ...] = ()
    curve: list[Snapshot] = []
    for event in denoising([source], request.options, plane.choose, frames.driver):
        spent += time.monotonic() - since
        if long and not pacing.every_epoch and (share := share_done(event, request.options)):
            yield Progress(share, spent)
        match event:
            case Choice() as choice:
                yield choice
                if preview:
                    yield from _preview_then_wait(request, choice, region, warm, frames)
                yield (automatic := AutomaticWeight(request.automatic(source).weight))
                spent = 0.0
            case Formulated(stage=2):
                frames.follow_refinement(event.restore)
            case Formulated(problem):
                yield None  # on a large picture, each step is slow enough to be cancelled after
                yield _pairings(problem)
                del problem
            case Snapshot():
                if event.stage == 2 and frames.slowest_part:
                    curve = [
                        continued_from(plain_history, each) for each in frames.slowest_part[:-1]
                    ]
                    yield from curve
                yield frames.show(event)
                usable = event.stage == 1 and event.outcome in _USABLE and event.x is not None
                if usable and not long:
                    yield _warm_start(plane, _preview_region(plane, None), choice, event)
            case PlainDone():
                plain_history = event.done.history
                plain = replace(Result.of(event.done, bool(request.grain)), done=None)
                yield Plain(plain.of_plane(request).shown_like(plane))
                yield from _wait(_REST_SECONDS * preview)
            case PartsDone():
                yield None
            case BlockDone():
                history = (*event.history[:-1], *curve, *event.history[-1:])
                finished = FinishedRun(choice, automatic, history, plain, Result.of(event))
        del event
        while pacing.suspended and not cancelled():
            time.sleep(0.01)
        since = time.monotonic()
    if len(plane.document.planes) > 1:
        finished = _store(cache, request, finished)
    return finished


def _pairings(problem: Problem) -> Pairings:
    """The default solver is always offered, since PDHG stands in where it cannot run."""
    default = with_fallback(problem, Options(rule="constant")).solver
    solvers = {Options.solver: default} | {name: name for name in solvers_for(problem)}
    return Pairings({name: rules_for(solver, problem) for name, solver in solvers.items()})


def evict(cache: RunCache, request: Request) -> None:
    cache.pop(_cache_key(request), None)


def _cache_key(request: Request) -> tuple[Document, int, Options]:
    return request.plane.document, request.block.planes[0], request.own_options


def _store(cache: RunCache, request: Request, finished: FinishedRun) -> FinishedRun:
    """Beyond `_CACHE_BYTES` the oldest runs go, but as many as there are channels always stay."""
    choice, result = replace(finished.choice, diagnosis=None), replace(finished.result, done=None)
    cache[_cache_key(request)] = finished = finished._replace(choice=choice, result=result)
    cached = list(cache.items())
    excess = sum(each.nbytes for _, each in cached) - _CACHE_BYTES
    for key, each in cached[: -request.plane.block.channel[1]]:
        if excess > 0:
            excess -= each.nbytes
            cache.pop(key, None)
    return finished


class _Frames:
    """Picks the real run's pictures to show: those with a gap below `shown_gap`, or all."""

    def __init__(self, request: Request, pacing: Pacing) -> None:
        self.shown_gap = 0.0 if request.large or request.in_volume else math.inf
        self._request, self._plane, self._pacing = request, request.plane, pacing
        self._restore: Restore | None = None
        self.slowest_part: list[Snapshot] = []
        self._gap, self._epoch, self._next_frame_at = math.inf, 0, time.monotonic()

    def driver(self, problem: Problem, settings: Settings, **keywords: Any) -> Iterator[Snapshot]:
        keywords |= {"every": self._spacing, "wants_point": self._is_due, "abandoned": cancelled}
        # A volume is refined slice by slice, and the pipeline yields no snapshots of those runs.
        # Keep the longest run's, for the curves.
        recording = self._restore is None and settings.solver == "heavy-ball"
        run = []
        for snapshot in iterate(problem, settings, measure=frozenset({Need.STEP_NORM}), **keywords):
            if recording:
                run.append(replace(snapshot, x=None, y=None, stage=2))
            yield snapshot
        self.slowest_part = max(
            self.slowest_part, run, key=lambda each: each[-1].epoch if each else 0
        )

    def show(self, snapshot: Snapshot) -> Snapshot | LiveFrame:
        x, self._gap, self._epoch = snapshot.x, snapshot.gap, snapshot.epoch
        snapshot = replace(snapshot, x=None, y=None)
        if x is None or snapshot.outcome:
            return snapshot
        self._next_frame_at = time.monotonic() + SECONDS_PER_FRAME
        if self._restore is None:
            return LiveFrame(
                replace(_raster_for_x(self._plane), samples=self._request.own_part(x)), snapshot
            )
        self._restore(x, samples := np.empty(self._plane.block.samples.shape))
        return LiveFrame(self._plane.raster_of(samples), snapshot)

    def follow_refinement(self, restore: Restore) -> None:
        """The plain result stays on show, unless every epoch is asked for."""
        self._restore, self.shown_gap = restore, 0.0

    def _spacing(self) -> int | None:
        if self._pacing.every_epoch:
            return 1
        return None if self._request.large else smooth_spacing(self._epoch)

    def _is_due(self) -> bool:
        better = self._gap < self.shown_gap
        return self._pacing.every_epoch or (better and time.monotonic() >= self._next_frame_at)


def _preview_then_wait(
    request: Request, choice: Choice, region: Region | None, warm: WarmStart | None, frames: _Frames
) -> Generator[Preview | WarmStart | None, None, None]:
    for event in preview_events(request, choice, region, warm):
        if isinstance(event, Preview):
            frames.shown_gap = min(frames.shown_gap, event.gap)
        yield event
    # A refined close-up already shows what the user looks at, so the whole can wait longer.
    yield from _wait(_SETTLE_SECONDS * request.large * (4 if _close_up(request, region) else 1))


def _wait(seconds: float) -> Generator[None, None, None]:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and not cancelled():
        time.sleep(0.004)
    yield None


def preview_events(
    request: Request, choice: Choice, region: Region | None, warm: WarmStart | None
) -> Generator[Preview | WarmStart | None, None, None]:
    """Quick looks at `region`, or at everything. Zoomed out, it is thinned as the screen is."""
    plane, close_up = request.plane, _close_up(request, region)
    uncovered = _close_up(request, region.uncovered) if region and close_up else None
    region = _preview_region(plane, region if request.large else None)
    block = plane.block.crop(region.rows, region.columns)
    if not block.samples.size or (block.missing is not None and block.missing.all((1, 2)).any()):
        return
    # Thinning keeps the noise but shrinks every shape, so weight beyond what the noise calls for
    # must shrink too, or the preview would look smoother than the result.
    for_noise = min(choice.weight, plane.known_automatic_weight(choice.model) or choice.weight)
    thinned = replace(choice, weight=for_noise + (choice.weight - for_noise) / region.step)
    alpha = plane.raster.alpha
    placed = replace(
        _raster_for_x(plane),
        alpha=None if alpha is None else alpha[region.rows, region.columns],
        top=region.rows.start,
        left=region.columns.start,
        step=region.step,
    )
    chroma, threads = request.options.chroma, request.options.threads
    for tol, epochs in (_ROUGH, _FINE) if request.large and not close_up else (_ROUGH,):
        options = Options(chroma=chroma, threads=threads, tol=tol, max_epochs=epochs)
        usable = warm and warm.key == (plane, region, choice.model, choice.color)
        driver = partial(iterate, start=warm.point if warm and usable else None)
        for event in denoising([block], options, lambda *_: thinned, driver):
            if isinstance(event, Snapshot) and event.outcome:
                warm = _warm_start(plane, region, choice, event)
                yield warm
                x, grain = warm.point[0], None
                if request.grain or (tol, epochs) == _FINE:
                    grain = removed_grain(block, x * np.float64(placed.gain))
                yield Preview(replace(placed, samples=x, grain=grain), event.gap)
            else:
                yield None  # a chance to be cancelled
    if uncovered and uncovered != close_up:  # first the side of the split that shows the result
        yield from _refine_window(request, choice, uncovered)
    if close_up:
        yield from _refine_window(request, choice, close_up)


def _close_up(request: Request, region: Region | None) -> Window | None:
    """What is in view with a margin, if refining that is much quicker than refining everything."""
    if not (region and request.large and request.options.refine):
        return None
    _, height, width = request.plane.block.samples.shape
    rows, columns = (
        slice(max(0, span.start // _MARGIN - 1) * _MARGIN, min(size, span.stop + _MARGIN))
        for span, size in ((region.rows, height), (region.columns, width))
    )
    area = (rows.stop - rows.start) * (columns.stop - columns.start)
    return (rows, columns, slice(None)) if 3 * area < height * width else None


def _refine_window(request: Request, choice: Choice, window: Window) -> Generator[Any, None, None]:
    """Both solves of a part, with the weight and the noise of the whole."""
    plane, (rows, columns, _), automatic = request.plane, window, request.automatic()
    options = replace(request.own_options.within(window), **vars(Settings(tol=_TOL_IN_VIEW)))

    def chooser(_: Source, asked: Options) -> Choice:
        return automatic if asked == options.at_automatic_weight else choice

    driver = partial(iterate, abandoned=cancelled)
    for event in denoising([plane.block.crop(*window)], options, chooser, driver):
        yield None
        if isinstance(event, BlockDone):
            result, alpha = Result.of(event), plane.raster.alpha
            alpha = None if alpha is None else alpha[rows, columns]
            placed = replace(
                result.shown_like(plane), alpha=alpha, top=rows.start, left=columns.start
            )
            yield Preview(placed, result.report.gap, refined=True)


def _warm_start(plane: OpenPlane, region: Region, choice: Choice, last: Snapshot) -> WarmStart:
    assert last.x is not None and last.y is not None
    return WarmStart((plane, region, choice.model, choice.color), (last.x, last.y))


def _raster_for_x(plane: OpenPlane) -> Raster:
    """The plane's raster, for a solver's x to take the place of its samples."""
    return replace(plane.raster, gain=plane.block.data_range, missing=None)


def _preview_region(plane: OpenPlane, region: Region | None) -> Region:
    """`region`, or the whole plane, thinned to at most `PREVIEW_SAMPLES`."""
    channels, height, width = plane.block.samples.shape
    region = region or Region(slice(0, height, 1), slice(0, width, 1))
    rows, columns = region.rows, region.columns
    samples = channels * (rows.stop - rows.start) * (columns.stop - columns.start)
    step = max(region.step, math.ceil(math.sqrt(samples / updates.PREVIEW_SAMPLES)))
    return Region(slice(rows.start, rows.stop, step), slice(columns.start, columns.stop, step))
