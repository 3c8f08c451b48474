"""The problem on which a race is run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.comparison.lineup import LEARNING_PROBLEMS
from tvdenoise.io.errors import PathLike, blaming
from tvdenoise.io.reading import MAX_MEGAPIXELS, ImageFile
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.objectives.inputs import Matrix
from tvdenoise.picture.blocks import WHOLE, Block
from tvdenoise.pipeline.choice import choose
from tvdenoise.pipeline.denoising import problem_of
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.streaming import file_blocks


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
    """Denoising `plane`, or the square of `side` pixels in its middle, on one thread.

    With `options.refine`, it is the second problem. `picture_of` turns samples into pixels.
    """
    # Of the whole, so that a crop keeps the picture's weight and noise.
    choosing = cache(partial(choose, plane))
    options.check_fits(plane.shape, plane.channel[1])
    options = replace(options.for_channel(*plane.channel), **vars(Settings()), threads=1)
    choice, noise = choosing(options), options.noise
    _, height, width = plane.samples.shape
    size = f"{width} × {height}"
    if side and max(height, width) > side:
        starts = max(0, (height - side) // 2), max(0, (width - side) // 2)
        rows, columns = (slice(start, start + side) for start in starts)
        plane, options = plane.crop(rows, columns), options.within((rows, columns, slice(None)))
        size = f"middle {min(width, side)} × {min(height, side)} of {size}"
    posed = problem_of(plane, options, lambda _, asked: choosing(replace(asked, noise=noise)))
    if posed is None:
        raise ValueError(
            f"{name} is its own solution at weight {choice.weight:g}, so there is nothing to "
            "race: choose a larger weight, or a noisier picture"
        )
    unknown = plane.unknown()
    known = plane.samples if unknown is None else plane.samples[~unknown]
    black, white = float(known.min()), float(known.max())

    def pixels_of(x: Array) -> Array:
        samples = np.empty(plane.samples.shape)
        posed.restore(x, samples)
        return picture_of(samples) if picture_of else to_pixels(samples, black, white)

    title = f"{name} ({size}), {choice.model.name} at weight {choice.weight:.3g}"
    return Instance(title + ", refining" * options.refine, posed.problem, True, pixels_of)


def file_instance(
    path: PathLike, options: Options, side: int | None, max_megapixels: float = MAX_MEGAPIXELS
) -> Instance:
    """`picture_instance`, of a file's first plane."""
    with ImageFile(path, max_megapixels) as file, blaming(path, "cannot be raced on"):
        block = file_blocks(file.headers, file.read, options)[0].read().crop(*WHOLE)
        return picture_instance(Path(path).name, block, options, side)


def learning_instance(name: str, kind: str, A: Matrix, b: Array, lam: float | None) -> Instance:
    """One of `LEARNING_PROBLEMS` on a table of samples. `lam` is the paper's unless it is given."""
    from tvdenoise.objectives import learning, quadratics

    problem: Problem
    if kind == "svm":
        if len(classes := np.unique(b)) != 2:
            raise ValueError(f"an SVM needs two classes, but there are {len(classes)}")
        problem = learning.sparse_svm(A, np.where(b == classes[1], 1, -1))
    elif kind == "sqrt-lasso":
        problem = learning.sqrt_lasso(A, b, lam or learning.sqrt_lasso_weight(A, b))
    else:
        problem = quadratics.least_squares(A, b, lam or learning.ridge_weight(A))
    title = f"{LEARNING_PROBLEMS[kind]} on {name} ({A.shape[0]:,} × {A.shape[1]:,})"
    return Instance(title, problem, relative=True)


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
