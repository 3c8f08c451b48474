"""The second stage: of a plane at once, of a volume slice by slice, and of tiles one by one."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tvdenoise.common.spool import Spool
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import DEFAULT_CHROMA
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.picture.blocks import Window, has_value, index_of, within
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.events import BlockDone, Driver, Event, Formulated, PartsDone
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.running import running, second_stage
from tvdenoise.pipeline.tiles.layout import Tile, first_overlap
from tvdenoise.pipeline.tiles.rounds import Workplace

Refining = Generator[Event, None, BlockDone]


def refining(
    plain: BlockDone, automatic: Choice, options: Options, driver: Driver, place: Workplace
) -> Refining:
    """`automatic` is the choice at the automatic weight, with the noise that it measured."""
    if not plain.choice.weight or plain.report.outcome == "diverged":
        return plain
    if plain.tiled:
        return (yield from _tiles(plain, automatic, options, driver, place))
    if plain.block.grid.slices > 1:
        return (yield from _slices(plain, automatic, options, driver))
    return (yield from _plane(plain, _guide(plain), automatic, options, driver))


def of_parts(plain: tuple[Snapshot, ...], lasts: Sequence[Snapshot]) -> tuple[Snapshot, ...]:
    """The history of a block whose parts ended so. The worst part's gap bounds their sum's."""
    if not lasts:
        return plain
    worst = max(lasts, key=lambda last: (last.outcome != "converged", last.gap))
    epoch, seconds = max(last.epoch for last in lasts), sum(last.seconds for last in lasts)
    return (*plain, second_stage(replace(worst, epoch=epoch, seconds=seconds), plain))


def _plane(
    plain: BlockDone,
    guide: Array,
    automatic: Choice,
    options: Options,
    driver: Driver,
    calm: Array | None = None,
) -> Refining:
    from tvdenoise.refine.posing import Request, pose  # numba is slow to import

    block, choice = plain.block, plain.choice
    assert automatic.found is not None
    request = Request(
        color=choice.color if len(block.samples) > 1 else "separate",
        chroma=float(options.chroma) / DEFAULT_CHROMA,
        noise=None if options.noise is None else float(options.noise),
        strength=choice.weight / automatic.weight if automatic.weight else math.inf,
        robust=choice.model.data_term.kink > 0,
        threads=options.cores,
    )
    posing = pose(block, guide, automatic.found, request, calm)
    del guide
    posed = yield from posing
    second = posed and Formulated(posed[0], posed[1].restore, stage=2)
    quickest = Settings(solver="heavy-ball", tol=options.tol, max_epochs=options.max_epochs)
    return (yield from running(plain, second, quickest, driver))


def _slices(plain: BlockDone, automatic: Choice, options: Options, driver: Driver) -> Refining:
    from tvdenoise.refine.depth import averaged_in_depth

    block, guide, lasts = plain.block, _guide(plain), []
    assert automatic.found is not None
    averaged = averaged_in_depth(block, guide, automatic.found, options.noise)
    guides = block.grid.sliced(guide)
    solution = guides.copy()
    for z, (data, calm) in enumerate(averaged):
        progress = PartsDone(z / block.grid.slices, stage=2)
        yield progress
        before = BlockDone(data, plain.choice)
        work = _plane(before, guides[:, z], automatic, options, driver, calm)
        if (done := (yield from progress.during(work))).history:
            done.solution(solution[:, z])
            lasts.append(done.history[-1])
    fill = partial(_put, solution.reshape(guide.shape))
    return (yield from _ending(replace(plain, fill=fill, history=of_parts(plain.history, lasts))))


def _tiles(
    plain: BlockDone, automatic: Choice, options: Options, driver: Driver, place: Workplace
) -> Refining:
    assert plain.tiled
    (cores, part), source = plain.tiled, plain.source
    lasts: list[Snapshot] = []
    solution = Spool(source.shape, np.float64, place.folder)
    for number, core in enumerate(cores):
        tile = Tile(core, core).widened(first_overlap(source.shape), source.shape)
        work = refining(part(tile.window), automatic, options, driver, place)
        done = yield from PartsDone(number / len(cores), stage=2).during(work)
        solution[index_of(core, 1)] = within(done.block.grid.sliced(done.solution()), tile.inner)
        lasts += done.history[-1:]
        del done

    def refined(window: Window) -> BlockDone:
        fill = partial(_put, solution[index_of(window, 1)])
        return BlockDone(source.crop(*window), plain.choice, fill)

    done = replace(plain, tiled=(cores, refined), history=of_parts(plain.history, lasts))
    return (yield from _ending(done))


def _ending(done: BlockDone) -> Refining:
    yield from (last for last in done.history[-1:] if last.stage == 2)
    return done


def _put(solution: Array, out: Array) -> None:
    out[...] = solution.reshape(out.shape)


def _guide(plain: BlockDone) -> Array:
    """The plain solution, carried on smoothly where there is no data."""
    solution, block = plain.solution(), plain.block
    if block.nodata is not None:
        solution[has_value(block.samples, block.nodata)] = np.nan
        for channel in solution:
            fill_smoothly(channel)
    return solution
