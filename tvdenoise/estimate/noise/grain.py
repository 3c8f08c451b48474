"""The grain of one component of a picture, told apart from its texture."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvdenoise.estimate.noise import brightness as by_brightness
from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.spectrum import BANDS, SIZES, flattest, variance, without_scene
from tvdenoise.objectives.base import Array

# The ratio of a middle band's amplitude to the finest's, from white noise to correlated.
_CORRELATED_RATIOS = 1.3, 1.7
# The share of blocks to measure, likewise. Processing that correlates noise also wipes it from
# some blocks.
_FLAT_SHARES = 0.2, 0.4
_FLAT_SHARE_OF_BIN = 0.3
_MOST_BLOCKS = 0.9
# A scene's finest band has about this share of the power by which a middle band exceeds it.
_SCENE_IN_FINEST = 0.15
# Unevenness is the log ratio of power in typical and in flat blocks: 0 for noise, more for texture.
_MOST_UNEVEN = 0.8
# Over the picture's side: a small picture has too few blocks to prove that it is even.
_UNEVEN_BY_CHANCE = 20
# Correlated grain is believed up to a deviation of _DOUBT / unevenness of the picture's range.
_DOUBT = 0.012
# Up to this deviation a mistake costs little, so all that is in the flat blocks counts as grain,
# and more: a camera's processing and JPEG leave less noise there than elsewhere.
_FAINT = 0.018
_FAINT_CHROMA = 0.012
_FAINT_EXCESS = 1.5


@dataclass(frozen=True, eq=False)
class Grain:
    """Gaussian noise. By default it is white, and the same at any brightness."""

    level: float
    """The standard deviation, as a root mean square over the picture."""
    shape: Array = field(default_factory=lambda: np.ones(BANDS))
    """The spectrum, at a variance of 1."""
    brightness: Array = field(default_factory=lambda: np.zeros(1))
    gain: Array = field(default_factory=lambda: np.ones(1))
    """The variance at each of `brightness`, as a multiple of the mean variance."""
    correlated: bool = False

    @property
    def coarse_level(self) -> float:
        """The level of the white noise that is as strong at the scale where smoothing acts."""
        return self.level * math.sqrt(self.shape[1])

    def gain_at(self, brightness: Array) -> Array:
        return np.interp(brightness, self.brightness, self.gain)


def measure_grain(blocks: Array, brightness: Array, pixels: int, chroma: bool) -> Grain:
    """From blocks (N, 8, 8) and their brightness, in a picture of `pixels` that spans [0, 1]."""
    order = np.argsort(brightness, kind="stable")
    energies, brightness = spectrum.band_energies(blocks)[..., order], brightness[order]
    calm = flattest(energies, 0.15)
    correlated = float(np.interp(math.sqrt(calm[3] / calm[-1]), _CORRELATED_RATIOS, (0, 1)))

    parts = by_brightness.bins(brightness)
    spectra = np.array([_of_bin(energies[..., part], _FLAT_SHARE_OF_BIN) for part in parts])
    curve = by_brightness.gain_curve(brightness, parts, _variances(spectra, correlated))
    energies /= np.interp(brightness, *curve)

    share = float(np.interp(correlated, (0, 1), _FLAT_SHARES))
    spectra = np.array([_of_bin(energies[..., part], share) for part in parts])
    # A harmonic mean discounts the bins that hold detail.
    seen = 1 / np.average(1 / spectra, axis=0, weights=[part.stop - part.start for part in parts])
    power = _believed(seen, correlated, _unevenness(energies), pixels, chroma)
    return Grain(math.sqrt(variance(power)), power / variance(power), *curve, correlated > 0.5)


def measure_white_grain(samples: Array) -> Grain:
    """From a sequence of neighbouring samples, for pictures that have too few whole blocks."""
    if len(samples) < spectrum.SIDE:
        return Grain(0.0)
    runs = sliding_window_view(samples, spectrum.SIDE)
    squares = np.square(np.einsum("kj,nj->kn", spectrum.COSINES, runs - runs[:, :1]))
    coarse, fine = squares[1:5].sum(axis=0), squares[5:].mean(axis=0)
    flat = coarse <= np.quantile(coarse, _FLAT_SHARE_OF_BIN) * (1 + 1e-5)
    return Grain(math.sqrt(fine[flat].mean()))


def _of_bin(energies: Array, share: float) -> Array:
    """Few photons make some blocks quieter than others, so avoid only what is not white."""
    calm, most = flattest(energies, share), flattest(energies, _MOST_BLOCKS)
    if not spectrum.is_flat(most):
        return calm
    return np.minimum(most, calm * most[-2:].sum() / calm[-2:].sum())


def _variances(spectra: Array, correlated: float) -> Array:
    """One figure for each bin: from the finest bands if the noise is white, else from its own."""
    shape = without_scene(np.exp(np.log(spectra).mean(axis=0))) ** correlated
    weights = shape * SIZES
    weights[:-2] *= correlated
    return 1 / np.average(shape / spectra, axis=1, weights=weights)


def _unevenness(energies: Array) -> float:
    flat, typical = flattest(energies, 0.1), flattest(energies, 0.5)
    return abs(np.average(np.log(typical / flat)[1:], weights=(flat * SIZES)[1:]))


def _believed(
    seen: Array, correlated: float, unevenness: float, pixels: int, chroma: bool
) -> Array:
    """The noise's share of the spectrum `seen` in flat blocks."""
    finest = max(seen[-1] - _SCENE_IN_FINEST * (seen[3] - seen[-1]), seen[-1] / 2)
    white = np.full(BANDS, min(finest, seen.min()))

    blurred = white * (without_scene(seen, chroma) / white) ** correlated
    unevenness = min(max(unevenness, _UNEVEN_BY_CHANCE / math.sqrt(pixels)), _MOST_UNEVEN)
    power = _towards(white, blurred, _DOUBT / unevenness)

    everything = seen * _FAINT_EXCESS
    # Shading fills the coarsest band even of flat blocks.
    everything[0] = min(everything[0], everything[1] * max(1, seen[1] / seen[2]))
    return _towards(
        power, power * (everything / power) ** correlated, _FAINT_CHROMA if chroma else _FAINT
    )


def _towards(start: Array, end: Array, deviation: float) -> Array:
    """The spectrum on the way from `start` to `end` whose deviation is nearest to the given."""
    return start + (end - start) * np.interp(deviation**2, (variance(start), variance(end)), (0, 1))
