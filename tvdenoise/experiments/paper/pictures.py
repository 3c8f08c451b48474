"""Figures 7 and 8: TV denoising by PURE-CD, every rule from the default s = 1."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from tvdenoise.experiments.paper import ExperimentRequest, datasets
from tvdenoise.experiments.paper.curves import (
    EPOCHS,
    MAIN_RULES,
    RULE_COLORS,
    SECONDS,
    Goal,
    S,
    errors_and_steps,
    median_run,
    race_report,
)
from tvdenoise.experiments.paper.report import Report
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.problems import total_variation

_QUICK_SIZE, _QUICK_EPOCHS = 32, 60
_TV_L1_LAMBDA = 1.9
# The paper gives neither.
_TV_L2_LAMBDA, _TV_L2_NOISE = 5.0, 0.1


def tv_l1(request: ExperimentRequest) -> Report:
    image, source = datasets.picture(request.data, (256, 256), "camera", "the paper's cameraman")
    problem, size = _problem(image, "tv-l1", _TV_L1_LAMBDA, request)
    epochs = _QUICK_EPOCHS if request.quick else 2000
    goal = Goal("smoothed gap", attrgetter("smoothed_gap"), 1e-2, epochs)
    rules = *MAIN_RULES, "monitor-recent", "auto"
    cases = {
        "Rows as blocks": [
            median_run(problem, goal, "pure-cd-random", r, request.seeds) for r in rules
        ],
        "Single pixels, as in the paper": [
            median_run(problem, goal, "pure-cd-pixel", rule, 1) for rule in rules
        ],
    }
    charts = errors_and_steps(cases, SECONDS, "Smoothed gap", S)
    title = f"TV-L1 at λ = {_TV_L1_LAMBDA:g}, {size}, on {source}"
    return race_report(title, charts, cases, goal, 1)


def tv_l2(request: ExperimentRequest) -> Report:
    image, source = datasets.picture(request.data, (574, 650), "chelsea", "the paper's hen")
    noisy = image + _TV_L2_NOISE * np.random.default_rng(0).standard_normal(image.shape)
    problem, size = _problem(noisy, "tv-l2", _TV_L2_LAMBDA, request)
    epochs = _QUICK_EPOCHS if request.quick else 3000
    goal = Goal("relative gap", attrgetter("gap"), 1e-4, epochs, relative=True)
    cases = {
        case: [median_run(problem, goal, solver, rule, request.seeds) for rule in RULE_COLORS]
        for case, solver in (
            ("Rows drawn at random", "pure-cd-random"),
            ("Sweeps", "pure-cd-sweep"),
        )
    }
    charts = errors_and_steps(cases, EPOCHS, "Duality gap / objective", S)
    title = f"TV-L2 at λ = {_TV_L2_LAMBDA:g}, noise {_TV_L2_NOISE:g}, {size}, on {source}"
    return race_report(title, charts, cases, goal, 1e-3)


def _problem(
    image: Array, model: str, lam: float, request: ExperimentRequest
) -> tuple[Problem, str]:
    if request.quick:
        spacing = max(min(image.shape) // _QUICK_SIZE, 1)
        image = image[::spacing, ::spacing]
    problem = total_variation(image, lam=lam, model=model)
    assert isinstance(problem, TVProblem)
    # The clock counts the time of one thread.
    return replace(problem, threads=1), "{} × {}".format(*image.shape)
