"""The one pipeline: choose, formulate, run and finish each block, as a generator of events.

The library, the window, batches, Dask and races all consume it. It works only while it is asked
for the next event, so a caller pauses it by not asking, and cancels it by closing it.
"""

from collections.abc import Callable, Generator, Iterable

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.snapshots import History, Snapshot
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.choice import Choice, choose
from tvdenoise.pipeline.events import BlockDone, Event, Formulated
from tvdenoise.pipeline.formulation import formulate
from tvdenoise.pipeline.options import Options

Chooser = Callable[[Block, Options], Choice]
Driver = Callable[..., Iterable[Snapshot]]


class Abandoned(Exception):
    """The driver was told to give up its run, which therefore has no result."""


def denoising(
    blocks: Iterable[Block], options: Options, chooser: Chooser = choose, driver: Driver = iterate
) -> Generator[Event, None, None]:
    """For each block in turn: its `Choice`, `Formulated`, each `Snapshot`, and `BlockDone`.

    A block is taken only when its turn comes, and nothing of its run is kept afterwards.

    chooser: for a caller who has remembered or made the choice.
    driver: `iterate`, with the arguments bound by which a caller watches or starts a run.
    """
    for block in blocks:
        choice = chooser(block, options)
        yield choice
        yield (yield from _solving(block, choice, options, driver))


def problem_of(block: Block, options: Options, chooser: Chooser = choose) -> TVProblem | None:
    """What the pipeline would run, for a caller who runs it some other way; None if nothing."""
    events = denoising([block], options, chooser)
    return next((event.problem for event in events if isinstance(event, Formulated)), None)


def _solving(
    block: Block, choice: Choice, options: Options, driver: Driver
) -> Generator[Event, None, BlockDone]:
    problem = formulate(block, choice, options)
    if problem is None:
        return BlockDone(block, choice)
    yield Formulated(problem)
    history = History()
    for snapshot in driver(problem, options, relative=True):
        history.append(snapshot)
        yield snapshot
    if snapshot.outcome is None:
        raise Abandoned
    return BlockDone(block, choice, problem, snapshot.x, history.snapshots())
