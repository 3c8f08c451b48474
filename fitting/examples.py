"""What the weights are fitted on: evidence as refinement would gather it, and the right answer."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import tvdenoise
from fitting.drawn import Generator, log_uniform, smooth_field
from fitting.pairs import pair, true_curve, true_spectrum
from tvdenoise.estimate.noise import spectrum
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.pipeline.events import drained
from tvdenoise.refine.coarse import half_size, with_coarse_scale
from tvdenoise.refine.evidence import Evidence
from tvdenoise.refine.network import Numbers

SIDE = 120


class Example(NamedTuple):
    evidence: Evidence
    clean: Array
    importance: float
    """The inverse of a typical squared error, so that every example counts about as much."""

    def patch(self, rng: Generator, side: int) -> "Example":
        """A square of the example, turned or mirrored at random, and perhaps negated."""
        top, left = rng.integers(self.clean.shape[1] - side + 1, size=2)
        down, across, sign, swap = rng.choice([-1, 1], 4).tolist()

        def cut(array: Array) -> Array:
            square = array[:, top : top + side, left : left + side][:, ::down, ::across]
            return square.swapaxes(1, 2) if swap < 0 else square

        old = self.evidence
        spectra = old.spectra.reshape(-1, 5, 5)
        evidence = replace(
            old,
            data=sign * cut(old.data),
            guide=sign * cut(old.guide),
            missing=cut(old.missing),
            gain=cut(old.gain),
            spectra=(spectra.swapaxes(1, 2) if swap < 0 else spectra).reshape(old.spectra.shape),
        )
        return Example(evidence, sign * cut(self.clean), self.importance)


def example(seed: int, numbers: Numbers | None) -> Example:
    """`numbers` are those fitted so far, with which the half-size copy is refined."""
    rng = np.random.default_rng([3, seed])
    evidence, clean = _evidence(rng)
    if is_copy := not evidence.fix_known and rng.random() < 0.15:
        evidence, clean = half_size(evidence), half_size(replace(evidence, data=clean)).data
    typical = np.square(evidence.guide - clean).mean() * (0.6 if evidence.fix_known else 1)
    typical += 0.05 * (evidence.spectra @ spectrum.SIZES).mean() / spectrum.SIDE**2
    if numbers and (not is_copy or rng.random() < 0.2):
        evidence = drained(with_coarse_scale(evidence, numbers, 1))
    return Example(evidence, clean, float(1 / typical))


def _evidence(rng: Generator) -> tuple[Evidence, Array]:
    color = rng.choice(["separate", "luma-chroma", "coupled"], p=[0.84, 0.14, 0.02])
    clean, noisy, white = pair(rng, SIDE, color != "separate")
    missing = np.zeros(clean.shape, bool)
    fix_known = rng.random() < 0.05
    if fix_known or rng.random() < 0.05:
        whole_pixels = rng.random() < 0.4
        missing |= rng.random(clean.shape[whole_pixels:]) < rng.uniform(0.03, 0.5)
    noise, by_position = noisy - clean, np.ones((SIDE, SIDE))
    if rng.random() < 0.06:
        by_position = np.exp(rng.uniform(0.1, 0.5) * smooth_field(rng, SIDE, rng.integers(2, 8)))
    data = np.where(missing, np.nan, clean if fix_known else clean + by_position * noise)
    for plane in data:
        fill_smoothly(plane)

    if fix_known:
        level = log_uniform(rng, 0.7, 1.4) * 0.25 * np.abs(np.diff(data)).mean() + 1e-3
        spectra = np.full((len(data), spectrum.CELLS), level**2)
        guide, gain = data, np.ones_like(data)
    else:
        basis = opponent_basis() if color == "luma-chroma" else np.eye(len(clean))
        noise, brightness = np.tensordot(basis, noise, 1), np.tensordot(basis**2, clean, 1)
        curves = list(map(true_curve, noise, brightness))
        spectra = np.array(
            [
                _misjudged(rng, true_spectrum(part / np.sqrt(np.interp(light, *curve))), white)
                for part, light, curve in zip(noise, brightness, curves, strict=True)
            ]
        )
        level = float(np.sqrt(spectra.mean(axis=0) @ spectrum.SIZES / spectrum.SIDE**2))
        guide = _guide(rng, data, color, spectra, level)
        lights = np.tensordot(basis**2, guide, 1)
        gain = by_position * np.sqrt(
            [np.interp(light, *curve) for light, curve in zip(lights, curves, strict=True)]
        )

    offset = data.mean(axis=(1, 2), keepdims=True)
    data, guide, clean = (
        ((a - offset) / level).astype(np.float32, "C") for a in (data, guide, clean)
    )
    evidence = Evidence(
        data,
        guide,
        missing,
        gain.astype(np.float32, "C"),
        spectra / level**2,
        str(color),
        fix_known,
    )
    return evidence, clean


def _misjudged(rng: Generator, power: Array, white: bool) -> Array:
    """The spectrum as a measurement might give it."""
    if white:
        return np.full_like(
            power, power @ spectrum.SIZES / spectrum.SIDE**2 * rng.lognormal(0, 0.07)
        )
    coarseness = np.hypot(*np.indices((5, 5))).ravel() < rng.uniform(1, 4)
    return power * rng.lognormal(-0.05, 0.2) * rng.lognormal(-0.05, 0.3) ** coarseness


def _guide(rng: Generator, data: Array, color: str, spectra: Array, level: float) -> Array:
    """The plain result, at about the automatic weight, mostly of the default model."""
    from_noise = min(1.13 * level / (np.abs(np.diff(data)).mean() + 1e-9), 1)
    coarse = np.sqrt(spectra[:, [2, 6, 10]].mean())
    weight = 0.8 * from_noise * coarse * rng.lognormal(0, 0.15 if rng.random() < 0.8 else 0.6)
    model = rng.choice(["tv-l2", "huber-l2", "tv-l1"], p=[0.88, 0.04, 0.08])
    if model == "tv-l1":
        weight = rng.uniform(0.5, 1.1)
    with warnings.catch_warnings(action="ignore", category=tvdenoise.ConvergenceWarning):
        keywords = {"model": str(model), "color": str(color), "tol": 1e-3, "max_epochs": 100}
        return tvdenoise.denoise(data, weight, channel_axis=0, threads=1, **keywords).solution
