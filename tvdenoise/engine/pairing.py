"""Which step rules go with which solver, and which solver the name "pure-cd" stands for.

Only here do a rule and a solver learn of each other, by `Controller.prepares` and `calms`, and by
the advice in `Setting`.
"""

from dataclasses import replace
from typing import NamedTuple

from tvdenoise.engine.settings import Settings
from tvdenoise.objectives.base import Problem
from tvdenoise.rules import RULES, Controller, Rule, Setting
from tvdenoise.rules.constants import find_rule
from tvdenoise.solvers import find_solver, takes
from tvdenoise.solvers.base import Solver

_QUICKER = "pure-cd-sweep", "pure-cd-polish"


class Pairing(NamedTuple):
    name: str
    """Of the solver, and never "pure-cd"."""
    solver: type[Solver]
    controller: Controller

    @property
    def prepares(self) -> bool:
        """Whether the run begins on a coarser problem or an equilibrated one, if there is one."""
        return self.solver.departs or (self.controller.prepares and self.name != "pure-cd-random")

    def pass_on(self, solver: Solver) -> None:
        """Tell the solver whether the rule's latest decision asks for damping."""
        solver.calm = self.controller.calms


def _start(rule: Rule, name: str, problem: Problem, s0: float | None = None) -> Pairing | None:
    chooses, solver = name == "pure-cd", find_solver(name, problem)
    if chooses:
        name = next((each for each in _QUICKER if takes(each, problem)), "pure-cd-random")
        solver = find_solver(name, problem)
    setting = Setting(
        s0=None if s0 is None else float(s0),
        randomised=solver.randomised,
        tunable=solver.tunable,
        primal_convexity=problem.primal_convexity,
        dual_convexity=problem.dual_convexity,
        curved=problem.curved,
        distance_ratio=problem.distance_ratio(),
        acceleration=solver.advised_growth(problem),
        damps=solver.damps(problem),
        erased_radius=problem.erased_radius,
    )
    if not rule.suits(setting):
        return None
    controller = rule.start(setting)
    if chooses and not controller.prepares:
        name, solver = "pure-cd-random", find_solver("pure-cd-random", problem)
    return Pairing(name, solver, controller) if controller.needs <= solver.measures else None


def rules_for(solver: str, problem: Problem) -> list[str]:
    """The names of the rules that can steer `solver` on `problem`."""
    find_solver(solver, problem)
    return [name for name, rule in list(RULES.items()) if _may_steer(rule, solver, problem)]


def _may_steer(rule: Rule, solver: str, problem: Problem) -> bool:
    try:
        return _start(rule, solver, problem) is not None
    except (Exception, SystemExit):
        return True  # a user's faulty rule is to fail in its own run, and not in everyone's


def with_fallback(problem: Problem, settings: Settings) -> Settings:
    """With PDHG, which takes every problem, in place of a default solver that cannot."""
    if settings.solver != Settings.solver or takes(settings.solver, problem):
        return settings
    # Restarts help where nothing is curved, but the paper's rules are for plain PDHG.
    return replace(settings, solver="rapdhg" if settings.rule == "auto" else "vu-condat")


def pair(problem: Problem, settings: Settings) -> Pairing:
    """The solver and the started rule of `settings`, or a `ValueError` with the valid choices."""
    pairing = _start(find_rule(settings.rule), settings.solver, problem, settings.s0)
    if pairing is None:
        valid = ", ".join(rules_for(settings.solver, problem))
        raise ValueError(
            f"rule {settings.rule!r} does not go with solver {settings.solver!r} on this problem; "
            f"choose from {valid}"
        )
    return pairing
