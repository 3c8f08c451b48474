"""Averages a volume's slices with their neighbours wherever the plain result says they are alike.

The second problem sees one slice at a time. On the raw slices it would lose what the plain solve
gained from depth.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter

from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import if_any
from tvdenoise.refine.material import Material

_REACH = 8
_PATCH = 7
# A slice counts for 1/e where the plain result differs by this share of the noise.
_LIKENESS = 0.45


def averaged_in_depth(material: Material, plain: Array) -> Iterator[Material]:
    """Each slice, with the scale that its noise has once it is averaged."""
    block, scale = material.block, material.scale
    count, level = block.grid.slices, material.noise.with_level(material.request.noise).level
    guides, samples, unknown = (
        block.grid.sliced(plain),
        block.grid.sliced(block.samples),
        block.unknown(),
    )
    if material.outliers is not None:  # a mean would spread them
        unknown = material.outliers if unknown is None else unknown | material.outliers
    scales = np.ones((count, 1, 1), np.float32) if scale is None else block.grid.sliced(scale)
    for z in range(count):
        own = block.crop(slice(None), slice(None), slice(z, z + 1))
        outliers = (
            None
            if material.outliers is None
            else if_any(block.grid.sliced(material.outliers)[:, z])
        )
        alone = material._replace(
            block=own, scale=None if scale is None else scales[z], outliers=outliers, undoing=()
        )
        if not level or material.diagnosis.has_many_impulses:
            yield alone
            continue
        total = np.zeros(own.samples.shape)
        weights, squares = np.zeros((2, *own.samples.shape[1:]), np.float32)
        for other in range(max(z - _REACH, 0), min(z + _REACH + 1, count)):
            apart = (guides[:, other] - guides[:, z]) / (_LIKENESS * level * scales[z])
            weight = np.exp(
                -uniform_filter(np.square(apart.astype(np.float32)).mean(axis=0), _PATCH)
            )
            data = samples[:, other]
            if unknown is not None:
                lost = block.grid.sliced(unknown)[:, other]
                data = np.where(lost, guides[:, other], data)
                weight = weight if other == z else np.where(lost.any(axis=0), 0, weight)
            total += weight * data
            weights += weight
            squares += np.square(weight * scales[other])
        own = replace(own, samples=total / weights, nodata=None)
        yield alone._replace(block=own, scale=np.sqrt(squares) / weights)
