"""Runs a race or a sweep, yielding the comparison as it grows."""

import math
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from tvdenoise.common import checks
from tvdenoise.common.observations import Need
from tvdenoise.common.version import __version__
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.comparison.instance import Instance
from tvdenoise.experiments.comparison.record import (
    VERDICTS,
    Comparison,
    Entrant,
    Entry,
    SeedRun,
    Sweep,
    SweepPoint,
    one_line,
)
from tvdenoise.experiments.recording import Recording
from tvdenoise.experiments.traces import smooth_spacing
from tvdenoise.kernels.stopwatch import THREAD_TIME
from tvdenoise.rules.loading import blame
from tvdenoise.solvers import find_solver

RaceUpdates = Generator[Comparison, None, None]

_SECONDS_BETWEEN_UPDATES = 0.1
_ROUNDS_PER_DOUBLING = 16
# Later seeds give only a spread, so they keep fewer snapshots.
_FIRST_SEED_SNAPSHOTS, _LATER_SEED_SNAPSHOTS = 4000, 300
_SWEEP_DOUBLINGS = 10
_LONGEST_FAILURE = 1000
# The solvers whose iteration matrix the spectral radius is of.
_PDHG = ("vu-condat", "tri-pd")


def races(
    fields: Sequence[tuple[Instance, Sequence[Entrant]]],
    limits: Settings,
    seeds: int = 1,
    *,
    abreast: bool = False,
    swept: bool = False,
) -> RaceUpdates:
    """`race`, and `sweep` if asked, on each instance in turn, as the parts of one comparison."""
    if len({tuple(each.name for each in entrants) for _, entrants in fields}) > 1:
        raise ValueError("the same rules and solvers do not suit every picture; choose one model")
    parts = [_at_the_start(*field, limits) for field in fields]
    for index, (instance, entrants) in enumerate(fields):
        for parts[index] in race(instance, entrants, limits, seeds, abreast=abreast):
            yield replace(parts[0], others=tuple(parts[1:]))
        raced = parts[index]
        for parts[index] in sweep(instance, raced, limits) if swept else ():
            yield replace(parts[0], others=tuple(parts[1:]))


def race(
    instance: Instance,
    entrants: Sequence[Entrant],
    limits: Settings,
    seeds: int = 1,
    *,
    abreast: bool = False,
) -> RaceUpdates:
    """Run each entrant to `limits`, on `seeds` seeds from `limits.seed` on.

    abreast: the entrants take turns and keep level in epochs, for watching. Otherwise they run
    one after the other, in the memory of one. The results are the same. An entrant that raises
    an error drops out, and the others go on.
    """
    comparison = _at_the_start(instance, entrants, limits)
    yield comparison
    for repeat in range(seeds):
        everyone = [index for index, entry in enumerate(comparison.entries) if not entry.failure]
        for heat in [everyone] if abreast else [[index] for index in everyone]:
            settings = replace(limits, seed=limits.seed + repeat)
            lanes = {
                index: _Lane(instance, comparison.entries[index], settings, abreast)
                for index in heat
            }
            for _ in _advance_abreast(list(lanes.values())):
                for index, lane in lanes.items():
                    comparison = comparison.with_entry(index, lane.entry())
                yield comparison


def _at_the_start(instance: Instance, entrants: Sequence[Entrant], limits: Settings) -> Comparison:
    return Comparison(
        one_line(instance.title),
        limits.tol,
        limits.max_epochs,
        tuple(map(Entry, entrants)),
        picture=instance.picture_of(instance.problem.start()[0]) if instance.picture_of else None,
        version=__version__,
    )


def sweep(instance: Instance, comparison: Comparison, limits: Settings) -> RaceUpdates:
    """Add each tunable solver's epochs at constant steps, on the seed of `limits`.

    s doubles and halves from the problem's own guess until runs no longer converge, and the best
    then gets a neighbour on each side.
    """
    solvers = dict.fromkeys(entry.entrant.solver for entry in comparison.entries)
    done: tuple[Sweep, ...] = ()
    for solver in (name for name in solvers if find_solver(name, instance.problem).tunable):
        points: list[SweepPoint] = []
        for s in _steps_to_try(instance.problem.distance_ratio(), points):
            settings = replace(limits, solver=solver, rule="constant", s0=s)
            spoke = time.monotonic()
            for last in iterate(instance.problem, settings, relative=instance.relative):
                if time.monotonic() > spoke + _SECONDS_BETWEEN_UPDATES and not last.outcome:
                    yield comparison  # a chance to stop
                    spoke = time.monotonic()
            points.append(SweepPoint(s, last.epoch, last.outcome == "converged"))
            comparison = replace(comparison, sweeps=(*done, Sweep(solver, tuple(sorted(points)))))
            yield comparison
        done = comparison.sweeps


def _steps_to_try(guess: float, tried: list[SweepPoint]) -> Iterator[float]:
    """The caller adds each step's result to `tried` before asking for the next."""
    middle = 2.0 ** round(math.log2(guess))
    yield middle
    directions = [2.0, 0.5]
    for doublings in range(1, _SWEEP_DOUBLINGS + 1):
        for factor in tuple(directions):
            yield middle * factor**doublings
            best = Sweep("", tuple(tried)).best
            if best and not tried[-1].converged and (tried[-1].s > best.s) == (factor > 1):
                directions.remove(factor)
    if best := Sweep("", tuple(tried)).best:
        yield from (best.s / math.sqrt(2), best.s * math.sqrt(2))


class _Lane:
    """One entrant on one seed."""

    def __init__(self, instance: Instance, before: Entry, limits: Settings, live: bool) -> None:
        entrant, first = before.entrant, not before.runs
        self._instance, self._before, self._seed = instance, before, limits.seed
        self._latest: tuple[int, Entry] | None = None
        self._recording: Recording | None = None
        self._failure = ""
        randomised = find_solver(entrant.solver, instance.problem).randomised
        radius_at = instance.radius_at if first and entrant.solver in _PDHG else None
        # Every epoch of a deterministic run on a quadratic shows its cycles.
        every_epoch = instance.radius_at and not randomised
        with self._catching_failure():
            run = iterate(
                instance.problem,
                replace(limits, solver=entrant.solver, rule=entrant.rule, s0=entrant.s0),
                relative=instance.relative,
                every=1 if every_epoch else lambda: smooth_spacing(self.epoch),
                wants_point=lambda: live and first and instance.picture_of is not None,
                measure=frozenset({Need.STEP_NORM}),
                clock=THREAD_TIME,
            )
            limit = _FIRST_SEED_SNAPSHOTS if first else _LATER_SEED_SNAPSHOTS
            self._recording = Recording(_checked(run), radius_at, limit)

    @property
    def epoch(self) -> int:
        return self._recording.last.epoch if self._recording else 0

    @property
    def running(self) -> bool:
        return not (self._failure or (self._recording and self._recording.last.outcome))

    def advance(self) -> None:
        assert self._recording is not None
        with self._catching_failure():
            self._recording.advance()

    def entry(self) -> Entry:
        if self._recording and (self._latest is None or self._latest[0] != self.epoch):
            trace, before, x = self._recording.trace(), self._before, self._recording.last.x
            run = SeedRun(self._seed, tuple(trace.snapshots), trace.estimates)
            entry = replace(before, runs=(*before.runs, run))
            if not before.runs:
                draw = self._instance.picture_of
                picture = draw(x) if draw and x is not None else None
                entry = replace(entry, picture=picture, radii=trace.radii)
            self._latest = self.epoch, entry
        return replace(self._latest[1] if self._latest else self._before, failure=self._failure)

    @contextmanager
    def _catching_failure(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            cause = blame(error, self._before.entrant.rule) or f"{type(error).__name__}: {error}"
            self._failure = one_line(cause)[:_LONGEST_FAILURE]


def _checked(run: Iterator[Snapshot]) -> Iterator[Snapshot]:
    """Raises where a user's rule would hang the race, or leave a file that cannot be opened."""
    epoch = -1
    for at in run:
        if at.epoch <= epoch:
            raise ValueError("a stride must be 1 or more")
        checks.number("s", at.s)
        if at.decision:
            checks.number("a decision's s", at.decision.s)
            checks.choice("a decision's verdict", at.decision.verdict, VERDICTS)
            if not isinstance(at.decision.reason, str):
                raise TypeError("a decision's reason must be text")
        epoch = at.epoch
        yield at


def _advance_abreast(lanes: list[_Lane]) -> Iterator[None]:
    """Advance them all in rounds of growing length, pausing after each and in any long one."""
    goal = 0
    yield
    while running := [lane for lane in lanes if lane.running]:
        goal = max(goal, min(lane.epoch for lane in running))
        goal += 1 + goal // _ROUNDS_PER_DOUBLING
        spoke = time.monotonic()
        for lane in running:
            while lane.epoch < goal and lane.running:
                if time.monotonic() > spoke + _SECONDS_BETWEEN_UPDATES:
                    yield
                    spoke = time.monotonic()
                lane.advance()
        yield
