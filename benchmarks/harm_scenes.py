"""The scenes of harm.py that are kept out of the fit, and most of them out of all tuning too.

Whoever changes the code because of one of these marks it `tuned_on`, and draws a new one.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial import KDTree

from fitting.drawn import (
    along,
    cartoon,
    clouds,
    enlarged,
    fractal,
    inked,
    sketch,
    smooth_field,
    stretched,
    textured,
)

HELD_OUT, TUNED_ON = {}, {}


def listed(scene):
    HELD_OUT[scene.__name__] = scene
    return scene


def tuned_on(scene):
    TUNED_ON[scene.__name__] = scene
    return scene


def polar(side):
    down, across = np.indices((side, side)) - side / 2 + 0.3
    return np.hypot(down, across), np.arctan2(down, across)


@listed
def sheet_music(rng, side):
    def draw(pen, size):
        for top in range(12, size, 72):
            for line in range(5):
                pen.line((0, top + 10 * line, size, top + 10 * line), 255, 2)
            for left in range(8, size, 22):
                pitch = top + 5 * rng.integers(9)
                pen.ellipse((left, pitch - 4, left + 11, pitch + 4), 255)
                pen.line((left + 11, pitch, left + 11, pitch - 28), 255, 2)

    return inked(rng, sketch(side, draw, 2))


@listed
def circuit_board(rng, side):
    def draw(pen, size):
        for _ in range(size):
            steps = rng.integers(-1, 2, (5, 2)) * rng.integers(1, 6, (5, 1))
            path = 4 * (rng.integers(size // 4, size=2) + steps.cumsum(axis=0))
            pen.line(path.ravel().tolist(), 150)
            pen.ellipse([*(path[0] - 2), *(path[0] + 2)], 0, 255)

    return 0.15 + 0.7 * sketch(side, draw)


@listed
def maze(rng, side):
    cell = rng.integers(3, 7)
    down, across = np.indices((side, side)) % cell == 0
    upright = enlarged(rng.random((side, side)) < 0.5, cell, side)
    return inked(rng, np.where(upright, across, down))


@tuned_on
def automaton(rng, side):
    rows = [rng.random(side) < 0.5]
    for _ in range(side - 1):
        rows.append(np.roll(rows[-1], 1) ^ (rows[-1] | np.roll(rows[-1], -1)))
    return inked(rng, enlarged(np.array(rows), rng.integers(1, 3), side))


@listed
def heat_map(rng, side):
    return enlarged(rng.beta(2, 2, (side, side)), rng.integers(3, 7), side)


@listed
def spectrogram(rng, side):
    pitch = 9 + 2 * smooth_field(rng, side, 14)[0]
    harmonics = np.cos(np.pi * np.arange(side)[:, None] / pitch) ** 8
    return 0.1 + 0.8 * harmonics * stretched(smooth_field(rng, side, 12))


@listed
def siemens_star(rng, side):
    return inked(rng, 0.5 + 0.5 * np.tanh(3 * np.sin(rng.integers(36, 100) * polar(side)[1])))


@listed
def moire(rng, side):
    return textured(rng, np.cos(1.7 * polar(side)[0]) * np.cos(1.6 * along(rng, side)))


@listed
def fingerprint(rng, side):
    ridges, width = rng.normal(size=(side, side)), rng.uniform(0.9, 1.8)
    for _ in range(12):
        ridges = np.tanh(8 * (gaussian_filter(ridges, width) - gaussian_filter(ridges, 2 * width)))
    return textured(rng, ridges)


@listed
def knitting(rng, side):
    down, across = np.indices((side, side)) + 2 * smooth_field(rng, side, 6)
    stitch = np.abs(across / 4 % 2 - 1)
    return textured(rng, np.sin(np.pi * stitch) * (1.3 + np.sin(1.2 * down + 4 * stitch)))


@listed
def marble(rng, side):
    veins = np.abs(np.sin(along(rng, side) / 9 + 3 * fractal(rng, side, 1.4)))
    return textured(rng, veins**0.4)


@listed
def hill_shading(rng, side):
    ridged = -np.abs(fractal(rng, side, 1.9))
    return textured(rng, np.tanh(6 * sum(np.gradient(ridged))))


@listed
def six_by_six_mosaic(rng, side):
    rows = "ggrggb", "ggbggr", "brgrbg", "ggbggr", "ggrggb", "rbgbrg"
    tile = np.array([[{"r": 0.5, "g": 1, "b": 0.65}[site] for site in row] for row in rows])
    return (cartoon(rng, side) + clouds(rng, side)) / 2 * np.tile(tile, (side, side))[:side, :side]


@tuned_on
def interlaced_frame(rng, side):
    scene = 0.6 * cartoon(rng, side) + 0.4 * clouds(rng, side)
    scene[::2] = np.roll(scene[::2], rng.integers(3, 12), axis=1)
    return scene


@tuned_on
def globular_cluster(rng, side):
    sky, places = np.zeros((side, side)), rng.standard_t(3, (2, 12 * side)) * side / 9 + side / 2
    np.add.at(sky, tuple(places.astype(int) % side), rng.lognormal(-1, 0.9, 12 * side))
    return (0.04 + gaussian_filter(sky, 0.7)).clip(0, 1)


@listed
def lidar_scan(rng, side):
    down, across = np.indices((side, side))
    hits = ((down + 4 * np.sin(across / 50)).astype(int) % 5 == 0) & (across % 3 == 0)
    return hits * (0.4 + 0.5 * cartoon(rng, side))


@listed
def diffraction(rng, side):
    """Its peak is a thousand times its usual level."""
    aperture = map_coordinates(cartoon(rng, 24), np.indices((side, side)), order=0)
    power = np.abs(np.fft.fftshift(np.fft.fft2(aperture))) ** 1.2
    return 0.15 * power / np.median(power)


@listed
def mandelbrot(rng, side):
    down, across = np.indices((side, side)) / side * rng.uniform(0.01, 0.05)
    point = -0.76 + across + 1j * (0.09 + down)
    orbit, steps = np.zeros_like(point), np.zeros(point.shape)
    for _ in range(120):
        inside = np.abs(orbit) < 2
        orbit[inside] = orbit[inside] ** 2 + point[inside]
        steps += inside
    return stretched(steps)


@listed
def braille(rng, side):
    dots, pitch = np.zeros((side, side)), rng.integers(4, 8)
    dots[::pitch, ::pitch] = rng.random(dots[::pitch, ::pitch].shape) < 0.45
    return textured(rng, np.gradient(gaussian_filter(dots, pitch / 5))[0])


@listed
def seismic_section(rng, side):
    depth = np.indices((side, side))[0] + 12 * smooth_field(rng, side, 4)
    trace = np.gradient(gaussian_filter(rng.laplace(size=2 * side), rng.uniform(0.8, 2)))
    return textured(rng, np.interp(depth + side / 2, range(2 * side), trace))


@listed
def foam(rng, side):
    places = np.moveaxis(np.indices((side, side)), 0, 2)
    nearest, _ = KDTree(side * rng.random((rng.integers(100, 900), 2))).query(places, 2)
    return inked(rng, np.exp(-np.square(nearest[..., 1] - nearest[..., 0]) / 2))


@listed
def gel(rng, side):
    lanes = (rng.random((side, 12)) < 0.06) * rng.lognormal(0, 1, (side, 12))
    across = np.arange(side) * 12 / side
    bands = lanes[:, across.astype(int)] * (across % 1 < 0.7)
    return (0.06 + gaussian_filter(bands, rng.uniform(0.7, 1.6))).clip(0, 1)
