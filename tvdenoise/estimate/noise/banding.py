"""Offsets of whole rows or columns, as a sensor's read-out leaves them."""

import warnings
from dataclasses import replace

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

# From the median size of a Gaussian sample to its deviation.
_TO_DEVIATION = 1.4826
_SHORTEST, _MOST_TAKEN = 32, 512
# Offsets are believed if both halves of the rows agree on them so much better than by chance, and
# if they are at most this many times the grain. Stronger stripes are more likely the scene's.
_LEAST_AGREEMENT, _STRONGEST = 1.6, 4
# The same where the stripes make up most of the picture's deviation, as the bars of a code do.
_MOSTLY, _STRONGEST_ALONE = 0.7, 1.6
# The steps between rows may be this many times as rough along the rows as the grain makes them.
_ROUGHEST = 1.5
# A step of so many deviations is a real line or a horizon.
_REAL_STEP = 3.5
# Even sure steps leave what changes over more than about 1 / √_SHADING rows to the scene. Their
# errors are not independent, as the formula has it, so they count for a multiple.
_SHADING, _WARINESS = 0.02, 2


def banded_axes(plane: Block, level: float) -> tuple[int, ...]:
    """Those of rows (1) and columns (2) that have such offsets, in any channel.

    `level` is the deviation of the grain.
    """
    if min(plane.shape[2:]) < _SHORTEST:
        return ()
    middle = plane.grid.slices // 2
    part = plane.crop(slice(_MOST_TAKEN), slice(_MOST_TAKEN), slice(middle, middle + 1))
    planes = _known(part)
    return tuple(a for a in (1, 2) if any(_has_bands(p, level) for p in planes.swapaxes(1, a)))


def levelled(block: Block, axes: tuple[int, ...]) -> Block:
    samples = _known(block)
    for plane in block.grid.sliced(samples).reshape(-1, *block.shape[2:]):
        for rows in (plane.T if axis == 2 else plane for axis in axes):
            if min(rows.shape) > 1:
                rows -= _offsets(np.diff(rows, axis=0))[:, None]
    if (unknown := block.unknown()) is not None:
        np.copyto(samples, block.samples, where=unknown)
    return replace(block, samples=samples)


def _offsets(differences: Array) -> Array:
    """The likeliest independent offsets of the rows, given the `differences` between them."""
    from scipy.linalg import solveh_banded

    steps = _median(differences, axis=1)
    steps -= _median(steps)
    left, right = (_median(half, axis=1) for half in np.array_split(differences, 2, axis=1))
    spread, error = _spread(steps), _spread((left - right) / 2)
    if not spread > error:
        return np.zeros(len(steps) + 1)
    # The less sure the steps are, the more of their slow changes count as the scene's shading.
    prior = _SHADING + _WARINESS * 2 * error**2 / (spread**2 - error**2)
    believed = np.pad(np.abs(steps) < _REAL_STEP * spread, 1).astype(float)
    bands = -believed[:-1], believed[:-1] + believed[1:] + prior
    return solveh_banded(bands, -np.diff(believed * np.pad(np.nan_to_num(steps), 1)))


def _has_bands(plane: Array, level: float) -> bool:
    differences = np.diff(plane, axis=0)
    left, right = (_median(half, axis=1) for half in np.array_split(differences, 2, axis=1))
    steps, chance = ((left + sign * right)[np.isfinite(left + right)] / 2 for sign in (1, -1))
    if len(steps) < _SHORTEST // 2 or (spread := _spread(steps)) <= _LEAST_AGREEMENT * _spread(
        chance
    ):
        return False
    grain = min(_spread(np.diff(differences[::2], axis=1)[:, ::2]) / 2, 1.2 * level)
    rough = _spread(differences[::2] - (left + right)[::2, None] / 2) / np.sqrt(2)
    size = spread / np.sqrt(2)
    strongest = _STRONGEST if size < _MOSTLY * np.nanstd(plane) else _STRONGEST_ALONE
    if size > strongest * grain or rough > _ROUGHEST * grain:
        return False
    # Independent offsets give Gaussian steps, each of which undoes half of the one before. Stripes
    # and bars have steps of a few sizes, or repeat themselves.
    steps = (steps - np.median(steps)) / spread
    steps[np.abs(steps) > _REAL_STEP] = 0
    echoes = np.correlate(steps, steps, "full")[len(steps) :] / (steps @ steps)
    by_chance, tails = 4.5 / np.sqrt(len(steps)), np.mean(steps**4) / np.mean(steps**2) ** 2
    return bool(-0.8 < echoes[0] < -0.2 and np.abs(echoes[1:]).max() < by_chance and tails > 2.1)


def _known(block: Block) -> Array:
    samples, unknown = block.samples.astype(np.float64, order="C"), block.unknown()
    if unknown is not None:
        samples[unknown] = np.nan
    return samples


def _median(values: Array, axis: int | None = None) -> Array:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of empty rows
        return np.nanmedian(values, axis) if np.isnan(values).any() else np.median(values, axis)


def _spread(values: Array) -> float:
    return _TO_DEVIATION * float(_median(np.abs(values - _median(values))))
