"""The statistics of a picture's blocks from which its noise is judged."""

import math
from typing import NamedTuple

import numpy as np

from tvdenoise.estimate.noise import brightness as by_brightness
from tvdenoise.estimate.noise import spectrum
from tvdenoise.objectives.base import Array

# Groups of blocks, from the flattest to the busiest: of the picture, and of each bin of brightness.
_GROUPS = 0, 0.08, 0.2, 0.4, 0.65, 0.9
_GROUPS_OF_BIN = 0, 0.3, 0.6, 0.9
_LEAST = 0.003
# The log ratio of power in busy and in flat blocks: up to which it is noise, and from which not.
_EVEN, _BY_CHANCE = (0.3, 0.55), 4
_SCENE_AT_FIRST_COSINE = 0.15
MIDDLE = spectrum.RINGS[1:3].mean(axis=0)
"""Averages the frequencies that are too fine for shading, and too coarse to be filtered out."""


class Survey(NamedTuple):
    """Powers are natural logarithms, relative to `level`."""

    level: float
    """The typical variance in flat blocks."""
    overall: Array
    """The spectrum of each group, once the dependence on brightness is taken out; and more."""
    bins: Array
    """A row for each bin of brightness, which starts with its relative variance."""
    members: list[Array]
    """The blocks in each bin."""
    knots: Array
    """The brightness of the darkest block, of each bin, and of the brightest block."""
    line: Array
    """The variance at each of `knots`, if it followed a straight line."""
    most: float
    """The variance of noise and scene together."""
    flat: Array
    """The spectrum of the flat blocks."""
    even: float
    """1 if the busy blocks are as like the flat ones as only noise makes them, down to 0."""
    scene: Array
    """The most that the scene can add to that, going by how much the blocks' means differ."""


def survey(blocks: Array, brightness: Array, chroma: bool) -> Survey:
    """Of blocks (N, 8, 8) and their brightness, in a picture that spans [0, 1]."""
    order = np.argsort(brightness, kind="stable")
    energy, brightness = spectrum.energies(blocks[order]), brightness[order]
    parts = by_brightness.bins(brightness)
    knots = np.array([brightness[0], *(brightness[part].mean() for part in parts), brightness[-1]])
    rings = np.array([spectrum.by_flatness(energy[..., part], _GROUPS_OF_BIN) for part in parts])
    rings = rings @ spectrum.RINGS.T

    # Against the spectrum that the bins share, so that a bin's detail in a few rings counts little.
    # JPEG wipes some blocks clean, so the flattest alone would not do.
    flat = np.log(rings[:, 0, 1:] + 0.1 * rings[:, 1, 1:] + 0.002 * rings[:, 2, 1:].mean(axis=0))
    variances = 1 / np.exp(flat.mean(axis=0) - flat).mean(axis=1)
    line, held = by_brightness.straight_gains(knots, variances)
    gains = np.interp(brightness, knots, line * np.pad(held / line[1:-1], 1, "edge"))
    spectra = spectrum.by_flatness(energy / (gains / gains.mean()), _GROUPS)[:, 1:]
    levels = np.average(spectra, axis=1, weights=spectrum.SIZES[1:])
    level = float(max(levels[1:3].mean(), levels[-1] / 1000))

    first = np.log(held / gains.mean())
    shares = np.array([part.stop - part.start for part in parts]) / len(order)
    detail = np.log(rings.reshape(len(parts), -1) / (level * np.exp(first[:, None])) + _LEAST)
    bins = np.c_[first, np.log(line[1:-1] / held), np.log(shares) + 2, 2 * knots[1:-1] - 1, detail]
    facts = math.log(level) / 3 + 2, math.log(len(order) / 1000), 2 * np.ptp(brightness), chroma
    overall = np.append(np.log(spectra / level + _LEAST), facts)
    most = float(energy[:, 1:].sum()) / len(order) / (spectrum.SIDE**2 - 1)
    of_means = spectrum.SIDE**2 * blocks.mean(axis=(1, 2)).var()
    scene = _SCENE_AT_FIRST_COSINE * of_means / np.maximum(spectrum.RADII, 1) ** 2
    members = [order[part] for part in parts]
    return Survey(
        level,
        overall.clip(-8, 8),
        bins.clip(-8, 8),
        members,
        knots,
        line,
        most,
        np.append(0, spectra[:2].mean(axis=0)),
        _even(spectra, len(order)),
        scene,
    )


def _even(spectra: Array, blocks: int) -> float:
    flat, busy = spectra[:2].mean(axis=0) @ MIDDLE[1:], spectra[3:].mean(axis=0) @ MIDDLE[1:]
    unevenness = math.log(busy / flat) + _BY_CHANCE / math.sqrt(blocks)
    return float(np.interp(unevenness, _EVEN, (1, 0)))
