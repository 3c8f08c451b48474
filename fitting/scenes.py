"""Clean pictures to fit on: freely licensed photographs, varied at random, and drawn scenes."""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pywt.data
from matplotlib.cbook import get_sample_data
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter, zoom
from skimage import data
from sklearn.datasets import load_sample_image

from fitting.drawn import DRAWN, Generator, fractal, log_uniform, smooth_field, stretched
from tvdenoise.objectives.base import Array

_SHEET = 320
_DEBIAN_PACKAGES = "lomiri-wallpapers-16.04 libjxl-testdata"
_WALLPAPERS, _JXL = Path("/usr/share/backgrounds"), Path("/usr/share/libjxl-testdata")
_LONGEST_SIDE = 1300


@cache
def photographs() -> list[tuple[Image.Image, float, float]]:
    """Each picture, its chance of being drawn, and the largest scale at which it is clean.

    docs/refine.md gives their authors and terms. The camera is left out: the tests use it.
    """
    small = _JXL / "external/wesaturate/500px"
    listed = [
        (data.astronaut(), 3, 0.9),
        (data.chelsea(), 2, 1),
        (data.coffee(), 2.5, 0.9),
        (data.rocket(), 1.2, 0.7),
        (data.immunohistochemistry(), 1, 0.8),
        (data.retina(), 0.4, 0.5),
        (data.hubble_deep_field(), 0.4, 0.6),
        (load_sample_image("china.jpg"), 3.5, 0.8),
        (load_sample_image("flower.jpg"), 1, 0.8),
        (np.asarray(Image.open(get_sample_data("grace_hopper.jpg"))), 1.2, 0.7),
        (pywt.data.ascent(), 2.5, 1),
        (data.brick(), 0.8, 0.9),
        (data.grass(), 1, 1),
        (data.gravel(), 1, 1),
        (data.coins(), 1, 0.9),
        (data.text(), 0.4, 0.9),
        (_read(_WALLPAPERS / "Picture_0B_by_freespace.jpg"), 1, 0.8),
        (_read(_WALLPAPERS / "Picture_1A_by_freespace.jpg"), 2, 0.8),
        (_read(_WALLPAPERS / "Wine_by_Jakkub_Mede.jpg"), 2, 0.8),
        (_read(_WALLPAPERS / "aitzgorri_by_Aitzol_Berasategi.jpg"), 3, 1),
        (_read(_WALLPAPERS / "friends_by_Aitzol_Berasategi.jpg"), 4, 0.9),
        (_read(_WALLPAPERS / "life_by_Aitzol_Berasategi.jpg"), 4, 1),
        (_read(_WALLPAPERS / "picosdeeuropa_by_Aitzol_Berasategi.jpg"), 4, 1),
        (_read(_WALLPAPERS / "seeding_by_Clements_Engelhardt.jpg"), 1.5, 0.8),
        (_read(_WALLPAPERS / "sunset_by_Aitzol_Berasategi.jpg"), 1.5, 0.9),
        (_read(_JXL / "jxl/flower/flower.png"), 2.5, 0.7),
        (_read(_JXL / "jxl/hdr_room.png"), 2, 1),
        (_read(small / "cvo9xd_keong_macan_srgb8.png"), 1, 1),
        (_read(small / "tmshre_riaphotographs_srgb8.png"), 0.7, 1),
        (_read(small / "u76c0g_bliznaca_srgb8.png"), 1, 1),
    ]
    return [(Image.fromarray(a.astype(np.uint8)).convert("RGB"), *rest) for a, *rest in listed]


def _read(path: Path) -> Array:
    """Shrunk, which takes out most of the camera's own noise."""
    if not path.exists():
        raise SystemExit(f"{path} is missing: install Debian's packages {_DEBIAN_PACKAGES}")
    picture = Image.open(path).convert("RGB")
    picture.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE), Image.Resampling.LANCZOS)
    return np.asarray(picture)


def photograph(rng: Generator, side: int) -> Array:
    """A square (3, side, side) on [0, 1], at some scale and angle, in some colours."""
    chances = np.array([chance for _, chance, _ in photographs()])
    picture, _, largest = photographs()[rng.choice(len(chances), p=chances / chances.sum())]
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


def collage(rng: Generator, side: int) -> Array:
    """One photograph in front of another, or of an even sky, along a winding edge."""
    behind = photograph(rng, side)
    if rng.random() < 0.5:
        slope = log_uniform(rng, 0.005, 0.1) * smooth_field(rng, side, 3)
        behind = (behind.mean(axis=(1, 2), keepdims=True) + slope).clip(0, 1)
    field = smooth_field(rng, side, 4) + rng.uniform(0, 0.3) * smooth_field(rng, side, 24)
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


def specimen(rng: Generator, side: int) -> Array:
    """Points, fibres, membranes and mottled bodies that glow on a dark ground, through a lens."""
    glow, area = np.zeros((side, side), np.float32), (side / _SHEET) ** 2

    def field(width: float) -> Array:
        return smooth_field(rng, side, 2 + round(side / width))

    for kind in rng.choice(5, rng.integers(1, 4)):
        shapes = field(log_uniform(rng, 8, 50))
        if kind == 0:
            count = 1 + round(area * log_uniform(rng, 30, 4000))
            layer = np.zeros_like(glow)
            layer[*rng.integers(side, size=(2, count))] = rng.lognormal(2, 0.9, count)
        elif kind == 1:
            layer = _fibres(rng, side, area)
        elif kind == 2:
            layer = np.exp(-np.square(shapes / np.hypot(*np.gradient(shapes)).clip(1e-3)))
        elif kind == 3:
            layer = (shapes > rng.uniform(-0.5, 1.5)).astype(np.float32)
        else:
            layer = stretched(photograph(rng, side)[0]) ** rng.uniform(1, 4)
        mottle = rng.uniform(0, 0.6) * fractal(rng, side, rng.uniform(0.3, 1.3))
        glow += log_uniform(rng, 0.3, 1) * layer * np.exp(mottle + 0.7 * field(70))
    glow = gaussian_filter(glow, log_uniform(rng, 0.65, 2.4))
    glow += rng.uniform(0, 1) * gaussian_filter(glow, log_uniform(rng, 3, 12))
    glow = glow / (np.quantile(glow, 0.999) + 1e-6) + log_uniform(rng, 0.005, 0.3)
    return (glow / glow.max())[None].repeat(3, axis=0)


def _fibres(rng: Generator, side: int, area: float) -> Array:
    """From short and curled to long and straight."""
    sheet, heading = Image.new("F", (2 * side, 2 * side)), rng.uniform(0, np.pi)
    steps, spread = round(log_uniform(rng, 3, 40)), log_uniform(rng, 0.1, 2)
    for _ in range(1 + round(area * log_uniform(rng, 500, 12_000) / steps)):
        turns = rng.normal(heading, spread) + rng.normal(0, 2 / steps, steps).cumsum()
        path = 8 * np.c_[np.cos(turns), np.sin(turns)].cumsum(0)
        path += rng.uniform(0, 2 * side, 2) - path[steps // 2]
        ImageDraw.Draw(sheet).line(path.ravel().tolist(), rng.lognormal(0, 0.6), 2)
    return np.asarray(sheet.reduce(2))


def drawing(rng: Generator, side: int) -> Array:
    """One of the drawn scenes, tinted, and now and then inside or under a photograph."""
    drawn = DRAWN[rng.choice(list(DRAWN))](rng, side).clip(0, 1)
    tints = [0.85 + log_uniform(rng, 0.005, 0.1) * smooth_field(rng, side, 4) for _ in range(3)]
    drawn = drawn * np.clip(tints, 0, 1)
    if (kind := rng.random()) < 0.1:
        return np.where(smooth_field(rng, side, 3) > 0, drawn, photograph(rng, side))
    return drawn * (0.3 + 0.7 * photograph(rng, side)) if kind < 0.2 else drawn


def scene(rng: Generator, side: int) -> Array:
    """What a camera might see."""
    if (kind := rng.random()) < 0.12:
        top, left = rng.integers(_SHEET - side + 1, size=2)
        return _leaves(int(rng.integers(120)))[:, top : top + side, left : left + side]
    return photograph(rng, side) if kind < 0.8 else collage(rng, side)


def close_up(rng: Generator, subject: Callable[[Generator, int], Array], side: int) -> Array:
    """The scenes are shrunk photographs. A sensor's own pixels mostly show far less detail."""
    factor = log_uniform(rng, 1.5, 5) if rng.random() < 0.7 else 1
    part = subject(rng, side)[:, : math.ceil(side / factor) + 1, : math.ceil(side / factor) + 1]
    return np.array([zoom(plane, factor)[:side, :side] for plane in part]).clip(0, 1)
