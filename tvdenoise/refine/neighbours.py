"""Gives a frame the help of the frames around it, and a slice that of the slices around it.

A weighted sum of squares to several planes equals one square to their weighted mean. So each plane
keeps a second problem of the usual form, whose noise is weaker where more neighbours agree.
"""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace

import numpy as np

from tvdenoise.estimate.noise.differences import by_differences
from tvdenoise.estimate.noise.profile import Noise, measure_noise
from tvdenoise.kernels import threads
from tvdenoise.kernels.blur import blurred
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.problem import mix
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.picture.blocks import REACH, Film, if_any
from tvdenoise.refine.material import LEAST_GAIN, Material, outliers_of
from tvdenoise.refine.merging import Mean, merge
from tvdenoise.refine.motion import Tracker, at_brightness_of, moved_back

_ONE = np.ones((), np.float32)
# Tracking a pixel is as much work as so many samples of a TV problem.
_WORK = 10
# In deviations of the noise. Squares of larger samples could leave float32.
_LARGEST = 1e7
# If less of the noise than this share differs between frames, the rest may be a fixed pattern.
_NEARLY_ALL = 0.92
# The plain solve of a volume has seen depth, and places edges better than noisy slices can. A slice
# counts for 1/e where that result differs by this share of the noise.
_APART = 0.6


def can_merge(material: Material) -> bool:
    """Whether the noise is grain, against which differences can be judged."""
    level, unknown = (
        material.noise.with_level(material.request.noise).level,
        material.block.unknown(),
    )
    empty = unknown is not None and unknown.all(axis=(1, 2)).any()
    return bool(level) and not empty and not material.diagnosis.has_many_impulses


def merged_in_depth(material: Material, guide: Array) -> Iterator[Material]:
    """Each slice of a volume. Alone, it would lose what the plain solve gained from depth."""
    grid, merges = material.block.grid, can_merge(material)
    guides = grid.sliced(guide)
    for z in range(grid.slices):
        own = _slice(material, z)._replace(undoing=())
        if merges:
            plane, near = _Plane(own, guides[:, z]), {}
            for at in {*range(max(z - REACH, 0), min(z + REACH + 1, grid.slices))} - {z}:
                other = _slice(material, at)
                planes, known = plane.in_units(other)
                ratio = _ONE if other.scale is None else np.square(other.scale / plane.scale)
                apart = (guides[:, at] - guides[:, z]) / (_APART * plane.noise.level * plane.scale)
                prior = np.exp(-blurred(np.square(apart).mean(axis=0), 2))
                near[at - z] = Mean(planes, prior * known / ratio, ratio)
            own = _with_samples(own, *plane.merged(near, plane.noise, in_depth=True))
        yield own


def merged_in_time(material: Material, guide: Array, film: Film) -> Generator[None, None, Material]:
    """Yields wherever it can be stopped. The slices of a volume each follow their own motion."""
    frames = {}
    for lag, frame in film.frames().items():
        for step in material.evening:
            frame = step(frame)
        frames[lag] = other = material._replace(block=frame)
        if material.outliers is not None:
            frames[lag] = other._replace(outliers=outliers_of(other, None))
    grid, slices = material.block.grid, []
    for z in range(grid.slices):
        plane = _Plane(_slice(material, z), grid.sliced(guide)[:, z])
        near = yield from plane.aligned({lag: _slice(each, z) for lag, each in frames.items()})
        if not z:
            noise, changing = plane.noise_against(near)
        slices.append(plane.merged(near, noise, in_depth=False))
    samples, scale = (np.concatenate(each, axis=-2) for each in zip(*slices, strict=True))
    merged = _with_samples(material, samples, scale)
    if noise.level > plane.noise.level:
        merged = merged._replace(measured=noise)
    if changing < _NEARLY_ALL:
        return _with_fixed_pattern(
            merged, _ONE if material.scale is None else material.scale, 1 - changing
        )
    return merged


class _Plane:
    """One frame or slice, in components whose noise has a level of 1."""

    def __init__(self, material: Material, guide: Array) -> None:
        self._material, self._guide = material, guide
        self.noise = material.noise.with_level(material.request.noise)
        self.scale = _ONE if material.scale is None else material.scale
        self._basis = opponent_basis() if self.noise.photograph else np.eye(1)
        self._offsets = np.median(guide[:, ::4, ::4], axis=(1, 2), keepdims=True)
        self._planes, self._known = self.in_units(material)

    def in_units(self, material: Material) -> tuple[Array, Array]:
        """Its samples, with a guess in each gap; and the pixels that have no gap."""
        with np.errstate(over="ignore", invalid="ignore"):  # masked samples may be anything
            planes = (material.block.samples - self._offsets) / self.noise.level
        planes = planes.clip(-_LARGEST, _LARGEST).astype(np.float32)
        for lost in _gaps(material):
            planes[lost] = np.nan
        if not (known := ~np.isnan(planes).any(axis=0)).all():
            for plane in planes:
                fill_smoothly(plane)
            np.nan_to_num(planes, copy=False)
        return mix(self._basis, planes), known

    def aligned(self, frames: Mapping[int, Material]) -> Generator[None, None, dict[int, Mean]]:
        """Each frame at the place and the brightness of this one."""
        own, near = self._planes, {}
        tracked = slice(1 if self.noise.photograph else None)
        tracker = Tracker(own, self._spectra(self.noise)[tracked])

        def align(lag: int) -> None:
            planes, known = self.in_units(frames[lag])
            if (flow := tracker.flow_to(planes, lag > 0)) is not None:
                if not known.all():
                    known = moved_back(known[None].astype(np.float32), flow)[0] > 0.7
                planes = moved_back(planes, flow)
                known &= ~np.isnan(planes[0])
            pairs = zip(np.where(known, planes, own), own, strict=True)
            lit, gains = zip(
                *(at_brightness_of(*pair, known & self._known) for pair in pairs), strict=True
            )
            # The first is right for photons, and the second for a sensor's own noise.
            variance = _ONE * max(gain := max(gains[tracked]), gain**2)
            near[lag] = Mean(np.where(known, lit, own), known / variance, variance)

        workers, _ = threads.share(self._material.request.threads, _WORK * own.size)
        for step in range(1, REACH + 1):
            yield None
            threads.run_all(align, [lag for lag in (-step, step) if lag in frames], workers)
        return near

    def noise_against(self, near: Mapping[int, Mean]) -> tuple[Noise, float]:
        """The noise as the nearest frames show it, and the share of it that differs among them."""
        own, noise, found = self._planes, self.noise, []
        others = np.array([
            np.where(self._known & (weight > 0), (planes - own) / np.sqrt(1 + variance), np.nan)
            for planes, weight, variance in (near[lag] for lag in (-2, -1, 1, 2) if lag in near)
        ])  # fmt: skip
        for c, (grain, lit) in enumerate(zip(noise.grains, noise.guides(self._guide), strict=True)):
            unit = self.scale * (grain.level / noise.level or 1)
            found.append(by_differences(grain, own[c] / unit, others[:, c] / unit, lit))
        grains, shares = zip(*found, strict=True)
        given = self._material.request.noise is not None
        return noise if given else replace(noise, grains=grains), min(shares)

    def merged(self, near: Mapping[int, Mean], noise: Noise, in_depth: bool) -> tuple[Array, Array]:
        """The mean in the image's units, and the scale of its noise. Gaps stay as they were."""
        gains = np.maximum(noise.gains(self._guide), LEAST_GAIN, dtype=np.float32)
        mean = merge(self._planes, near, gains * self.scale**2, self._spectra(noise), in_depth)
        change = np.float64(self.noise.level) * mix(self._basis.T, mean.planes - self._planes)
        for lost in _gaps(self._material):
            change[lost] = 0
        return self._material.block.samples + change, self.scale * np.sqrt(mean.variance)

    def _spectra(self, noise: Noise) -> Array:
        shares = (max((grain.level / self.noise.level) ** 2, 1e-8) for grain in noise.grains)
        return np.array([s * grain.shape for s, grain in zip(shares, noise.grains, strict=True)])


def _with_fixed_pattern(merged: Material, before: Array, most: float) -> Material:
    """Averaging leaves the noise that is the same in all frames: at `most` such a share."""
    assert merged.scale is not None
    left = np.square(merged.scale / before)
    noise = merged.noise.with_level(merged.request.noise)
    seen = measure_noise(merged.block, noise.photograph, merged.scale).level / noise.level
    usual = float(np.median(left))
    share = min(max((seen**2 - 1) * usual / (1.001 - usual), 0), most)
    return merged._replace(scale=before * np.sqrt(share + (1 - share) * left))


def _gaps(material: Material) -> list[Array]:
    return [each for each in (material.block.unknown(), material.outliers) if each is not None]


def _with_samples(material: Material, samples: Array, scale: Array) -> Material:
    old = material.block
    block = replace(old, samples=samples, nodata=None, excluded=old.outside, film=None)
    return material._replace(block=block, scale=scale, unmerged=material.unmerged or material)


def _slice(material: Material, z: int) -> Material:
    block, scale, outliers = material.block, material.scale, material.outliers
    return material._replace(
        block=block.crop(slice(None), slice(None), slice(z, z + 1)),
        scale=None if scale is None else block.grid.sliced(scale)[z],
        outliers=None if outliers is None else if_any(block.grid.sliced(outliers)[:, z]),
        unmerged=material.unmerged and _slice(material.unmerged, z),
    )
