"""Tells whether noise grows with brightness as that of photon counts does."""

import numpy as np

from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.estimate.noise.profile import Noise
from tvdenoise.picture.blocks import Block

# From the darkest to the brightest blocks, as a factor in variance.
_RISE = 2.5
_SLIGHT_RISE = 1.5
_MISMATCH = 0.3
_LEAST_CORRELATION = 0.9
# Fainter grain than this, as a share of the brightness range, is no reason to change the model.
_NOTICEABLE = 0.01


def is_photon_noise(plane: Block, noise: Noise) -> bool:
    strongest = noise.grains[0] if noise.photograph else max(noise.grains, key=lambda g: g.level)
    if not _grows_with_brightness(strongest):
        return False
    unknown = plane.unknown()
    return bool(plane.samples.min(initial=0, where=True if unknown is None else ~unknown) >= 0)


def _grows_with_brightness(grain: Grain) -> bool:
    brightness, gain = grain.brightness[1:-1], grain.gain[1:-1]
    if len(gain) < 3 or grain.level <= _NOTICEABLE * np.ptp(grain.brightness):
        return False
    rise = gain[-2:].max() / gain[0]
    # A slight rise counts only if it is the one that brightness itself predicts.
    predicted = abs(brightness[-1] / rise - brightness[0]) < _MISMATCH * brightness[0]
    if grain.correlated or rise < (_SLIGHT_RISE if predicted else _RISE):
        return False
    return np.corrcoef(brightness / np.ptp(brightness), gain)[0, 1] > _LEAST_CORRELATION
