"""The grain of one component of a picture, told apart from its texture."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.even import even_variance, most_variance
from tvdenoise.estimate.noise.judge import consensus
from tvdenoise.estimate.noise.survey import Survey
from tvdenoise.objectives.base import Array

_FLAT_SHARE = 0.3
_NEARLY, _UNEVEN = 0.85, 0.07
_LEAST_BOUND = 0.6
# A fine code or a dither is white and even too, and only the verdict tells it from noise.
_MOST_ABOVE_VERDICT = 1.6
# Coarse grain has this many times the power in a middle ring that it has in the finest.
_COARSE = 2


@dataclass(frozen=True, eq=False)
class Grain:
    """Gaussian noise. By default it is white, and the same at any brightness."""

    level: float
    """The standard deviation, as a root mean square over the picture."""
    shape: Array = field(default_factory=lambda: np.ones(spectrum.CELLS))
    """The spectrum, at a variance of 1."""
    brightness: Array = field(default_factory=lambda: np.zeros(1))
    gain: Array = field(default_factory=lambda: np.ones(1))
    """The variance at each of `brightness`, as a multiple of the mean variance."""
    doubted: bool = False
    """Whether more was judged to be noise, but failed the check."""

    @property
    def correlated(self) -> bool:
        rings = spectrum.RINGS @ self.shape
        return bool(rings[2] > _COARSE * rings[-1])

    @property
    def coarse_level(self) -> float:
        """The level of the white noise that is as strong at the scale where smoothing acts."""
        return self.level * math.sqrt(spectrum.RINGS[1] @ self.shape)

    def gain_at(self, brightness: Array) -> Array:
        """A rise goes on past the last knot, since a small feature outshines any block."""
        knots, gain = self.brightness, self.gain
        if len(knots) > 2 and gain[-1] > gain[-2]:
            reach = np.ptp(knots)
            beyond = gain[-1] + (gain[-1] - gain[-2]) * reach / (knots[-1] - knots[-2])
            knots, gain = np.append(knots, knots[-1] + reach), np.append(gain, beyond)
        return np.interp(brightness, knots, gain)


def judged_grain(seen: Survey, luma: Grain | None = None, alone: bool = False) -> Grain:
    """`luma` is given for a chroma. JPEG leaves so little of that one's noise that it counts as
    white only if luma's does. `alone`: the blocks' brightness is that of their own samples.
    """
    (blocks, brightness), (odds, white, power, gains) = seen.blocks, consensus(seen)
    is_white = odds > 0 and (luma is None or not np.ptp(luma.shape))
    power = seen.level * np.exp(np.full(spectrum.CELLS, white) if is_white else power)
    gain = seen.line * np.pad(np.exp(gains) / seen.line[1:-1], 1, "edge")
    if is_white:
        judged = power[0] * np.interp(brightness, seen.knots, gain).mean()
        if _is_uniform(blocks):
            return Grain(float(blocks.std()))
        if (even := even_variance(blocks)) and even < _MOST_ABOVE_VERDICT * judged:
            return Grain(math.sqrt(even), brightness=seen.knots, gain=np.ones(len(seen.knots)))
    if is_white and alone:
        bounds = most_variance(blocks, seen.knots) / power[0]
        # Far below the verdict, a bound only shows that the noise is not Gaussian.
        gain = np.where(bounds > _LEAST_BOUND * gain, np.minimum(gain, bounds), gain)
    mean = np.interp(brightness, seen.knots, gain).mean()
    variance = spectrum.variance(power)
    level = math.sqrt(min(mean * variance, 2 * seen.most))
    return Grain(level, power / variance, seen.knots, gain / mean)


def _is_uniform(blocks: Array) -> bool:
    """Whether the samples are independent, and spread evenly: noise that the judge has not seen."""
    if np.diff(blocks[::4]).var() < _NEARLY * 2 * blocks[::4].var():
        return False
    shares = np.linspace(0, 1, 11)
    deciles = np.quantile(blocks[::4], shares)
    return bool(
        np.abs(deciles - deciles[0] - np.ptp(deciles) * shares).max() < _UNEVEN * np.ptp(deciles)
    )


def measure_white_grain(samples: Array) -> Grain:
    """From a sequence of neighbouring samples, for pictures that have too few whole blocks."""
    if len(samples) < spectrum.SIDE:
        return Grain(0.0)
    runs = sliding_window_view(samples, spectrum.SIDE)
    squares = np.square(np.einsum("kj,nj->kn", spectrum.COSINES, runs - runs[:, :1]))
    coarse, fine = squares[1:5].sum(axis=0), squares[5:].mean(axis=0)
    flat = coarse <= np.quantile(coarse, _FLAT_SHARE) * (1 + 1e-5)
    return Grain(math.sqrt(fine[flat].mean()))
