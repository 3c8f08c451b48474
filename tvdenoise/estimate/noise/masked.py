"""The white noise of a plane with so many gaps that hardly any block is whole."""

import math

import numpy as np

from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.estimate.noise.profile import Noise, measure_noise
from tvdenoise.estimate.patches import excerpt, patches, standardise
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.picture.blocks import Block

_HEIGHT, _WIDTH, _PATCHES = 6, 12, 1500
_FLAT_SHARE, _MOST_OVER_FILLED = 0.2, 2


def noise_among_gaps(plane: Block) -> Noise | None:
    """The part of neighbours' differences that does not shrink as they come closer.

    None if the plane is too small to tell.
    """
    found = patches(plane, _HEIGHT, _WIDTH, _PATCHES, known=0.4)
    if found.shape[1] < _PATCHES / 10:
        return None
    _, scale = standardise(found)
    grains = []
    for channel in found:
        # Ranked on one half and measured on the other, so that low noise is not favoured.
        ranked, measured = np.split(channel, 2, axis=2)
        sums, counts = _half_squares(ranked, 1)
        flat = np.argsort((sums + 1e-6) / (counts + 1e-6), kind="stable")[
            : int(_FLAT_SHARE * len(sums))
        ]
        near, far = (_half_squares(measured[flat], lag) for lag in (1, 2))
        # The busiest are edges that only the measured half holds.
        calm = near[0] <= 4 * np.median(near[0])
        at_1, at_2 = (total[calm].sum() / max(count[calm].sum(), 1) for total, count in (near, far))
        grains.append(Grain(scale * math.sqrt(max(min(2 * at_1 - at_2, at_1), 0))))
    # This has not been checked, and may take a fine code for grain.
    noise = Noise(tuple(grains))
    return noise.with_level(min(noise.level, _MOST_OVER_FILLED * _level_when_filled(plane)))


def _level_when_filled(plane: Block) -> float:
    part = excerpt(plane)
    samples = part.samples.astype(float)
    if (lost := part.unknown()) is not None:
        samples[lost] = np.nan
    for channel in samples:
        fill_smoothly(channel)
    return measure_noise(Block(samples)).level


def _half_squares(windows: Array, lag: int) -> tuple[Array, Array]:
    """For each window, half the squared differences of samples `lag` apart, and their number."""
    both = (
        windows[:, lag:] - windows[:, :-lag],
        (windows[..., lag:] - windows[..., :-lag]).swapaxes(1, 2),
    )
    squares = np.square(np.concatenate(both, axis=1)) / 2
    return np.nansum(squares, axis=(1, 2)), np.isfinite(squares).sum(axis=(1, 2))
