"""Pairs of a clean and a noisy picture, with many kinds of noise, and that noise's true profile."""

import io
import math
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.fft import dctn, idctn
from scipy.ndimage import correlate, gaussian_filter, zoom
from scipy.signal import lfilter

from fitting.drawn import Generator, log_uniform
from fitting.scenes import close_up, drawing, scene, specimen
from tvdenoise.estimate.noise import spectrum
from tvdenoise.objectives.base import Array
from tvdenoise.refine import clipping


class Pair(NamedTuple):
    clean: Array
    """Shape (C, H, W), with one channel or three."""
    noisy: Array
    white: bool
    """Whether neighbouring samples have independent noise."""


def pair(rng: Generator, side: int, color: bool, drawn: float = 0.1) -> Pair:
    """`drawn` is the chance of a scene that no camera took."""
    kind = rng.choice(4, p=[0.45, 0.05, 0.12, 0.38] if color else [0.47, 0.25, 0.22, 0.06])
    microscope = not color and rng.random() < (0.06, 0.7, 0.45, 0)[kind]
    subject = drawing if rng.random() < drawn else specimen if microscope else scene
    clean = subject(rng, side).clip(0.003)  # some light, some noise
    if kind < 3 and not color:
        clean = clean.mean(axis=0, keepdims=True)
    made = (_gaussian, _photons, correlated, camera)[kind](rng, clean)
    if not color:
        return Pair(made.clean.mean(axis=0)[None], made.noisy.mean(axis=0)[None], made.white)
    return made


def _gaussian(rng: Generator, clean: Array) -> Pair:
    level = log_uniform(rng, 3, 80) if rng.random() < 0.4 else log_uniform(rng, 12, 55)
    level /= 255
    noisy = clean + level * rng.standard_normal(clean.shape, np.float32)
    if (kind := rng.random()) < 0.04:  # speckle, once its logarithm is taken
        looks = rng.choice([1, 2, 4])
        speckle = np.log(rng.gamma(looks, 1 / looks, clean.shape) + 0.01)
        return Pair(clean, clean + level * (speckle - speckle.mean()) / speckle.std(), True)
    if kind < 0.1:
        return (
            Pair(clean, as_jpeg(rng, noisy.clip(0, 1)), False)
            if level < 0.06
            else _faint(rng, clean)
        )
    if kind < 0.83:
        return Pair(clean, noisy, True)
    # Clipping shifts the mean. That is undone before the weights are made, so it is no noise.
    lifted, lowered = (level * clipping.lift(room / level) for room in (clean, 1 - clean))
    return Pair(clean + lifted - lowered, noisy.clip(0, 1), True)


def _faint(rng: Generator, clean: Array) -> Pair:
    return Pair(clean, rng.normal(clean, log_uniform(rng, 1, 5) / 255), True)


def _photons(rng: Generator, clean: Array) -> Pair:
    """Counts, through an amplifier whose gain may vary from photon to photon, with read noise."""
    if rng.random() < 0.15:  # so few that most pixels hold none
        peak = log_uniform(rng, 0.05, 1) / clean.mean()
        return Pair(clean, rng.poisson(clean * peak) / peak, True)
    peak = log_uniform(rng, 5, 400)
    counts = rng.poisson(clean * peak).astype(np.float32)
    if rng.random() < 0.5:
        excess = rng.uniform(0.1, 1)
        counts = rng.gamma(counts / excess, excess)
    if rng.random() < 0.6:
        counts += rng.normal(0, log_uniform(rng, 0.1, 3), clean.shape)
    return Pair(clean, counts / peak, True)


def correlated(rng: Generator, clean: Array) -> Pair:
    """Noise that a detector, a scan or a resampling has spread over its neighbours."""
    source = (_gaussian if rng.random() < 0.5 else _photons)(rng, clean)
    if rng.random() < 0.12:
        return _enlarged(source, log_uniform(rng, 1.3, 4.5), rng.choice([1, 3]))
    noise = spread(rng, source.noisy - source.clean)
    if rng.random() < 0.6:  # what spreads the noise often spreads the scene too
        clean = gaussian_filter(clean, rng.uniform(0.5, 1.5), axes=(1, 2))
    return Pair(clean, clean + noise, False)


def spread(rng: Generator, noise: Array) -> Array:
    """White `noise` through one of several kinds of low-pass filter."""
    down, across = np.indices(noise.shape[1:]) / noise.shape[1]
    kind = rng.choice(4, p=[0.5, 0.22, 0.16, 0.12])
    stretch = log_uniform(rng, 0.5, 2) if rng.random() < 0.25 else 1
    radius = np.hypot(down * stretch, across / stretch)
    if kind == 0:
        response = np.exp(-0.5 * (np.pi * log_uniform(rng, 0.3, 2.4) * radius) ** 2)
    elif kind == 1:
        response = (1 + (radius / rng.uniform(0.25, 0.9)) ** rng.uniform(2, 10)) ** -0.5
    elif kind == 2:
        response = (1 + (rng.choice([down, across]) / log_uniform(rng, 0.15, 1.5)) ** 2) ** -0.5
    else:
        response = (radius + 0.05) ** rng.uniform(-0.6, 0.4)
    response = np.hypot(response / response.max(), log_uniform(rng, 0.002, 0.25))
    filtered = _filtered(noise, response)
    return filtered * (noise.std() / filtered.std()) ** rng.uniform(0, 0.8)


def micrograph(rng: Generator, side: int) -> Pair:
    """One short exposure, often with more noise than scene. Its brightest parts may saturate."""
    glow = (close_up(rng, specimen, side) if rng.random() < 0.3 else specimen(rng, side))[:1]
    if rng.random() < 0.5:  # the haze of a thick specimen
        haze = gaussian_filter(glow, log_uniform(rng, 5, 25), axes=(1, 2))
        glow = glow + rng.uniform(0.5, 3) * haze
    glow = (glow / np.quantile(glow, 0.995)).clip(0.003)
    photons = log_uniform(rng, 3, 80)
    excess, read = rng.uniform(0.05, 1), log_uniform(rng, 0.1, 2.5) * photons**0.4
    noise = rng.gamma(rng.poisson(photons * glow) / excess, excess) / photons - glow
    noise += rng.normal(0, read / photons, glow.shape)
    if not (white := rng.random() < 0.35):
        noise = rng.choice([spread, spread, _demosaiced, _scanned])(rng, noise)
    top = np.quantile(glow, rng.uniform(0.97, 1)) if rng.random() < 0.3 else np.inf
    return Pair(glow.clip(max=top), (glow + noise).clip(max=top), white)


def _scanned(rng: Generator, noise: Array) -> Array:
    """A slow detector carries some of each sample over to the next in its row."""
    return lfilter([1], [1, -log_uniform(rng, 0.04, 0.5)], noise)


def _demosaiced(rng: Generator, noise: Array) -> Array:
    """One channel of a colour camera, which has a half or a quarter of the pixels."""
    sites = (np.indices(noise.shape) % 2).sum(axis=0) == rng.integers(2)
    mine, weight = (gaussian_filter(a, 0.7, axes=(1, 2)) for a in (noise * sites, 1.0 * sites))
    return mine / weight + log_uniform(rng, 0.02, 0.3) * rng.permuted(noise, axis=2)


def _enlarged(source: Pair, factor: float, order: int) -> Pair:
    side = source.clean.shape[1]
    kept = math.ceil(side / factor) + 1
    clean, noisy = (
        np.array([zoom(plane[:kept, :kept], factor, order=order)[:side, :side] for plane in planes])
        for planes in source[:2]
    )
    return Pair(clean, np.rint(1023 * noisy) / 1023, False)


def camera(rng: Generator, clean: Array, photons: tuple[float, float] = (80, 3000)) -> Pair:
    """A colour mosaic, interpolated, toned, smoothed, sharpened and often saved as a JPEG."""
    light = gaussian_filter(clean, log_uniform(rng, 0.3, 1.6), axes=(1, 2)) ** 2.2
    balance = np.array([rng.uniform(1.4, 2.4), 1, rng.uniform(1.3, 2.2)])[:, None, None]
    full_well = log_uniform(rng, *photons)
    sensed = light / balance
    deviation = np.sqrt((sensed + log_uniform(rng, 1, 12) / full_well) / full_well)
    rows, columns = np.indices(clean.shape[1:]) % 2
    sites = np.arange(3)[:, None, None] == rows + columns
    saturation, chroma_blur = rng.uniform(1, 1.7), log_uniform(rng, 0.7, 3.5)
    luma_blur, sharpening = rng.uniform(0.2, 0.8), rng.uniform(0, 1.2)
    smoothing, faintness = max(rng.uniform(-0.4, 0.7), 0), log_uniform(rng, 0.005, 0.025)
    tent = np.outer([1, 2, 1], [1, 2, 1]) / 4

    def develop(raw: Array) -> Array:
        mosaic = (raw * balance * sites).sum(axis=0)
        rgb = np.array([correlate(mosaic * s, tent) / correlate(1.0 * s, tent) for s in sites])
        chroma = gaussian_filter(rgb - rgb.mean(axis=0), chroma_blur, axes=(1, 2))
        luma = gaussian_filter(mosaic - (chroma * sites).sum(axis=0), luma_blur)
        toned = (luma + saturation * chroma + 0.01).clip(0.002, 1) ** (1 / 2.2)
        grey = toned.mean(axis=0)
        detail = grey - gaussian_filter(grey, 1.2)
        # Faint detail is taken for noise and is weakened, so busy areas keep more of theirs.
        faint = 1 / (1 + (gaussian_filter(detail**2, 1.5) / faintness**2) ** 2)
        return (toned + (sharpening - (1 + sharpening) * smoothing * faint) * detail).clip(0, 1)

    clean = develop(sensed)
    noise = develop(sensed + deviation * rng.standard_normal(clean.shape)) - clean
    # A camera's own denoising takes more of the fine noise than of the coarse.
    radius = np.hypot(*np.indices(clean.shape[1:])) / clean.shape[1]
    noise = _filtered(noise, ((radius + 0.06) / 0.25) ** -max(rng.uniform(-0.2, 0.9), 0))
    noisy = np.rint(255 * (clean + noise).clip(0, 1)) / 255
    return Pair(clean, as_jpeg(rng, noisy) if rng.random() < 0.75 else noisy, False)


def as_jpeg(rng: Generator, planes: Array) -> Array:
    file, pixels = io.BytesIO(), np.rint(255 * np.moveaxis(planes, 0, 2)).astype(np.uint8)
    quality, subsampling = int(rng.integers(72, 98)), int(rng.integers(3))
    Image.fromarray(pixels.squeeze()).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.moveaxis(np.atleast_3d(np.asarray(Image.open(file))), 2, 0) / 255


def _filtered(planes: Array, response: Array) -> Array:
    return idctn(dctn(planes, axes=(1, 2)) * response, axes=(1, 2))


def true_curve(noise: Array, brightness: Array) -> tuple[Array, Array]:
    """Knots and values of the noise's variance by brightness, as a multiple of its mean."""
    values, squares = brightness.ravel(), np.square(noise).ravel()
    edges = np.quantile(values[::7], [0.08, 0.25, 0.5, 0.75, 0.92, 0.98])
    bins = np.digitize(values, edges)
    counts = np.bincount(bins)
    knots, gains = (
        np.bincount(bins, v)[counts > 50] / counts[counts > 50] for v in (values, squares)
    )
    return knots, np.maximum(gains / (squares.mean() + 1e-12), 0.02)


def true_spectrum(noise: Array) -> Array:
    """The power in each cell, over blocks that fall in step with no JPEG's."""
    windows = np.lib.stride_tricks.sliding_window_view(noise, (spectrum.SIDE,) * 2)[::5, ::5]
    power = np.square(dctn(windows, axes=(2, 3), norm="ortho")).mean(axis=(0, 1))
    return spectrum.MEMBERS @ power.ravel() / spectrum.SIZES + 1e-10
