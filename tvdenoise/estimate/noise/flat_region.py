"""The noise level of a plane, from a region that the user knows to be flat."""

import math

import numpy as np

from tvdenoise.estimate.noise.profile import measure_noise
from tvdenoise.estimate.patches import standardise
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

_FEWEST_PIXELS = 16
_LONGEST_SIDE = 512
# The measured dependence on brightness is not trusted beyond this factor in variance.
_MOST_GAIN = 25


def noise_from_flat_region(plane: Block, rows: slice, columns: slice) -> float:
    """The value for `denoise`'s `noise`, in the image's units.

    That is the region's standard deviation about an even slope, carried over to the whole plane
    if the noise depends on brightness: a dark background understates photon noise.
    """
    if not plane.samples[:, rows, columns].size:
        raise ValueError(
            f"the flat region must hold at least {_FEWEST_PIXELS} pixels, but is empty"
        )
    region = plane.crop(rows, columns)
    region = region.crop(
        *(slice(None, None, 1 + n // _LONGEST_SIDE) for n in region.samples.shape[1:])
    )
    unknown = region.unknown()
    known = np.ones(region.samples.shape[1:], bool) if unknown is None else ~unknown.any(axis=0)
    if known.sum() < _FEWEST_PIXELS:
        raise ValueError(
            f"the flat region must hold at least {_FEWEST_PIXELS} pixels that are not masked, "
            f"but has {known.sum()}"
        )
    samples = region.samples[:, known].astype(np.float64)
    gain = _gain(plane, samples.mean(axis=1))
    _, scale = standardise(samples)
    slope = np.column_stack([np.ones(known.sum()), *np.nonzero(known)])
    fit, _, rank, _ = np.linalg.lstsq(slope, samples.T)
    variance = np.square(samples.T - slope @ fit).sum(axis=0).mean() / (len(slope) - rank)
    return scale * math.sqrt(round(variance, 24) / gain)


def _gain(plane: Block, color: Array) -> float:
    """The noise's variance at `color`, as a multiple of its mean over the plane."""
    noise = measure_noise(plane)
    if not noise.level:
        return 1.0
    shares = [(grain.level / noise.level) ** 2 for grain in noise.grains]
    gain = np.average(noise.gains(color), weights=shares)
    return float(np.clip(gain, 1 / _MOST_GAIN, _MOST_GAIN))
