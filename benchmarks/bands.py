"""Spectral cubes, refined in their principal components and band by band.

    python benchmarks/bands.py [NAME...]

Prints the figures of docs/refine.md. The cubes are made, and have 32 bands of 128 × 128.
"""

import sys
import time

import numpy as np
from quality_methods import psnr
from scipy import ndimage
from skimage import data

import tvdenoise

SIDE, BANDS = 128, 32
WAVES = np.linspace(0, 1, BANDS)
FACE = data.astronaut()[:256:2, 100:356:2] / 255
GREYS = [
    getattr(data, name)()[40:296:2, :256:2] / 255
    for name in ("camera", "brick", "grass", "gravel", "moon", "coins")
]


def peaks(centres, width):
    return np.exp(-(((WAVES - np.asarray(centres)[..., None]) / width) ** 2))


def three_materials(rng):
    return 0.6 * FACE @ peaks([0.1, 0.5, 0.9], 0.28)


def six_pictures(rng):
    return 0.6 * np.dstack(GREYS) @ peaks(np.linspace(0, 1, 6), 0.18)


def fields(rng):
    """Each of 80 has a spectrum of its own, and all share their shading."""
    seeds = rng.uniform(0, SIDE, (80, 2, 1, 1))
    nearest = np.square(np.indices((SIDE, SIDE)) - seeds).sum(axis=1).argmin(axis=0)
    spectra = 0.5 + 0.35 * ndimage.gaussian_filter1d(rng.normal(size=(80, BANDS)), 1.5)
    return spectra[nearest] * (0.6 + 0.5 * GREYS[0][..., None])


def wandering_line(rng):
    """A narrow line, whose place in the spectrum is a picture."""
    return (0.3 + 0.5 * GREYS[0][..., None]) * (0.4 + 0.6 * peaks(FACE[..., 0], 0.08))


def full_rank(rng):
    """Every band has texture of its own."""
    own = ndimage.gaussian_filter(rng.normal(size=(SIDE, SIDE, BANDS)), (2, 2, 0.7))
    return three_materials(rng) + 0.02 * own / own.std()


def uneven(clean, rng):
    return rng.normal(clean, rng.uniform(0.02, 0.1, BANDS))


def photons(clean, rng):
    return rng.poisson(60 * clean.clip(0)) / 60


def shared_by_neighbours(clean, rng):
    return clean + 0.08 * ndimage.gaussian_filter1d(rng.normal(size=clean.shape), 0.7)


def coarse(clean, rng):
    return clean + 0.12 * ndimage.gaussian_filter(rng.normal(size=clean.shape), (0.7, 0.7, 0))


def faint(clean, rng):
    return rng.normal(clean, 0.01)


CASES = [
    *((s, uneven) for s in (three_materials, six_pictures, fields, wandering_line, full_rank)),
    *((six_pictures, noise) for noise in (faint, photons, coarse, shared_by_neighbours)),
]

if __name__ == "__main__":
    print("| Scene | Noise | Noisy | Band by band | Components | Time, as a ratio |\n" + "|---" * 6)
    for scene, noise in CASES:
        if sys.argv[1:] and not {scene.__name__, noise.__name__} & {*sys.argv}:
            continue
        rng = np.random.default_rng(0)
        noisy = noise(clean := scene(rng), rng)
        scores, times = [psnr(clean, noisy)], []
        for color in ("separate", "auto"):
            start = time.process_time()
            result = tvdenoise.denoise(noisy, refine=True, channel_axis=-1, color=color)
            times.append(time.process_time() - start)
            scores.append(psnr(clean, result.image))
        cells = (f"{each:.2f}" for each in (*scores, times[1] / times[0]))
        print("", scene.__name__, noise.__name__, *cells, "", sep=" | ")
