"""Averages a plane with its neighbours, in time or in depth, wherever they show the same.

Two planes show the same where their difference is no stronger than their noise, at any scale.
Neighbours join in rings, the nearest first. Each is tested against the mean so far, so that the
tests grow sharper as the noise falls. Planes have shape (C, H, W).
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tvdenoise.estimate.noise.spectrum import through_blur
from tvdenoise.kernels.blur import blurred
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.terms import total

_RINGS = (1,), (2, 3), (4, 5, 6, 7, 8)
# For each scale: the blur of the difference, and that of its square.
_SCALES = (0.0, 2.0), (0.8, 2.5), (2.5, 3.0)
_WITH_SPOTS = *_SCALES, (1.3, 1.0)
# By how many of its own deviations that square may exceed the noise, and how fast trust then falls.
_TOLERANCE, _LAST_TOLERANCE, _STEEPNESS = 2.0, 2.4, 0.3
# Where much of a neighbour differs, the rest agrees only by chance. Trust rises from 0 to 1 between
# these shares of agreement. They are taken from every few pixels, within this distance.
_AGREEING, _STRIDE, _AROUND = (0.45, 0.8), 4, 56.0
_SPARSE = np.s_[::_STRIDE, ::_STRIDE]
# Faint scenes can agree everywhere and yet be unrelated. At this blur, what is left of their
# difference may exceed the noise by so much, and by such a share of the scene's own detail.
_FAINT, _LEEWAY, _SHARE_OF_DETAIL, _MOST_DETAIL = 2.5, 0.01, 0.05, 20
_BLANK = 1.5, 3.0
# The blur of a frame's shading, and by what factor its change must exceed the noise to be kept.
_SHADING, _LEAST_SHADING = 8.0, 1.5


class Mean(NamedTuple):
    """Of one plane or of several. A map (H, W) that is even may be a single number."""

    planes: Array
    weight: Array
    variance: Array
    """Of its noise, as a multiple of that of the plane that is being helped."""

    def times(self, trust: Array) -> "Mean":
        return self._replace(weight=self.weight * trust)


def merge(
    own: Array, others: Mapping[int, Mean], variances: Array, spectra: Array, in_depth: bool
) -> Mean:
    """`others` go by their distance. The noise of `own` has these `spectra`, times `variances`."""
    noise, one = _Noise(variances, spectra), np.ones_like(own[0])
    mean = alone = Mean(own, one, one)
    members: list[Mean] = []
    for ring in _RINGS:
        for pair in ([others[at] for at in (-step, step) if at in others] for step in ring):
            # A shape changes steadily with depth, and that cancels between opposite slices.
            least = noise.likeness(_pooled(pair), mean) if in_depth and len(pair) == 2 else 0
            for other in pair:
                likeness = np.maximum(noise.likeness(other, mean), least)
                same_scene = 1 if in_depth else noise.same_scene(other, mean, likeness)
                members.append(other.times(likeness * _agreement(likeness, other) * same_scene))
        if members:
            members = [_pooled(members)]
            mean = _pooled([alone, *members])
    if in_depth:  # a volume's faint spots have been set aside already
        return mean
    # Against all the others at once, even a faint particle of this plane alone stands out.
    trust = noise.likeness(members[0], alone, _WITH_SPOTS, _LAST_TOLERANCE)
    mean = _pooled([alone, members[0].times(trust * noise.same_scene(members[0], alone, trust))])
    noise.restore_shading(mean, own)
    return mean


class _Noise:
    def __init__(self, variances: Array, spectra: Array) -> None:
        self._variances = variances
        widths = {_FAINT, _SHADING, *(width for width, _ in _WITH_SPOTS)}
        self._blurred = [{w: through_blur(power, w) for w in widths} for power in spectra]

    def likeness(
        self,
        first: Mean,
        second: Mean,
        scales: Sequence[tuple[float, float]] = _SCALES,
        tolerance: float = _TOLERANCE,
    ) -> Array:
        """From 1 where they differ by noise alone, down to 0."""
        excess, apart = np.zeros_like(second.planes[0]), first.planes - second.planes
        apart /= np.sqrt(self._variances * (first.variance + second.variance))
        for plane, passed in zip(apart, self._blurred, strict=True):
            for width, around in scales:
                variance, grain = passed[width]
                scatter = math.sqrt(2 * grain / (4 * math.pi * around**2 + grain))
                # A mean of few squares has a long tail: Wilson and Hilferty's cube allows for it.
                limit = variance * (1 + tolerance * scatter / 3) ** 3
                energy = blurred(np.square(blurred(plane, width)), around)
                excess += (np.maximum(energy, limit) - limit) / (variance * scatter)
        return np.square(1 / (1 + _STEEPNESS / math.sqrt(len(apart)) * excess))

    def same_scene(self, first: Mean, second: Mean, likeness: Array) -> Array:
        """From 1 down to 0 where the parts that look alike differ, on the whole, all the same."""
        excess, detail = [], []
        for c, passed in enumerate(self._blurred):
            variances = self._variances[c] * passed[_FAINT][0]
            deviation = np.sqrt(variances * (first.variance + second.variance))
            apart = blurred((first.planes[c] - second.planes[c]) / deviation, _FAINT)[_SPARSE]
            scene = blurred(second.planes[c], _FAINT)[_SPARSE]
            excess.append(np.square(apart) - 1)
            detail.append(np.square(scene - blurred(scene, 2)) / variances[_SPARSE])
        alike, known = likeness[_SPARSE], first.weight[_SPARSE] > 0
        usual = _wide_mean(np.minimum(detail, _MOST_DETAIL).mean(axis=0), alike * known)
        # On a blank ground there is little to gain, so particles that differ count against it too.
        found = _wide_mean(
            np.mean(excess, axis=0), alike ** np.interp(usual, _BLANK, (0.25, 1)) * known
        )
        return _enlarged((2 - found / (_LEEWAY + _SHARE_OF_DETAIL * usual)).clip(0, 1), likeness)

    def restore_shading(self, mean: Mean, own: Array) -> None:
        """Give `mean` the shading that only `own` has, by a Wiener filter."""
        left = self._variances * (1 - 2 / mean.weight + mean.variance)
        for c, passed in enumerate(self._blurred):
            lost = blurred(own[c] - mean.planes[c], _SHADING)
            noise = blurred(left[c], _SHADING) * passed[_SHADING][0]
            energy = blurred(lost**2 / np.maximum(noise, 1e-9), 2 * _SHADING)
            mean.planes[c] += lost * (1 - _LEAST_SHADING / np.maximum(energy, _LEAST_SHADING))


def _agreement(likeness: Array, other: Mean) -> Array:
    share = _wide_mean(likeness[_SPARSE], other.weight[_SPARSE] > 0)
    return _enlarged(np.interp(share, _AGREEING, (0, 1)).astype(np.float32), likeness)


def _wide_mean(values: Array, weights: Array) -> Array:
    """The weighted mean around each of `_SPARSE` pixels."""
    width = _AROUND / _STRIDE
    return blurred(values * weights, width) / (blurred(weights, width) + 1e-9)


def _enlarged(some: Array, like: Array) -> Array:
    return some.repeat(_STRIDE, 0).repeat(_STRIDE, 1)[: len(like), : like.shape[1]]


def _pooled(members: Sequence[Mean]) -> Mean:
    weight = total(each.weight for each in members) + np.float32(1e-12)
    shares = [(each.weight / weight, each) for each in members]
    planes = total(share * each.planes for share, each in shares)
    return Mean(planes, weight, total(share**2 * each.variance for share, each in shares))
