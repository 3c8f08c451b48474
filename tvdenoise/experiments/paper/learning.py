"""Figures 5, 6 and 9: least squares, sparse SVM and the square-root Lasso."""

from dataclasses import replace
from operator import attrgetter

from tvdenoise import problems
from tvdenoise.experiments.paper import ExperimentRequest, datasets
from tvdenoise.experiments.paper.curves import (
    BASELINE_COLOR,
    EPOCHS,
    ITERATIONS,
    MAIN_RULES,
    TAU,
    Curve,
    Goal,
    S,
    chart,
    errors_and_steps,
    follow,
    median_run,
    race_report,
)
from tvdenoise.experiments.paper.report import Report
from tvdenoise.objectives.base import Problem
from tvdenoise.objectives.learning import ridge_weight, sqrt_lasso_weight
from tvdenoise.solvers.oracle import strong_convexity_s

_QUICK_EPOCHS = 60
# So few samples make a linear program whose final, linear phase is soon reached.
_FEW_SAMPLES = 30


def least_squares(request: ExperimentRequest) -> Report:
    A, b, source = datasets.census(request.data)
    problem = problems.least_squares(A, b, ridge_weight(A))
    epochs = _QUICK_EPOCHS if request.quick else 10_000
    goal = Goal("smoothed gap", attrgetter("smoothed_gap"), 1e-12, epochs)

    fista = follow(problem, goal, "fista", "constant")
    fista = replace(fista, name="restarted FISTA", color=BASELINE_COLOR, dash="dashed")
    s = strong_convexity_s(problem)
    cases = {
        f"τ starts 1000 times too {word}": [
            follow(problem, goal, "vu-condat", rule, s0) for rule in MAIN_RULES
        ]
        for word, s0 in (("long", s / 1000), ("short", s * 1000))
    }
    shown = {case: [*curves, fista] for case, curves in cases.items()}
    charts = errors_and_steps(shown, ITERATIONS, "Smoothed gap", TAU)
    title = f"Regularised least squares on {source}"
    return race_report(title, charts, cases | {"Baseline": [fista]}, goal)


def svm(request: ExperimentRequest) -> Report:
    A, labels, source = datasets.census(request.data)
    epochs = _QUICK_EPOCHS if request.quick else 20_000
    goal = Goal("smoothed gap", attrgetter("smoothed_gap"), 1e-12, epochs)
    few = problems.sparse_svm(A[:_FEW_SAMPLES], labels[:_FEW_SAMPLES])
    cases = {
        f"All {len(labels):,} samples": _plain_and_restarted(problems.sparse_svm(A, labels), goal),
        f"The first {few.A.shape[0]} samples": _plain_and_restarted(few, goal),
    }
    error = "error", "Smoothed gap"
    charts = [chart(case, curves, ITERATIONS, error) for case, curves in cases.items()]
    return race_report(f"Sparse SVM on {source}", charts, cases, goal, 1e-4, 1e-8)


def _plain_and_restarted(problem: Problem, goal: Goal) -> list[Curve]:
    plain = [follow(problem, goal, "vu-condat", rule) for rule in MAIN_RULES]
    return [replace(curve, name=f"PDHG, {curve.name}") for curve in plain] + [
        replace(follow(problem, goal, "rapdhg", rule), name=f"RAPDHG, {rule}", dash="dashed")
        for rule in MAIN_RULES
    ]


def sqrt_lasso(request: ExperimentRequest) -> Report:
    A, b, source = datasets.genes(request.data)
    problem = problems.sqrt_lasso(A, b, sqrt_lasso_weight(A, b))
    goal = Goal("gap", attrgetter("gap"), 1e-8, _QUICK_EPOCHS if request.quick else 3000)
    brief = replace(goal, epochs=goal.epochs // 10)
    cases = {
        "PDHG": [follow(problem, goal, "vu-condat", rule) for rule in MAIN_RULES],
        "PURE-CD": [median_run(problem, brief, "pure-cd", r, request.seeds) for r in MAIN_RULES],
    }
    charts = errors_and_steps(cases, EPOCHS, "Duality gap", S)
    return race_report(f"Square-root Lasso on {source}", charts, cases, goal)
