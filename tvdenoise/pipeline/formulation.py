"""From a plane to its problem, and from the problem's solution back to samples."""

import numpy as np

from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.data_terms import Squared
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.objectives.tv.models import MODELS
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.options import Options

# No dual pulls on a sample by more than 4, so up to this weight TV-L1 changes no known sample.
_FILL_ONLY_WEIGHT = 0.25
_TRANSPARENT_MARGIN = 3
# Beyond these sizes, squares leave float64.
_SMALLEST, _LARGEST = 1e-140, 1e140


def formulate(plane: Block, choice: Choice, options: Options) -> TVProblem | None:
    """The problem to solve, or None if the plane is its own solution."""
    model, color, weight, missing = choice.model, choice.color, choice.weight, plane.unknown()
    channels = len(plane.samples)
    if channels == 1:
        color = "separate"
    elif color == "luma-chroma" and channels != 3:
        raise ValueError(
            f"color='luma-chroma' needs 3 colour channels, not {channels}; "
            "choose separate, coupled or auto"
        )
    if plane.missing is not None and plane.missing.all(axis=(1, 2)).any():
        raise ValueError("image has a plane or channel in which every pixel is masked or NaN")
    invisible = missing is not None and missing.all(axis=(1, 2)).any()
    samples = plane.samples
    if weight == 0 or invisible:
        if plane.missing is None:
            return None
        model, color, weight, missing = "tv-l1", "separate", _FILL_ONLY_WEIGHT, plane.missing
    elif plane.transparent is not None:
        samples, missing = _anchor_far_transparency(plane)

    problem = TVProblem(
        samples,
        weight,
        model,
        color,
        plane.data_range,
        missing,
        chroma=float(options.chroma),
        huber_delta=None if options.huber_delta is None else float(options.huber_delta),
        threads=options.threads or threads.available(),
    )
    _check_values(problem)
    flat = not np.diff(problem.channel_range).any()
    return None if missing is None and (flat or _only_fills(problem)) else problem


def _anchor_far_transparency(plane: Block) -> tuple[Array, Array]:
    """The samples and missing flags, with a smooth fill as data far from anything visible.

    Filling a wide region to the tolerance takes thousands of epochs, and nobody sees this one.
    """
    from scipy.ndimage import minimum_filter

    missing = plane.unknown()
    assert missing is not None
    far = minimum_filter(plane.transparent, 2 * _TRANSPARENT_MARGIN + 1, mode="nearest")
    if not far.any():
        return plane.samples, missing
    samples = plane.samples.astype(np.result_type(plane.samples, np.float32), order="C")
    samples[missing] = np.nan
    for channel in samples:
        fill_smoothly(channel)
    return samples, missing & ~far


def _check_values(problem: TVProblem) -> None:
    size = np.abs(problem.box).max()
    if size and not _SMALLEST < size < _LARGEST:
        raise ValueError(
            f"image / data_range reaches {size:g}, but must lie between {_SMALLEST:g} and "
            f"{_LARGEST:g} in size; give a data_range near the image's own"
        )
    if problem.model == "tv-poisson" and (lowest := problem.channel_range.min()) < 0:
        raise ValueError(
            f"model 'tv-poisson' needs an image with no negative sample, but one is {lowest:g}"
        )


def _only_fills(problem: TVProblem) -> bool:
    return problem.model == "tv-l1" and problem.weight * problem.mixing_norm <= _FILL_ONLY_WEIGHT


def restore(problem: TVProblem, x: Array, out: Array | None = None) -> Array:
    """`x` in the image's units, as float64 of shape (C, H, W)."""
    solution = np.empty(x.shape) if out is None else out
    channels = list(zip(x, solution, _mean_shift(problem, x), problem.sample_range, strict=True))

    def fill(rows: slice) -> None:
        for source, target, shift, (low, high) in channels:
            band = np.add(source[rows], shift, dtype=np.float64, out=target[rows])
            if problem.data_range != 1:
                band *= problem.data_range
            np.clip(band, low, high, out=band)

    problem.by_rows(fill)
    if problem.missing is not None and _only_fills(problem):
        np.copyto(solution, problem.samples, where=~problem.missing)
    return solution


def _mean_shift(problem: TVProblem, x: Array) -> Array:
    """What gives each channel the data's mean, where that can only lower the objective."""
    if MODELS[problem.model].data_term is not Squared or problem.missing is not None:
        return np.zeros(len(x))
    # Row by row, so that float32 sums lose next to nothing.
    shift = (problem.f.sum(axis=2) - x.sum(axis=2)).sum(axis=1, dtype=np.float64) / x[0].size
    if problem.form.mixed:  # here, clipping afterwards could raise the objective again
        low, high = problem.box.T
        room = np.minimum(low - x.min(axis=(1, 2)), 0), np.maximum(high - x.max(axis=(1, 2)), 0)
        shift = np.clip(shift, *room)
    return shift
