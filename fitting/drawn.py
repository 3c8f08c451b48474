"""Scenes that no camera took, and whose detail is easily taken for noise.

Each function draws a random one of its kind, with shape (side, side), mostly on [0, 1].
`benchmarks/harm.py` scores these, and others that are kept out of the fit.
"""

from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from tvdenoise.objectives.base import Array

Generator = np.random.Generator
Scene = Callable[[Generator, int], Array]
DRAWN: dict[str, Scene] = {}
_LETTERS = list("etaoinshrdlucmfwypgETAOIN0123456789")


def _listed(scene: Scene) -> Scene:
    DRAWN[scene.__name__] = scene
    return scene


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def smooth_field(rng: Generator, side: int, knots: int) -> Array:
    coarse = Image.fromarray(rng.standard_normal((knots, knots), np.float32))
    return np.asarray(coarse.resize((side, side), Image.Resampling.BICUBIC))


def fractal(rng: Generator, side: int, exponent: float) -> Array:
    """A field of deviation 1 whose amplitudes fall as this power of the frequency."""
    radius = np.hypot.outer(np.fft.fftfreq(side), np.fft.rfftfreq(side)).clip(1 / side)
    white = np.fft.rfft2(rng.standard_normal((side, side)))
    field = np.fft.irfft2(white / radius**exponent, (side, side))
    return (field - field.mean()) / field.std()


def stretched(values: Array) -> Array:
    return (values - values.min()) / (np.ptp(values) or 1)


def inked(rng: Generator, cover: Array) -> Array:
    """Dark ink on light paper, or the other way round, perhaps a little out of focus."""
    paper, ink = rng.uniform(0.75, 1), rng.uniform(0, 0.3)
    if rng.random() < 0.2:
        paper, ink = ink, paper
    blur = rng.uniform(0.3, 0.8) if rng.random() < 0.35 else 0
    return gaussian_filter(paper + (ink - paper) * np.asarray(cover, float), blur)


def textured(rng: Generator, texture: Array) -> Array:
    """A texture of some contrast, on an even ground or a shaded one."""
    texture = (texture - texture.mean()) / (texture.std() or 1) * log_uniform(rng, 0.04, 0.18)
    shading = smooth_field(rng, len(texture), rng.integers(2, 7)) * rng.choice([0, 0.04, 0.1])
    return (0.5 + shading + texture).clip(0, 1)


def sketch(side: int, draw: Callable[[ImageDraw.ImageDraw, int], object], fine: int = 1) -> Array:
    """What `draw` paints in white on a sheet of the given side, which is `fine` times too large."""
    sheet = Image.new("L", (fine * side, fine * side))
    draw(ImageDraw.Draw(sheet), fine * side)
    return np.asarray(sheet.reduce(fine)) / 255


def along(rng: Generator, side: int) -> Array:
    """The distance in pixels along a random direction."""
    angle = rng.uniform(0, np.pi) if rng.random() < 0.7 else rng.integers(4) * np.pi / 4
    down, across = np.indices((side, side))
    return down * np.sin(angle) + across * np.cos(angle)


def enlarged(small: Array, factor: int, side: int) -> Array:
    return small.repeat(factor, 0).repeat(factor, 1)[:side, :side]


def _words(rng: Generator, count: int) -> str:
    return " ".join("".join(rng.choice(_LETTERS, rng.integers(2, 9))) for _ in range(count))


def _lines(rng: Generator, side: int, line: Callable[[], str], smooth: bool = True) -> Array:
    size = int(rng.integers(7, 18))
    step, font = int(size * rng.uniform(1.05, 1.8)), ImageFont.load_default(size)

    def draw(pen: ImageDraw.ImageDraw, _: int) -> None:
        pen.fontmode = "L" if smooth else "1"
        for top in range(-3, side, step):
            pen.text((0, top), line(), 255, font)

    return sketch(side, draw)


def _with_margin(rng: Generator, cover: Array) -> Array:
    margin = int(rng.choice([0, 0.04, 0.12]) * len(cover))
    return np.pad(cover[: len(cover) - 2 * margin, : len(cover) - 2 * margin], margin)


@_listed
def small_print(rng: Generator, side: int) -> Array:
    return inked(rng, _with_margin(rng, _lines(rng, side, lambda: _words(rng, side // 12))))


@_listed
def contents_page(rng: Generator, side: int) -> Array:
    dots = "." + " " * rng.integers(1, 4)
    return inked(rng, _lines(rng, side, lambda: f"{_words(rng, 1)} {dots * (side // 8)} 1.25"))


@_listed
def terminal(rng: Generator, side: int) -> Array:
    return 1 - inked(rng, _lines(rng, side, lambda: _words(rng, rng.integers(9)), smooth=False))


@_listed
def handwriting(rng: Generator, side: int) -> Array:
    def draw(pen: ImageDraw.ImageDraw, size: int) -> None:
        height, time = rng.uniform(8, 24), np.arange(2 * size) / 2
        for middle in np.arange(0, size, 2.5 * height):
            loops = gaussian_filter(rng.normal(0, 1.6 * height, (2, len(time))), (0, 3))
            pen.line((loops + np.array([time, middle + 0 * time])).T.ravel().tolist(), 255, 2)

    return inked(rng, sketch(side, draw, 2))


@_listed
def graph_paper(rng: Generator, side: int) -> Array:
    ruled = np.arange(side) % rng.integers(4, 24) == 0
    lines = ruled[:, None] | (ruled & (rng.random() < 0.5))
    return 0.9 - log_uniform(rng, 0.05, 0.6) * lines


@_listed
def barcode(rng: Generator, side: int) -> Array:
    bars = (rng.random(side) < 0.5).repeat(rng.integers(1, 4))[:side]
    return inked(rng, _with_margin(rng, np.tile(bars, (side, 1))))


@_listed
def square_code(rng: Generator, side: int) -> Array:
    modules = enlarged(rng.random((side, side)) < 0.5, rng.integers(1, 6), side)
    return inked(rng, _with_margin(rng, modules))


@_listed
def halftone(rng: Generator, side: int) -> Array:
    angle, (down, across) = rng.uniform(0, np.pi), np.indices((side, side)) / rng.uniform(0.5, 1.4)
    cos, sin = np.cos(angle), np.sin(angle)
    screen = np.cos(cos * down + sin * across) + np.cos(cos * across - sin * down)
    return inked(rng, (0.5 + screen + 3 * cartoon(rng, side) - 1.5).clip(0, 1))


@_listed
def diffused_dither(rng: Generator, side: int) -> Array:
    grey = Image.fromarray((255 * clouds(rng, side)).astype(np.uint8))
    return inked(rng, np.asarray(grey.convert("1")))


@_listed
def ordered_dither(rng: Generator, side: int) -> Array:
    order = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) / 16
    steps = rng.integers(1, 8)
    return np.floor(steps * clouds(rng, side) + np.tile(order, (side, side))[:side, :side]) / steps


@_listed
def dialog(rng: Generator, side: int) -> Array:
    def draw(pen: ImageDraw.ImageDraw, _: int) -> None:
        pen.rectangle((0, 0, side, side), int(rng.integers(256)))
        for left, top in rng.integers(-20, side, (side // 5, 2)).tolist():
            fill, box = int(rng.integers(256)), (left, top, left + rng.integers(12, 90), top + 16)
            pen.rectangle(box, fill, int(rng.integers(256)))
            pen.text((left + 2, top + 2), _words(rng, 2), 255 * (fill < 128))

    return sketch(side, draw)


@_listed
def scatter_plot(rng: Generator, side: int) -> Array:
    def draw(pen: ImageDraw.ImageDraw, size: int) -> None:
        pen.rectangle((8, 8, size - 8, size - 8), None, 255)
        pen.line(
            np.c_[range(size), size / 2 + rng.normal(0, 3, size).cumsum()].ravel().tolist(), 200
        )
        pen.point(rng.normal(size / 2, size / 4, 2 * rng.integers(50, 3000)).tolist(), 255)

    return inked(rng, sketch(side, draw))


@_listed
def pixel_art(rng: Generator, side: int) -> Array:
    palette = rng.random(rng.integers(3, 9))
    shades = np.rint(1.5 * fractal(rng, side, rng.uniform(0, 1))).astype(int) % len(palette)
    return enlarged(palette[shades], rng.integers(1, 5), side)


@_listed
def hatching(rng: Generator, side: int) -> Array:
    cover = np.zeros((side, side))
    for _ in range(rng.integers(2, 5)):
        strokes = (2 * np.sin(along(rng, side) * rng.uniform(0.7, 2.2)) - 0.6).clip(0, 1)
        cover = np.maximum(cover, strokes * (smooth_field(rng, side, 6) > rng.normal(0, 0.6)))
    return inked(rng, cover)


@_listed
def cartoon(rng: Generator, side: int) -> Array:
    def draw(pen: ImageDraw.ImageDraw, size: int) -> None:
        pen.rectangle((0, 0, size, size), int(rng.integers(256)))
        for _ in range(rng.integers(4, 40)):
            shape = pen.ellipse if rng.random() < 0.6 else pen.rectangle
            centre, radii = rng.uniform(0, size, 2), size * rng.uniform(0.15, 0.55, 2) ** 2
            shape([*(centre - radii), *(centre + radii)], int(rng.integers(256)))

    return sketch(side, draw, rng.integers(1, 3))


@_listed
def contour_map(rng: Generator, side: int) -> Array:
    height = smooth_field(rng, side, rng.integers(4, 12)) * rng.uniform(2, 7)
    distance = np.abs(height % 1 - 0.5) / np.hypot(*np.gradient(height)).clip(1e-3)
    return inked(rng, (1 - distance).clip(0, 1))


@_listed
def chequers(rng: Generator, side: int) -> Array:
    return inked(rng, (np.indices((side, side)) // rng.integers(1, 9)).sum(axis=0) % 2)


@_listed
def stripes(rng: Generator, side: int) -> Array:
    wave = np.sin(along(rng, side) * log_uniform(rng, 0.3, 3))
    return textured(rng, np.tanh(log_uniform(rng, 0.3, 8) * wave))


@_listed
def rings(rng: Generator, side: int) -> Array:
    squares = np.square(np.indices((side, side)) - rng.uniform(0, side, (2, 1, 1))).sum(axis=0)
    return textured(rng, np.cos(squares / np.sqrt(squares.max()) * rng.uniform(0.4, 1.6)))


@_listed
def fringes(rng: Generator, side: int) -> Array:
    bent = smooth_field(rng, side, rng.integers(3, 9)) * rng.uniform(2, 20)
    return textured(rng, np.cos(along(rng, side) * rng.uniform(0, 2) + bent))


@_listed
def weave(rng: Generator, side: int) -> Array:
    down, across = np.indices((side, side)) * rng.uniform(0.7, 2.6, (2, 1, 1))
    wobble = rng.choice([0, 1]) * smooth_field(rng, side, 12)
    threads = rng.choice([0, 0.3]) * rng.normal(size=side)
    return textured(rng, np.sin(down + wobble) * np.sin(across + wobble.T) + threads)


@_listed
def lattice(rng: Generator, side: int) -> Array:
    pace = rng.uniform(0.6, 2)
    waves = sum(np.cos(pace * along(rng, side)) for _ in range(rng.integers(2, 7)))
    return textured(rng, np.exp(rng.uniform(0.1, 0.8) * waves))


@_listed
def brick_wall(rng: Generator, side: int) -> Array:
    (down, across), height = np.indices((side, side)), rng.integers(4, 12)
    row = down // height
    column, within = np.divmod(across + row % 2 * height, 2 * height)
    tones = rng.normal(0, 0.5, (side, side))[row, column] + 0.2 * fractal(rng, side, 1)
    return textured(rng, np.where((down % height == 0) | (within == 0), 2, tones))


@_listed
def wood(rng: Generator, side: int) -> Array:
    grain = gaussian_filter(rng.normal(size=(side, side)), (rng.uniform(3, 15), 0.6))
    years = np.arange(side) / rng.uniform(4, 14) + smooth_field(rng, side, 4)
    return textured(rng, years % 1 + rng.uniform(0.05, 0.4) * grain / grain.std())


@_listed
def clouds(rng: Generator, side: int) -> Array:
    return stretched(fractal(rng, side, rng.uniform(0.8, 1.8)))


@_listed
def pebbles(rng: Generator, side: int) -> Array:
    centres = rng.uniform(0, side, (round(side**2 / log_uniform(rng, 8, 200)), 2))
    distances, nearest = KDTree(centres).query(np.indices((side, side)).T, 2)
    rounded = np.tanh(np.diff(distances)[..., 0] * rng.uniform(0.4, 2))
    return textured(rng, rounded * rng.uniform(0.4, 1, len(centres))[nearest[..., 0]])


@_listed
def straw(rng: Generator, side: int) -> Array:
    def draw(pen: ImageDraw.ImageDraw, size: int) -> None:
        length, spread = rng.uniform(8, 40), log_uniform(rng, 0.2, 3)
        count = round(size**2 / length / 2)
        starts, angles = rng.uniform(-9, size, (count, 2)), rng.normal(1, spread, count)
        ends = starts + length * np.c_[np.cos(angles), np.sin(angles)]
        for line, tone in zip(np.c_[starts, ends].tolist(), rng.random(count), strict=True):
            pen.line(line, int(255 * tone), 2)

    return textured(rng, sketch(side, draw, 2))


@_listed
def sand(rng: Generator, side: int) -> Array:
    """Nearly Gaussian, and so nearly coarse noise."""
    grains = gaussian_filter(rng.normal(size=(side, side)), rng.uniform(0.6, 2.5))
    grains /= grains.std()
    return textured(rng, rng.choice([np.exp(0.3 * grains), np.abs(grains), np.tanh(2 * grains)]))


@_listed
def stars(rng: Generator, side: int) -> Array:
    count, sky = round(side**2 * log_uniform(rng, 0.001, 0.05)), np.zeros((side, side))
    sky[*rng.integers(side, size=(2, count))] = 0.15 * (1 + rng.pareto(1.2, count))
    width = log_uniform(rng, 0.4, 1.8)
    return (rng.uniform(0.02, 0.15) + gaussian_filter(sky, width) * 4 * width**2).clip(0, 1)


@_listed
def bayer_mosaic(rng: Generator, side: int) -> Array:
    light, sites = (cartoon(rng, side) + clouds(rng, side)) / 2, np.indices((side, side)) % 2
    tints = [rng.uniform(0.3, 0.8) + 0.1 * smooth_field(rng, side, 6) for _ in range(2)]
    return (light * np.choose(sites.sum(axis=0), [tints[0], 1, tints[1]])).clip(0, 1)


@_listed
def depth_with_holes(rng: Generator, side: int) -> Array:
    depth = 0.5 + 0.3 * cartoon(rng, side) + 0.15 * along(rng, side) / side
    edges = gaussian_filter(np.hypot(*np.gradient(depth)), 1) > 0.01
    return depth * (fractal(rng, side, rng.uniform(0, 1)) + 1.5 * edges < rng.uniform(1.8, 2.8))


@_listed
def ramps(rng: Generator, side: int) -> Array:
    return 0.1 + 0.8 * np.abs(2 * stretched(smooth_field(rng, side, 3)) - rng.random()).clip(0, 1)


@_listed
def sun(rng: Generator, side: int) -> Array:
    distance = np.hypot(*(np.indices((side, side)) - rng.uniform(9, side - 9, (2, 1, 1))))
    land = 0.1 + 0.5 * cartoon(rng, side) + 0.3 * clouds(rng, side)
    return np.where(distance < rng.uniform(2, 9), log_uniform(rng, 30, 1e4), land)


@_listed
def many_stops(rng: Generator, side: int) -> Array:
    return 2 ** (rng.uniform(8, 14) * (stretched(cartoon(rng, side) + clouds(rng, side)) - 1))
