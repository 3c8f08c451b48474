"""The bank of filters: the orthonormal 5 × 5 cosine transform, without its constant.

`transform` and `inverse` serve arrays and vector code alike.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tvdenoise.objectives.base import Array

SIDE, REACH, FILTERS = 5, 2, 24
_COSINES = np.cos(np.pi * np.outer(range(SIDE), np.arange(SIDE) + 0.5) / SIDE)
_COSINES /= np.linalg.norm(_COSINES, axis=1, keepdims=True)
BANK = np.kron(_COSINES, _COSINES)[1:]
"""Each filter as a row of 25 numbers."""
_MEAN = float(_COSINES[0, 0])
_ODD, _EVEN = _COSINES[1::2, :2].tolist(), _COSINES[2::2, :3].tolist()


def transform(five: Sequence[Any]) -> list[Any]:
    """The cosines of five neighbours. Each is even or odd, which halves the work."""
    a, b, c, d, e = five
    outer, inner, wide, narrow = a + e, b + d, a - e, b - d
    first, third = (p * wide + q * narrow for p, q in _ODD)
    second, fourth = (p * outer + q * inner + r * c for p, q, r in _EVEN)
    return [_MEAN * (outer + inner + c), first, second, third, fourth]


def inverse(five: Sequence[Any]) -> list[Any]:
    mean, first, second, third, fourth = five
    mean = _MEAN * mean
    outer, inner, centre = (mean + p * second + q * fourth for p, q in zip(*_EVEN, strict=True))
    wide, narrow = (p * first + q * third for p, q in zip(*_ODD, strict=True))
    return [outer + wide, inner + narrow, centre, inner - narrow, outer - wide]


def mirrored(start: int, stop: int, size: int) -> Array:
    """The indices from `start` to `stop`, along an axis that goes on as its mirror image."""
    index = np.arange(start, stop) % (2 * size)
    return np.minimum(index, 2 * size - 1 - index)


def respond(planes: Array) -> Array:
    """From shape (C, H, W) to (C, 24, H, W)."""
    _, height, width = planes.shape
    padded = np.pad(planes, [(0, 0), (REACH, REACH), (REACH, REACH)], "symmetric")
    down = transform([padded[:, i : i + height] for i in range(SIDE)])
    both = [z for v in down for z in transform([v[..., j : j + width] for j in range(SIDE)])]
    return np.stack(both[1:], axis=1)


def gather(responses: Array) -> Array:
    """The adjoint of `respond`."""
    both = [0.0, *responses.swapaxes(0, 1)]
    down = [_overlap(inverse(both[u * SIDE : (u + 1) * SIDE]), 2) for u in range(SIDE)]
    return _overlap(inverse(down), 1)


def _overlap(five: list[Array], axis: int) -> Array:
    """The sum of five arrays, each shifted one further, with the ends folded back."""
    size = five[0].shape[axis]
    padded = np.zeros(np.add(five[0].shape, 2 * REACH * (np.arange(3) == axis)), five[0].dtype)
    lines = padded.swapaxes(0, axis)
    for shift, part in enumerate(five):
        lines[shift : shift + size] += part.swapaxes(0, axis)
    inside, sources = lines[REACH:-REACH], mirrored(-REACH, size + REACH, size)
    for end in (0, 1, -2, -1):
        inside[sources[end]] += lines[end]
    return inside.swapaxes(0, axis)
