"""The tiles of a Dask array that is chunked within its planes, as tasks.

The tasks are the pipeline's own; only their order differs from `pipeline/tiles/rounds.py`. A graph
is fixed before it runs, so it has a fixed number of rounds for mending seams. A tile skips a round
if its neighbourhood is within the tolerance, so no round waits for the whole picture. A block's
`_Plan` does, and Dask keeps that block's input until its tiles are done.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask import delayed
from dask.delayed import Delayed

from tvdenoise.batch.lazy_stack import LazyStack, StageArrays, Warner, overlaps, stitched
from tvdenoise.engine.results import ConvergenceWarning, warn_unconverged
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.estimate.patches import PIXELS, PIXELS_OF_PROBE, excerpt, windows
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block, Series, Window, within
from tvdenoise.picture.stack import Index
from tvdenoise.pipeline.choice import CORNER, Choice, choose
from tvdenoise.pipeline.denoising import staging
from tvdenoise.pipeline.events import drained, report_of
from tvdenoise.pipeline.given_noise import GivenNoise
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.refining import combined_history
from tvdenoise.pipeline.rician import with_sigma
from tvdenoise.pipeline.running import Work
from tvdenoise.pipeline.tiles import tasks
from tvdenoise.pipeline.tiles.layout import Tile, cut, first_overlap, tile_limit, wide_overlap

_PIXELS_OF_PLANE, _PIXELS_OF_VOLUME = 2**22, 2**24
_MENDING_ROUNDS = 4


class _Plan(NamedTuple):
    """What is decided once for a block, and holds for all its tiles."""

    choice: Choice
    automatic: Choice
    whole: TVProblem | None
    sigma: GivenNoise
    """What was measured for `rician`, if no noise is given."""

    def output_options(self, options: Options) -> Options:
        return options if self.sigma is None else replace(options, noise=self.sigma)


@dataclass(frozen=True, eq=False)
class _Pieces:
    """Stands for a block, of which only the pieces that measurements ask for have been read."""

    shape: tuple[int, ...]
    pieces: dict[str, Block]
    series: Series | None
    channel = 0, 1

    def crop(self, rows: slice, columns: slice, slices: slice = slice(None)) -> Block:
        return self.pieces[repr((rows, columns, slices))]


def lazy_tile_limit(lazy: LazyStack) -> int | None:
    """None if each block is one task."""
    shape, chunk = lazy.block_shape, int(math.prod(lazy.array.chunksize[-3:]))
    if chunk == math.prod(shape[1:]):
        return None
    if lazy.options.max_memory:
        return tile_limit(shape, lazy.options)
    limit = shape[0] * max(chunk, _PIXELS_OF_PLANE if shape[1] == 1 else _PIXELS_OF_VOLUME)
    return limit if math.prod(shape) > limit else None


def in_tiles(lazy: LazyStack, limit: int) -> list[StageArrays]:
    shape, options = lazy.block_shape, lazy.options
    tiles = cut(shape, limit, overlap := wide_overlap(shape, limit))
    wanted = [*windows(shape, PIXELS), *windows(shape, PIXELS_OF_PROBE), CORNER]
    pieces = {
        index: {repr(each): lazy.block(index, each) for each in wanted} for index in lazy.indices()
    }
    series = lazy.series(lambda index: delayed(_probe)(shape, pieces[index]))

    blocks = []
    for index in lazy.indices():
        extremes = [delayed(tasks.extremes_of)(lazy.block(index, tile.core)) for tile in tiles]
        plan = delayed(_plan)(shape, pieces[index], series, extremes, options)
        blocks.append(_stages(lazy, index, tiles, overlap, plan))
    return [_assembled(lazy, tiles, stage) for stage in zip(*blocks, strict=True)]


def _stages(
    lazy: LazyStack, index: Index, tiles: list[Tile], overlap: int, plan: Delayed
) -> list[tuple[list[Delayed], Delayed]]:
    """For each stage: what `_finish` gives for each tile, and the block's report."""
    shape, options = lazy.block_shape, lazy.without_noise
    near = [[at for at, t in enumerate(tiles) if overlaps(t.core, tile.window)] for tile in tiles]
    blocks = [lazy.block(index, tile.window) for tile in tiles]
    solved = [
        delayed(_solve)(plan, b, t.inner, options) for b, t in zip(blocks, tiles, strict=True)
    ]

    def around(at: int, overlap: int) -> tuple[Any, ...]:
        """The first arguments of `_certify`, `_mend` and `_finish`, from the latest `solved`."""
        wide = tiles[at].widened(overlap, shape)
        block = delayed(Block.crop)(blocks[at], *Tile(wide.window, tiles[at].window).inner)
        parts = [(tiles[other].core, solved[other]) for other in near[at]]
        return plan, block, wide.inner, delayed(_point)(wide.window, parts)

    places = range(len(tiles))
    sums = [delayed(_certify)(*around(at, tasks.GAP_OVERLAP)) for at in places]
    for _ in range(_MENDING_ROUNDS):
        seen = [[(sums[other], solved[other]) for other in near[at]] for at in places]
        solved = [
            delayed(_mend)(*around(at, overlap), solved[at], seen[at], options, overlap)
            for at in places
        ]
        sums = [delayed(_certify)(*around(at, tasks.GAP_OVERLAP)) for at in places]
    history = delayed(_history)(sums, [delayed(_last)(each) for each in solved], options)

    def finished(at: int, refine: bool) -> Any:
        reach = first_overlap(shape) if refine else 0
        warner = lazy.warner if refine == options.refine else None  # only the last stage warns
        own = replace(lazy.options.within(tiles[at].widened(reach, shape).window), refine=refine)
        return delayed(_finish)(*around(at, reach), own, warner)

    stages = [([finished(at, False) for at in places], history)]
    if options.refine:
        refined = [finished(at, True) for at in places]
        lasts = delayed(sum)([each[2] for each in refined], ())
        stages.append((refined, delayed(combined_history)(history, lasts)))
    return [
        (parts, delayed(_report)(plan, history, [each[3] for each in parts], lazy.options))
        for parts, history in stages
    ]


def _assembled(
    lazy: LazyStack, tiles: list[Tile], blocks: Sequence[tuple[list[Any], Delayed]]
) -> StageArrays:
    leading, channels = lazy.array.shape[:-4], lazy.array.shape[-4]
    counts = [len({tile.core[axis].start for tile in tiles}) for axis in (2, 0, 1)]

    def array(item: int, dtype: Any) -> da.Array:
        chunks = np.empty((len(blocks), len(tiles)), object)
        for at in np.ndindex(chunks.shape):
            rows, columns, slices = (each.stop - each.start for each in tiles[at[1]].core)
            chunks[at] = da.from_delayed(
                blocks[at[0]][0][at[1]][item], (channels, slices, rows, columns), dtype
            )
        return da.block(chunks.reshape(*leading, 1, *counts).tolist())

    reports = [da.from_delayed(report, (1,), object) for _, report in blocks]
    return array(0, lazy.dtype), array(1, np.float64), da.concatenate(reports)


def _probe(shape: tuple[int, ...], pieces: dict[str, Block]) -> Block:
    return excerpt(_Pieces(shape, pieces, None), PIXELS_OF_PROBE)


def _plan(
    shape: tuple[int, ...],
    pieces: dict[str, Block],
    series: Series | None,
    extremes: list[Block],
    options: Options,
) -> _Plan:
    source = _Pieces(shape, pieces, series)
    choice = choose(source, options)
    automatic = Work(options).automatic(source, choice) if options.refine else choice
    sigma = with_sigma(source, options).noise if options.noise is None else None
    whole = tasks.whole_problem(extremes, choice, options)
    return _Plan(replace(choice, diagnosis=None), automatic, whole, sigma)


def _solve(plan: _Plan, tile: Block, inner: Window, options: Options) -> tasks.Solved | None:
    return tasks.solve(plan.whole, tile, inner, tasks.for_tiles(options)) if plan.whole else None


def _mend(
    plan: _Plan,
    tile: Block,
    inner: Window,
    point: list[Array],
    own: tasks.Solved,
    near: list[tuple[Array, tasks.Solved]],
    options: Options,
    overlap: int,
) -> tasks.Solved:
    if plan.whole is None:
        return own
    lasts = [solved.last for _, solved in near]
    if tasks.whole_snapshot([sums for sums, _ in near], lasts, options).outcome != "stalled":
        return own
    mended = tasks.solve(plan.whole, tile, inner, tasks.for_mending(options, lasts, overlap), point)
    return mended._replace(last=tasks.counted_on([mended.last], own.last)[0])


def _last(solved: tasks.Solved | None) -> Snapshot | None:
    return solved and solved.last


def _point(window: Window, near: list[tuple[Window, Any]]) -> list[Array] | None:
    """x and y in `window`, from the tiles whose cores meet it."""
    if near[0][1] is None:
        return None
    return [stitched(window, [(core, solved[part]) for core, solved in near]) for part in (0, 1)]


def _certify(plan: _Plan, tile: Block, inner: Window, point: list[Array]) -> Array | None:
    return tasks.certify(plan.whole, tile, inner, *point) if plan.whole else None


def _finish(
    plan: _Plan,
    tile: Block,
    inner: Window,
    point: list[Array] | None,
    options: Options,
    warner: Warner | None,
) -> tuple[Array, Array, tuple[Snapshot, ...], tuple[str, ...]]:
    """The core's image and solution, with alpha, how its refinement ended, and its warnings."""
    done = tasks.result_in(plan.whole, tile, plan.choice, point[0] if point else None)
    work = Work(options, lambda *_: plan.automatic, stage=2)
    done = drained(staging(done, work, plan.output_options(options)))
    messages = done.retyping.warnings(done.retyping.tally(tile, solution := done.solution()))
    if warner:
        warner.warn([plan.choice.warning, *messages])
    image = np.stack([*done.samples(solution), *done.alpha()])
    solution = np.stack([*solution] + ([] if tile.alpha is None else [tile.alpha]))
    image, solution = (within(tile.grid.sliced(each), inner) for each in (image, solution))
    return image, solution, done.history[-1:], messages


def _history(sums: list[Array], lasts: list[Snapshot], options: Options) -> tuple[Snapshot, ...]:
    return (tasks.whole_snapshot(sums, lasts, options),) if lasts[0] else ()


def _report(
    plan: _Plan, history: tuple[Snapshot, ...], messages: list[tuple[str, ...]], options: Options
) -> Array:
    report = report_of(plan.choice, history, plan.output_options(options), sum(messages, ()))
    if report.outcome == "stalled":
        warnings.warn(
            f"not converged: the seams between tiles leave a gap of {report.gap:.3g}, above "
            f"tol={options.tol:g}; give larger chunks, or rechunk to whole planes",
            ConvergenceWarning,
            stacklevel=1,
        )
    elif not report.converged:
        warn_unconverged(report.outcome, report.gap, report.epochs, options.tol)
    return np.full(1, report, object)
