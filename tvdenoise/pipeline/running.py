"""What a stage is given to work with, and the run of one formulated problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.pairing import with_fallback
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import History, Snapshot
from tvdenoise.picture.blocks import Source
from tvdenoise.pipeline.choice import Choice, choose
from tvdenoise.pipeline.events import Abandoned, BlockDone, Driver, Formulated, Solving
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.tiles.rounds import HERE, Workplace

Chooser = Callable[[Source, Options], Choice]


@dataclass(frozen=True)
class Work:
    """How the caller wants a block worked on."""

    options: Options
    chooser: Chooser = choose
    driver: Driver = iterate
    place: Workplace = HERE
    stage: int = 1
    solver: str | None = None
    """The stage's own, if it does not take the user's solver and rule."""

    @property
    def settings(self) -> Settings:
        asked = self.options
        if self.solver is None:
            return asked
        return Settings(solver=self.solver, tol=asked.tol, max_epochs=asked.max_epochs)

    def automatic(self, source: Source, choice: Choice) -> Choice:
        """The choice at the automatic weight, with the noise that it measured."""
        return (
            choice if choice.diagnosis else self.chooser(source, self.options.at_automatic_weight)
        )


def running(before: BlockDone, formulated: Formulated | None, work: Work) -> Solving:
    if formulated is None:
        return before
    yield replace(formulated, stage=work.stage)
    history, settings = History(), with_fallback(formulated.problem, work.settings)
    for snapshot in work.driver(formulated.problem, settings, relative=True):
        x = None if snapshot.x is None else snapshot.x.reshape(-1, *before.block.samples.shape[1:])
        snapshot = continued_from(before.history, replace(snapshot, x=x, stage=work.stage))
        history.append(snapshot)
        yield snapshot
    if snapshot.outcome is None or snapshot.x is None:
        raise Abandoned
    fill = partial(formulated.restore, snapshot.x)
    return replace(before, fill=fill, history=before.history + history.snapshots())


def continued_from(earlier: tuple[Snapshot, ...], snapshot: Snapshot) -> Snapshot:
    """With its epochs and seconds counted on from those of the earlier stages."""
    if not earlier:
        return snapshot
    last = earlier[-1]
    return replace(
        snapshot, epoch=last.epoch + snapshot.epoch, seconds=last.seconds + snapshot.seconds
    )
