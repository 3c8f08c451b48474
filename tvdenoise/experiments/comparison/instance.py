"""The problem on which a race is run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tvdenoise.objectives.base import Array, Problem
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.choice import choose
from tvdenoise.pipeline.denoising import problem_of
from tvdenoise.pipeline.options import Options


@dataclass(frozen=True, eq=False)
class Instance:
    title: str
    problem: Problem
    relative: bool = False
    """Whether the tolerance is on the gap divided by the objective."""
    picture_of: Callable[[Array], Array] | None = None
    """From x to uint8 pixels."""
    radius_at: Callable[[float], float] | None = None
    """From s to the spectral radius of PDHG."""


def picture_instance(
    name: str,
    plane: Block,
    options: Options,
    side: int | None = None,
    picture_of: Callable[[Array], Array] | None = None,
) -> Instance:
    """Denoising `plane`, or the square of `side` pixels in its middle, on one thread."""
    choice = choose(plane, options)  # of the whole, so that a crop keeps the picture's weight
    _, height, width = plane.samples.shape
    size = f"{width} × {height}"
    if side and max(height, width) > side:
        starts = max(0, (height - side) // 2), max(0, (width - side) // 2)
        plane = plane.crop(*(slice(start, start + side) for start in starts))
        size = f"middle {min(width, side)} × {min(height, side)} of {size}"
    problem = problem_of(plane, replace(options, threads=1), lambda *_: choice)
    if problem is None:
        raise ValueError(
            f"{name} is its own solution at weight {choice.weight:g}, so there is nothing to "
            "race: choose a larger weight, or a noisier picture"
        )
    low, high = problem.box.min(), problem.box.max()
    return Instance(
        f"{name} ({size}), {choice.model.name} at weight {choice.weight:.3g}",
        problem,
        relative=True,
        picture_of=picture_of or (lambda x: to_pixels(x, low, high)),
    )


def toy_instance() -> Instance:
    """The paper's toy quadratic, whose true rates are known."""
    from tvdenoise.objectives.quadratics import toy_quadratic
    from tvdenoise.solvers.oracle import spectral_radius

    problem = toy_quadratic()
    return Instance(
        "The paper's toy quadratic", problem, radius_at=partial(spectral_radius, problem)
    )


def to_pixels(x: Array, black: float = 0.0, white: float = 1.0) -> Array:
    """Samples of shape (C, H, W) as uint8: RGB if there are three channels, else their mean."""
    shown = np.moveaxis(x, 0, -1) if len(x) == 3 else x.mean(axis=0)
    shades = np.nan_to_num((shown - black) * (255 / (white - black or 1.0)))
    return np.ascontiguousarray(np.rint(shades.clip(0, 255)), np.uint8)
