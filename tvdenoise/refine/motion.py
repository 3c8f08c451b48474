"""Finds how the scene has moved from one frame to another, and moves a frame back.

The flow is Horn and Schunck's, from coarse to fine, on cells of a few pixels. Each cell pulls on it
as strongly as its detail stands above the noise, so a flat cell follows those around it.
A flow has shape (2, rows, columns): the shifts down and across, in pixels.
"""

import numpy as np

from tvdenoise.kernels import jit
from tvdenoise.objectives.base import Array

_CELL, _SMALLEST_SIDE = 4, 12
_ROUNDS, _SWEEPS = 3, 12
# What a step between neighbouring cells costs, and the step from which it costs less: an edge.
_STIFFNESS, _EDGE = 30.0, 0.1
_PHASES, _TAPS = 64, 6
_DISTANCES = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
_LANCZOS = np.sinc(_DISTANCES) * np.sinc(_DISTANCES / (_TAPS // 2))
_LANCZOS = (_LANCZOS / _LANCZOS.sum(axis=1, keepdims=True)).astype(np.float32)


def blurred(plane: Array, width: float) -> Array:
    """By a Gaussian of this deviation, mirrored at the borders."""
    taps = np.exp(-0.5 * np.square(np.arange(int(2.5 * width) + 1) / width))
    taps /= 2 * taps.sum() - 1
    return _convolved(np.ascontiguousarray(plane, np.float32), taps.astype(np.float32))


def pyramid(plane: Array) -> list[Array]:
    """Ever smaller copies, from half size on, without the shading that flicker would change."""
    levels = []
    while min(plane.shape) >= 2 * _SMALLEST_SIDE:
        plane = blurred(plane, 1)[::2, ::2]
        levels.append(plane - blurred(plane, 3))
    return levels


def find_flow(own: list[Array], other: list[Array], start: Array | None, noise: float) -> Array:
    """Where each cell of one `pyramid` lies in the other. `noise` is the first level's variance."""
    flow = np.zeros((2, 1, 1), np.float32) if start is None else start
    spacing = np.float32(2 * _CELL)
    for depth, (fixed, moving) in reversed(list(enumerate(zip(own, other, strict=True)))):
        rows, columns = (-(-side // _CELL) for side in fixed.shape)
        pixel = np.float32(2 << depth)
        flow = _resampled(flow, rows, columns, _CELL * pixel / spacing) / pixel
        slopes = np.array(np.gradient(fixed))
        for _ in range(_ROUNDS):
            pulls = _pulls(fixed, slopes, moving, _resampled(flow, *fixed.shape, 1 / _CELL))
            _relax(flow, pulls, noise / 2**depth, _STIFFNESS, _EDGE, _SWEEPS)
        flow, spacing = flow * pixel, _CELL * pixel
    return flow


def moved_back(planes: Array, flow: Array) -> Array:
    """`planes` (C, H, W) at the places that `flow` points to; NaN where those lie outside."""
    dense = _resampled(flow, *planes.shape[1:], 1 / (2 * _CELL))
    padded = np.pad(planes, [(0, 0), (_TAPS // 2,) * 2, (_TAPS // 2,) * 2], "symmetric")
    return np.array([_warped(plane, dense, _LANCZOS) for plane in padded])


@jit.kernel
def _convolved(plane: Array, taps: Array) -> Array:
    (height, width), reach = plane.shape, len(taps) - 1
    result, line = np.empty_like(plane), np.empty(width + 2 * reach, np.float32)
    middle = line[reach : reach + width]
    for y in range(height):
        own, target = plane[y], result[y]
        for x in range(width):
            middle[x] = taps[0] * own[x]
        for k in range(1, reach + 1):
            above, below = max(y - k, k - y - 1), min(y + k, 2 * height - 1 - y - k)
            tap, first, second = taps[k], plane[min(above, height - 1)], plane[max(below, 0)]
            for x in range(width):
                middle[x] += tap * (first[x] + second[x])
        for k in range(reach):
            line[reach - 1 - k] = middle[min(k, width - 1)]
            line[reach + width + k] = middle[max(width - 1 - k, 0)]
        for x in range(width):
            target[x] = taps[0] * middle[x]
        for k in range(1, reach + 1):
            tap, left, right = taps[k], line[reach - k :], line[reach + k :]
            for x in range(width):
                target[x] += tap * (left[x] + right[x])
    return result


@jit.kernel
def _resampled(flow: Array, rows: int, columns: int, step: float) -> Array:
    """Linearly, on a grid whose cells are `step` times as wide."""
    result, (_, height, width) = np.empty((2, rows, columns), np.float32), flow.shape
    across = np.clip((np.arange(columns) + 0.5) * step - 0.5, 0, width - 1)
    lefts, shares = across.astype(np.uint32), (across % 1).astype(np.float32)
    wide = np.empty((height, columns), np.float32)
    for axis in range(2):
        for y in range(height):
            for x in range(columns):
                left, right = flow[axis, y, lefts[x]], flow[axis, y, min(lefts[x] + 1, width - 1)]
                wide[y, x] = left + shares[x] * (right - left)
        for y in range(rows):
            down = min(max((y + 0.5) * step - 0.5, 0), height - 1)
            above, below = wide[int(down)], wide[min(int(down) + 1, height - 1)]
            share, target = np.float32(down % 1), result[axis, y]
            for x in range(columns):
                target[x] = above[x] + share * (below[x] - above[x])
    return result


@jit.kernel
def _pulls(fixed: Array, slopes: Array, moving: Array, flow: Array) -> Array:
    """For each cell: the normal equations of a further shift, and the squared misfit."""
    height, width = fixed.shape
    sums = np.zeros((-(-height // _CELL), -(-width // _CELL), 6), np.float32)
    for y in range(height):
        for x in range(width):
            down, across = np.float32(y) + flow[0, y, x], np.float32(x) + flow[1, y, x]
            if not (0 <= down < height - 1 and 0 <= across < width - 1):
                continue
            top, left = int(down), int(across)
            p, q = down - np.float32(top), across - np.float32(left)
            upper = moving[top, left] + q * (moving[top, left + 1] - moving[top, left])
            lower = moving[top + 1, left] + q * (moving[top + 1, left + 1] - moving[top + 1, left])
            misfit = fixed[y, x] - upper - p * (lower - upper)
            a, b, row, column = slopes[0, y, x], slopes[1, y, x], y // _CELL, x // _CELL
            for at, term in enumerate(
                (a * a, a * b, b * b, a * misfit, b * misfit, misfit * misfit)
            ):
                sums[row, column, at] += term
    return sums


@jit.kernel
def _relax(
    flow: Array, pulls: Array, noise: float, stiffness: float, edge: float, sweeps: int
) -> None:
    """Gauss–Seidel sweeps, in place. A cell that fits badly is trusted less."""
    (_, rows, columns), start = flow.shape, flow.copy()
    for sweep in range(sweeps):
        order = 1 - 2 * (sweep % 2)
        for y in range((rows - 1) * (sweep % 2), rows if order > 0 else -1, order):
            for x in range((columns - 1) * (sweep % 2), columns if order > 0 else -1, order):
                trust = 1 / (noise + pulls[y, x, 5] / _CELL**2)
                aa, ab, bb = trust * pulls[y, x, 0], trust * pulls[y, x, 1], trust * pulls[y, x, 2]
                down, across, held = trust * pulls[y, x, 3], trust * pulls[y, x, 4], 1e-3
                for row, column in (y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1):
                    if 0 <= row < rows and 0 <= column < columns:
                        u, v = flow[0, row, column], flow[1, row, column]
                        step = (u - flow[0, y, x]) ** 2 + (v - flow[1, y, x]) ** 2
                        bond = stiffness / np.sqrt(1 + step / edge**2)
                        down += bond * (u - start[0, y, x])
                        across += bond * (v - start[1, y, x])
                        held += bond
                size = (aa + held) * (bb + held) - ab * ab
                flow[0, y, x] = start[0, y, x] + ((bb + held) * down - ab * across) / size
                flow[1, y, x] = start[1, y, x] + ((aa + held) * across - ab * down) / size


@jit.kernel
def _warped(padded: Array, flow: Array, table: Array) -> Array:
    _, height, width = flow.shape
    result = np.full((height, width), np.nan, np.float32)
    for y in range(height):
        for x in range(width):
            down, across = y + flow[0, y, x], x + flow[1, y, x]
            if not (-0.5 < down < height - 0.5 and -0.5 < across < width - 0.5):
                continue
            top, p = divmod(np.uint64((down + 1) * _PHASES + 0.5), np.uint64(_PHASES))
            left, q = divmod(np.uint64((across + 1) * _PHASES + 0.5), np.uint64(_PHASES))
            value = np.float32(0)
            for i in range(_TAPS):
                row = np.float32(0)
                for j in range(_TAPS):
                    row += table[q, j] * padded[top + np.uint64(i), left + np.uint64(j)]
                value += table[p, i] * row
            result[y, x] = value
    return result
