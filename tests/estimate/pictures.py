"""Small pictures on [0, 1], and ways to spoil them."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data

import tvdenoise
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.choice import choose
from tvdenoise.pipeline.options import Options


@cache
def grey():
    return data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3)) / 255


@cache
def photograph():
    return data.astronaut().reshape(128, 4, 128, 4, 3).mean(axis=(1, 3)) / 255


def cells(seed, side=192):
    """Bright spots on a dark ground, as one stain shows them."""
    spots = gaussian_filter((np.random.default_rng(seed).random((side, side)) < 0.002) * 1.0, 4)
    return 0.03 + 0.9 * spots / spots.max()


def white(clean, level=0.08):
    return clean + np.random.default_rng(1).normal(0, level, clean.shape)


def correlated(clean, level=0.04):
    noise = gaussian_filter(np.random.default_rng(2).normal(size=clean.shape), 0.9, axes=(0, 1))
    return clean + noise * (level / noise.std())


def photons(clean, peak=20):
    return np.random.default_rng(3).poisson(clean * peak) / peak


def salt_and_pepper(clean, share=0.1, whole_pixels=False):
    draw = np.random.default_rng(4).random((*clean.shape[:2], 1) if whole_pixels else clean.shape)
    return np.where(draw < share, draw < share / 2, clean)


def psnr(clean, picture):
    return -10 * np.log10(np.mean((clean - picture) ** 2) + 1e-20)


def plane(image, **layout):
    return Stack(image, **layout).block()


def choice(image, mask=None, channel_axis="auto", **options):
    return choose(plane(image, mask=mask, channel_axis=channel_axis), Options(**options))


def loss(clean, noisy, **keywords):
    """How many dB the automatic weight is below the best, which is found by climbing."""
    keywords["tol"] = 2e-3
    automatic = tvdenoise.denoise(noisy, **keywords)
    keywords |= {"model": automatic.model, "color": automatic.color}
    own = best = psnr(clean, automatic.solution)
    assert own > psnr(clean, noisy) + 1
    step = 1.1 if automatic.model == "tv-l1" else 1.3
    for factor in (step, 1 / step):
        weight = automatic.weight * factor
        while (
            new := psnr(clean, tvdenoise.denoise(noisy, weight, **keywords).solution)
        ) > best + 0.01:
            best, weight = new, weight * factor
    return best - own
