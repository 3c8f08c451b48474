"""Refines a half-size copy first, which shows the filters what is too coarse for them to see."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.problem import GuidedProblem, mix
from tvdenoise.objectives.tv.terms import total
from tvdenoise.refine.evidence import Evidence
from tvdenoise.refine.network import Numbers, weigh
from tvdenoise.solvers.guided.heavy_ball import HeavyBall

# Half of a symmetric low-pass filter, from its centre outwards (Johnston's mirror filter 8A). It
# is nearly orthogonal to its own shifts, so white noise stays white at half the size.
_TAPS = np.array([0.48998, 0.06943, -0.07065, 0.00939], np.float32) / np.float32(0.9963)
# Cubic interpolation at a quarter of a pixel, from the nearest sample on.
_CUBIC = np.array([111, 29, -9, -3], np.float32) / 128
_SMALLEST_SIDE = 16
# The copy's result only shapes the problem, so it needs no certificate.
_PASSES = 10
# The noise's power at the coarsest frequencies over that at middle ones: up to the first, the
# filters can remove it themselves, and from the second on, the copy does.
_COARSENESS = 2, 8
_MOST_HALVINGS = 3


def with_coarse_scale(
    evidence: Evidence, numbers: Numbers, workers: int, halvings: int = _MOST_HALVINGS
) -> Generator[float, None, Evidence]:
    """`evidence` with the copy's result as the coarse part of its guide, and of its data as far as
    the noise is coarse. The arrays are changed in place. Yields as `weigh` does."""
    if evidence.fix_known or not halvings or min(evidence.data.shape[1:]) < _SMALLEST_SIDE:
        return evidence
    shares = _coarse_shares(evidence.spectra)
    if evidence.color == "luma-chroma" and not np.ptp(evidence.spectra, axis=1).any():
        # Under white noise the copy does nothing for chroma, so it is made of luma alone.
        row = evidence.mixing[0].astype(np.float32)
        data, guide = (
            np.einsum("c,chw->hw", row, each)[None] for each in (evidence.data, evidence.guide)
        )
        rest = evidence.missing[:1], evidence.gain[:1], evidence.spectra[:1], "separate", False
        yield from with_coarse_scale(
            Evidence(data, better := guide.copy(), *rest), numbers, workers
        )
        evidence.guide[...] += row[0] * (better - guide)
        return replace(evidence, coarse_shares=shares)
    small = half_size(evidence)
    data, guide = small.data.copy(), small.guide.copy()
    if _coarse_shares(small.spectra).any():
        small = yield from with_coarse_scale(small, numbers, workers, halvings - 1)
    levels, thresholds = yield from weigh(small, numbers, workers)
    unbounded, still = np.tile([-1e30, 1e30], (len(data), 1)), np.zeros(data.shape, np.int8)
    terms = levels, thresholds, small.gain, unbounded, small.mixing, small.missing
    result = roughly_solved(GuidedProblem(small.data, still, *terms, threads=workers), small.guide)
    removed = shares[:, None, None] * mix(evidence.mixing, result - data)
    for target, change in zip(evidence.guide, result - guide, strict=True):
        target += _doubled(change, target.shape)
    if shares.any():
        for target, change in zip(evidence.data, mix(evidence.mixing.T, removed), strict=True):
            target += _doubled(change, target.shape)
    return replace(evidence, coarse_shares=shares)


def half_size(evidence: Evidence) -> Evidence:
    data, guide = (
        np.array([_halved(_halved(p).T).T for p in planes], order="C")
        for planes in (evidence.data, evidence.guide)
    )
    gain = np.ascontiguousarray(evidence.gain[:, ::2, ::2])
    spectra = np.array([spectrum.at_half_size(power) for power in evidence.spectra])
    return Evidence(data, guide, np.zeros(data.shape, bool), gain, spectra, evidence.color, False)


def roughly_solved(problem: GuidedProblem, start: Array, passes: int = _PASSES) -> Array:
    solver = HeavyBall(problem, start, np.empty(0), np.random.default_rng(0), frozenset())
    solver.advance(passes, 1.0)
    return solver.x


def _coarse_shares(spectra: Array) -> Array:
    coarsest, middle = np.log(spectrum.RINGS[[0, 2]] @ spectra.T)
    return np.interp(coarsest - middle, np.log(_COARSENESS), (0, 1)).astype(np.float32)


def _halved(plane: Array) -> Array:
    """Half as many rows."""
    count, reach = (len(plane) + 1) // 2, len(_TAPS)
    padded = np.pad(plane, ((reach - 1, reach), (0, 0)), "symmetric")
    return total(
        tap * (padded[reach - 1 - k :: 2][:count] + padded[reach + k :: 2][:count])
        for k, tap in enumerate(_TAPS)
    )


def _doubled(plane: Array, shape: tuple[int, ...]) -> Array:
    """Enlarged to `shape`, from which it was halved."""
    for size in shape[::-1]:
        plane = np.ascontiguousarray(plane.T)
        padded, count = np.pad(plane, ((2, 2), (0, 0)), "symmetric"), len(plane)
        plane = np.empty((2 * count, plane.shape[1]), np.float32)
        for phase, sign in enumerate((1, -1)):
            nearest_first = (padded[2 + sign * step :][:count] for step in (0, -1, 1, -2))
            plane[phase::2] = total(t * rows for t, rows in zip(_CUBIC, nearest_first, strict=True))
        plane = plane[:size]
    return plane
