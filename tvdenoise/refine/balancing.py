"""Remixes a photograph whose channels have unequal noise, so that brightness and colour have equal.

Plain luma would spread the noisiest channel's noise over the cleanest. Here brightness is taken
mostly from the cleanest, and grey stays the same grey.
"""

import math

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.profile import Levels, measure_noise
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import opponent_basis

# The noisiest channel's deviation over the cleanest one's: from when it matters, and at most.
_UNEQUAL, _MOST_UNEQUAL = 1.4, 30


def unequal_levels(diagnosis: Diagnosis, given: Levels | None) -> Array | None:
    """The deviation in each of three channels, if they differ by enough."""
    plane = diagnosis.plane
    if isinstance(given, tuple):
        levels = np.array(given)
    elif diagnosis.grain.correlated or diagnosis.grain.doubted:  # a camera has mixed the channels
        return None
    else:
        grains = measure_noise(plane, photograph=False).grains
        # At one brightness, since photon noise is stronger in a channel that is merely brighter.
        common = np.mean([np.median(grain.brightness) for grain in grains])
        levels = np.array([grain.level * math.sqrt(grain.gain_at(common)) for grain in grains])
    if levels.max() <= _UNEQUAL * levels.min() or diagnosis.impulses.share:
        return None
    # Remixing would spread a sample that is lost in one channel over the others.
    if plane.missing is not None and (plane.missing != plane.missing[0]).any():
        return None
    return levels.clip(levels.max() / _MOST_UNEQUAL)


def balancing(levels: Array) -> tuple[Array, float]:
    """The matrix that remixes the channels, and the deviation that each then has."""
    basis = opponent_basis()
    rotation = np.linalg.qr((basis / [levels, *np.ones((2, 3))]).T).Q.T
    rotation *= np.sign(np.sum(rotation * basis, axis=1, keepdims=True))
    level = float(np.mean(levels**-2.0) ** -0.5)
    return basis.T @ rotation * (level / levels), level


def remix(matrix: Array, planes: Array) -> None:
    for row in planes.swapaxes(0, 1):
        row[...] = matrix @ row
