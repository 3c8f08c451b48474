"""From the solvers, rules and starting steps that were asked for to the entrants of a race."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from tvdenoise.common import checks
from tvdenoise.engine.pairing import pair, rules_for
from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.comparison.record import MOST_ENTRIES, Entrant
from tvdenoise.objectives.base import Problem
from tvdenoise.rules.constants import constants_in_words, name_of
from tvdenoise.solvers import SOLVERS, find_solver, takes

Start = float | Literal["shared"] | None
"""A step parameter; the problem's own guess at one, for every entrant; or each rule's own."""
USUAL_RULES = ("auto", "monitor-recent", "balance", "monitor", "balance+monitor")
# With no solver asked for, a race is on the first of these that takes the problem.
_USUAL_SOLVERS = ("pure-cd-sweep", "pure-cd-random", "vu-condat")
LEARNING_PROBLEMS = {
    "least-squares": "Least squares",
    "svm": "Sparse SVM",
    "sqrt-lasso": "Square-root Lasso",
}


@dataclass(frozen=True)
class Lineup:
    entrants: tuple[Entrant, ...]
    left_out: tuple[str, ...]
    """Why each combination that cannot run is missing, with the valid choices."""
    idle_solvers: frozenset[str]
    """Those asked for that have no entrant."""


def line_up(
    problem: Problem,
    solvers: Sequence[str],
    rules: Sequence[str],
    starts: Sequence[Start] = ("shared",),
) -> Lineup:
    """Every combination that goes together, named by what sets it apart.

    With no `solvers`, all share one that suits the problem.
    A solver with a step schedule of its own takes no rule, and enters once for each start.
    """
    solvers = solvers or [next(name for name in _USUAL_SOLVERS if takes(name, problem))]
    solvers = [checks.choice("solver", name, SOLVERS) for name in dict.fromkeys(solvers)]
    constants = {rule: constants_in_words(rule) for rule in rules}
    steps = dict(_start(problem, start, None in starts) for start in starts)
    entrants, left_out, idle = [], [], set(solvers)
    for solver in solvers:
        try:
            tunable = find_solver(solver, problem).tunable
        except ValueError as refusal:
            left_out.append(str(refusal))
            continue
        valid = rules_for(solver, problem)
        unfit = [rule for rule in constants if name_of(rule) not in valid]
        if unfit and (tunable or len(solvers) == 1):
            left_out.append(
                f"{', '.join(unfit)} cannot steer {solver} on this problem; "
                f"choose from {', '.join(valid)}"
            )
        for rule in [rule for rule in constants if rule not in unfit] if tunable else ["constant"]:
            name = " · ".join([solver] * (len(solvers) > 1 or not tunable) + [rule] * tunable)
            idle.discard(solver)
            for suffix, s0 in steps.items():
                running = _running(problem, solver, rule, s0)
                entrants.append(Entrant(name + suffix, running, rule, s0, constants.get(rule, "")))
    if len(entrants) > MOST_ENTRIES:
        raise ValueError(f"that makes {len(entrants)} entrants, and a race holds {MOST_ENTRIES}")
    return Lineup(tuple(entrants), tuple(left_out), frozenset(idle))


def parse_starts(text: str) -> list[Start]:
    """A list such as "shared, default, 0.1", where "default" is each rule's own start."""
    words: dict[str, Start] = {"shared": "shared", "default": None}
    starts: list[Start] = []
    for word in text.replace(",", " ").split() or ["shared"]:
        try:
            starts.append(words[word] if word in words else checks.number("s0", float(word)))
        except ValueError:
            raise ValueError(
                f"a starting step must be 'shared', a number above 0 or 'default', not {word!r}"
            ) from None
    return starts


def _running(problem: Problem, solver: str, rule: str, s0: float | None) -> str:
    """The solver that will run, since "pure-cd" chooses one by the rule."""
    with suppress(Exception, SystemExit):  # the rule will fail again in its own run, and say why
        return pair(problem, Settings(solver=solver, rule=rule, s0=s0)).name
    return solver


def _start(problem: Problem, start: Start, beside_own: bool) -> tuple[str, float | None]:
    """What it adds to an entrant's name, and its step parameter."""
    if start == "shared":
        guess = float(f"{problem.distance_ratio():.3g}")  # rounded, so that a reader can type it
        return " from shared" * beside_own, guess
    return ("", None) if start is None else (f" from {start:g}", checks.number("s0", start))
