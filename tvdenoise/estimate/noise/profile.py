"""The noise of a whole plane: measured once, then described or imitated."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tvdenoise.estimate.color import is_photograph
from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.check import certain, checked
from tvdenoise.estimate.noise.drawings import constant_quarters, could_be_noisy, two_valued
from tvdenoise.estimate.noise.grain import Grain, judged_grain, measure_white_grain
from tvdenoise.estimate.noise.spectrum import SIDE
from tvdenoise.estimate.noise.stabilising import Stabiliser, find_stabiliser
from tvdenoise.estimate.noise.survey import WIDE, Blocks, Survey, survey
from tvdenoise.estimate.patches import neighbours, patches, standardise, tiles, usual_ends
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.objectives.tv.terms import total
from tvdenoise.picture.blocks import Block

Levels = float | tuple[float, ...]
"""A standard deviation, or one for each channel."""
_BLOCK_COUNTS = 512, 2048
_PIXELS_PER_BLOCK = 32
_FEWEST_BLOCKS, _WIDE_BLOCKS = 64, 192
_KNOTS_OF_CURVE, _MOST_ADDED_BY_CURVE = 40, 1.6
_TILES_FOR_RUNS = 32
_OFTEN = 0.2


@dataclass(frozen=True, eq=False)
class Noise:
    grains: tuple[Grain, ...]
    """Independent of each other: one for each channel, or for luma and the two chromas."""
    photograph: bool = False
    stabiliser: Stabiliser | None = None
    """The curve that evens the noise out, if it grows steeply with brightness."""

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

    @property
    def doubted(self) -> bool:
        return any(grain.doubted for grain in self.grains)

    def describe(self, unit: str = "") -> str:
        if not self.level:
            return "no measurable noise"
        level = float(f"{self.level:.2g}")
        return f"{'coarse' if self.correlated else 'fine'} grain of ±{level:g}{unit}"

    def with_level(self, level: Levels | None) -> "Noise":
        """The same kind of noise at another strength, if given; white, if none was found."""
        if level is None:
            return self
        if isinstance(level, tuple):
            own = np.sqrt(self.guides(np.square(level)))
            if self.photograph and self.level:  # luma and chroma differ where the channels agree
                own *= [grain.level / self.level for grain in self.grains]
            pairs = zip(self.grains, own.tolist(), strict=True)
            return replace(self, grains=tuple(replace(g, level=each) for g, each in pairs))
        if not self.level:
            return replace(self, grains=(Grain(level),) * len(self.grains))
        scaled = (replace(grain, level=grain.level / self.level * level) for grain in self.grains)
        return replace(self, grains=tuple(scaled))

    def at_any_brightness(self) -> "Noise":
        """The same noise, but with one strength."""
        return Noise(tuple(Grain(g.level, g.shape) for g in self.grains), self.photograph)

    def as_photograph(self, photograph: bool) -> "Noise":
        """White noise that was measured by channel, as that of luma and chroma if need be."""
        return Noise((Grain(self.level, doubted=self.doubted),) * 3, True) if photograph else self

    def gains(self, picture: Array) -> list[Array]:
        """For each grain, its variance over `picture` (C, H, W) as a multiple of its mean."""
        pairs = zip(self.grains, self.guides(picture), strict=True)
        return [grain.gain_at(guide) for grain, guide in pairs]

    def guides(self, picture: Array) -> Array:
        """The brightness that each grain goes by."""
        return _mix(opponent_basis() ** 2, picture) if self.photograph else picture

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


def measure_noise(
    plane: Block, photograph: bool | None = None, scale: Array | None = None
) -> Noise:
    """`photograph` says whether to measure luma and chroma; by default, where that suits.

    With a `scale` for each pixel, it is the noise that is left after dividing by that.
    """
    blocks, wide = (_divided(plane, take, scale) for take in (sample_blocks, sample_wide_blocks))
    if blocks.shape[1] < _FEWEST_BLOCKS:
        return measure_white_noise(tiles(plane, _TILES_FOR_RUNS)).as_photograph(bool(photograph))
    photograph = is_photograph(plane) if photograph is None else photograph
    curve = find_stabiliser(blocks) if scale is None else None
    if curve:
        evened = _of_blocks(curve.forward(blocks), curve.forward(wide), photograph)
        evened = _before_curve(curve, evened, blocks.mean(axis=(2, 3)))
    direct = _of_blocks(blocks, wide, photograph)
    # A curve that follows the scene's detail, not the noise, makes the noise seem stronger.
    if curve and not evened.doubted and evened.level < _MOST_ADDED_BY_CURVE * direct.level:
        return evened
    return direct


def _of_blocks(blocks: Array, wide: Array, photograph: bool) -> Noise:
    if photograph:
        return Noise(_grains(blocks, wide, opponent_basis()), photograph=True)
    pairs = zip(blocks[:, None], wide[:, None], strict=True)
    return Noise(tuple(_grains(*sizes, np.eye(1))[0] for sizes in pairs))


def sample_blocks(plane: Block) -> Array:
    count = np.clip(plane.samples[0].size // _PIXELS_PER_BLOCK, *_BLOCK_COUNTS)
    return patches(plane, SIDE, SIDE, int(count))


def sample_wide_blocks(plane: Block) -> Array:
    return patches(plane, WIDE, WIDE, _WIDE_BLOCKS)


def _divided(plane: Block, take: Callable[[Block], Array], scale: Array | None) -> Array:
    blocks = take(plane)
    if scale is None:
        return blocks
    scales = take(replace(plane, samples=np.broadcast_to(scale, plane.samples.shape)))
    means = blocks.mean(axis=(2, 3), keepdims=True)
    return means + (blocks - means) / scales


def surveys(blocks: Array, wide: Array, basis: Array) -> tuple[list[Survey], Array, float, float]:
    """Along each row of the orthonormal `basis`, from blocks (C, N, side, side) of both sizes.

    Also which of `blocks` they are of, and the offset and scale that those were standardised by.
    """
    offset, scale = standardise(blocks)
    if not (noisy := could_be_noisy(blocks)).any():
        return [], noisy, offset, scale
    wide = ((wide - offset) / scale).clip(0, 1)
    kept = blocks if noisy.all() else blocks[:, noisy], wide[:, constant_quarters(wide) == 0]
    both = zip(*(components(each, basis) for each in kept), strict=True)
    found = [survey(a, b, index > 0, 1 - noisy.mean()) for index, (a, b) in enumerate(both)]
    return found, noisy, offset, scale


def components(blocks: Array, basis: Array) -> list[Blocks]:
    """Blocks (C, N, side, side) along each row of `basis`, at their own scale."""
    # Uneven weights keep blocks of integers from tying, for rounding would break the ties.
    weights = np.linspace(1, 2, blocks.shape[-1] ** 2).reshape(blocks.shape[2:]) ** 0.1
    # Variances mix by the squares of the basis, and photon noise's variance is the brightness.
    brightness = _mix(basis**2, np.einsum("cnhw,hw->cn", blocks, weights / weights.sum()))
    return list(map(Blocks, _mix(basis / math.sqrt(len(basis)), blocks), brightness))


def measure_white_noise(samples: Array) -> Noise:
    """From patches (C, N, H, W) of any size, skipping NaN."""
    grains = []
    for channel in samples:
        along = channel if channel.shape[1] <= channel.shape[2] else channel.swapaxes(1, 2)
        known = along[~np.isnan(along)]
        _, scale = standardise(known)
        grains.append(Grain(0.0 if two_valued(known) else scale * measure_white_grain(known).level))
    return Noise(tuple(grains))


def _grains(blocks: Array, wide: Array, basis: Array) -> tuple[Grain, ...]:
    # The judge knows noise that is cut off at black, but takes that on white paper for ink.
    sign = -1 if _cut_share(blocks, blocks.max()) > _cut_share(blocks, blocks.min()) + _OFTEN else 1
    seen, _, offset, scale = surveys(sign * blocks, sign * wide, basis)
    if not seen:
        return (Grain(0.0),) * len(basis)
    first, root = judged_grain(seen[0], alone=len(basis) == 1), math.sqrt(len(basis))
    low, high = usual_ends(seen[0].blocks.samples, 0.1)
    # Cameras and JPEG leave the chroma's noise too uneven to be checked, so it follows luma.
    if (first := checked(first, seen[0].wide, high - low)).doubted:
        grains = [first, *(certain(chroma.wide) for chroma in seen[1:])]
    else:
        grains = [first, *(judged_grain(chroma, first) for chroma in seen[1:])]
    return tuple(
        replace(
            grain,
            level=grain.level * scale * root,
            brightness=sign * (offset + scale * grain.brightness[::sign]),
            gain=grain.gain[::sign],
        )
        for grain in grains
    )


def _cut_share(blocks: Array, end: float) -> float:
    """Of the blocks that have many samples at `end`, and many that are not."""
    at_end = (blocks[:, ::4] == end).mean(axis=(0, 2, 3))
    return float(np.mean((at_end > 0.1) & (at_end < 0.7)))


def _before_curve(curve: Stabiliser, noise: Noise, brightness: Array) -> Noise:
    """The noise that `curve` turned into `noise`, in blocks of this `brightness` (C, N)."""
    knots = curve.back(np.linspace(0, curve.forward(brightness.max()), _KNOTS_OF_CURVE))
    grains, unit = [], curve.stretch(knots[-1])
    for grain, own in zip(noise.grains, noise.guides(brightness), strict=True):
        gain = grain.gain_at(curve.forward(knots)) * np.square(curve.stretch(knots) / unit)
        mean = np.interp(own, knots, gain).mean()
        level = grain.level * float(unit) * math.sqrt(mean)
        grains.append(replace(grain, level=level, brightness=knots, gain=gain / mean))
    return replace(noise, grains=tuple(grains), stabiliser=curve)


def _mix(matrix: Array, channels: Array) -> Array:
    return np.einsum("ij,j...->i...", matrix, channels)


def _root_mean_square(values: list[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
