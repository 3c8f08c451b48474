"""From the solvers, rules and starting steps that were asked for to the entrants of a race."""

from collections.abc import Sequence
from dataclasses import dataclass

from tvdenoise.common import checks
from tvdenoise.engine.pairing import rules_for
from tvdenoise.experiments.comparison.record import MOST_ENTRIES, Entrant
from tvdenoise.objectives.base import Problem
from tvdenoise.rules import RULES
from tvdenoise.solvers import SOLVERS, find_solver

USUAL_RULES = ("auto", "balance", "monitor", "balance+monitor")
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


def line_up(
    problem: Problem,
    solvers: Sequence[str],
    rules: Sequence[str],
    starts: Sequence[float | None] = (None,),
) -> Lineup:
    """Every combination that goes together, named by what sets it apart.

    A solver with a step schedule of its own takes no rule, and enters once for each start.
    """
    solvers = [checks.choice("solver", name, SOLVERS) for name in dict.fromkeys(solvers)]
    rules = [checks.choice("rule", name, RULES) for name in dict.fromkeys(rules)]
    starts = [s0 if s0 is None else checks.number("s0", s0) for s0 in dict.fromkeys(starts)]
    entrants, left_out = [], []
    for solver in solvers:
        try:
            tunable = find_solver(solver, problem).tunable
        except ValueError as refusal:
            left_out.append(str(refusal))
            continue
        valid = rules_for(solver, problem)
        if (tunable or len(solvers) == 1) and (unfit := [r for r in rules if r not in valid]):
            left_out.append(
                f"{', '.join(unfit)} cannot steer {solver} on this problem; "
                f"choose from {', '.join(valid)}"
            )
        for rule in [rule for rule in rules if rule in valid] if tunable else ["constant"]:
            parts = [solver] * (len(solvers) > 1 or not tunable) + [rule] * tunable
            entrants += [Entrant(_name(parts, s0), solver, rule, s0) for s0 in starts]
    if len(entrants) > MOST_ENTRIES:
        raise ValueError(f"that makes {len(entrants)} entrants, and a race holds {MOST_ENTRIES}")
    return Lineup(tuple(entrants), tuple(left_out))


def parse_starts(text: str) -> list[float | None]:
    """A list such as "default, 0.1, 100"; None stands for the rule's own start."""
    starts: list[float | None] = []
    for word in text.replace(",", " ").split() or ["default"]:
        try:
            starts.append(None if word == "default" else checks.number("s0", float(word)))
        except ValueError:
            raise ValueError(
                f"a starting step must be a number above 0 or 'default', not {word!r}"
            ) from None
    return starts


def _name(parts: list[str], s0: float | None) -> str:
    return " · ".join(parts) + ("" if s0 is None else f" from {s0:g}")
