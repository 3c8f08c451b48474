"""The one pipeline: choose, formulate, run and finish each block, as a generator of events.

The library, the window, batches, Dask and races all consume it. It works only while it is asked
for the next event, so a caller pauses it by not asking, and cancels it by closing it.
"""

import math
import sys
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from typing import NamedTuple

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.picture.blocks import Block, Source
from tvdenoise.pipeline.choice import choose
from tvdenoise.pipeline.events import (
    BlockDone,
    Driver,
    Event,
    Formulated,
    Formulating,
    PartsDone,
    PlainDone,
    Solving,
)
from tvdenoise.pipeline.formulation import formulate
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.refining import refining
from tvdenoise.pipeline.rician import with_sigma
from tvdenoise.pipeline.running import Chooser, Work, running
from tvdenoise.pipeline.tiles.layout import tile_limit
from tvdenoise.pipeline.tiles.rounds import HERE, Workplace, solving_in_tiles


class Stage(NamedTuple):
    """One solve of a block, which starts from the result of the stage before."""

    run: Callable[[BlockDone, Work], Solving]
    solver: str | None = None
    """By default the user's."""
    formulating: float = 0.0
    solving: float = 1.0
    """About how long it takes to formulate and to solve, in units of a plain solve."""


def stages_of(options: Options) -> list[Stage]:
    return [Stage(_plain)] + [Stage(refining, "heavy-ball", formulating=1.0)] * options.refine


def denoising(
    blocks: Iterable[Source],
    options: Options,
    chooser: Chooser = choose,
    driver: Driver = iterate,
    place: Workplace = HERE,
) -> Generator[Event, None, None]:
    """For each block in turn: its `Choice`, `Formulated`, each `Snapshot`, and `BlockDone`.

    Each later stage adds `PlainDone`, `Formulating`, `Formulated` and snapshots before `BlockDone`.
    A stage that goes by tiles or by slices yields `PartsDone`, and snapshots only of the whole.

    A block is taken only when its turn comes, and nothing of its run is kept afterwards.

    chooser: for a caller who has remembered or made the choice.
    """
    for source in blocks:
        options.check_fits(source.shape, source.channel[1])
        work = Work(options.for_channel(*source.channel), chooser, driver, place)
        output, choice = with_sigma(source, work.options), chooser(source, work.options)
        yield choice
        yield (yield from staging(BlockDone(source, choice), work, output))
        del source


def staging(done: BlockDone, work: Work, output: Options) -> Solving:
    """The stages of one block, from `work.stage` on. Later stages do not see `output`."""
    for number, stage in enumerate(stages_of(work.options)[work.stage - 1 :], work.stage):
        if number > 1:
            yield PlainDone(replace(done, output=output))
        done = yield from stage.run(done, replace(work, stage=number, solver=stage.solver))
    return replace(done, output=output)


def share_done(event: Event, options: Options) -> float | None:
    """About how much of its block's work is done at `event`, if it tells."""
    if not isinstance(event, PartsDone | Snapshot):
        return None
    stages = stages_of(options)
    stage, efforts = stages[event.stage - 1], [each.formulating + each.solving for each in stages]
    if isinstance(event, PartsDone):
        effort = stage.formulating if isinstance(event, Formulating) else efforts[event.stage - 1]
        own = event.share * effort
    else:
        # Epochs to a gap grow roughly as 1 / √gap on these problems.
        by_gap = math.sqrt(options.tol / event.gap) if event.gap > 0 else 0.0
        share = min(1.0, max(by_gap, event.epoch / max(options.max_epochs, 1)))
        own = stage.formulating + share * stage.solving
    return (sum(efforts[: event.stage - 1]) + own) / sum(efforts)


def problem_of(block: Block, options: Options, chooser: Chooser = choose) -> Formulated | None:
    """The last problem that the pipeline would run, for a caller who runs it some other way."""
    at_once = replace(options, max_memory=sys.maxsize)
    stage, events = len(stages_of(options)), denoising([block], at_once, chooser)
    return next((e for e in events if isinstance(e, Formulated) and e.stage == stage), None)


def _plain(before: BlockDone, work: Work) -> Solving:
    source, choice, options = before.source, before.choice, work.options
    if limit := tile_limit(source.shape, options):
        return solving_in_tiles(source, choice, options, limit, work.driver, work.place)
    before = replace(before, source=before.block)
    return running(before, formulate(before.block, choice, options), work)
