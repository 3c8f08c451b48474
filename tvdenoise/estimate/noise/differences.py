"""The noise as the differences between aligned frames show it, free of any texture."""

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.estimate.noise.spectrum import SIDE
from tvdenoise.estimate.patches import spread
from tvdenoise.objectives.base import Array

_BLOCKS, _BINS, _FEWEST = 320, 6, 96
# Resampling weakens the finest frequencies, and a changing scene strengthens the coarsest.
_TELLING = spectrum.SIZES * (spectrum.RADII > 2.9) * (spectrum.RADII < 6)
# Frames show one scene if its variance is so many times that of their differences, and those are
# noise if they are at most so much stronger amid detail.
_LEAST_SHARED, _MOST_AMID_DETAIL = 4, 1.5
# By how much the variance must, and may, exceed that of a single frame's verdict to replace it.
_RAISES = 1.1, 16


def by_differences(
    grain: Grain, own: Array, steps: Array, brightness: Array
) -> tuple[Grain, float]:
    """`grain` or a stronger one, and the share of its variance that differs between frames.

    `steps` (N, H, W) are other frames less `own`, over √2, or NaN. Both are in units of its level.
    """
    if min(own.shape) < SIDE or not grain.level:
        return grain, 1.0
    room = np.array([SIDE, *own.shape]) - SIDE + 1
    _, tops, lefts = spread(room, min(own.size // 32, _BLOCKS))[..., None, None]
    places = tops + np.arange(SIDE)[:, None], lefts + np.arange(SIDE)
    differences = steps[:, *places]
    if (whole := ~np.isnan(differences).any(axis=(2, 3))).sum() < _FEWEST:
        return grain, 1.0
    brightness = np.broadcast_to(brightness[places].mean(axis=(1, 2)), whole.shape)[whole]
    sums, differences = (np.sqrt(2) * own[places] + differences)[whole], differences[whole]
    scene, power = (
        spectrum.energies(each).sum(axis=0).T / spectrum.SIZES for each in (sums, differences)
    )

    # The sum's noise is independent of the difference's, so choosing flat blocks favours no level.
    bins = np.array_split(np.argsort(brightness, kind="stable"), _BINS)
    detail = scene @ spectrum.RINGS[:3].sum(axis=0)
    halves = (np.array_split(at[np.argsort(detail[at], kind="stable")], 2) for at in bins)
    flat, busy = zip(*halves, strict=True)
    knots = np.array([brightness[at].mean() for at in flat])
    in_flat, in_busy = (np.array([power[at].mean(axis=0) for at in each]) for each in (flat, busy))
    stated = grain.gain_at(brightness[np.concatenate(flat)]).mean() * grain.shape
    changing = float(in_flat.mean(axis=0) @ _TELLING / (stated @ _TELLING))
    if not np.ptp(grain.shape):  # what is not white is then the scene's
        in_flat, in_busy = (
            np.outer(each @ _TELLING / _TELLING.sum(), grain.shape) for each in (in_flat, in_busy)
        )
    variances, amid_detail = (each @ spectrum.SIZES / SIDE**2 for each in (in_flat, in_busy))
    variance = float(variances.mean())
    shared = sums.mean(axis=(1, 2)).var() > _LEAST_SHARED * differences.mean(axis=(1, 2)).var()
    steady = shared and amid_detail.mean() < _MOST_AMID_DETAIL * variance
    if not (steady and _RAISES[0] < variance < _RAISES[1]):
        return grain, changing
    shape = np.maximum(in_flat.mean(axis=0), grain.shape / 2) / variance
    return Grain(grain.level * variance**0.5, shape, knots, variances / variance), 1.0
