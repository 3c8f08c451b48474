"""Tells what cannot be noise: padding, blown highlights, lettering and other drawn things."""

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.objectives.base import Array

_LEAST_NOISY_SHARE = 0.03
_FAINTEST_STROKE = 0.05
_FLAT_WITHIN = 1.35


def could_be_noisy(blocks: Array) -> Array:
    """Which of the blocks (C, N, 8, 8), which span [0, 1], are worth measuring."""
    constant = constant_quarters(blocks)
    varied, partly_flat = constant == 0, (constant > 0) & (constant < 4)
    if two_valued(blocks):
        return np.zeros_like(varied)
    # Padding and highlights are few large areas. A drawing's flat areas run between its strokes.
    if varied.mean() >= max(partly_flat.mean(), _LEAST_NOISY_SHARE):
        return varied
    return (constant < 4) & (partly_flat.any() and not _are_strokes(blocks[:, partly_flat]))


def two_valued(samples: Array) -> bool:
    """Whether samples that span [0, 1] take no value in between."""
    return not ((samples > 0) & (samples < 1)).any()


def constant_quarters(blocks: Array) -> Array:
    """How many quarters of each block have one value, in every channel."""
    half = blocks.shape[-1] // 2
    quarters = blocks.reshape(*blocks.shape[:2], 2, half, 2, half).transpose(1, 2, 4, 0, 3, 5)
    # Noise seldom passes the first test, which is far cheaper than the second.
    constant = quarters[..., 0, 0, 0] == quarters[..., 0, -1, -1]
    likely = quarters[constant]
    constant[constant] = (likely == likely[..., :1, :1]).all(axis=(1, 2, 3))
    return constant.sum(axis=(1, 2))


def _are_strokes(blocks: Array) -> bool:
    """The steps between JPEG's blocks are fainter, and lone photons have a flat spectrum."""
    if np.median(np.ptp(blocks, axis=(2, 3)).max(axis=0)) < _FAINTEST_STROKE:
        return False
    rings = (
        spectrum.RINGS @ (spectrum.energies(blocks.mean(axis=0)).sum(axis=0).T / spectrum.SIZES).T
    )
    return bool((rings[1:3].mean(axis=0) < _FLAT_WITHIN * rings[-2:].mean(axis=0)).mean() <= 0.5)
