"""Pairs of clean and noisy pictures, on [0, 1], for `quality.py`."""

import io
import zlib

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage import data

SAMPLES = ("camera", "coins", "moon", "text", "astronaut", "chelsea", "coffee", "rocket")


def read(path):
    return np.asarray(Image.open(path)) / 255


def folder(path):
    files = sorted(path.glob("*.png"))
    if not files:
        raise SystemExit(f"no PNG files in {path}")
    return [read(file) for file in files]


def real(path):
    """The pairs of fmd/ and polyu/, by name."""
    pairs = {}
    for pattern, noisy, clean in (("fmd/*", "_noisy", "_gt"), ("polyu/*", "_real", "_mean")):
        for file in sorted(path.glob(f"{pattern}{noisy}.*")):
            name = file.stem.removesuffix(noisy)
            pairs[name] = read(file.with_stem(name + clean)), read(file)
    if not pairs:
        raise SystemExit(f"no pairs in {path}")
    return pairs


def samples(names=SAMPLES):
    return [getattr(data, name)() / 255 for name in names]


def ramps(side=256):
    """A slope, a roof, a hill, and a sloping disc on a sloping ground."""
    y, x = np.indices((side, side)) / side
    radius = np.hypot(x - 0.5, y - 0.5)
    return [x, 1 - np.abs(2 * x - 1), np.exp(-8 * radius**2), np.where(radius < 0.3, x, 1 - y)]


def discs(side=256):
    """Flat discs on a dark ground, from faint to white."""
    y, x = np.indices((side, side)) * 4 / side
    brightness = np.geomspace(0.05, 1, 16).reshape(4, 4)[y.astype(int), x.astype(int)]
    return np.where(np.hypot(x % 1 - 0.5, y % 1 - 0.5) < 0.35, brightness, 0.01)


def spoil(pictures, noise, amount):
    rng = np.random.default_rng(zlib.crc32(f"{noise.__name__} {amount}".encode()))
    return [(clean, noise(clean, amount, rng)) for clean in pictures]


def gaussian(clean, level, rng):
    return clean + rng.normal(0, level / 255, clean.shape)


def gaussian_8_bit(clean, level, rng):
    return np.clip(np.rint(255 * gaussian(clean, level, rng)), 0, 255) / 255


def correlated(clean, level, rng):
    noise = gaussian_filter(rng.normal(size=clean.shape), 1, axes=(0, 1))
    return clean + noise * (level / 255 / noise.std())


def jpeg(clean, level, rng):
    file = io.BytesIO()
    pixels = np.rint(255 * gaussian_8_bit(clean, level, rng)).astype(np.uint8)
    Image.fromarray(pixels).save(file, "JPEG", quality=85)
    return read(file)


def photons(clean, peak, rng):
    return rng.poisson(clean * peak) / peak


def salt_and_pepper(clean, share, rng):
    draw = rng.random(clean.shape)
    return np.where(draw < share, draw < share / 2, clean)
