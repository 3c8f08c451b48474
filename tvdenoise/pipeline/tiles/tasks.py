"""What is done to one tile. These functions share nothing, so they can run anywhere.

Each tile is solved alone, and only its core is kept. The cores together are a primal-dual point of
the whole problem. Its gap is a sum over pixels, so it too can be taken tile by tile, and it is
true however the point was found.

Arrays here have their slices apart: x is (C, D, H, W), and y is (C, axes, D, H, W).
"""

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Outcome, Snapshot
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block, Window, if_any, tall, within
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.events import Abandoned, BlockDone, Driver, drained
from tvdenoise.pipeline.formulation import far_transparency, formulate, restore
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.tiles.layout import FLOAT32_TOL

GAP_OVERLAP = 4
"""A pixel's gap terms read 1 pixel further, and `far_transparency` reads 3 beyond that."""
_TOL_FACTOR = 0.7
_LONG_ROUNDS = 4


class Solved(NamedTuple):
    x: Array
    y: Array
    last: Snapshot


def extremes_of(tile: Block) -> Block:
    """The lowest and highest known sample of each channel, and a missing one if there is any."""
    unknown = tile.unknown()
    samples = np.zeros((len(tile.samples), 1, 3), tile.samples.dtype)
    missing = np.ones(samples.shape, bool)
    for c, channel in enumerate(tile.samples):
        if (known := channel if unknown is None else channel[~unknown[c]]).size:
            samples[c, 0] = known.min(), known.max(), known.max()
            missing[c, 0] = False, False, known.size < channel.size
    return Block(samples, tile.data_range, if_any(missing), grid=tile.grid)


def whole_problem(extremes: Sequence[Block], choice: Choice, options: Options) -> TVProblem | None:
    """The block's problem, with `extremes` for its samples; None if it is its own solution."""
    samples = np.concatenate([each.samples for each in extremes], axis=2)
    masks = [np.zeros(e.samples.shape, bool) if e.missing is None else e.missing for e in extremes]
    digest = replace(extremes[0], samples=samples, missing=if_any(np.concatenate(masks, axis=2)))
    if (formulated := formulate(digest, choice, options)) is None:
        return None
    if not isinstance(problem := formulated.problem, TVProblem):
        raise ValueError(
            f"model {choice.model.name!r} cannot be solved in tiles, since it is no TV problem; "
            "raise max_memory, or give a Dask array chunks of whole planes"
        )
    return replace(problem, whole_range=problem.channel_range, double=options.tol < FLOAT32_TOL)


def for_tiles(options: Options) -> Options:
    """A tighter tolerance, since seams add to the gap, and no noise map to send to a worker."""
    return replace(options, noise=None, tol=options.tol * _TOL_FACTOR)


def for_mending(
    options: Options, lasts: Sequence[Snapshot], overlap: int, rounds: int = 0
) -> Options:
    """A round that starts from the assembled point, after tiles that ended as `lasts`.

    A change spreads by at most one pixel an epoch, so for `overlap` epochs the tiles together take
    the steps of PDHG on the whole. The first few rounds run twice as long, which is near enough.
    """
    epochs = overlap * (2 if rounds <= _LONG_ROUNDS else 1)
    epochs = min(epochs, options.max_epochs - max(s.epoch for s in lasts))
    s = float(np.median([last.s for last in lasts]))
    pdhg = replace(options, solver="vu-condat", rule="constant", noise=None)
    return replace(pdhg, s0=s, tol=0, max_epochs=epochs)


def counted_on(lasts: Sequence[Snapshot], before: Snapshot) -> list[Snapshot]:
    """A later round's last snapshots, plus the epochs and a share of the seconds `before` it."""
    share = before.seconds / len(lasts)
    return [replace(s, epoch=before.epoch + s.epoch, seconds=share + s.seconds) for s in lasts]


def solving(
    whole: TVProblem,
    tile: Block,
    inner: Window,
    settings: Settings,
    start: Point | None = None,
    driver: Driver = iterate,
) -> Generator[None, None, Solved]:
    """Yields whenever it could be cancelled, and returns the core."""
    problem = _problem(whole, tile)
    if start is not None:
        x, y = start[0], start[1].copy()
        for axis in range(tile.grid.axes):  # nothing flows out of the window
            np.moveaxis(y[:, axis], -1 - axis, 0)[-1] = 0
        driver = partial(driver, start=(tall(x), tall(y)))
    for last in driver(problem, settings, relative=True):  # noqa: B007
        yield None
    if last.outcome is None or last.x is None or last.y is None:
        raise Abandoned
    x, y = (within(tile.grid.sliced(each), inner) for each in (last.x, last.y))
    x, y = (each.astype(whole.dtype, copy=False) for each in (x, y))
    return Solved(x, y, replace(last, x=None, y=None))


def solve(*arguments: Any) -> Solved:
    return drained(solving(*arguments))


def certify(whole: TVProblem, tile: Block, inner: Window, x: Array, y: Array) -> Array:
    """The core's share of the objective, of the gap, and of the allowance for rounding."""
    problem, (rows, columns, slices) = _problem(whole, tile), inner
    terms = problem.rows.gap_terms_between(tall(x), tall(y), columns)
    core = terms.reshape(-1, *tile.shape[1:3], terms.shape[1])[:, slices, rows]
    objective, gap, _ = core.sum(axis=(0, 1, 2)).clip(0)
    return np.array([objective, gap, problem.precision.rounding(objective)])


def whole_snapshot(sums: Sequence[Array], lasts: Sequence[Snapshot], options: Options) -> Snapshot:
    """A snapshot of the whole, with the steps of the tile that took longest."""
    objective, gap, rounding = np.sum(sums, axis=0).tolist()
    gap = min((gap + rounding) / objective, 1.0) if objective else 0.0
    longest = max(lasts, key=lambda last: last.epoch)
    outcome: Outcome = "max-epochs" if longest.epoch >= options.max_epochs else "stalled"
    outcome = "diverged" if np.isnan(gap) else "converged" if gap <= options.tol else outcome
    smoothed = sum(last.smoothed_gap for last in lasts)
    whole = replace(longest, objective=objective, gap=gap, smoothed_gap=smoothed, outcome=outcome)
    return replace(whole, seconds=sum(last.seconds for last in lasts))


def result_in(whole: TVProblem | None, tile: Block, choice: Choice, x: Array | None) -> BlockDone:
    """The result in any part of the block, from x there."""
    if whole is None or x is None:
        return BlockDone(tile, choice)
    return BlockDone(tile, choice, partial(restore, _problem(whole, tile), tall(x)))


def _problem(whole: TVProblem, tile: Block) -> TVProblem:
    # Each tile would fill far transparent pixels differently, so they count as outside.
    cuts = [each for each in (tile.outside, far_transparency(tile)) if each is not None]
    outside = np.logical_or.reduce(cuts) if cuts else None
    grid = whole.grid._replace(slices=tile.grid.slices)
    return replace(whole, samples=tile.samples, missing=tile.unknown(), outside=outside, grid=grid)
