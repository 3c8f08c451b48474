"""From a block to its problem, and from the problem's solution back to samples."""

from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from tvdenoise.kernels import planes
from tvdenoise.models.tv_l1 import TVL1
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block, if_any
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.events import Formulated
from tvdenoise.pipeline.options import Options

_TRANSPARENT_MARGIN = 3
# Beyond these sizes, squares leave float64.
_SMALLEST, _LARGEST = 1e-140, 1e140


def formulate(block: Block, choice: Choice, options: Options) -> Formulated | None:
    """The problem to solve, or None if the block is its own solution."""
    channels, unknown, outside = len(block.samples), block.unknown(), block.outside
    if choice.color == "luma-chroma" and channels not in (1, 3):
        raise ValueError(
            f"color='luma-chroma' needs 3 colour channels, not {channels}; "
            "choose separate, coupled or auto"
        )
    if block.missing is not None and block.missing.all(axis=(1, 2)).any():
        if block.missing.all():
            return None
        raise ValueError("image has a channel in which every pixel is masked, NaN or nodata")
    if choice.weight == 0 or (unknown is not None and unknown.all(axis=(1, 2)).any()):
        if block.missing is None:
            return None
        # Only fill in the missing samples: TV-L1 at so small a weight changes no known one.
        choice = Choice(TVL1(), "separate", 1 / block.grid.largest_divergence)
        block = replace(block, alpha=None)
    elif block.transparent is not None:
        block = _anchor_far_transparency(block)

    color = choice.color if channels > 1 else "separate"
    problem = choice.model.problem(
        block, choice.weight, color, float(options.chroma), options.cores
    )
    if not isinstance(problem, TVProblem):
        if (shape := problem.start()[0].shape) not in (block.samples.shape, (block.samples.size,)):
            raise ValueError(
                f"the x of model {choice.model.name!r} must have the shape of the samples, "
                f"{block.samples.shape}, or be those flattened, but it has {shape}"
            )
        return Formulated(problem, partial(_restore_any, block))
    if (size := problem.precision.largest) and not _SMALLEST < size < _LARGEST:
        raise ValueError(
            f"image / data_range reaches {size:g}, but must lie between {_SMALLEST:g} and "
            f"{_LARGEST:g} in size; give a data_range near the image's own"
        )
    problem = problem if outside is None else replace(problem, outside=outside)
    choice.model.check(problem)
    flat = not np.diff(problem.channel_range).any()
    if problem.missing is None and (flat or problem.only_fills):
        return None
    # A copy has none of the arrays that the run makes, so that those can go when it ends.
    return Formulated(problem, partial(restore, copy(problem)))


def far_transparency(block: Block) -> Array | None:
    """True at the transparent pixels that lie far from anything visible."""
    if block.transparent is None:
        return None
    from scipy.ndimage import minimum_filter

    hidden = block.grid.sliced(block.transparent)
    far = minimum_filter(hidden, 2 * _TRANSPARENT_MARGIN + 1, mode="nearest")
    return if_any(far.reshape(block.transparent.shape))


def _anchor_far_transparency(block: Block) -> Block:
    """The block with a smooth fill as data far from anything visible.

    Filling a wide region to the tolerance takes thousands of epochs, and nobody sees this one.
    """
    missing, far = block.unknown(), far_transparency(block)
    if missing is None or far is None:
        return block
    samples = block.samples.astype(np.result_type(block.samples, np.float32), order="C")
    samples[missing] = np.nan
    for channel in samples:
        fill_smoothly(channel)
    return Block(samples, block.data_range, missing & ~far, grid=block.grid)


def restore(problem: TVProblem, x: Array, solution: Array) -> None:
    """Put `x` into `solution`, in the image's units."""
    shifts, ends = _mean_shift(problem, x), problem.sample_range
    planes.rescale(x, shifts, problem.data_range, ends, solution, problem.threads)
    if problem.missing is not None and problem.only_fills:
        np.copyto(solution, problem.samples, where=~problem.missing)


def _restore_any(block: Block, x: Array, solution: Array) -> None:
    np.multiply(x.reshape(solution.shape), block.data_range, out=solution, dtype=np.float64)
    if block.samples.dtype.kind in "iu":  # only a TV problem is sure to keep to the samples' range
        limits = np.iinfo(block.samples.dtype)
        np.clip(solution, limits.min, limits.max, out=solution)


def _mean_shift(problem: TVProblem, x: Array) -> Array:
    """What gives each channel the data's mean, where that can only lower the objective."""
    incomplete = problem.missing is not None or problem.whole_range is not None
    if incomplete or not problem.data_term.keeps_mean:
        return np.zeros(len(x))
    lowest, highest, mean = planes.statistics(x, problem.threads).T
    shift = problem.statistics[:, 2] / problem.data_range - mean
    if problem.color == "luma-chroma":  # here, clipping afterwards could raise the objective again
        low, high = problem.box.T
        room = np.minimum(low - lowest, 0), np.maximum(high - highest, 0)
        shift = np.clip(shift, *room)
    return shift
