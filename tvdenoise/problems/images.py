"""An image's TV model as a problem for `solve`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tvdenoise.common import checks
from tvdenoise.models import with_parameters
from tvdenoise.models.base import Model
from tvdenoise.objectives.base import Problem
from tvdenoise.objectives.tv.color_modes import DEFAULT_CHROMA
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.denoising import problem_of
from tvdenoise.pipeline.options import Options


def total_variation(
    image: Any,
    weight: float | str = "auto",
    *,
    lam: float | None = None,
    model: str | Model = "tv-l2",
    color: str = "auto",
    chroma: float = DEFAULT_CHROMA,
    huber_delta: float | None = None,
    noise: float | None = None,
    channel_axis: int | str | None = "auto",
    alpha: bool | str = "auto",
    data_range: float | None = None,
    mask: Any = None,
    refine: bool = False,
    nodata: float | None = None,
    spacing: Sequence[float] | str | None = None,
) -> Problem:
    """The problem  min data term / weight + TV(x)  that `denoise` solves for one picture.

    Parameters
    ----------
    image : array_like or Picture
        One picture, not a stack.
    weight, lam, model, color, chroma, huber_delta, noise, channel_axis, alpha, data_range, mask
        As in `tvdenoise.denoise`, but the weight must be above 0.
    nodata, spacing : optional
        Likewise. The rows of a volume's x are those of all its slices, one slice after another.
    refine : bool
        Solve that problem now, and return the second one, which `denoise` solves to refine it.

    Returns
    -------
    Problem
        Its x has shape (channels, rows, columns), without alpha, and is in units of `data_range`.
        With `refine`, x is in units of the noise, about the middle of the samples' range.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> problem = problems.total_variation([[0.0, 1.0]], weight=0.25)
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [[[0.25, 0.75]]]
    """
    options = Options(
        weight=weight if isinstance(weight, str) else checks.number("weight", weight),
        lam=lam,
        model=with_parameters(model, huber_delta=huber_delta),
        color=color,
        chroma=chroma,
        noise=noise,
        data_range=data_range,
        refine=refine,
        nodata=nodata,
        spacing=spacing,
    )
    stack = Stack(image, channel_axis, alpha, mask, data_range, nodata, options.spacing)
    if stack.shape:
        raise ValueError(f"image must be one picture, not a stack of shape {stack.array.shape}")
    if refine and stack.grid.slices > 1:
        raise ValueError("refine makes a problem of each slice of a volume; give one plane")
    # The problem reads its samples late, by when the caller may have changed the image.
    block = stack.block()
    posed = problem_of(replace(block, samples=block.samples.copy()), options)
    if posed is None:
        raise ValueError(
            "image is its own solution, so there is no problem to solve: it is flat, wholly "
            "transparent or free of noise, or the weight is too light to change it"
        )
    return posed.problem
