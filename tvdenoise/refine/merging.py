"""Averages a plane with its neighbours, in time or in depth, wherever they show the same."""

from collections.abc import Mapping

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.refine.motion import blurred, find_flow, moved_back, pyramid

_BANDS = (0, 2.0, 1.4, 2.0), (1.0, 2.0, 1.6, 0.7), (2.5, 3.0, 2.5, 0.3)


def merge(
    own: Array,
    guide: Array,
    others: Mapping[int, Array],
    deviation: Array,
    spectra: Array,
    moving: bool,
) -> tuple[Array, Array]:
    """The mean, and what its noise is multiplied by. Pictures are (C, H, W), with NaN for gaps."""
    own = np.where(np.isnan(own), guide, own)
    total, weights, squares = own.copy(), np.ones_like(own[0]), np.ones_like(own[0])
    fixed = pyramid(own[0]) if moving else []
    for side in -1, 1:
        flow = None
        for lag in sorted((lag for lag in others if lag * side > 0), key=abs):
            other = others[lag]
            if fixed:
                filled = other[0].copy()
                fill_smoothly(filled)
                flow = find_flow(fixed, pyramid(np.nan_to_num(filled)), flow, 0.16)
                other = moved_back(other, flow)
            lost = np.isnan(other).any(axis=0)
            other = np.where(lost, own, other)
            excess = np.zeros_like(weights)
            for plane, power in zip((other - own) / deviation, spectra, strict=True):
                for width, around, least, steep in _BANDS:
                    band = blurred(plane, width) if width else plane
                    energy = blurred(band**2, around) / (2 * _passed(power, width))
                    excess += steep * np.maximum(energy - least, 0)
            weight = ~lost / np.square(1 + excess)
            total += weight * other
            weights += weight
            squares += weight**2
    return total / weights, np.sqrt(squares) / weights


def _passed(power: Array, width: float) -> float:
    gains = np.exp(-np.square(np.pi * width * (np.arange(32) + 0.5) / 32))
    return float(gains @ spectrum.resolved(power, 32) @ gains) / 32**2
