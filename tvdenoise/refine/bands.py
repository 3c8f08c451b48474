"""Turns the correlated bands of a spectral cube into principal components.

The scene gathers in a few components, while the noise stays spread over all. Those that hold
nothing but noise are left out of the second problem.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.results import finish
from tvdenoise.engine.settings import Settings
from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.profile import measure_noise
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block, if_any
from tvdenoise.refine.evidence import Evidence

FEWEST_BANDS = 5
_FEWEST_PIXELS_PER_BAND, _SAMPLE_SIZE = 8, 2**16
# Two bands are linked if their detail correlates so much, and by so many standard errors.
_LEAST_CORRELATION, _LEAST_SCORE = 0.5, 6
# Below this share of the noise's variance, a band or a component counts as constant.
_SILENT = 1e-3
# A component stays if its variance is so many times that of the noise.
_ABOVE_NOISE = 1.5
# The others are averaged over squares with these sides, in search of what exceeds the strongest
# direction of pure noise by so many deviations.
_SIDES, _MARGIN = (1, 2, 4, 8, 16), 3.0
# A component whose noise is this share of its deviation shows how strong the noise can be.
_NEARLY_ALL = 0.9
# Of the plain solve that guides a component, in deviations of its noise.
_GUIDE_WEIGHT = 0.8
_ARRAYS = "data", "guide", "missing", "gain", "spectra"


class Bands(NamedTuple):
    """The way back from components."""

    spectra: Array
    """What each component (column) adds to each band."""
    means: Array

    def of(self, components: Array) -> Array:
        return _mixed(self.spectra, components) + self.means[:, None, None]


def in_components(
    bands: Evidence, known: Array, doubted: Array, strength: float | None, workers: int
) -> tuple[Evidence, Bands] | None:
    """None if no bands belong together. `known` (H, W) is true at the pixels that hold data.

    `bands.spectra` are `strength` times the measured deviations; with None, they are certain.
    `doubted` is true for the bands whose noise could not be told from their texture.
    """
    count, alone = len(bands.data), bands
    if strength and not doubted.all():
        # Start those from the usual noise. Their family will show how much of it they have.
        usual = np.maximum(np.median(bands.spectra[~doubted], axis=0), bands.spectra)
        bands = replace(bands, spectra=np.where(doubted[:, None], usual, bands.spectra))
    if known.sum() < _FEWEST_PIXELS_PER_BAND * count or not (families := _families(bands, known)):
        return None
    loose = np.setdiff1d(range(count), np.concatenate(families))
    parts, back = [_of_channels(alone, loose)], [np.eye(count)[:, loose]]
    means = bands.data.mean(axis=(1, 2), where=known, dtype=np.float64).astype(np.float32)
    means[loose] = 0
    for family in families:
        own = _of_channels(bands, family)
        own.data[...] -= means[family, None, None]
        components, spectra = _rotated(own, known, strength, workers)
        parts.append(components)
        back.append(np.eye(count)[:, family] @ spectra)
    data, guide, missing, gain, spectra = (
        np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS
    )
    return Evidence(data, guide, missing, gain, spectra, "separate", False), Bands(
        np.hstack(back), means
    )


def _of_channels(evidence: Evidence, channels: Array) -> Evidence:
    return replace(evidence, **{name: getattr(evidence, name)[channels] for name in _ARRAYS})


def _families(bands: Evidence, known: Array) -> list[Array]:
    """The large sets of bands that are linked by having much the same detail."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    side = 4 if known.size > 64**2 else 2
    means, whole = _squares(bands.data, side), _squares(known[None], side)[0] == 1
    across = np.diff(means, axis=2)[:, whole[:, 1:] & whole[:, :-1]]
    down = np.diff(means, axis=1)[:, whole[1:] & whole[:-1]]
    if not (steps := np.hstack([across, down]).astype(np.float64)).size:
        return []
    products, noise = steps @ steps.T / steps.shape[1], bands.spectra @ spectrum.RINGS[0]
    energies = products.diagonal()
    # Noise would hide a correlation, and by chance it also feigns a little.
    scene = (energies - 2 * noise / side**2).clip(0)
    by_scene = _LEAST_CORRELATION * np.sqrt(np.outer(scene, scene))
    by_chance = _LEAST_SCORE * np.sqrt(np.outer(energies, energies) / steps.shape[1])
    noisy = noise > _SILENT**2
    linked = (abs(products) > np.maximum(by_scene, by_chance)) & np.outer(noisy, noisy)
    count, labels = connected_components(linked)
    families = (np.flatnonzero(labels == label) for label in range(count))
    return [family for family in families if len(family) >= FEWEST_BANDS]


def _rotated(
    bands: Evidence, known: Array, strength: float | None, workers: int
) -> tuple[Evidence, Array]:
    """The components of one family, whose means are 0, and the matrix that leads back."""
    weights = known / np.sqrt(np.square(bands.gain).mean(axis=0))
    assumed = np.sqrt([spectrum.variance(power) for power in bands.spectra])
    levels = assumed / (strength or 1)
    if strength:
        levels *= _unexplained(_covariance(bands.data, weights) / np.outer(levels, levels))
    forward, back = _principal(bands.data, levels, weights)
    shares = np.square(forward * levels)
    spectra = shares @ (bands.spectra / assumed[:, None] ** 2)
    shares /= shares.sum(axis=1, keepdims=True)
    data, gain = _mixed(forward, bands.data), np.sqrt(_mixed(shares, np.square(bands.gain)))
    if strength:
        spectra = strength**2 * _measured(data, gain, known, spectra)
    guide = np.empty_like(data)
    for plane, target, power in zip(data, guide, spectra, strict=True):
        weight = _GUIDE_WEIGHT * math.sqrt(spectrum.RINGS[1] @ power)
        problem = TVProblem(plane[None], weight, threads=workers)
        target[...] = finish(iterate(problem, Settings(tol=1e-3), relative=True)).x[0]
    missing = _mixed(shares, bands.missing) > 0.5
    return Evidence(data, guide, missing, gain, spectra, "separate", False), back


def _unexplained(covariance: Array) -> Array:
    """The share of each band's noise that is left once the other bands have predicted the band.

    Fine texture passes for noise in one band, but the others have it too. Copies of a band do not
    count, for they would predict its noise as well.
    """
    variances, axes = np.linalg.eigh(covariance)
    real = variances > _SILENT
    return (np.square(axes[:, real]) / variances[real]).sum(axis=1).clip(1, 100) ** -0.5


def _principal(bands: Array, levels: Array, weights: Array) -> tuple[Array, Array]:
    """The matrices to and from the components that stay, for bands with noise of these `levels`."""
    variances, axes = np.linalg.eigh(_covariance(bands, weights) / np.outer(levels, levels))
    variances, axes = variances[::-1].clip(_SILENT), axes[:, ::-1]
    # Marchenko and Pastur's bound on the variance that pure noise seems to have in any direction.
    by_chance = (1 + math.sqrt(len(bands) / min(int(np.count_nonzero(weights)), _SAMPLE_SIZE))) ** 2
    noise = min(1.0, float(np.median(variances))) * by_chance
    strong = max(int(np.sum(variances > _ABOVE_NOISE * noise)), 1)
    weak, deviations = axes[:, strong:], np.sqrt(variances[strong:])
    rest = _mixed((weak / deviations).T / levels, bands) * weights
    faint = _faint_directions(rest, weights > 0)
    forward = np.hstack([axes[:, :strong], weak / deviations @ faint]).T / levels
    return forward, levels[:, None] * np.hstack([axes[:, :strong], weak * deviations @ faint])


def _faint_directions(rest: Array, known: Array) -> Array:
    """Orthonormal columns, along which planes of variance 1 hold more than white noise.

    A rare material adds little to the variance of the whole, so the places that stand out are
    first tried by themselves.
    """
    found, others = np.empty((len(rest), 0)), np.eye(len(rest))
    for side in _SIDES:
        means = side * _squares(rest, side)[:, _squares(known[None], side)[0] == 1]
        for standing_out in (True, False):
            left, usual = _mixed(others.T, means), math.sqrt(others.shape[1])
            if standing_out:
                left = left[:, np.linalg.norm(left, axis=0) > usual + _MARGIN]
            energies, axes = np.linalg.eigh(left @ left.T)
            real = energies > (math.sqrt(left.shape[1]) + usual + _MARGIN) ** 2
            found, others = np.hstack([found, others @ axes[:, real]]), others @ axes[:, ~real]
    return found


def _measured(data: Array, gain: Array, known: Array, expected: Array) -> Array:
    """The spectrum of each component's noise, which is as `expected` only if bands share none."""
    blocks = (Block(plane[None], missing=if_any(~known[None])) for plane in data)
    grains = [measure_noise(b, False, g).grains[0] for b, g in zip(blocks, gain, strict=True)]
    levels = np.array([grain.level for grain in grains])
    most = levels[levels > _NEARLY_ALL * (data / gain).std(axis=(1, 2), where=known)].max(initial=1)
    found = np.array([min(grain.level, most) ** 2 * grain.shape for grain in grains])
    return np.where([[grain.doubted or not grain.level] for grain in grains], expected, found)


def _covariance(bands: Array, weights: Array) -> Array:
    """`weights` (H, W) even the noise out, and are 0 where there is no data."""
    places = np.flatnonzero(weights)
    places = places[:: len(places) // _SAMPLE_SIZE | 1]
    samples = bands.reshape(len(bands), -1)[:, places] * weights.ravel()[places].astype(np.float64)
    return samples @ samples.T / len(places)


def _squares(planes: Array, side: int) -> Array:
    """The mean of each whole square."""
    rows, columns = (size // side for size in planes.shape[1:])
    cut = planes[:, : rows * side, : columns * side]
    return cut.reshape(len(planes), rows, side, columns, side).mean(axis=(2, 4), dtype=np.float32)


def _mixed(matrix: Array, planes: Array) -> Array:
    return np.tensordot(matrix.astype(np.float32), planes, 1)
