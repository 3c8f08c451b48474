"""One compiled pass over a guided problem, tile by tile, with nothing stored for the dual.

Each tile recomputes the responses around it, so tiles may run in any order and on any thread.
"""

from typing import Any, NamedTuple

import numpy as np

from tvdenoise.kernels import jit
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import FILTERS, REACH, SIDE
from tvdenoise.objectives.guided.row_kernel import penalise_row, prefetch

TILE = 64, 1024
"""At most so many rows and columns, so that the scratch arrays stay in the cache."""
_ALIGNMENT = 16


class Terms(NamedTuple):
    """The arrays of a `GuidedProblem`, in one precision."""

    data: Array
    missing: Array
    box: Array
    mixing: Array
    levels: Array
    thresholds: Array
    gain: Array
    numbers: Array
    """The curvature of level 1, the trust in a missing sample, and 1 if known ones are held."""


def _kernel(function: Any) -> Any:
    return jit.variant(function, jit.fingerprint("kernels", "objectives/guided"))


@_kernel
def sweep(tiles: Array, terms: Terms, x: Array, out: Array, beta_x: float, sums: Array) -> None:
    """On each of `tiles`, whose rows are (first channel, top, bottom, left, right), put the
    objective and both gaps at x into `sums`. Put the objective's gradient into `out`."""
    _, height, width = x.shape
    group, unit = len(terms.mixing), terms.numbers[0]
    rows = min(height, TILE[0]) + 4 * REACH
    pitch = (min(width, TILE[1]) // _ALIGNMENT + 2) * _ALIGNMENT
    padded, scratch = _aligned(rows * pitch, x), _aligned(SIDE * pitch, x)
    slopes, line = _aligned(group * rows * pitch, x), _aligned(pitch, x)
    totals, gain = np.zeros((3, pitch)), _aligned(pitch, x)
    unpacked = np.zeros((FILTERS, pitch), np.uint8)
    for index in range(len(tiles)):
        channel, top, bottom, left, right = tiles[index]
        # The responses that reach the tile. Scratch arrays start REACH above and left of them.
        upper, lower = max(top - REACH, 0), min(bottom + REACH, height)
        start, stop = max(left - REACH, 0), min(right + REACH, width)
        _clear(slopes)
        totals[:] = 0
        for part in range(group):
            c, slope = channel + part, slopes[part * rows * pitch :]
            _gather(x[channel:], terms.mixing[part], upper, lower, start, stop, padded, pitch)
            for row in range(upper, lower):
                first = (row - upper) * pitch
                _clear(gain)
                _add(gain[: stop - start], terms.gain[c, row, start:], x.dtype.type(1))
                levels, apart = terms.levels[c, row, 0, start:], width
                if terms.levels.shape[2] < FILTERS:
                    _unpack(terms.levels[c, row], start, stop, unpacked)
                    levels, apart = unpacked[0], pitch
                below = min(row + 1, lower - 1)
                for k in range(terms.levels.shape[2]):
                    _ask_for(terms.levels[c, below, k, start:stop])
                _ask_for(terms.gain[c, below, start:stop])
                penalise_row(  # type: ignore[call-arg]
                    (
                        padded[first:],
                        slope[first:],
                        scratch,
                        line,
                        levels,
                        gain,
                        terms.thresholds[c],
                    ),
                    (stop - start, pitch, apart),
                )
                if top <= row < bottom:
                    _add(totals[0, : right - left], line[left - start :], unit)
            _fold(slope, upper, lower, height, pitch, pitch, 1)
            _fold(slope, start, stop, width, 1, rows, pitch)
        for part in range(group):
            for row in range(top, bottom):
                unmixed = line[: right - left]
                _clear(unmixed)
                for other in range(group):
                    first = (other * rows + row - upper + REACH) * pitch + left - start + REACH
                    _add(unmixed, slopes[first:], unit * terms.mixing[other, part])
                _add_data(unmixed, terms, x, out, channel + part, row, left, beta_x, totals)
        for which in range(3):
            sums[index, which] = totals[which].sum()


@_kernel
def _aligned(size: int, like: Array) -> Array:
    raw = np.zeros(size + _ALIGNMENT, like.dtype)
    skip = -np.int64(raw.ctypes.data) % 64 // raw.itemsize
    return raw[skip : skip + size]


@_kernel
def _ask_for(line: Array) -> None:
    """The rows of a tile lie too far apart for the processor to foresee them."""
    for offset in range(0, line.nbytes + 64, 64):
        prefetch(np.int64(line.ctypes.data) + offset)  # type: ignore[call-arg]


# Slice assignments would allocate, and would not be vectorised.
@_kernel
def _clear(target: Array) -> None:
    for j in range(len(target)):
        target[j] = 0


@_kernel
def _add(target: Array, source: Array, factor: float) -> None:
    for j in range(len(target)):
        target[j] += factor * source[j]


@_kernel
def _unpack(packed: Array, start: int, stop: int, levels: Array) -> None:
    """`packing.unpack`, on part of a row."""
    for k in range(len(packed)):
        source, low, high = packed[k, start:stop], levels[k], levels[len(packed) + k]
        # With a shift that is not a constant, this loop would not be vectorised.
        for j in range(len(source)):
            low[j], high[j] = _level(np.uint8(source[j] & 15)), _level(np.uint8(source[j] >> 4))


@_kernel
def _level(half: np.uint8) -> np.uint8:
    return max(np.uint8(half * (half + 2)), np.uint8(1))


@_kernel
def _mirrored(index: int, size: int) -> int:
    index %= 2 * size
    return min(index, 2 * size - 1 - index)


@_kernel
def _gather(
    x: Array,
    mixing: Array,
    upper: int,
    lower: int,
    start: int,
    stop: int,
    padded: Array,
    pitch: int,
) -> None:
    """One mixture of the channels around a rectangle, mirrored at the picture's border."""
    _, height, width = x.shape
    first, last = max(start - REACH, 0), min(stop + REACH, width)
    origin = start - REACH
    for row in range(upper - REACH, lower + REACH):
        line = padded[(row - upper + REACH) * pitch :]
        inside = line[first - origin : last - origin]
        _clear(inside)
        for part in range(len(mixing)):
            _add(inside, x[part, _mirrored(row, height), first:last], mixing[part])
        for j in range(REACH):
            for column in (origin + j, stop + j):
                if not 0 <= column < width:
                    line[column - origin] = line[_mirrored(column, width) - origin]


@_kernel
def _fold(
    slope: Array, first: int, last: int, size: int, step: int, count: int, apart: int
) -> None:
    """The adjoint of mirroring, on `count` lines whose samples lie `step` from each other."""
    origin = first - REACH
    for j in range(REACH):
        for outside in (origin + j, last + j):
            if not 0 <= outside < size:
                target, source = (
                    (_mirrored(outside, size) - origin) * step,
                    (outside - origin) * step,
                )
                for line in range(0, count * apart, apart):
                    slope[target + line] += slope[source + line]


@_kernel
def _add_data(
    slope: Array,
    terms: Terms,
    x: Array,
    out: Array,
    c: int,
    row: int,
    left: int,
    smoothing: float,
    totals: Array,
) -> None:
    """The data term's part of the objective, the gaps and the gradient, along one row."""
    one, half = x.dtype.type(1), x.dtype.type(0.5)
    here, gradients = x[c, row, left:], out[c, row, left:]
    data, missing = terms.data[c, row, left:], terms.missing[c, row, left:]
    lowest, highest, missing_weight, fix_known = (
        terms.box[c, 0],
        terms.box[c, 1],
        terms.numbers[1],
        terms.numbers[2] > 0,
    )
    objective, ordinary, smoothed = totals[0], totals[1], totals[2]
    for j in range(len(slope)):
        own, datum, lost = here[j], data[j], missing[j]
        trust, fixed = missing_weight if lost else one, fix_known & ~lost
        low, high = datum if fixed else lowest, datum if fixed else highest
        gradient = trust * (own - datum) + slope[j]
        best = min(max(-gradient / trust, low - own), high - own)
        near = min(max(-gradient / (trust + smoothing), low - own), high - own)
        objective[j] += half * trust * (own - datum) * (own - datum)
        ordinary[j] -= best * (gradient + half * trust * best)
        smoothed[j] -= near * (gradient + half * (trust + smoothing) * near)
        gradients[j] = gradient
