"""Runs one formulated problem, of either stage."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial

from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import History, Snapshot
from tvdenoise.pipeline.events import Abandoned, BlockDone, Driver, Event, Formulated


def running(
    before: BlockDone, posed: Formulated | None, settings: Settings, driver: Driver
) -> Generator[Event, None, BlockDone]:
    if posed is None:
        return before
    yield posed
    history = History()
    for snapshot in driver(posed.problem, settings, relative=True):
        snapshot = snapshot if posed.stage == 1 else second_stage(snapshot, before.history)
        history.append(snapshot)
        yield snapshot
    if snapshot.outcome is None or snapshot.x is None:
        raise Abandoned
    fill = partial(posed.restore, snapshot.x)
    return replace(before, fill=fill, history=before.history + history.snapshots())


def second_stage(snapshot: Snapshot, plain: tuple[Snapshot, ...]) -> Snapshot:
    """Its epochs and seconds count on from the plain run's."""
    epoch, seconds = (plain[-1].epoch, plain[-1].seconds) if plain else (0, 0.0)
    return replace(
        snapshot, stage=2, epoch=epoch + snapshot.epoch, seconds=seconds + snapshot.seconds
    )
