"""The second stage: of a plane at once, of a volume slice by slice, and of tiles one by one."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tvdenoise.common.spool import Spool
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import DEFAULT_CHROMA
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.picture.blocks import Film, Window, index_of, within
from tvdenoise.pipeline.choice import Choice, choice_for
from tvdenoise.pipeline.events import (
    BlockDone,
    Formulated,
    Formulating,
    PartsDone,
    Solving,
    relayed,
)
from tvdenoise.pipeline.formulation import formulate
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.running import Work, continued_from, running
from tvdenoise.pipeline.tiles.layout import Tile, first_overlap

if TYPE_CHECKING:
    from tvdenoise.refine.material import Material

_TOL_OF_GUIDE, _MOST_STRENGTH = 1e-3, 100
# When frames are merged, the best weight falls a little faster than the noise does.
_MERGED_WEIGHT_FACTOR = 0.85


def refining(plain: BlockDone, work: Work) -> Solving:
    if not plain.choice.weight or plain.report.outcome == "diverged":
        return plain
    automatic = work.automatic(plain.source, plain.choice)
    if plain.tiled:
        return (yield from _tiles(plain, automatic, work))
    from tvdenoise.refine.material import Request, evened, guided  # SciPy is slow to import

    block, choice, options = plain.block, plain.choice, work.options
    assert automatic.diagnosis is not None
    request = Request(
        color=choice.color if len(block.samples) > 1 else "separate",
        chroma=float(options.chroma) / DEFAULT_CHROMA,
        noise=options.noise_levels,
        noise_map=options.noise_map,
        strength=choice.weight / automatic.weight if automatic.weight else math.inf,
        robust=choice.model.data_term.kink > 0,
        threads=options.cores,
        rotates=options.color == "auto",
    )
    material, rough = evened(block, automatic.diagnosis, request), plain
    progress = Formulating(0, work.stage)
    if material.block is not block:
        rough = yield from relayed(_solve_guide(material, _guide_choice(material)), progress)
    guide = _guide(rough)
    if options.temporal and block.film:
        merging = _with_neighbours(material, guide, rough.choice, block.film)
        material, guide = yield from relayed(merging, progress)
    solving = (_slices if block.grid.slices > 1 else _plane)(
        plain, guided(material, guide, block), guide, work
    )
    del guide, rough, material
    return (yield from solving)


def _with_neighbours(
    material: "Material", guide: Array, choice: Choice, film: Film
) -> Generator[object, None, tuple["Material", Array]]:
    """The frame merged with those around it, and a guide for that."""
    from tvdenoise.refine.material import outliers_of, setting_aside, spots_of
    from tvdenoise.refine.neighbours import can_merge, merged_in_time

    if not can_merge(material):
        return material, guide
    material = material._replace(outliers=outliers_of(material, guide))
    merged = yield from merged_in_time(material, guide, film)
    assert merged.scale is not None
    left = merged.scale / (1 if material.scale is None else material.scale)  # share of the noise
    least = min(float(np.quantile(left, 0.25)), 0.8)
    alone = ((left - least) / (1 - least)).clip(0, 1)  # 0 where merging helped most, 1 where not
    # Where no neighbour has helped, the frame keeps the spots and the guide that it has by itself.
    spots = spots_of(material, guide)
    merged = setting_aside(merged, ((c, at, alone[at] * light) for c, at, light in spots))
    if material.request.robust:  # that model's weight does not go by the noise
        return merged, guide
    given = material.request.noise
    after, before = (each.noise.with_level(given).coarse_level for each in (merged, material))
    if choice.model.name != "tv-l2":
        choice = _guide_choice(material)
    lighter = replace(choice, weight=choice.weight * _MERGED_WEIGHT_FACTOR * least * after / before)
    merged_guide = _guide((yield from _solve_guide(merged, lighter)))
    return merged, merged_guide + alone * (guide - merged_guide)


def _guide_choice(material: "Material") -> Choice:
    choice = choice_for(material.diagnosis, _guide_options(material))
    return replace(choice, weight=choice.weight * min(material.request.strength, _MOST_STRENGTH))


def _solve_guide(material: "Material", choice: Choice) -> Solving:
    """A quick plain solve, for a block that was transformed or merged after the first stage."""
    formulated = formulate(material.block, choice, options := _guide_options(material))
    return (yield from running(BlockDone(material.block, choice), formulated, Work(options)))


def _guide_options(material: "Material") -> Options:
    request = material.request
    return Options(
        model="tv-l1" if request.robust else "tv-l2",
        color=request.color,
        chroma=request.chroma * DEFAULT_CHROMA,
        noise=request.noise,
        tol=_TOL_OF_GUIDE,
        threads=request.threads,
    )


def combined_history(
    plain: tuple[Snapshot, ...], lasts: Sequence[Snapshot]
) -> tuple[Snapshot, ...]:
    """`plain`, and one snapshot for all the parts. The worst part's gap bounds their sum's."""
    if not lasts:
        return plain
    worst = max(lasts, key=lambda last: (last.outcome != "converged", last.gap))
    epoch, seconds = max(last.epoch for last in lasts), sum(last.seconds for last in lasts)
    return (*plain, continued_from(plain, replace(worst, epoch=epoch, seconds=seconds)))


def _plane(plain: BlockDone, material: "Material", guide: Array, work: Work) -> Solving:
    from tvdenoise.refine.posing import pose  # numba is slow to import

    posing = pose(material, guide)
    del material, guide
    posed = yield from relayed(posing, partial(Formulating, stage=work.stage))
    return (yield from running(plain, posed and Formulated(posed[0], posed[1].restore), work))


def _slices(plain: BlockDone, material: "Material", guide: Array, work: Work) -> Solving:
    from tvdenoise.refine.neighbours import merged_in_depth

    grid, lasts = material.block.grid, []
    solution = guide.copy()
    for z, own in enumerate(merged_in_depth(material, guide)):
        progress = PartsDone(z / grid.slices, work.stage)
        yield progress
        solving = _plane(BlockDone(own.block, plain.choice), own, grid.sliced(guide)[:, z], work)
        if (done := (yield from relayed(solving, progress))).history:
            done.solution(grid.sliced(solution)[:, z])
            lasts.append(done.history[-1])
    if plain.block.marked is not None:  # they hold no-data values, which are put back later
        solution[plain.block.marked] = 0
    for step in material.undoing:
        step(solution)
    return (yield from _with_combined_history(replace(plain, fill=partial(_put, solution)), lasts))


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

    return (yield from _with_combined_history(replace(plain, tiled=(cores, refined)), lasts))


def _with_combined_history(done: BlockDone, lasts: Sequence[Snapshot]) -> Solving:
    history = combined_history(done.history, lasts)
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
