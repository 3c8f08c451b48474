"""The race that a plan asks for, as a job for the worker."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from tvdenoise.experiments.comparison.instance import (
    Instance,
    file_instance,
    learning_instance,
    picture_instance,
    toy_instance,
)
from tvdenoise.experiments.comparison.lineup import line_up
from tvdenoise.experiments.comparison.race import races
from tvdenoise.gui.compare.setup import Plan
from tvdenoise.gui.page import Subject
from tvdenoise.gui.task import Work
from tvdenoise.io.errors import blaming
from tvdenoise.objectives.base import Array
from tvdenoise.rules import RULES
from tvdenoise.rules.constants import name_of
from tvdenoise.rules.loading import reload_edited


def run_plan(plan: Plan, subject: Subject | None) -> Work:
    """Yields the rules that edited files have added, the `Lineup`, and the growing `Comparison`."""
    yield (added := reload_edited(plan.rules))
    rules = [rule for rule in (*plan.rules, *added) if name_of(rule) in RULES]
    fields = []
    for instance in _instances(plan, subject):
        lineup = line_up(instance.problem, plan.solvers, rules, plan.starts)
        if not lineup.entrants:
            raise ValueError(". ".join(lineup.left_out) or "Tick at least one rule to race.")
        fields.append((instance, lineup.entrants))
        yield None  # a chance to stop
    yield lineup
    yield from races(fields, plan.limits, plan.seeds, abreast=True, swept=plan.sweep)


def _instances(plan: Plan, subject: Subject | None) -> Iterator[Instance]:
    if plan.learning:
        yield _learning_instance(plan.learning, plan.data)
    elif plan.side is None:
        yield toy_instance()
    elif subject is None:
        raise ValueError("Open a picture on the Denoise page, or choose the toy quadratic.")
    else:
        options = replace(subject.options, refine=plan.refine, temporal=False)
        draw = partial(_pixels, subject)
        yield picture_instance(subject.name, subject.block, options, plan.side, draw)
        # The open picture's noise level says nothing of the others'.
        others = replace(options, noise=None)
        yield from (file_instance(path, others, plan.side) for path in plan.more_pictures)


def _learning_instance(kind: str, data: Path | None) -> Instance:
    """With no file, on generated data like the paper's."""
    from tvdenoise.experiments.paper import datasets

    with blaming(data or kind, "cannot be raced on"):
        A, targets, _ = (datasets.genes if kind == "sqrt-lasso" else datasets.census)(data)
        return learning_instance(data.name if data else "generated data", kind, A, targets, None)


def _pixels(subject: Subject, x: Array) -> Array:
    shown = replace(subject.raster, samples=x, missing=None, alpha=None).render()
    return shown[..., 0].copy() if len(x) == 1 else shown[..., :3].copy()
