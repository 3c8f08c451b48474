"""Solves a block tile by tile, with x and y on disk, until the gap of the whole is small.

One round is enough for most pictures. If the seams leave too large a gap, short rounds mend them.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tvdenoise.common.spool import Spool
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Source, Window, index_of
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.events import BlockDone, Driver, Event, PartsDone, relayed
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.tiles import tasks
from tvdenoise.pipeline.tiles.layout import Tile, cut, first_overlap, wide_overlap

# A run has stalled once so many rounds have not brought its gap down to this share.
_PATIENCE, _PROGRESS = 20, 0.9


@dataclass(frozen=True)
class Workplace:
    """Where tiles are worked on."""

    folder: Path | None = None
    """For temporary files; by default the system's."""
    starmap: Callable[[Callable[..., Any], Iterable[tuple]], Iterator[Any]] | None = None
    """Solves tiles elsewhere, as `itertools.starmap` would here."""


HERE = Workplace()


def solving_in_tiles(
    block: Source, choice: Choice, options: Options, limit: int, driver: Driver, place: Workplace
) -> Generator[Event, None, BlockDone]:
    shape, overlap = block.shape, first_overlap(block.shape)
    tiles, extremes = cut(shape, limit, overlap), []
    for tile in tiles:
        extremes.append(tasks.extremes_of(block.crop(*tile.core)))
        yield PartsDone(0.0)
    whole, point = tasks.whole_problem(extremes, choice, options), None
    history: list[Snapshot] = []
    settings = tasks.for_tiles(options)
    while whole is not None:
        point, lasts = yield from _round(block, whole, tiles, settings, point, driver, place)
        lasts = tasks.counted_on(lasts, history[-1]) if history else lasts
        sums = []
        for tile in tiles:
            near = tile.widened(tasks.GAP_OVERLAP, shape)
            x, y = _part(point, near.window)
            sums.append(tasks.certify(whole, block.crop(*near.window), near.inner, x, y))
            yield PartsDone(1.0)
        last = tasks.whole_snapshot(sums, lasts, options)
        stuck = len(history) >= _PATIENCE and last.gap > _PROGRESS * history[-_PATIENCE].gap
        ended = last.outcome != "stalled" or stuck
        history.append(last if ended else replace(last, outcome=None))
        yield history[-1]
        if ended:
            break

        objective, _, rounding = np.sum(sums, axis=0)
        if whole.dtype == np.float32 and 4 * rounding > options.tol * objective:
            whole, limit = whole.in_double(), limit // 2
        tiles = cut(shape, limit, overlap := wide_overlap(shape, limit))
        settings = tasks.for_mending(options, lasts, overlap, len(history))

    def part(window: Window) -> BlockDone:
        x = point and point[0][index_of(window, 1)]
        return tasks.result_in(whole, block.crop(*window), choice, x)

    cores = [tile.core for tile in tiles]
    return BlockDone(block, choice, history=tuple(history), tiled=(cores, part))


def _round(
    block: Source,
    whole: TVProblem,
    tiles: list[Tile],
    settings: Options,
    before: tuple[Spool, Spool] | None,
    driver: Driver,
    place: Workplace,
) -> Generator[Event, None, tuple[tuple[Spool, Spool], list[Snapshot]]]:
    channels, *size = block.shape
    x = Spool(block.shape, whole.dtype, place.folder)
    y = Spool((channels, whole.grid.axes, *size), whole.dtype, place.folder)
    work = (
        (whole, block.crop(*t.window), t.inner, settings, before and _part(before, t.window))
        for t in tiles
    )
    elsewhere = place.starmap and place.starmap(tasks.solve, work)
    lasts = []
    for number, tile in enumerate(tiles):
        progress = PartsDone(number / len(tiles))
        yield progress
        if elsewhere:
            solved = next(elsewhere)
        else:
            solved = yield from relayed(tasks.solving(*next(work), driver), progress)
        x[index_of(tile.core, 1)], y[index_of(tile.core, 2)] = solved.x, solved.y
        lasts.append(solved.last)
        del solved
    return (x, y), lasts


def _part(point: tuple[Spool, Spool], window: Window) -> tuple[np.ndarray, np.ndarray]:
    return point[0][index_of(window, 1)], point[1][index_of(window, 2)]
