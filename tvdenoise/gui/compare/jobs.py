"""The race that a plan asks for, as a job for the worker."""

from dataclasses import replace
from pathlib import Path

from tvdenoise.experiments.comparison.instance import (
    Instance,
    learning_instance,
    picture_instance,
    toy_instance,
)
from tvdenoise.experiments.comparison.lineup import line_up
from tvdenoise.experiments.comparison.race import race, sweep
from tvdenoise.gui.compare.setup import Plan
from tvdenoise.gui.subject import Subject
from tvdenoise.gui.task import Work
from tvdenoise.io.errors import blaming
from tvdenoise.objectives.base import Array


def run_plan(plan: Plan, subject: Subject | None) -> Work:
    """Yields the `Lineup`, and then the `Comparison` each time that it grows."""
    if plan.learning:
        instance = _learning_instance(plan.learning, plan.data)
    else:
        instance = toy_instance() if plan.side is None else _picture_instance(subject, plan)
    lineup = line_up(instance.problem, plan.solvers, plan.rules, plan.starts)
    if not lineup.entrants:
        raise ValueError(". ".join(lineup.left_out))
    yield lineup
    for comparison in race(instance, lineup.entrants, plan.limits, plan.seeds, abreast=True):
        yield comparison
    if plan.sweep:
        yield from sweep(instance, comparison, plan.limits)


def _learning_instance(kind: str, data: Path | None) -> Instance:
    """With no file, on what stands in for the paper's data."""
    from tvdenoise.experiments.paper import datasets

    with blaming(data or kind, "cannot be raced on"):
        A, targets, _ = (datasets.genes if kind == "sqrt-lasso" else datasets.census)(data)
        return learning_instance(data.name if data else "generated data", kind, A, targets, None)


def _picture_instance(subject: Subject | None, plan: Plan) -> Instance:
    if subject is None:
        raise ValueError("Open a picture on the Denoise page, or choose the toy quadratic.")

    def pixels_of(x: Array) -> Array:
        everything = slice(None)
        shown = replace(subject.raster_of(x), alpha=None).render(everything, everything)
        return shown[..., 0].copy() if len(x) == 1 else shown[..., :3].copy()

    options = replace(subject.options, refine=plan.refine)
    return picture_instance(subject.name, subject.block, options, plan.side, pixels_of)
