"""Clean pictures to fit on: freely licensed photographs, varied at random, and drawn scenes."""

from functools import cache

import numpy as np
import pywt.data
from matplotlib.cbook import get_sample_data
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter
from skimage import data
from sklearn.datasets import load_sample_image

from tvdenoise.objectives.base import Array

Generator = np.random.Generator
_SHEET = 320


@cache
def _photographs() -> list[tuple[Image.Image, float, float]]:
    """Each picture, its chance of being drawn, and the largest scale at which it is clean.

    All come inside installed packages, and are in the public domain or under CC0, but for
    scikit-learn's two, which are under CC BY 2.0. The camera is left out: the tests use it.
    """
    listed = [
        (data.astronaut(), 4, 0.9),
        (data.chelsea(), 2.5, 1),
        (data.coffee(), 3, 0.9),
        (data.rocket(), 1.5, 0.7),
        (data.immunohistochemistry(), 1, 0.8),
        (data.retina(), 0.5, 0.5),
        (data.hubble_deep_field(), 0.4, 0.6),
        (load_sample_image("china.jpg"), 4, 0.8),
        (load_sample_image("flower.jpg"), 1.5, 0.8),
        (np.asarray(Image.open(get_sample_data("grace_hopper.jpg"))), 1.5, 0.7),
        (pywt.data.ascent(), 2.5, 1),
        (data.brick(), 1, 0.9),
        (data.grass(), 1.2, 1),
        (data.gravel(), 1.2, 1),
        (data.coins(), 1, 0.9),
        (data.text(), 0.4, 0.9),
    ]
    return [(Image.fromarray(a.astype(np.uint8)).convert("RGB"), *rest) for a, *rest in listed]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def photograph(rng: Generator, side: int) -> Array:
    """A square (3, side, side) on [0, 1], at some scale and angle, in some colours."""
    chances = np.array([chance for _, chance, _ in _photographs()])
    picture, _, largest = _photographs()[rng.choice(len(chances), p=chances / chances.sum())]
    scale = largest * (log_uniform(rng, 0.4, 1) if rng.random() < 0.9 else rng.uniform(1, 2.5))
    turned = 0.35 < scale < 0.65 and rng.random() < 0.5
    reach = round(side / scale * (1.42 if turned else 1))
    # A picture that is too small goes on as its mirror image.
    rows, columns = (
        np.pad(np.arange(size), (0, max(reach - size, 0)), "symmetric")[
            rng.integers(max(size - reach, 0) + 1) :
        ][:reach]
        for size in picture.size[::-1]
    )
    crop = Image.fromarray(np.asarray(picture)[rows][:, columns])
    if turned:
        margin = round(0.148 * reach)
        crop = crop.rotate(rng.uniform(0, 90), Image.Resampling.BILINEAR)
        crop = crop.crop((margin, margin, reach - margin, reach - margin))
    pixels = np.asarray(crop.resize((side, side), Image.Resampling.LANCZOS), np.float32) / 255
    pixels = np.moveaxis(pixels, 2, 0)[rng.permutation(3)]
    grey = pixels.mean(axis=0)
    tinted = (grey + rng.uniform(0.4, 1.1) * (pixels - grey)) * rng.uniform(0.75, 1, (3, 1, 1))
    return tinted.clip(0, 1).astype(np.float32) ** log_uniform(rng, 0.7, 1.4)


def _smooth_field(rng: Generator, side: int, knots: int) -> Array:
    coarse = Image.fromarray(rng.standard_normal((knots, knots), np.float32))
    return np.asarray(coarse.resize((side, side), Image.Resampling.BICUBIC))


def collage(rng: Generator, side: int) -> Array:
    """One photograph in front of another, or of an even sky, along a winding edge."""
    behind = photograph(rng, side)
    if rng.random() < 0.5:
        slope = log_uniform(rng, 0.005, 0.1) * _smooth_field(rng, side, 3)
        behind = (behind.mean(axis=(1, 2), keepdims=True) + slope).clip(0, 1)
    field = _smooth_field(rng, side, 4) + rng.uniform(0, 0.3) * _smooth_field(rng, side, 24)
    cover = gaussian_filter((field > rng.normal(0, 0.4)).astype(np.float32), rng.uniform(0.5, 0.9))
    return behind + cover * (photograph(rng, side) - behind)


@cache
def _leaves(seed: int) -> Array:
    """Dead leaves: discs, bars and gratings of all sizes that hide each other."""
    rng, side = np.random.default_rng([1, seed]), 2 * _SHEET
    palette = (255 * photograph(rng, 16).reshape(3, -1).T).astype(int)
    sheet = Image.new("RGB", (side, side), tuple(palette[0].tolist()))
    pen = ImageDraw.Draw(sheet)
    smallest, angles = log_uniform(rng, 3, 30), rng.uniform(0, np.pi, 3)
    for _ in range(min(round(side**2 / smallest**2 / 3), 4000)):
        radius = min(smallest / np.sqrt(rng.random()), side / 4)
        centre, color = rng.uniform(0, side, 2), tuple(rng.choice(palette).tolist())
        if (kind := rng.random()) < 0.5:
            pen.ellipse([*(centre - radius), *(centre + radius)], color)
            continue
        angle = rng.choice(angles) + rng.normal(0, 0.1)
        along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        width = log_uniform(rng, 1, radius + 1)
        bars = int(min(radius / width, 12)) + 1 if kind > 0.85 else 1
        for middle in centre + np.outer(np.arange(bars), across) * (2 * width + 3):
            ends = [*(middle - 2 * radius * along), *(middle + 2 * radius * along)]
            pen.line(ends, color, round(width))
    pixels = np.asarray(sheet.resize((_SHEET, _SHEET), Image.Resampling.LANCZOS), np.float32)
    texture = rng.uniform(0, 0.5) * (photograph(rng, _SHEET) - 0.5)
    return (np.moveaxis(pixels, 2, 0) / 255 * (1 + texture)).clip(0, 1)


@cache
def _specimen(seed: int) -> Array:
    """Points, fibres, membranes and mottled bodies that glow on a dark ground, through a lens."""
    rng, side = np.random.default_rng([2, seed]), _SHEET
    glow = np.zeros((side, side), np.float32)
    for kind in rng.choice(4, rng.integers(1, 4)):
        field = _smooth_field(rng, side, rng.integers(6, 40))
        if kind == 0:
            count = round(log_uniform(rng, 30, 1500))
            layer = np.zeros_like(glow)
            layer[*rng.integers(side, size=(2, count))] = rng.lognormal(2, 0.9, count)
        elif kind == 1:
            sheet = Image.new("F", (2 * side, 2 * side))
            for _ in range(round(log_uniform(rng, 15, 400))):
                turns = rng.normal(seed, 0.8) + rng.normal(0, 0.08, 30).cumsum()
                path = rng.uniform(0, 2 * side, 2) + 8 * np.c_[np.cos(turns), np.sin(turns)].cumsum(
                    0
                )
                ImageDraw.Draw(sheet).line(path.ravel().tolist(), rng.lognormal(0, 0.6), 2)
            layer = np.asarray(sheet.reduce(2))
        elif kind == 2:
            layer = np.exp(-np.square(field / np.hypot(*np.gradient(field)).clip(1e-3)))
        else:
            layer = (field > rng.uniform(0, 1.5)).astype(np.float32)
        mottle = rng.uniform(0, 0.4) * _smooth_field(rng, side, rng.integers(30, 120))
        glow += (
            log_uniform(rng, 0.3, 1) * layer * np.exp(mottle + 0.7 * _smooth_field(rng, side, 5))
        )
    glow = gaussian_filter(glow, log_uniform(rng, 0.7, 2.2))
    glow += rng.uniform(0, 1) * gaussian_filter(glow, 8)
    glow = glow / (np.quantile(glow, 0.999) + 1e-6) + log_uniform(rng, 0.005, 0.3)
    return (glow / glow.max())[None].repeat(3, axis=0)


def _cut(rng: Generator, sheet: Array, side: int) -> Array:
    top, left = rng.integers(_SHEET - side + 1, size=2)
    return sheet[:, top : top + side, left : left + side]


def specimen(rng: Generator, side: int) -> Array:
    return _cut(rng, _specimen(int(rng.integers(150))), side)


def scene(rng: Generator, side: int) -> Array:
    """What a camera might see."""
    if (kind := rng.random()) < 0.18:
        return _cut(rng, _leaves(int(rng.integers(120))), side)
    return photograph(rng, side) if kind < 0.75 else collage(rng, side)
