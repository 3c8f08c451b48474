"""Does an automatic result ever lie further from the truth than its input?

    python -m benchmarks.harm [--only seen|held-out] [--seed N] [--side N]

Every scene meets every noise, and each pair is denoised with no setting: plainly, and with
`model="auto"` and `refine`, whose first stage is scored too. A loss is counted from the input's
PSNR, or from 38 dB if that is less. Exits with status 1 if a target is missed.
"""

import argparse
import io
import sys
import warnings
import zlib

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

import tvdenoise
from benchmarks.harm_scenes import HELD_OUT, TUNED_ON
from fitting.drawn import DRAWN, smooth_field

SEEN = DRAWN | TUNED_ON
SCENES = SEEN | HELD_OUT
GOOD_ENOUGH, WORST_LOSS, SMALL_LOSS, MOST_SMALL_LOSSES = 38, 3, 1, 0.02
RESULTS = "plain", 'plain, model="auto"', "refined"


def as_jpeg(picture, quality):
    """Whatever is brighter than white stays as it is."""
    file = io.BytesIO()
    Image.fromarray(np.rint(255 * picture.clip(0, 1)).astype(np.uint8)).save(
        file, "JPEG", quality=quality
    )
    return np.where(picture > 2, picture, np.asarray(Image.open(file)) / 255)


def coarse(rng, clean, width, level):
    grain = gaussian_filter(rng.normal(size=clean.shape), width, axes=(0, 1))
    return clean + level / grain.std() * grain


def by_position(rng, clean):
    level = 0.04 * np.exp(0.6 * smooth_field(rng, len(clean), 3))
    return rng.normal(clean.T, level).T


def in_rows(rng, clean):
    return (rng.normal(clean.T, 0.02) + rng.normal(0, 0.03, len(clean))).T


def hit(rng, picture, share, values):
    return np.where(rng.random(picture.shape) < share, rng.choice(values, picture.shape), picture)


NOISES = {
    "none": lambda rng, clean: clean,
    "faint": lambda rng, clean: rng.normal(clean, 0.008),
    "white": lambda rng, clean: rng.normal(clean, 0.03),
    "strong, clipped": lambda rng, clean: rng.normal(clean, 0.1).clip(0, max(clean.max(), 1)),
    "photons": lambda rng, clean: rng.poisson(300 * clean) / 300,
    "speckle": lambda rng, clean: clean * rng.gamma(8, 1 / 8, clean.shape),
    "coarse": lambda rng, clean: coarse(rng, clean, 1, 0.025),
    "by position": by_position,
    "in rows": in_rows,
    "JPEG": lambda rng, clean: as_jpeg(clean, 75),
    "grain and JPEG": lambda rng, clean: as_jpeg(rng.normal(clean, 0.025), 85),
    "salt and pepper": lambda rng, clean: hit(rng, clean, 0.04, [0, 1]),
    "hot pixels": lambda rng, clean: hit(rng, rng.normal(clean, 0.01), 0.003, [1.2]),
}


def pair(scene, noise, seed=0, side=192):
    """A clean picture and a noisy one. Every fourth pair is in colour."""
    rng = np.random.default_rng(zlib.crc32(f"{scene} {noise} {seed}".encode()))
    clean = SCENES[scene](rng, side).astype(float)
    if rng.random() < 0.25:
        tints = [0.8 + 0.07 * smooth_field(rng, side, 4) for _ in range(3)]
        clean = clean[..., None] * np.stack(tints, axis=-1).clip(0, 1)
    return clean, NOISES[noise](rng, clean)


def psnr(clean, picture):
    """Beyond white, errors count by their ratio, or a sun would be all that matters."""
    clean, picture = (np.minimum(a, 1) + np.log(np.maximum(a, 1)) for a in (clean, picture))
    return -10 * np.log10(np.mean((clean - picture) ** 2) + 1e-12)


def scores(clean, noisy):
    """The PSNR of the input and of each of `RESULTS`."""
    with warnings.catch_warnings(action="ignore"):
        both = tvdenoise.denoise(noisy, model="auto", refine=True)
        plain = both.first if both.model == "tv-l2" else tvdenoise.denoise(noisy)
    return [psnr(clean, x) for x in (noisy, plain.solution, both.first.solution, both.solution)]


def losses(found):
    """From rows of `scores`."""
    found = np.asarray(found)
    return np.minimum(found[..., :1], GOOD_ENOUGH) - found[..., 1:]


def report(title, scenes, seed, side):
    cases = [(scene, noise) for scene in scenes for noise in NOISES]
    found = np.array([scores(*pair(*case, seed, side)) for case in cases])
    lost, noisy = losses(found), found[:, 0] < GOOD_ENOUGH
    print(f"\n| {title}: {len(scenes)} × {len(NOISES)} | Mean gain | Worst loss | Over 1 dB |")
    print("|---|---|---|---|")
    for name, own in zip(RESULTS, lost.T, strict=True):
        share = (own > SMALL_LOSS).mean()
        print(f"| {name} | {-own[noisy].mean():.1f} | {own.max():.1f} | {share:.1%} |")
    for index in np.flatnonzero(lost.max(axis=1) > SMALL_LOSS):
        print(*cases[index], found[index].round(1), sep=", ")
    return lost.max() <= WORST_LOSS and (lost > SMALL_LOSS).mean(axis=0).max() <= MOST_SMALL_LOSSES


if __name__ == "__main__":
    parts = {"seen": SEEN, "held-out": HELD_OUT}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--side", type=int, default=192)
    given = parser.parse_args()
    met = [report(name, parts[name], given.seed, given.side) for name in given.only]
    sys.exit(not all(met))
