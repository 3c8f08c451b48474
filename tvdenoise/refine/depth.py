"""Averages a volume's slices with their neighbours wherever the plain result says they are alike.

The second problem sees one slice at a time. On the raw slices it would lose what the plain solve
gained from depth.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

_REACH = 8
_PATCH = 7
# A slice counts for 1/e where the plain result differs by this share of the noise.
_LIKENESS = 0.45


def averaged_in_depth(
    block: Block, plain: Array, found: Diagnosis, given_noise: float | None
) -> Iterator[tuple[Block, Array | None]]:
    """Each slice, and the share of its noise's deviation that is left at each pixel."""
    count, level = block.grid.slices, found.grain.with_level(given_noise).level
    slices = (block.crop(slice(None), slice(None), slice(z, z + 1)) for z in range(count))
    if not level or found.impulses.share:  # a mean would spread the outliers
        yield from ((each, None) for each in slices)
        return
    guides, samples, unknown = (
        block.grid.sliced(plain),
        block.grid.sliced(block.samples),
        block.unknown(),
    )
    for z, own in enumerate(slices):
        total, weights, squares = (
            np.zeros(own.samples.shape),
            *np.zeros((2, *own.samples.shape[1:]), np.float32),
        )
        for other in range(max(z - _REACH, 0), min(z + _REACH + 1, count)):
            apart = ((guides[:, other] - guides[:, z]) / (_LIKENESS * level)).astype(np.float32)
            weight = np.exp(-uniform_filter(np.square(apart).mean(axis=0), _PATCH))
            data = samples[:, other]
            if unknown is not None:
                lost = block.grid.sliced(unknown)[:, other]
                data = np.where(lost, guides[:, other], data)
                weight = weight if other == z else np.where(lost.any(axis=0), 0, weight)
            total += weight * data
            weights += weight
            squares += weight * weight
        yield replace(own, samples=total / weights, nodata=None), np.sqrt(squares) / weights
