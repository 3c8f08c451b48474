"""The noise of a whole plane: measured once, then described or imitated."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tvdenoise.estimate.color import is_photograph
from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.drawings import could_be_noisy, two_valued
from tvdenoise.estimate.noise.grain import Grain, measure_grain, measure_white_grain
from tvdenoise.estimate.noise.spectrum import SIDE
from tvdenoise.estimate.patches import neighbours, patches, standardise, tiles
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.objectives.tv.terms import total
from tvdenoise.picture.blocks import Block

_BLOCK_COUNTS = 512, 2048
_PIXELS_PER_BLOCK = 32
_FEWEST_BLOCKS = 64
_TILES_FOR_RUNS = 32


@dataclass(frozen=True, eq=False)
class Noise:
    grains: tuple[Grain, ...]
    """Independent of each other: one for each channel, or for luma and the two chromas."""
    photograph: bool = False

    @property
    def level(self) -> float:
        """The standard deviation, as a root mean square over samples, in the image's units."""
        return _root_mean_square([grain.level for grain in self.grains])

    @property
    def coarse_level(self) -> float:
        return _root_mean_square([grain.coarse_level for grain in self.grains])

    @property
    def correlated(self) -> bool:
        return any(grain.correlated for grain in self.grains)

    def describe(self) -> str:
        if not self.level:
            return "no measurable noise"
        return f"{'coarse' if self.correlated else 'fine'} grain of {float(f'{self.level:.3g}'):g}"

    def with_level(self, level: float | None) -> "Noise":
        """The same kind of noise at another strength, if given; white, if none was found."""
        if level is None:
            return self
        if not self.level:
            return replace(self, grains=(Grain(level),) * len(self.grains))
        scaled = (replace(grain, level=grain.level / self.level * level) for grain in self.grains)
        return replace(self, grains=tuple(scaled))

    def as_photograph(self, photograph: bool) -> "Noise":
        """White noise that was measured by channel, as that of luma and chroma if need be."""
        return Noise((Grain(self.level),) * 3, True) if photograph else self

    def gains(self, picture: Array) -> list[Array]:
        """For each grain, its variance over `picture` (C, H, W) as a multiple of its mean."""
        guides = _mix(opponent_basis() ** 2, picture) if self.photograph else picture
        return [grain.gain_at(guide) for grain, guide in zip(self.grains, guides, strict=True)]

    def imitate(self, picture: Array) -> Array:
        """Noise like that of `picture` (C, H, W), in units of `level`; always the same draw."""
        rng = np.random.default_rng(0)
        around = neighbours(picture)
        drawn = np.sqrt(self.gains(total(around) / len(around)))
        for component, grain in zip(drawn, self.grains, strict=True):
            component *= spectrum.draw(grain.shape, component.shape, rng) * grain.level / self.level
        if self.photograph:
            drawn = _mix(opponent_basis().T, drawn)
        # Where a picture is blown out or painted flat, it has no noise.
        return drawn * np.any([other != picture for other in around], axis=0)


def measure_noise(plane: Block, photograph: bool | None = None) -> Noise:
    """`photograph` says whether to measure luma and chroma; by default, where that suits."""
    blocks = sample_blocks(plane)
    if blocks.shape[1] < _FEWEST_BLOCKS:
        return measure_white_noise(tiles(plane, _TILES_FOR_RUNS)).as_photograph(bool(photograph))
    if is_photograph(plane) if photograph is None else photograph:
        return Noise(_grains(blocks, opponent_basis()), photograph=True)
    return Noise(tuple(_grains(channel[None], np.eye(1))[0] for channel in blocks))


def sample_blocks(plane: Block) -> Array:
    count = np.clip(plane.samples[0].size // _PIXELS_PER_BLOCK, *_BLOCK_COUNTS)
    return patches(plane, SIDE, SIDE, int(count))


def components(blocks: Array, basis: Array) -> tuple[Array, Array]:
    """Blocks (C, N, 8, 8) along each row of `basis`, at their own scale; and their brightness."""
    # Uneven weights keep blocks of integers from tying, for rounding would break the ties.
    weights = np.linspace(1, 2, SIDE**2).reshape(SIDE, SIDE) ** 0.1
    # Variances mix by the squares of the basis, and photon noise's variance is the brightness.
    brightness = _mix(basis**2, np.einsum("cnhw,hw->cn", blocks, weights / weights.sum()))
    return _mix(basis / math.sqrt(len(basis)), blocks), brightness


def measure_white_noise(samples: Array) -> Noise:
    """From patches (C, N, H, W) of any size, skipping NaN."""
    grains = []
    for channel in samples:
        along = channel if channel.shape[1] <= channel.shape[2] else channel.swapaxes(1, 2)
        known = along[~np.isnan(along)]
        _, scale = standardise(known)
        grains.append(Grain(0.0 if two_valued(known) else scale * measure_white_grain(known).level))
    return Noise(tuple(grains))


def _grains(blocks: Array, basis: Array) -> tuple[Grain, ...]:
    """The grain along each row of the orthonormal `basis`, from blocks (C, N, 8, 8)."""
    offset, scale = standardise(blocks)
    noisy = could_be_noisy(blocks)
    if not noisy.any():
        return (Grain(0.0),) * len(basis)
    if not noisy.all():
        blocks = blocks[:, noisy]
    root, (parts, brightness) = math.sqrt(len(basis)), components(blocks, basis)
    grains = [measure_grain(parts[0], brightness[0], alone=len(basis) == 1)]
    grains += [measure_grain(parts[i], brightness[i], grains[0]) for i in range(1, len(basis))]
    return tuple(
        replace(
            grain, level=grain.level * scale * root, brightness=offset + scale * grain.brightness
        )
        for grain in grains
    )


def _mix(matrix: Array, channels: Array) -> Array:
    return np.einsum("ij,j...->i...", matrix, channels)


def _root_mean_square(values: list[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
