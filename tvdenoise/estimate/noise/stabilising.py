"""A curve that evens out noise which grows steeply with brightness.

Linear light over many stops has such noise, and so has speckle. The curve then comes out near a
square root or a logarithm. It need not be exact, since the noise is measured again after it.
"""

from dataclasses import dataclass, replace

import numpy as np

from tvdenoise.estimate.noise.spectrum import COSINES
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

_BINS, _BLOCKS = 12, 480
# A curve is called for if the deviation spans this factor from dark to bright, and the bright parts
# are so many deviations above black. A dim micrograph on a black ground is not, and does better
# without one.
_WIDE_SPAN, _CLEAR = 20, 10
# Speckle grows nearly as brightness does, and by such a share of it that the noise is lopsided.
_SPAN_OF_SPECKLE, _POWER_OF_SPECKLE, _STEEP = 2, 0.8, 0.2
_MOST_MISFIT, _WORSE_FIT, _LEAST_CONTRAST = 0.5, 1.7, 3
_KNEES = 20
_POWERS = 0.35, 0.98


@dataclass(frozen=True)
class Stabiliser:
    """For a deviation that is even up to `black`, and from there grows as (1 + u / knee)^power."""

    black: float
    knee: float
    power: float

    def forward(self, samples: Array) -> Array:
        above, rest = (samples - np.float64(self.black)) / self.knee, 1 - self.power
        return np.minimum(above, 0) + ((1 + np.maximum(above, 0)) ** rest - 1) / rest

    def back(self, values: Array) -> Array:
        rest = 1 - self.power
        above = np.minimum(values, 0) + (1 + rest * np.maximum(values, 0)) ** (1 / rest) - 1
        return self.black + self.knee * above

    def stretch(self, samples: Array) -> Array:
        """The slope of `back`, where it gives `samples`."""
        return self.knee * (1 + np.maximum(samples - self.black, 0) / self.knee) ** self.power


def stabilised(block: Block, curve: Stabiliser) -> Block:
    """The same pixels are outside the picture, though they no longer hold `nodata`."""
    with np.errstate(over="ignore", invalid="ignore"):  # under the mask, samples may be anything
        samples = curve.forward(block.samples)
    return replace(block, samples=samples, data_range=1.0, nodata=None, excluded=block.outside)


def find_stabiliser(blocks: Array) -> Stabiliser | None:
    """From blocks (C, N, 8, 8). None if the noise needs none, or does not follow one."""
    blocks = blocks.reshape(-1, *blocks.shape[2:])
    blocks = blocks[:: len(blocks) // _BLOCKS or 1]
    # The median of fine cosines, which the peak of a mosaic or of a weave does not raise.
    fine = COSINES[3:] @ (blocks - blocks[:, :1, :1]) @ COSINES[3:].T
    sizes = np.sort(np.abs(fine).reshape(len(blocks), -1))[:, fine[0].size // 2] / 0.6745
    # By the median, a few letters do not make a dark block seem both brighter and noisier.
    brightness = np.sort(blocks.reshape(len(blocks), -1))[:, blocks[0].size // 2]
    order = np.argsort(brightness, kind="stable")
    order = order[sizes[order] > 0]
    if len(order) < 8 * _BINS:
        return None
    bins = order[len(order) % _BINS :].reshape(_BINS, -1)
    # Edges add to some blocks, so each bin goes by its calmer ones.
    deviations = np.sort(sizes[bins])[:, bins.shape[1] // 3]
    black, span = brightness[order[len(order) // 100]], deviations[-1] / deviations[0]
    above = brightness[bins[:, bins.shape[1] // 2]] - black
    steep = span > _SPAN_OF_SPECKLE and np.ptp(deviations) > _STEEP * np.ptp(above)
    if not (steep or span > _WIDE_SPAN) or above[-1] < _LEAST_CONTRAST * deviations[0]:
        return None
    # No curve evens out a few photons, or a noise that rounding hides.
    if deviations[0] < np.diff(np.unique(blocks[bins[0]])).min():
        return None

    # A bend within the spread of the noise itself would only make that lopsided.
    knees = np.geomspace(deviations[0] / 2, above[-1], _KNEES)
    curves = np.log1p(above.clip(0) / knees[:, None])
    curves, wanted = (a - a.mean(axis=-1, keepdims=True) for a in (curves, np.log(deviations)))
    powers = (curves @ wanted / np.square(curves).sum(axis=1)).clip(*_POWERS)
    best = (misfits := (wanted - powers[:, None] * curves).std(axis=1)).argmin()
    clear = span > _WIDE_SPAN and above[-1] > _CLEAR * deviations[-1]
    # Over a short range of brightness, the square root of photon noise looks nearly straight too.
    of_photons = (wanted - curves / 2).std(axis=1).min()
    speckle = powers[best] > _POWER_OF_SPECKLE and of_photons > _WORSE_FIT * misfits[best]
    if misfits[best] > _MOST_MISFIT or not (clear or speckle):
        return None
    return Stabiliser(float(black), float(knees[best]), float(powers[best]))
