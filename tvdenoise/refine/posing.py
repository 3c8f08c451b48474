"""From a block and its plain result to the second problem, and from its solution back."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.gaps import noise_among_gaps
from tvdenoise.estimate.noise.impulses import Impulses
from tvdenoise.estimate.noise.profile import Noise, measure_noise
from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.problem import NUDGE, GuidedProblem
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.picture.blocks import Block, if_any
from tvdenoise.refine import clipping
from tvdenoise.refine.evidence import Evidence
from tvdenoise.refine.network import weigh
from tvdenoise.refine.outliers import find_outliers

# The best weight grows a little faster than the noise does.
_NOISE_PER_WEIGHT = 0.7
# Among outliers, grain below these shares of the range is taken for the scene's own texture.
_FAINT, _FAINT_AMONG_MANY, _MANY = 0.008, 0.024, 0.03
# Noise below this share of the range is the rounding of floats.
_NEGLIGIBLE = 1e-7
_LEAST_GAIN = 0.02
LARGE = 8_000_000
"""With more samples, the weights are stored more coarsely."""


@dataclass(frozen=True)
class Request:
    """What the user's settings mean to refinement."""

    color: str
    chroma: float
    """As a multiple of the default."""
    noise: float | None
    strength: float
    """The weight, as a multiple of the automatic one."""
    robust: bool
    """Whether the plain model singles impulses out."""
    threads: int


@dataclass(frozen=True, eq=False)
class Units:
    """The second problem's x is (sample − offset) / scale, for each channel."""

    offsets: Array
    scale: float
    bounds: Array
    kept: tuple[Array, Array] | None
    """The samples, and where the solution is exactly those."""

    def restore(self, x: Array, solution: Array) -> None:
        for source, target, offset, ends in zip(
            x, solution, self.offsets, self.bounds, strict=True
        ):
            np.multiply(source, self.scale, out=target, dtype=np.float64)
            target += offset
            np.clip(target, *ends, out=target)
        if self.kept:
            np.copyto(solution, self.kept[0], where=self.kept[1])


def pose(
    block: Block, plain: Array, found: Diagnosis, request: Request, calm: Array | None = None
) -> Generator[float, None, tuple[GuidedProblem, Units] | None]:
    """Yields the share that is done, and returns None if there is nothing to refine.

    `found` may be of a plane that `block` is a part of. `calm` is the share of the noise's
    deviation that is left at each sample, if the samples are means of several.
    """
    unknown = block.unknown()
    if unknown is not None and unknown.all(axis=(1, 2)).any():
        return None
    outliers = None
    if not found.has_few_photons:
        many = found.impulses if found.has_many_impulses else Impulses()
        outliers = if_any(find_outliers(block, many, plain if request.robust else None))
    lost = unknown if outliers is None else outliers if unknown is None else outliers | unknown
    sound = Block(block.samples, missing=lost)
    bounds = _bounds(sound, request.color)
    span = float(np.diff(bounds).max())
    yield 0.0

    noise = _grain(sound, found, outliers, span, request.color == "luma-chroma").with_level(
        request.noise
    )
    level = _assumed_level(noise.level, request.strength, sound, plain)
    held = level <= _NEGLIGIBLE * span
    if not span or (held and outliers is None):
        return None

    kept = (block.samples, ~lost) if held and lost is not None else None
    units = Units(bounds.mean(axis=1), _roughness(plain, span) if held else level, bounds, kept)
    data, guide = _in_units(block.samples, units, request), _in_units(plain, units, request)
    del plain
    yield 0.0
    box = (bounds - units.offsets[:, None]) / units.scale
    missing = _fill(data, guide, unknown, outliers)
    if block.outside is not None:  # its guess need not be bettered, which would take long
        missing &= ~block.outside
    if held:
        guide, noise = data, noise.with_level(0.0)
    elif noise.level and not noise.correlated:
        _unclip(data, guide, sound, noise, units, request.threads)
    noise = noise.with_level(units.scale)
    spectra = _spectra(noise, request)
    gain = _gain(guide, noise, units, request)
    if calm is not None:
        gain *= calm
    evidence = Evidence(data, guide, missing, gain, spectra, request.color, held)
    large = data.size > LARGE
    levels, thresholds = yield from weigh(evidence, request.threads, packed=large)
    mixing = evidence.mixing
    del evidence
    if large:
        step = gain.max() / 255
        gain, thresholds = (
            np.rint(np.divide(gain, step, out=gain), out=gain).astype(np.uint8),
            step * thresholds,
        )
    terms = _head_start(data, guide, request), levels, thresholds, gain, box, mixing
    return GuidedProblem(data, *terms, missing, held, threads=request.threads), units


def _grain(
    sound: Block, found: Diagnosis, outliers: Array | None, span: float, photograph: bool
) -> Noise:
    """Of the samples that are no outliers."""
    if outliers is None:
        return (
            found.grain
            if found.grain.photograph == photograph
            else measure_noise(sound, photograph)
        )
    many = outliers.mean() > _MANY
    among_gaps = noise_among_gaps(sound) if many else None
    noise = among_gaps.as_photograph(photograph) if among_gaps else measure_noise(sound, photograph)
    return (
        noise.with_level(0.0)
        if noise.level < (_FAINT_AMONG_MANY if many else _FAINT) * span
        else noise
    )


def _bounds(sound: Block, color: str) -> Array:
    known = (
        sound.samples
        if sound.missing is None
        else map(np.ma.compressed, np.ma.array(sound.samples, mask=sound.missing))
    )
    ends = np.array([(channel.min(), channel.max()) for channel in known], np.float64)
    return np.tile((ends.min(), ends.max()), (len(ends), 1)) if color == "luma-chroma" else ends


def _assumed_level(level: float, strength: float, sound: Block, plain: Array) -> float:
    """Less weight assumes less noise. More weight takes what else it removed for noise too."""
    if strength <= 1:
        return level * strength**_NOISE_PER_WEIGHT
    rows = np.s_[:, :: 1 + plain.size // 2**18]
    removed = np.abs(sound.samples[rows] - plain[rows])
    removed = removed if sound.missing is None else removed[~sound.missing[rows]]
    return level + (1 - 1 / strength) * 1.25 * float(removed.sum()) / max(removed.size, 1)


def _roughness(plain: Array, span: float) -> float:
    """A scale for the features of a picture without grain."""
    rows = plain[:, :: 1 + plain.size // 2**18]
    return 0.3 * float(np.abs(np.diff(rows)).sum()) / rows.size + 1e-3 * span


def _in_units(planes: Array, units: Units, request: Request) -> Array:
    scaled = np.empty(planes.shape, np.float32)

    @np.errstate(over="ignore", invalid="ignore")  # under the mask, samples may be anything
    def fill(rows: slice) -> None:
        for source, target, offset in zip(planes, scaled, units.offsets, strict=True):
            target[rows] = (source[rows] - offset) / units.scale

    threads.in_bands(fill, planes.shape, request.threads)
    return scaled


def _fill(data: Array, guide: Array, unknown: Array | None, outliers: Array | None) -> Array:
    """Put a guess into every lost sample, and say which of them the problem is to treat so."""
    missing = np.zeros(data.shape, bool)
    if unknown is not None:
        from scipy.ndimage import minimum_filter

        np.copyto(data, guide, where=unknown)
        # Deep in a hole, the plain result is all that there is to go by.
        missing |= unknown & ~minimum_filter(unknown, (1, 5, 5))
    if outliers is not None:
        missing |= outliers
        for planes in (data, guide):
            planes[outliers] = np.nan
            for plane in planes:
                fill_smoothly(plane)
    return missing


def _unclip(
    data: Array, guide: Array, sound: Block, noise: Noise, units: Units, workers: int
) -> None:
    for c, ends in enumerate(_bounds(sound, "separate")):
        grain = noise.grains[0 if noise.photograph else c]
        if level := clipping.uncut_level(grain, ends) if grain.level else 0:
            cuts = (ends - units.offsets[c]) / units.scale
            clipping.unclip(data[c], guide[c], cuts, level / units.scale, workers)


def _spectra(noise: Noise, request: Request) -> Array:
    """In units of the noise's level. A channel without noise gets next to none."""
    powers = np.array([max((g.level / noise.level) ** 2, 1e-8) * g.shape for g in noise.grains])
    if noise.photograph:
        powers[1:] *= request.chroma
    return powers


def _gain(guide: Array, noise: Noise, units: Units, request: Request) -> Array:
    gain = np.empty_like(guide)

    def fill(rows: slice) -> None:
        picture = guide[:, rows] * np.float64(units.scale) + units.offsets[:, None, None]
        for target, variance in zip(gain, noise.gains(picture), strict=True):
            target[rows] = np.sqrt(np.maximum(variance, _LEAST_GAIN))

    threads.in_bands(fill, guide.shape, request.threads)
    return gain


def _head_start(data: Array, guide: Array, request: Request) -> Array:
    nudges = np.empty(data.shape, np.int8)

    def fill(rows: slice) -> None:
        nudges[:, rows] = np.rint((guide[:, rows] - data[:, rows]) / NUDGE).clip(-127, 127)

    threads.in_bands(fill, data.shape, request.threads)
    return nudges
