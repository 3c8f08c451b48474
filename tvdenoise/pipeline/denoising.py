"""The one pipeline: choose, formulate, run and finish each block, as a generator of events.

The library, the window, batches, Dask and races all consume it. It works only while it is asked
for the next event, so a caller pauses it by not asking, and cancels it by closing it.
"""

from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from functools import partial

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import History, Snapshot
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.choice import Choice, choose
from tvdenoise.pipeline.events import BlockDone, Event, Formulated, PlainDone
from tvdenoise.pipeline.formulation import formulate, formulate_refinement, restore
from tvdenoise.pipeline.options import Options

Chooser = Callable[[Block, Options], Choice]
Driver = Callable[..., Iterable[Snapshot]]


class Abandoned(Exception):
    """The driver was told to give up its run, which therefore has no result."""


def denoising(
    blocks: Iterable[Block], options: Options, chooser: Chooser = choose, driver: Driver = iterate
) -> Generator[Event, None, None]:
    """For each block in turn: its `Choice`, `Formulated`, each `Snapshot`, and `BlockDone`.

    With `options.refine`, more comes before `BlockDone`: `PlainDone`, the share of the second
    problem's weights that is ready (a float), and that problem's `Formulated` and snapshots.

    A block is taken only when its turn comes, and nothing of its run is kept afterwards.

    chooser: for a caller who has remembered or made the choice.
    driver: `iterate`, with the arguments bound by which a caller watches or starts a run.
    """
    for block in blocks:
        choice = chooser(block, options)
        yield choice
        done = yield from _solving(
            BlockDone(block, choice), _plain(block, choice, options), options, driver
        )
        if options.refine:
            yield PlainDone(done)
            quickest = Settings(solver="heavy-ball", tol=options.tol, max_epochs=options.max_epochs)
            done = yield from _solving(
                done, (yield from _refinement(done, options, chooser)), quickest, driver
            )
        yield done
        del done


def problem_of(block: Block, options: Options, chooser: Chooser = choose) -> Formulated | None:
    """The last problem that the pipeline would run, for a caller who runs it some other way."""
    stage, events = 1 + options.refine, denoising([block], options, chooser)
    return next((e for e in events if isinstance(e, Formulated) and e.stage == stage), None)


def _plain(block: Block, choice: Choice, options: Options) -> Formulated | None:
    problem = formulate(block, choice, options)
    # A copy has none of the arrays that the run makes, so that those can go when it ends.
    return None if problem is None else Formulated(problem, partial(restore, replace(problem)))


def _refinement(
    plain: BlockDone, options: Options, chooser: Chooser
) -> Generator[float, None, Formulated | None]:
    if not plain.choice.weight or plain.report.outcome == "diverged":
        return None
    automatic = plain.choice
    if automatic.found is None:
        automatic = chooser(plain.block, replace(options, weight="auto", lam=None))
    return (yield from formulate_refinement(plain, automatic, options))


def _solving(
    before: BlockDone, posed: Formulated | None, settings: Settings, driver: Driver
) -> Generator[Event, None, BlockDone]:
    if posed is None:
        return before
    yield posed
    history, began = History(), before.history[-1] if before.history else None
    for snapshot in driver(posed.problem, settings, relative=True):
        snapshot = snapshot if posed.stage == 1 else _second(snapshot, began)
        history.append(snapshot)
        yield snapshot
    if snapshot.outcome is None or snapshot.x is None:
        raise Abandoned
    fill = partial(posed.restore, snapshot.x)
    return replace(before, fill=fill, history=before.history + history.snapshots())


def _second(snapshot: Snapshot, began: Snapshot | None) -> Snapshot:
    epoch, seconds = (began.epoch, began.seconds) if began else (0, 0.0)
    return replace(
        snapshot, stage=2, epoch=epoch + snapshot.epoch, seconds=seconds + snapshot.seconds
    )
