"""Puts some of the removed brightness noise back, without which skin looks like plastic."""

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.impulses import Impulses
from tvdenoise.estimate.patches import excerpt
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block
from tvdenoise.picture.colors import full_scale
from tvdenoise.refine.outliers import find_outliers


def removed_grain(block: Block, solution: Array) -> Array:
    """What `solution` (C, H, W) lacks of the block's brightness, but for impulses and holes.

    Red, green and blue share one plane, which has no colour. Other channels each have their own.
    """
    unknown = block.unknown()
    skipped = np.zeros(solution.shape, bool) if unknown is None else unknown
    if not skipped.all(axis=(1, 2)).any():
        skipped = skipped | _impulses(block, solution)
    removed = np.zeros(solution.shape)
    np.subtract(block.samples, solution, out=removed, where=~skipped, dtype=np.float64)
    is_rgb = len(removed) == 3 and block.color != "separate"
    return removed.mean(axis=0, keepdims=True) if is_rgb else removed


def add_grain(block: Block, solution: Array, grain: Array, share: float) -> None:
    """In place. Integers stay within the range of their type, but may land on the no-data value."""
    solution += share * grain
    if (dtype := block.samples.dtype).kind != "f":
        lowest = np.iinfo(dtype).min if dtype.kind == "i" else 0
        np.clip(solution, lowest, block.white or full_scale(dtype), out=solution)


def _impulses(block: Block, solution: Array) -> Array:
    diagnosis = Diagnosis(excerpt(block))
    found = find_outliers(block, diagnosis.impulses, solution)
    if not found.any() or diagnosis.has_few_photons:  # lone photons are the grain itself
        return np.zeros_like(found)
    return find_outliers(block, Impulses(), None) if diagnosis.counts_photons else found
