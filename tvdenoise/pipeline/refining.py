"""The second stage: of a plane at once, of a volume slice by slice, and of tiles one by one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tvdenoise.common.spool import Spool
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import DEFAULT_CHROMA
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.picture.blocks import Window, index_of, within
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.events import BlockDone, Formulated, PartsDone, Posing, Solving, relayed
from tvdenoise.pipeline.running import Work, following, running
from tvdenoise.pipeline.tiles.layout import Tile, first_overlap


def refining(plain: BlockDone, work: Work) -> Solving:
    if not plain.choice.weight or plain.report.outcome == "diverged":
        return plain
    automatic = work.automatic(plain.source, plain.choice)
    if plain.tiled:
        return (yield from _tiles(plain, automatic, work))
    if plain.block.grid.slices > 1:
        return (yield from _slices(plain, automatic, work))
    return (yield from _plane(plain, _guide(plain), automatic, work))


def of_parts(plain: tuple[Snapshot, ...], lasts: Sequence[Snapshot]) -> tuple[Snapshot, ...]:
    """The history of a block whose parts ended so. The worst part's gap bounds their sum's."""
    if not lasts:
        return plain
    worst = max(lasts, key=lambda last: (last.outcome != "converged", last.gap))
    epoch, seconds = max(last.epoch for last in lasts), sum(last.seconds for last in lasts)
    return (*plain, following(plain, replace(worst, epoch=epoch, seconds=seconds)))


def _plane(
    plain: BlockDone, guide: Array, automatic: Choice, work: Work, calm: Array | None = None
) -> Solving:
    from tvdenoise.refine.posing import Request, pose  # numba is slow to import

    block, choice, options = plain.block, plain.choice, work.options
    assert automatic.found is not None
    request = Request(
        color=choice.color if len(block.samples) > 1 else "separate",
        chroma=float(options.chroma) / DEFAULT_CHROMA,
        noise=options.noise_level,
        strength=choice.weight / automatic.weight if automatic.weight else math.inf,
        robust=choice.model.data_term.kink > 0,
        threads=options.cores,
    )
    if options.noise_map is not None:
        shares = np.maximum(options.noise_map / options.noise_level, 0.05)
        calm = shares if calm is None else calm * shares
    posing = pose(block, guide, automatic.found, request, calm)
    del guide
    posed = yield from relayed(posing, partial(Posing, stage=work.stage))
    return (yield from running(plain, posed and Formulated(posed[0], posed[1].restore), work))


def _slices(plain: BlockDone, automatic: Choice, work: Work) -> Solving:
    from tvdenoise.refine.depth import averaged_in_depth

    block, guide, lasts = plain.block, _guide(plain), []
    assert automatic.found is not None
    averaged = averaged_in_depth(block, guide, automatic.found, work.options.noise_level)
    guides = block.grid.sliced(guide)
    solution = guides.copy()
    for z, (data, calm) in enumerate(averaged):
        progress = PartsDone(z / block.grid.slices, work.stage)
        yield progress
        before = BlockDone(data, plain.choice)
        solving = _plane(before, guides[:, z], automatic, work, calm)
        if (done := (yield from relayed(solving, progress))).history:
            done.solution(solution[:, z])
            lasts.append(done.history[-1])
    fill = partial(_put, solution.reshape(guide.shape))
    return (yield from _ending(replace(plain, fill=fill), lasts))


def _tiles(plain: BlockDone, automatic: Choice, work: Work) -> Solving:
    assert plain.tiled
    (cores, part), source = plain.tiled, plain.source
    work = replace(work, chooser=lambda *_: automatic)  # of the whole, not of each tile
    lasts: list[Snapshot] = []
    solution = Spool(source.shape, np.float64, work.place.folder)
    for number, core in enumerate(cores):
        tile = Tile(core, core).widened(first_overlap(source.shape), source.shape)
        progress = PartsDone(number / len(cores), work.stage)
        own = replace(work, options=work.options.within(tile.window))
        done = yield from relayed(refining(part(tile.window), own), progress)
        solution[index_of(core, 1)] = within(done.block.grid.sliced(done.solution()), tile.inner)
        lasts += done.history[-1:]
        del done

    def refined(window: Window) -> BlockDone:
        fill = partial(_put, solution[index_of(window, 1)])
        return BlockDone(source.crop(*window), plain.choice, fill)

    return (yield from _ending(replace(plain, tiled=(cores, refined)), lasts))


def _ending(done: BlockDone, lasts: Sequence[Snapshot]) -> Solving:
    history = of_parts(done.history, lasts)
    yield from history[len(done.history) :]
    return replace(done, history=history)


def _put(solution: Array, out: Array) -> None:
    out[...] = solution.reshape(out.shape)


def _guide(plain: BlockDone) -> Array:
    """The plain solution, carried on smoothly where there is no data."""
    solution, block = plain.solution(), plain.block
    if block.marked is not None:
        solution[block.marked] = np.nan
        for channel in solution:
            fill_smoothly(channel)
    return solution
