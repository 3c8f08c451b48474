"""The compiled layers of the network. Maps have shape (rows, features, `pitch` of the columns)."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from tvdenoise.kernels import jit
from tvdenoise.kernels.correlation import ALIGNMENT, weighted_sums
from tvdenoise.kernels.lanes import INDEX
from tvdenoise.objectives.base import Array

_ONE, _HALF, _QUARTER = map(np.float32, (1, 0.5, 0.25))
_BITS_OF_ONE, _LOG_PER_BIT = np.int32(127 << 23), np.float32(np.log(2) / 2**23)


def pitch(columns: int) -> int:
    """Room for a row, and for the zeros that pad it and the next."""
    return (columns + 2 + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT


def _kernel(function: Any) -> Any:
    return jit.variant(function, jit.fingerprint("kernels"))


@_kernel
def convolve(source: Array, offsets: Array, weights: Array, target: Array, first: int) -> None:
    """Put `weighted_sums` of each row of `source` into `target`, from feature `first` on."""
    flat, step = source.reshape(-1), source.shape[1] * source.shape[2]
    room = target.shape[2]
    for row in range(len(target)):
        sums = target[row, first:].reshape(-1)
        weighted_sums(sums, room, flat[row * step :], offsets, weights, room)  # type: ignore[call-arg]


@intrinsic
def _bits(typing_context: Any, value: Any) -> Any:
    return types.int32(types.float32), lambda _, builder, __, passed: builder.bitcast(
        passed[0], INDEX
    )


@_kernel
def _take_logarithms(line: Array) -> None:
    """Of 1 + each value, read off the bits: exact at powers of 2, and straight between them."""
    for j in range(len(line)):
        line[j] = np.float32(np.int32(_bits(_ONE + line[j]) - _BITS_OF_ONE)) * _LOG_PER_BIT  # type: ignore[call-arg]


@_kernel
def energies(responses: Array, sharpness: Array, pooled: Array) -> None:
    """Turn `responses` into logarithms of their energy, and add its 2 × 2 means to `pooled`."""
    for row in range(len(responses)):
        factor = sharpness[row]
        for k in range(responses.shape[1]):
            line, half = responses[row, k], pooled[row // 2, k]
            for j in range(len(line)):
                line[j] *= line[j] * factor[j]
            for j in range(len(line) // 2):
                half[j] += _QUARTER * (line[2 * j] + line[2 * j + 1])
            _take_logarithms(line)


@_kernel
def logarithms(pooled: Array, shares: Array, target: Array, first: int) -> None:
    """Of a mixture of the components' energies, into the features of `target` from `first` on."""
    for row in range(len(target)):
        line = target[row, first : first + pooled.shape[2]].reshape(-1)
        for component in range(len(shares)):
            energy, share = pooled[component, row].reshape(-1), shares[component]
            if share:
                for j in range(len(line)):
                    line[j] += share * energy[j]
        _take_logarithms(line)


@_kernel
def add_positive(change: Array, hidden: Array, columns: int) -> None:
    for row in range(len(change)):
        for k in range(change.shape[1]):
            line, added = hidden[row, k], change[row, k]
            for j in range(columns):
                line[j] += max(added[j], np.float32(0))


@_kernel
def to_levels(fine: Array, coarse: Array, left: int, levels: Array) -> None:
    """Squash the sum of two maps into bytes, from their column `left` on.

    `coarse` has half the rows and columns, and a feature for each of a pixel's four quarters.
    """
    for row in range(len(levels)):
        for k in range(levels.shape[1]):
            line, quarter = fine[row, k], 4 * k + 2 * (row % 2)
            even, odd = coarse[row // 2, quarter], coarse[row // 2, quarter + 1]
            for j in range(len(line) // 2):
                line[2 * j] += even[j]
                line[2 * j + 1] += odd[j]
            sums, target = line[left:], levels[row, k]
            for j in range(len(target)):
                share = _HALF + _HALF * sums[j] / np.sqrt(_ONE + sums[j] * sums[j])
                target[j] = np.int32(np.float32(1.5) + np.float32(254) * share)


@_kernel
def pack(levels: Array) -> None:
    """Put each pixel's levels into the first half of its bytes, as `guided.packing` describes."""
    half = levels.shape[1] // 2
    for row in range(len(levels)):
        for k in range(half):
            low, high = levels[row, k], levels[row, half + k]
            for j in range(len(low)):
                first, second = np.sqrt(_ONE + low[j]) - _HALF, np.sqrt(_ONE + high[j]) - _HALF
                low[j] = np.int32(first) + 16 * np.int32(second)
