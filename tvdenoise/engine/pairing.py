"""Which step rules go with which solver."""

from dataclasses import replace

from tvdenoise.engine.settings import Settings
from tvdenoise.objectives.base import Problem
from tvdenoise.rules import RULES, Controller, Rule, Setting
from tvdenoise.solvers import find_solver, takes
from tvdenoise.solvers.base import Solver


def _start(
    rule: Rule, solver: type[Solver], problem: Problem, s0: float | None = None
) -> Controller | None:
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
    return controller if controller.needs <= solver.measures else None


def rules_for(solver: str, problem: Problem) -> list[str]:
    """The names of the rules that can steer `solver` on `problem`."""
    found = find_solver(solver, problem)
    return [name for name, rule in RULES.items() if _start(rule, found, problem)]


def with_fallback(problem: Problem, settings: Settings) -> Settings:
    """With PDHG, which takes every problem, in place of a default solver that cannot."""
    if settings.solver != Settings.solver or takes(settings.solver, problem):
        return settings
    # Restarts help where nothing is curved, but the paper's rules are for plain PDHG.
    return replace(settings, solver="rapdhg" if settings.rule == "auto" else "vu-condat")


def pair(problem: Problem, settings: Settings) -> tuple[type[Solver], Controller]:
    """The solver and the started rule of `settings`, or a `ValueError` with the valid choices."""
    solver = find_solver(settings.solver, problem)
    rule = RULES[settings.rule] if isinstance(settings.rule, str) else settings.rule
    controller = _start(rule, solver, problem, settings.s0)
    if controller is None:
        valid = ", ".join(rules_for(settings.solver, problem))
        raise ValueError(
            f"rule {settings.rule!r} does not go with solver {settings.solver!r} on this problem; "
            f"choose from {valid}"
        )
    return solver, controller
