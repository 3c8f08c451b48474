"""Gives a frame the help of the frames around it, and a slice that of the slices around it."""

from collections.abc import Generator, Mapping
from dataclasses import replace

import numpy as np

from tvdenoise.estimate.noise.banding import levelled
from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.stabilising import stabilised
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.problem import mix
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.picture.blocks import Block, Film
from tvdenoise.refine.material import LEAST_GAIN, Material
from tvdenoise.refine.merging import merge


def merged_in_time(
    material: Material, guide: Array, film: Film, original: Diagnosis
) -> Generator[None, None, Material]:
    """`original` is the diagnosis by which `material` was evened."""
    block, frames, slices = material.block, film.frames(), []
    if axes := original.banded_axes:
        frames = {lag: levelled(frame, axes) for lag, frame in frames.items()}
    if curve := material.curve:
        frames = {lag: stabilised(frame, curve) for lag, frame in frames.items()}
    for z in range(block.grid.slices):
        yield None
        others = {lag: _slice(frame, z) for lag, frame in frames.items()}
        slices.append(_merged(material, z, block.grid.sliced(guide)[:, z], others, moving=True))
    samples, scale = (np.concatenate(each, axis=-2) for each in zip(*slices, strict=True))
    block = replace(block, samples=samples, nodata=None, excluded=block.outside, film=None)
    return material._replace(block=block, scale=scale)


def _slice(block: Block, z: int) -> Block:
    return block.crop(slice(None), slice(None), slice(z, z + 1))


def _merged(
    material: Material, z: int, guide: Array, others: Mapping[int, Block], moving: bool
) -> tuple[Array, Array]:
    own, noise = _slice(material.block, z), material.noise.with_level(material.request.noise)
    scale = np.ones(guide.shape[1:], np.float32)
    if material.scale is not None:
        scale = material.block.grid.sliced(material.scale)[z]
    if not noise.level or material.diagnosis.has_many_impulses:
        return own.samples, scale
    basis = opponent_basis() if noise.photograph else np.eye(1)
    offsets = np.median(guide, axis=(1, 2), keepdims=True)

    @np.errstate(over="ignore", invalid="ignore")  # under the mask, samples may be anything
    def in_units(block: Block) -> Array:
        planes = ((block.samples - offsets) / noise.level).astype(np.float32)
        if (unknown := block.unknown()) is not None:
            planes[unknown] = np.nan
        return mix(basis, planes)

    deviation = scale * np.sqrt(np.maximum(noise.gains(guide), LEAST_GAIN), dtype=np.float32)
    spectra = np.array([max((g.level / noise.level) ** 2, 1e-8) * g.shape for g in noise.grains])
    near = {lag: in_units(block) for lag, block in others.items()}
    mean, left = merge(in_units(own), in_units(Block(guide)), near, deviation, spectra, moving)
    return offsets + np.float64(noise.level) * mix(basis.T, mean), scale * left
