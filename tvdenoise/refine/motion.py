"""Finds how the scene has moved from one frame to another, and moves the other back.

The flow is Horn and Schunck's, from coarse to fine, on cells of a few samples. Each cell pulls on
it as strongly as its detail stands above the noise, so a flat cell follows those around it.
A flow has shape (2, rows, columns): the shifts down and across, in pixels of its level.
Frames are in deviations of their noise.
"""

import math

import numpy as np

from tvdenoise.estimate.noise.spectrum import through_blur
from tvdenoise.kernels import jit
from tvdenoise.kernels.blur import blurred
from tvdenoise.objectives.base import Array

# A cell has so many samples along each side, and these lie two pixels apart.
_CELL = 4
_SMALLEST_SIDE, _SMOOTHING, _SHADING = 24, 0.8, 5.0
_ROUNDS, _SWEEPS = 3, 12
# The squared misfit that noise leaves in a sample.
_NOISE, _SILENT = 0.22, 1e-6
# What a step between neighbouring cells costs, and the step from which it costs less: an edge.
_STIFFNESS, _EDGE = 3.0, 0.5
# A free flow also fits the noise. It must beat stillness and one affine motion by this share,
# over so many cells around.
_HANDICAP, _AROUND = 0.1, 1.5
# Below this variance, a frame is too flat to tell its gain.
_FLAT, _MOST_GAIN, _FEWEST, _SAMPLE_SIZE = 0.05, 2.0, 16, 4096
_PHASES, _TAPS = 64, 6
_DISTANCES = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
_LANCZOS = np.sinc(_DISTANCES) * np.sinc(_DISTANCES / (_TAPS // 2))
_LANCZOS = (_LANCZOS / _LANCZOS.sum(axis=1, keepdims=True)).astype(np.float32)


class Tracker:
    """Follows the scene of one frame (C, H, W) through those that lie ever further from it."""

    def __init__(self, frame: Array, spectra: Array) -> None:
        """It goes by the first channels, whose noise has these `spectra`."""
        variances, grains = np.array([through_blur(each, _SMOOTHING) for each in spectra]).T
        white = through_blur(np.ones_like(spectra[0]), _SMOOTHING)
        noisy = variances > _SILENT * variances.max()
        self._shares = (noisy * np.sqrt(white[0] / variances / noisy.sum())).astype(np.float32)
        # Coarse grain holds fewer independent samples, so it is easier to fit.
        coarseness = grains[noisy].mean() / white[1]
        self._stiffness, self._handicap = _STIFFNESS * coarseness, 1 + _HANDICAP * coarseness
        self._levels = [
            np.array([each[::2, ::2] for each in (level, *np.gradient(level))])
            for level in self._pyramid(frame)
        ]
        self._flows = dict.fromkeys((False, True), np.zeros((2, 1, 1), np.float32))

    def flow_to(self, frame: Array, later: bool) -> Array | None:
        """None if nothing has moved. The search starts where the last on that side of it ended."""
        if not self._levels:
            return None
        free, pixel, levels = self._flows[later], 1, self._pyramid(frame)
        for depth in reversed(range(len(levels))):
            fixed, moving, step = self._levels[depth], levels[depth], 2**depth / pixel
            rows, columns = (-(-side // _CELL) for side in fixed.shape[1:])
            free, pixel = _resampled(free, rows, columns, step) / step, 2**depth
            for _ in range(_ROUNDS):
                _relax(
                    free, pulls := _cell_sums(fixed, moving, free), self._stiffness, _EDGE, _SWEEPS
                )
        pulls[3:5], rigid = 0, free  # the first fit is to the free flow itself
        for step in range(3):
            rigid = _affine(rigid, _cell_sums(fixed, moving, rigid) if step else pulls)
        still = np.zeros_like(free)
        misfits = [
            blurred(_cell_sums(fixed, moving, each)[5], _AROUND) for each in (still, rigid, free)
        ]
        best = np.argmin([*misfits[:2], self._handicap * misfits[2]], axis=0)
        self._flows[later] = flow = np.choose(best, (still, rigid, free))
        return flow if best.any() else None

    def _pyramid(self, frame: Array) -> list[Array]:
        """Ever smaller grey copies, without the shading that flicker would change."""
        plane = np.einsum("c,chw->hw", self._shares, frame[: len(self._shares)])
        levels: list[Array] = []
        while min(plane.shape) >= _SMALLEST_SIDE:
            plane = blurred(plane, 1 if levels else _SMOOTHING)
            levels.append(plane - blurred(plane, _SHADING))
            plane = plane[::2, ::2]
        return levels


def moved_back(planes: Array, flow: Array) -> Array:
    """`planes` (C, H, W) at the places that `flow` points to; NaN where those lie outside."""
    dense = _resampled(flow, *planes.shape[1:], 1 / (2 * _CELL))
    padded = np.pad(planes, [(0, 0), (_TAPS // 2,) * 2, (_TAPS // 2,) * 2], "symmetric")
    return np.array([_warped(plane, dense, _LANCZOS) for plane in padded])


def at_brightness_of(plane: Array, own: Array, known: Array) -> tuple[Array, float]:
    """`plane` at the brightness of `own`, despite flicker or bleaching; and the gain that took."""
    step = max(4, math.isqrt(plane.size // _SAMPLE_SIZE))
    some = np.s_[step // 2 :: step, step // 2 :: step]
    both = np.array([blurred(each, 2.5)[some][known[some]] for each in (plane, own)], float)
    if (count := both.shape[1]) < _FEWEST:
        return plane, 1.0
    weights = np.ones(count)
    for _ in range(5):  # a flash must not count, or it would darken the rest
        means = (both * weights).sum(axis=1) / weights.sum()
        apart = both - means[:, None]
        spreads = np.sqrt((apart**2 * weights).sum(axis=1) / weights.sum() + _FLAT)
        gain = float(min(max(spreads[1] / spreads[0], 1 / _MOST_GAIN), _MOST_GAIN))
        misfits = np.square(apart[1] - gain * apart[0])
        weights = 1 / np.square(1 + misfits / (8 * np.sort(misfits)[count // 2] + 1e-9))
    return gain * plane + float(means[1] - gain * means[0]), gain


def _affine(flow: Array, pulls: Array) -> Array:
    """The shift, turn and stretch of the whole that best meets the `pulls` on `flow`."""
    normal, wanted = _affine_equations(flow, pulls)
    terms = np.linalg.solve(normal + 1e-9 * np.eye(6), wanted).reshape(2, 3, 1, 1)
    y, x = np.arange(flow.shape[1])[:, None], np.arange(flow.shape[2])
    return (terms[:, 0] + terms[:, 1] * y + terms[:, 2] * x).astype(np.float32)


@jit.kernel
def _affine_equations(flow: Array, pulls: Array) -> tuple[Array, Array]:
    normal, wanted = np.zeros((6, 6)), np.zeros(6)
    for y, x in np.ndindex(flow.shape[1:]):
        trust, basis = 1 / (_NOISE + pulls[5, y, x] / _CELL**2) ** 2, (1, y, x)
        for i, j in np.ndindex(2, 2):
            firmness = trust * pulls[i + j, y, x] + 1e-3 * (i == j)
            pull = firmness * flow[j, y, x] + trust * pulls[3 + i, y, x] * (i == j)
            for p in range(3):
                wanted[3 * i + p] += pull * basis[p]
                for q in range(3):
                    normal[3 * i + p, 3 * j + q] += firmness * basis[p] * basis[q]
    return normal, wanted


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
def _cell_sums(fixed: Array, moving: Array, flow: Array) -> Array:
    """For each cell: five sums that give its best further shift, and its squared misfit.

    `fixed` holds samples and their two slopes.
    """
    sums, (_, height, width) = np.zeros((6, *flow.shape[1:]), np.float32), fixed.shape
    shifts = _resampled(flow, height, width, 1 / _CELL)
    for y in range(height):
        for x in range(width):
            down, across = 2 * y + shifts[0, y, x], 2 * x + shifts[1, y, x]
            if not (0 <= down < len(moving) - 1 and 0 <= across < moving.shape[1] - 1):
                sums[5, y // _CELL, x // _CELL] += _NOISE
                continue
            top, left = int(down), int(across)
            p, q = down - top, across - left
            upper = (1 - q) * moving[top, left] + q * moving[top, left + 1]
            lower = (1 - q) * moving[top + 1, left] + q * moving[top + 1, left + 1]
            misfit = fixed[0, y, x] - upper - p * (lower - upper)
            a, b = np.float64(fixed[1, y, x]), np.float64(fixed[2, y, x])
            for at, term in enumerate((a * a, a * b, b * b, a * misfit, b * misfit, misfit**2)):
                sums[at, y // _CELL, x // _CELL] += term
    return sums


@jit.kernel
def _relax(flow: Array, pulls: Array, stiffness: float, edge: float, sweeps: int) -> None:
    """Gauss–Seidel sweeps over a chequerboard, in place. A cell that fits badly is trusted less."""
    (_, rows, columns), start = flow.shape, flow.copy()
    for half in range(2 * sweeps):
        for y in range(rows):
            for x in range((y + half) % 2, columns, 2):
                trust = 1 / (_NOISE + pulls[5, y, x] / _CELL**2)
                aa, ab, bb = trust * pulls[0, y, x], trust * pulls[1, y, x], trust * pulls[2, y, x]
                down, across, bonds = trust * pulls[3, y, x], trust * pulls[4, y, x], 1e-3
                for row, column in (y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1):
                    if 0 <= row < rows and 0 <= column < columns:
                        u, v = flow[0, row, column], flow[1, row, column]
                        step = (u - flow[0, y, x]) ** 2 + (v - flow[1, y, x]) ** 2
                        bond = stiffness * edge / np.sqrt(edge**2 + step)
                        down += bond * (u - start[0, y, x])
                        across += bond * (v - start[1, y, x])
                        bonds += bond
                size = (aa + bonds) * (bb + bonds) - ab * ab + 1e-6 * (aa + bb) ** 2
                flow[0, y, x] = start[0, y, x] + ((bb + bonds) * down - ab * across) / size
                flow[1, y, x] = start[1, y, x] + ((aa + bonds) * across - ab * down) / size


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
