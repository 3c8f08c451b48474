"""Brings a block into the form that the filters expect, and the second result back from that.

Offsets of rows go, noise that grows steeply or differs by channel is evened out, and faint spots
are set aside.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tvdenoise.estimate.noise.banding import levelled
from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.impulses import Impulses
from tvdenoise.estimate.noise.position import noise_scale
from tvdenoise.estimate.noise.profile import Levels, Noise
from tvdenoise.estimate.noise.stabilising import Stabiliser, stabilised
from tvdenoise.estimate.patches import ends
from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.objectives.tv.terms import total
from tvdenoise.picture.blocks import Block, if_any
from tvdenoise.refine.balancing import balancing, remix, unequal_levels
from tvdenoise.refine.outliers import find_outliers
from tvdenoise.refine.spots import find_spots, light_of

_BINS, _SAMPLE_SIZE, _FEWEST = 12, 2**17, 200
_LEAST_SCALE, _STEEPEST_LIFT = 1e-3, 0.1
# Whoever asks for so many times the automatic weight wants faint things gone.
_SMOOTHER, _SMALLEST = 1.5, 16
LEAST_GAIN = 0.02
"""The least variance at any brightness, as a share of the mean variance."""
Light = tuple[int, tuple[Array, ...], Array]
"""A channel, the pixels that its spots light, and by how much."""


@dataclass(frozen=True, eq=False)
class Request:
    """What the user's settings mean to refinement."""

    color: str
    chroma: float
    """As a multiple of the default."""
    noise: Levels | None
    noise_map: Array | None
    """The deviation at each pixel of a slice. `noise` is then the root mean square of the map."""
    strength: float
    """The weight, as a multiple of the automatic one."""
    robust: bool
    """Whether the plain model singles impulses out."""
    threads: int
    rotates: bool = False
    """Whether correlated bands may be refined in their principal components."""


class Material(NamedTuple):
    """What the second problem is posed from."""

    block: Block
    diagnosis: Diagnosis
    """It may be of a plane that `block` is a part of."""
    request: Request
    scale: Array | None = None
    """What the noise's deviation is multiplied by at each pixel, beyond what brightness does."""
    curve: Stabiliser | None = None
    """What the image's samples went through."""
    outliers: Array | None = None
    """True at the samples that hold no data, though nothing marks them."""
    undoing: tuple[Callable[[Array], None], ...] = ()
    """Each changes a result in place. In this order, they lead back to the image."""
    evening: tuple[Callable[[Block], Block], ...] = ()
    """What led from the image to `block`, for other frames to go through too."""
    measured: Noise | None = None
    """The noise, if the differences between frames have shown it."""
    unmerged: "Material | None" = None
    """The same, before it was averaged with its neighbours."""

    @property
    def noise(self) -> Noise:
        """Before `scale`, and at the level that was measured."""
        by_position = self.request.noise is None and self.diagnosis.evened_by_position
        noise = self.measured or by_position or self.diagnosis.grain
        return noise if self.request.noise_map is None else noise.at_any_brightness()


def evened(block: Block, diagnosis: Diagnosis, request: Request) -> Material:
    """Its block is `block` itself, unless that has offsets or noise to even out."""
    curve, given, undoing = None, request.noise, []
    evening: list[Callable[[Block], Block]] = []
    if axes := diagnosis.banded_axes:
        evening.append(partial(levelled, axes=axes))
        diagnosis = diagnosis.levelled
    if request.noise_map is None and not isinstance(given, tuple) and diagnosis.stabiliser:
        curve, ratio = (
            diagnosis.stabiliser,
            diagnosis.stabilised.grain.level / diagnosis.grain.level,
        )
        evening.append(partial(stabilised, curve=curve))
        diagnosis = diagnosis.stabilised
        request = replace(request, noise=given and given * ratio)
    elif request.color == "luma-chroma" and (
        (levels := unequal_levels(diagnosis, given)) is not None
    ):
        matrix, level = balancing(levels)
        evening.append(partial(_remixed, matrix=matrix))
        diagnosis = Diagnosis(_remixed(diagnosis.plane, matrix))
        undoing.append(partial(remix, np.linalg.inv(matrix)))
        share = level / np.sqrt(np.mean(levels**2))
        told = level if isinstance(given, tuple) else given and float(given * share)
        request = replace(request, noise=told)
    for step in evening:
        block = step(block)
    material = Material(block, diagnosis, request, None, curve, None, (*undoing,), (*evening,))
    if request.noise_map is not None:
        scale = np.divide(request.noise_map, given or 1, dtype=np.float32).clip(_LEAST_SCALE)
        return material._replace(scale=np.tile(scale, (block.grid.slices, 1)))
    if material.noise is not diagnosis.grain:
        return material._replace(scale=noise_scale(block, material.noise))
    return material


def _remixed(block: Block, matrix: Array) -> Block:
    samples = block.samples.astype(np.result_type(block.samples, np.float32))
    with np.errstate(over="ignore", invalid="ignore"):  # under the mask, samples may be anything
        remix(matrix, samples)
    missing = block.missing
    missing = None if missing is None else missing | missing.any(axis=0)
    return replace(block, samples=samples, missing=missing, nodata=None, excluded=block.outside)


def guided(material: Material, guide: Array, original: Block) -> Material:
    """With its outliers and the way back, and without its faint spots."""
    if (unknown := material.block.unknown()) is not None and unknown.all(axis=(1, 2)).any():
        return material
    if not material.unmerged:  # else they were found before merging
        material = material._replace(outliers=outliers_of(material, guide))
    unmerged = (material.unmerged or material).block  # a mean of logarithms is as low as each
    last = [_unbiased_inverse(material.curve, unmerged)] if material.curve else []
    material = setting_aside(material, spots_of(material, guide))
    if material.block is not original:
        unknown = original.unknown()
        known = original.samples if unknown is None else original.samples[~unknown]
        last.append(partial(_keep_within, *ends(known)))
    return material._replace(undoing=(*material.undoing, *last))


def setting_aside(material: Material, lights: Iterable[Light]) -> Material:
    """Without this light in these channels, until the result is led back to the image."""
    block, undoing = material.block, list(material.undoing)
    for channel, places, light in lights:
        if block is material.block:
            samples = block.samples.astype(np.result_type(block.samples, np.float32))
            block = replace(block, samples=samples, nodata=None, excluded=block.outside)
        block.samples[channel][places] -= light
        undoing.insert(0, partial(_add, channel, places, light))
    return material._replace(block=block, undoing=tuple(undoing))


def outliers_of(material: Material, guide: Array | None) -> Array | None:
    diagnosis, unknown = material.diagnosis, material.block.unknown()
    if diagnosis.has_few_photons or (unknown is not None and unknown.all(axis=(1, 2)).any()):
        return None
    counted = Impulses() if diagnosis.counts_photons else diagnosis.impulses
    robust = guide if material.request.robust else None
    return if_any(find_outliers(material.block, counted, robust))


def spots_of(material: Material, guide: Array) -> Iterator[Light]:
    """Of each channel that has faint spots."""
    block, request, sliced = material.block, material.request, material.block.grid.sliced
    unfit = material.diagnosis.has_many_impulses or min(block.shape[2:]) < _SMALLEST
    if unfit or request.strength > _SMOOTHER:
        return
    noise = material.noise.with_level(request.noise)
    # A photograph's spots are those of its luma. Other channels each have their own.
    groups = [range(3)] if noise.photograph else [range(c, c + 1) for c in range(len(guide))]
    for channels, grain in zip(groups, noise.grains, strict=False):
        if not grain.level:
            continue
        offset, level = np.float64(guide[channels[0], 0, 0]), np.float64(grain.level)
        each_channel = [_in_units(material, guide, c, offset, level) for c in channels]
        data, smooth = total(each_channel) / len(channels)
        variance = grain.gain_at(offset + level * smooth).clip(LEAST_GAIN) / len(channels)
        deviation = np.sqrt(variance, dtype=np.float32)
        deviation *= 1 if material.scale is None else sliced(material.scale)
        if spots := find_spots(data, smooth, deviation, block.grid):
            for c, both in zip(channels, each_channel, strict=True):
                light = light_of(spots, *both).reshape(guide[c].shape)
                yield c, (places := np.nonzero(light != 0)), level * light[places]


def _in_units(material: Material, guide: Array, c: int, offset: float, level: float) -> Array:
    """One channel's samples and its guide, as float32 of shape (2, D, H, W)."""
    block, unknown = material.block, material.block.unknown()
    samples = (
        block.samples[c] if unknown is None else np.where(unknown[c], guide[c], block.samples[c])
    )
    both = np.empty((2, *samples.shape), np.float32)

    def fill(rows: slice) -> None:
        for target, source in zip(both, (samples, guide[c]), strict=True):
            target[rows] = (source[rows] - offset) / level

    threads.in_bands(fill, both.shape, material.request.threads)
    if material.outliers is not None:
        both[:, material.outliers[c]] = np.nan
        for plane in both:
            fill_smoothly(plane)
    return block.grid.sliced(both)


def _unbiased_inverse(curve: Stabiliser, block: Block) -> Callable[[Array], None]:
    """For a result of the stabilised `block`.

    The mean of a logarithm lies below the logarithm of the mean, so the bare inverse of the curve
    would darken the picture. The removed noise shows by how much, at each brightness.
    """
    some = np.arange(0, block.samples.size, block.samples.size // _SAMPLE_SIZE | 1)
    if (unknown := block.unknown()) is not None:
        some = some[~unknown.flat[some]]
    return partial(_invert, curve, some, block.samples.flat[some])


def _invert(curve: Stabiliser, some: Array, samples: Array, result: Array) -> None:
    means, knots, lifts = result.flat[some], [], []
    for members in np.array_split(np.argsort(means), np.clip(len(means) // _FEWEST, 1, _BINS)):
        noise = samples[members] - means[members]
        knots.append(knot := means[members].mean())
        lifts.append(curve.forward(curve.back(knot + noise).mean()) - knot)
    # Each lift is noisy, and a steep line through close knots would flatten the picture there.
    middle, apart = np.mean(knots), np.subtract(knots, np.mean(knots))
    slope = np.clip(apart @ lifts / (apart @ apart or 1), -_STEEPEST_LIFT, _STEEPEST_LIFT)
    within = result.clip(knots[0], knots[-1])
    result[...] = curve.back(result + np.mean(lifts) + slope * (within - middle))


def _add(channel: int, places: tuple[Array, ...], values: Array, result: Array) -> None:
    result[channel][places] += values


def _keep_within(low: float, high: float, result: Array) -> None:
    np.clip(result, low, high, out=result)
