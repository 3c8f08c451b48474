"""The one pipeline: choose, formulate, run and finish each block, as a generator of events.

The library, the window, batches, Dask and races all consume it. It works only while it is asked
for the next event, so a caller pauses it by not asking, and cancels it by closing it.
"""

import sys
from collections.abc import Callable, Generator, Iterable
from copy import copy
from dataclasses import replace
from functools import partial

from tvdenoise.engine.driver import iterate
from tvdenoise.picture.blocks import WHOLE, Block, Source
from tvdenoise.pipeline.choice import Choice, choose
from tvdenoise.pipeline.events import BlockDone, Driver, Event, Formulated, PlainDone
from tvdenoise.pipeline.formulation import formulate, restore
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.refining import refining
from tvdenoise.pipeline.running import running
from tvdenoise.pipeline.tiles.layout import room_for
from tvdenoise.pipeline.tiles.rounds import HERE, Workplace, solving_in_tiles

Chooser = Callable[[Source, Options], Choice]


def denoising(
    blocks: Iterable[Source],
    options: Options,
    chooser: Chooser = choose,
    driver: Driver = iterate,
    place: Workplace = HERE,
) -> Generator[Event, None, None]:
    """For each block in turn: its `Choice`, `Formulated`, each `Snapshot`, and `BlockDone`.

    With `options.refine`, more comes before `BlockDone`: `PlainDone`, the share of the second
    problem's weights that is ready (a float), and that problem's `Formulated` and snapshots.
    A stage that goes by tiles or by slices yields `PartsDone`, and snapshots only of the whole.

    A block is taken only when its turn comes, and nothing of its run is kept afterwards.

    chooser: for a caller who has remembered or made the choice.
    """
    asked = options
    for source in blocks:
        options = asked.for_channel(*source.channel)
        choice = chooser(source, options)
        yield choice
        if room := room_for(source.shape, options):
            done = yield from solving_in_tiles(source, choice, options, room, driver, place)
        else:
            done = BlockDone(source if isinstance(source, Block) else source.crop(*WHOLE), choice)
            done = yield from running(done, _plain(done.block, choice, options), options, driver)
        if options.refine:
            yield PlainDone(done)
            automatic = choice if choice.found else chooser(source, options.at_automatic_weight)
            done = yield from refining(done, automatic, options, driver, place)
        yield done
        del done, source


def problem_of(block: Block, options: Options, chooser: Chooser = choose) -> Formulated | None:
    """The last problem that the pipeline would run, for a caller who runs it some other way."""
    at_once = replace(options, max_memory=sys.maxsize)
    stage, events = 1 + options.refine, denoising([block], at_once, chooser)
    return next((e for e in events if isinstance(e, Formulated) and e.stage == stage), None)


def _plain(block: Block, choice: Choice, options: Options) -> Formulated | None:
    problem = formulate(block, choice, options)
    # A copy has none of the arrays that the run makes, so that those can go when it ends.
    return None if problem is None else Formulated(problem, partial(restore, copy(problem)))
