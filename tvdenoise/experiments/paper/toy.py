"""Figure 4: adaptive PDHG on the toy problem, from steps far too short and far too long."""

import math
from dataclasses import replace

import numpy as np

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.paper import ExperimentRequest
from tvdenoise.experiments.paper.curves import (
    BASELINE_COLOR,
    ITERATIONS,
    MAIN_RULES,
    TAU,
    Curve,
    Goal,
    errors_and_steps,
    follow,
    race_report,
)
from tvdenoise.experiments.paper.report import Report
from tvdenoise.objectives.quadratics import Quadratic
from tvdenoise.problems import toy_quadratic
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.oracle import best_s

TITLE = "The toy quadratic, with 30 unknowns"
# Constant steps to try, as multiples of the one with the least spectral radius.
_SWEEP = 1.1 ** np.arange(-8, 9)


def s_at(tau_times_norm: float) -> float:
    """The step parameter of PDHG at which τ‖A‖ has this value."""
    return GAMMA / tau_times_norm


def _distance(at: Snapshot) -> float:
    """To the saddle point, which is 0."""
    return math.hypot(np.linalg.norm(np.asarray(at.x)), np.linalg.norm(np.asarray(at.y)))


def _best_constant(problem: Quadratic, goal: Goal) -> Curve:
    """The quickest run at a constant step, in hindsight."""
    steps = best_s(problem) * _SWEEP
    runs = [follow(problem, goal, "vu-condat", "constant", s) for s in steps]
    best = min(runs, key=lambda run: run.epochs_to(goal.target))
    return replace(best, name="best constant", color=BASELINE_COLOR, dash="dashed")


def adaptive_pdhg(request: ExperimentRequest) -> Report:
    problem = toy_quadratic()
    goal = Goal("distance", _distance, 1e-10, 600 if request.quick else 3000, exact=True)
    oracle = follow(problem, goal, "vu-condat", "constant", best_s(problem))
    known = [
        replace(oracle, name="least spectral radius", color=None, dash="dotted"),
        _best_constant(problem, goal),
    ]
    cases = {
        f"From τ‖A‖ = {start:g}": [
            follow(problem, goal, "vu-condat", rule, s_at(start)) for rule in MAIN_RULES
        ]
        for start in (0.01, 100)
    }
    shown = {case: curves + known for case, curves in cases.items()}
    charts = errors_and_steps(shown, ITERATIONS, "Distance to the saddle point", TAU)
    return race_report(TITLE, charts, cases | {"Known in advance": known}, goal, 1e-5)
