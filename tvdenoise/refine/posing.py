"""From a block and its plain result to the second problem, and from its solution back."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from tvdenoise.estimate.fitted import fitted
from tvdenoise.estimate.noise.masked import noise_among_gaps
from tvdenoise.estimate.noise.profile import Noise, measure_noise
from tvdenoise.estimate.patches import ends, usual_ends
from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.problem import START_QUANTUM, GuidedProblem
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.picture.blocks import Block
from tvdenoise.refine import clipping
from tvdenoise.refine.bands import FEWEST_BANDS, Bands, in_components
from tvdenoise.refine.coarse import with_coarse_scale
from tvdenoise.refine.evidence import Evidence
from tvdenoise.refine.material import LEAST_GAIN, Material, Request
from tvdenoise.refine.network import weigh

# The best weight grows a little faster than the noise does.
_NOISE_PER_WEIGHT = 0.7
# Among outliers, grain below these shares of the usual range is taken for the scene's own texture.
_FAINT, _FAINT_AMONG_MANY, _MANY = 0.008, 0.024, 0.03
# Noise below this share of the usual range is the rounding of floats.
_NEGLIGIBLE = 1e-7
_UNUSUAL = 0.005
_SHARE_OF_COPY = 0.25
Done = TypeVar("Done")
LARGE = 8_000_000
"""With more samples, the weights are stored more coarsely."""


@dataclass(frozen=True, eq=False)
class Units:
    """The second problem's x is (sample − offset) / scale, for each channel."""

    offsets: Array
    scale: float
    bounds: Array
    kept: tuple[Array, Array] | None
    """The samples, and where the solution is exactly those."""
    undoing: tuple[Callable[[Array], None], ...]
    bands: Bands | None = None
    """If x holds the principal components of such channels."""

    def restore(self, x: Array, solution: Array) -> None:
        x = self.bands.of(x) if self.bands else x
        for source, target, offset, bounds in zip(
            x, solution, self.offsets, self.bounds, strict=True
        ):
            np.multiply(source, self.scale, out=target, dtype=np.float64)
            target += offset
            np.clip(target, *bounds, out=target)
        if self.kept:
            np.copyto(solution, self.kept[0], where=self.kept[1])
        for step in self.undoing:
            step(solution)


def pose(
    material: Material, plain: Array
) -> Generator[float, None, tuple[GuidedProblem, Units] | None]:
    """Yields the share that is done, and returns None if there is nothing to refine."""
    block, request, outliers = material.block, material.request, material.outliers
    unknown = block.unknown()
    if unknown is not None and unknown.all(axis=(1, 2)).any():
        return None
    lost = unknown if outliers is None else outliers if unknown is None else outliers | unknown
    inliers = Block(block.samples, missing=lost)
    bounds, usual = _bounds(inliers, request.color), _bounds(inliers, request.color, _UNUSUAL)
    span = float(np.diff(usual).max())
    yield 0.0

    unmerged = replace(inliers, samples=(material.unmerged or material).block.samples)
    noise = _grain(material, unmerged, outliers, span)
    noise = noise.with_level(request.noise)
    level = _assumed_level(noise.level, request.strength, inliers, plain)
    strength = level / noise.level if noise.level and request.noise is None else None
    fix_known = level <= _NEGLIGIBLE * span
    if not span or (fix_known and outliers is None):
        return None

    kept = (block.samples, ~lost) if fix_known and lost is not None else None
    scale = _roughness(plain, span) if fix_known else level
    units = Units(usual.mean(axis=1), scale, bounds, kept, material.undoing)
    data, guide = _in_units(block.samples, units, request), _in_units(plain, units, request)
    del plain
    yield 0.0
    box = (bounds - units.offsets[:, None]) / units.scale
    missing = _fill(data, guide, unknown, outliers)
    if block.outside is not None:  # these are discarded later, so spend no passes on filling them
        missing &= ~block.outside
    if fix_known:
        guide, noise = data, noise.with_level(0.0)
    elif noise.level and not noise.correlated:
        _unclip(data, guide, unmerged, noise, units, request.threads)
    noise = noise.with_level(units.scale)
    gain = _gain(guide, noise, units, request)
    if material.scale is not None:
        gain *= material.scale
    spectra = _spectra(noise, request)
    evidence = Evidence(data, guide, missing, gain, spectra, request.color, fix_known)
    if request.rotates and len(data) >= FEWEST_BANDS and not fix_known:
        known = np.ones(data.shape[1:], bool) if lost is None else lost.mean(axis=0) < 0.5
        doubted = np.array([grain.doubted or not grain.level for grain in noise.grains])
        if cube := in_components(evidence, known, doubted, strength, request.threads):
            evidence, units = cube[0], replace(units, bands=cube[1])
            data, guide, gain = evidence.data, evidence.guide, evidence.gain
            missing, box = evidence.missing, np.tile([-1e30, 1e30], (len(data), 1))
    numbers, mixing = fitted("weights"), evidence.mixing
    copying = with_coarse_scale(evidence, numbers, request.threads)
    evidence = yield from _within(copying, 0, _SHARE_OF_COPY)
    weighing = weigh(evidence, numbers, request.threads, packed=data.size > LARGE)
    levels, thresholds = yield from _within(weighing, _SHARE_OF_COPY, 1)
    del evidence
    if data.size > LARGE:
        step = gain.max() / 255
        gain = np.rint(np.divide(gain, step, out=gain), out=gain).clip(1, out=gain).astype(np.uint8)
        thresholds *= step
    terms = _head_start(data, guide, request), levels, thresholds, gain, box, mixing
    return GuidedProblem(data, *terms, missing, fix_known, threads=request.threads), units


def _within(
    work: Generator[float, None, Done], start: float, end: float
) -> Generator[float, None, Done]:
    """`work`, as the part of the whole that lies between these shares."""
    done = 0.0
    while True:
        try:
            done = max(done, next(work))
        except StopIteration as stop:
            return stop.value
        yield start + done * (end - start)


def _grain(material: Material, inliers: Block, outliers: Array | None, span: float) -> Noise:
    """Of the samples that are no outliers, before the material's scale."""
    noise, photograph = material.noise, material.request.color == "luma-chroma"
    many = outliers is not None and outliers.mean() > _MANY
    if many and (among_gaps := noise_among_gaps(inliers)):
        noise = among_gaps.as_photograph(photograph)
    elif (outliers is not None and not material.measured) or noise.photograph != photograph:
        noise = measure_noise(inliers, photograph, (material.unmerged or material).scale)
    if outliers is not None and noise.level < (_FAINT_AMONG_MANY if many else _FAINT) * span:
        return noise.with_level(0.0)
    return noise if material.request.noise_map is None else noise.at_any_brightness()


def _bounds(inliers: Block, color: str, outside: float = 0.0) -> Array:
    """The ends of each channel, or those that leave out the share `outside` at each."""
    known: Iterable[Array] = inliers.samples
    if inliers.missing is not None:
        known = (plane[~lost] for plane, lost in zip(known, inliers.missing, strict=True))
    found = np.array([usual_ends(each, outside) if outside else ends(each) for each in known])
    return np.tile((found.min(), found.max()), (len(found), 1)) if color == "luma-chroma" else found


def _assumed_level(level: float, strength: float, inliers: Block, plain: Array) -> float:
    """Less weight assumes less noise. More weight takes what else it removed for noise too."""
    if strength <= 1:
        return level * strength**_NOISE_PER_WEIGHT
    rows = np.s_[:, :: 1 + plain.size // 2**18]
    removed = np.abs(inliers.samples[rows] - plain[rows])
    removed = removed if inliers.missing is None else removed[~inliers.missing[rows]]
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
    data: Array, guide: Array, inliers: Block, noise: Noise, units: Units, workers: int
) -> None:
    for c, plane in enumerate(inliers.samples):
        known = ... if inliers.missing is None else ~inliers.missing[c]
        bounds = clipping.likely_cuts(plane[known])
        grain = noise.grains[0 if noise.photograph else c]
        if level := clipping.uncut_level(grain, bounds) if grain.level else 0:
            cuts = (bounds - units.offsets[c]) / units.scale
            samples, means = (clipping.subsample(each[known]) for each in (plane, guide[c]))
            seen = (samples - units.offsets[c]) / units.scale, means
            clipping.unclip(data[c], guide[c], seen, cuts, level / units.scale, workers)


def _spectra(noise: Noise, request: Request) -> Array:
    """In units of the noise's level. A channel without noise gets next to none."""
    powers = np.array([max((g.level / noise.level) ** 2, 1e-8) * g.shape for g in noise.grains])
    if noise.photograph:
        powers[1:] *= request.chroma ** (2 * _NOISE_PER_WEIGHT)
    return powers


def _gain(guide: Array, noise: Noise, units: Units, request: Request) -> Array:
    gain = np.empty_like(guide)

    def fill(rows: slice) -> None:
        picture = guide[:, rows] * np.float64(units.scale) + units.offsets[:, None, None]
        for target, variance in zip(gain, noise.gains(picture), strict=True):
            target[rows] = np.sqrt(np.maximum(variance, LEAST_GAIN))

    threads.in_bands(fill, guide.shape, request.threads)
    return gain


def _head_start(data: Array, guide: Array, request: Request) -> Array:
    quanta = np.empty(data.shape, np.int8)

    def fill(rows: slice) -> None:
        quanta[:, rows] = np.rint((guide[:, rows] - data[:, rows]) / START_QUANTUM).clip(-127, 127)

    threads.in_bands(fill, data.shape, request.threads)
    return quanta
