"""`tvdenoise.problems.total_variation`: an image's TV model as a problem for `solve`."""

from dataclasses import replace
from typing import Any

from tvdenoise.common import checks
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Stack
from tvdenoise.pipeline.choice import choose
from tvdenoise.pipeline.formulation import formulate
from tvdenoise.pipeline.options import Options


def total_variation(
    image: Any,
    weight: float,
    *,
    model: str = "tv-l2",
    color: str = "auto",
    channel_axis: int | str | None = "auto",
    data_range: float | None = None,
    mask: Any = None,
) -> TVProblem:
    """min data term / weight + TV(x) for one picture; the arguments are those of `denoise`.

    x has shape (channels, rows, columns), without alpha, and is in units of `data_range`.
    """
    options = Options(
        weight=checks.number("weight", weight), model=model, color=color, data_range=data_range
    )
    stack = Stack(image, channel_axis, mask=mask, data_range=data_range)
    if stack.shape:
        raise ValueError(f"image must be one picture, not a stack of shape {stack.array.shape}")
    plane = stack.block()
    problem = formulate(plane, choose(plane, options), options)
    if problem is None:
        raise ValueError("image must have a pixel that is not transparent")
    # The problem reads its samples late, by when the caller may have changed the image.
    return replace(problem, samples=plane.samples.copy())
