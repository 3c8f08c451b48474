"""How the runs of a lesson are played."""

import math
from collections.abc import Callable, Iterator

from tvdenoise.common.observations import Need
from tvdenoise.common.version import __version__
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.comparison.conditions import conditions_in_words
from tvdenoise.experiments.recording import Recording
from tvdenoise.objectives.base import Problem
from tvdenoise.objectives.guided.problem import GuidedProblem
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.rules.constants import constants_of, find_rule

# What a caption calls the rules' constants. The symbols are the paper's.
_CONSTANT_NAMES = {
    "model": "rate model",
    "factor": "step ratio",
    "looks": "rates per phase",
    "delta": "phase shrink δ",
    "epsilon_1": "slope limit ε₁",
    "epsilon_2": "bend limit ε₂",
    "warm_up": "warm-up epochs",
    "alpha": "first change α",
    "eta": "decay η",
    "alpha_min": "least α",
}


class Watched(Recording):
    """A run that shows every epoch, with its point."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        radius_at: Callable[[float], float] | None = None,
    ) -> None:
        run = iterate(
            problem,
            settings,
            relative=isinstance(problem, TVProblem | GuidedProblem),
            every=1,
            wants_point=lambda: True,
            measure=frozenset({Need.STEP_NORM}),
        )
        super().__init__(run, radius_at)
        rule, self.first = settings.rule, self.last
        self.rule = rule if isinstance(rule, str) else type(rule).__name__.lower()
        constants = constants_of(find_rule(rule))
        self.constants = ", ".join(_in_words(key, value) for key, value in constants.items())


def _in_words(key: str, value: str) -> str:
    key = key.removeprefix("balance.")
    name = _CONSTANT_NAMES.get(key, key.replace("_", " "))
    return f"default {name}" if value == "default" else f"{name} {value}"


def conditions_of(*runs: Watched) -> str:
    # A solver with no dual step has no s either.
    starts = [run.first.s for run in runs if math.isfinite(run.first.sigma)]
    solvers, constants = [run.first.solver for run in runs], {r.rule: r.constants for r in runs}
    return " ".join(conditions_in_words(solvers, starts, constants, __version__))


def epochs_of(*recordings: Recording) -> Iterator[int]:
    """Advance the runs together, an epoch at a time, until the last has ended."""
    yield 0
    while not all(each.last.outcome for each in recordings):
        for each in recordings:
            each.advance()
        yield max(each.last.epoch for each in recordings)


def progress(name: str, last: Snapshot) -> str:
    """A sentence on how far a run has got."""
    if last.outcome == "converged":
        return f"{name}: done in {last.epoch:,} epochs."
    if last.outcome:
        return f"{name}: not done after {last.epoch:,} epochs."
    return f"{name}: certified gap {last.gap:.2g}."
