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


@tuned_on
def moire(rng, side):
    return textured(rng, np.cos(1.7 * polar(side)[0]) * np.cos(1.6 * along(rng, side)))


@listed
def fingerprint(rng, side):
    ridges, width = rng.normal(size=(side, side)), rng.uniform(0.9, 1.8)
    for _ in range(12):
        ridges = np.tanh(8 * (gaussian_filter(ridges, width) - gaussian_filter(ridges, 2 * width)))
    return textured(rng, ridges)


@tuned_on
def knitting(rng, side):
    down, across = np.indices((side, side)) + 2 * smooth_field(rng, side, 6)
    stitch = np.abs(across / 4 % 2 - 1)
    return textured(rng, np.sin(np.pi * stitch) * (1.3 + np.sin(1.2 * down + 4 * stitch)))


@listed
def marble(rng, side):
    veins = np.abs(np.sin(along(rng, side) / 9 + 3 * fractal(rng, side, 1.4)))
    return textured(rng, veins**0.4)


@tuned_on
def hill_shading(rng, side):
    ridged = -np.abs(fractal(rng, side, 1.9))
    return textured(rng, np.tanh(6 * sum(np.gradient(ridged))))


@tuned_on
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


@tuned_on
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


@tuned_on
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


@listed
def banknote(rng, side):
    def draw(pen, size):
        turn, lobes = np.linspace(0, 2 * np.pi, 900), rng.integers(7, 14)
        for ring in np.arange(0.12, 0.8, 0.19):
            for phase in np.linspace(0, 2 * np.pi, side // 24, endpoint=False):
                curve = size * (ring + 0.085 * np.sin(lobes * turn + phase)) * np.exp(1j * turn)
                pen.line((curve + size * (0.5 + 0.5j)).view(float).tolist(), 255, 2)
            lobes += 7

    return inked(rng, sketch(side, draw, 3))


@listed
def audio_editor(rng, side):
    track, offset = np.divmod(np.arange(side), rng.integers(24, 48))
    beats = np.exp(-(np.arange(side) / rng.uniform(9, 40, (side, 1)) % 1) * 2)
    peaks = beats * stretched(smooth_field(rng, side, 9)) * rng.lognormal(0, 0.3, (side, side))
    height, loudness = np.abs(2 * offset / offset.max() - 1)[:, None], 0.04 + 1.5 * peaks[3 * track]
    screen = 0.16 + 0.06 * (np.arange(side) % 32 == 0) + 0.4 * (height < loudness)
    return np.where(offset[:, None] == 0, 0.02, screen + 0.25 * (height < loudness / 2))


@listed
def town_plan(rng, side):
    def draw(pen, size):
        turn, steps = np.exp(1j * rng.uniform(0, np.pi)), np.arange(-size, size, 14)
        for plot in (steps[:, None] + 1j * steps)[np.ix_(steps % 5 > 0, steps % 3 > 0)].ravel():
            wide, deep = rng.uniform(7, 14, 2)
            house = turn * (plot + np.array([0, wide, wide + 1j * deep, 1j * deep]))
            corners = (house + size * (0.5 + 0.5j)).view(float).tolist()
            pen.polygon(corners, int(rng.choice([0, 90, 90, 200])), 255)

    return inked(rng, sketch(side, draw, 2))


@listed
def quasiperiodic_tiles(rng, side):
    (radius, angle), pitch = polar(side), rng.uniform(2, 4)
    waves = sum(np.cos(radius / pitch * np.cos(angle - k * np.pi / 5)) for k in range(5))
    glaze = np.array([0.2, 0.75, 0.4, 0.9])[np.digitize(waves, [-1.5, 0, 1.5])]
    return gaussian_filter(glaze, 0.45) * (0.9 + 0.1 * clouds(rng, side))


@listed
def fur(rng, side):
    lie = rng.uniform(0, 2 * np.pi) + 0.5 * smooth_field(rng, side, 5)

    def draw(pen, size):
        for root in rng.integers(size, size=(side * side // 8, 2)):
            angle = lie[tuple(root // 2)] + rng.normal(0, 0.12) + rng.normal(0, 0.12) * np.arange(4)
            strand = rng.uniform(5, 12) * np.exp(1j * angle).cumsum()
            hair = complex(*root) + strand - strand.mean()
            pen.line(hair.view(float).tolist(), int(rng.integers(60, 256)))

    return textured(rng, sketch(side, draw, 2))


@listed
def moon_craters(rng, side):
    ground, places = 0.8 * fractal(rng, side, 2), np.arange(side)
    for radius in (1.2 + 1.5 * rng.pareto(1.7, side * side // 120)).clip(0, side / 7):
        down, across = (places - side * rng.random((2, 1))) / radius
        rows, columns = np.abs(down) < 2.5, np.abs(across) < 2.5
        reach = np.hypot.outer(down[rows], across[columns]) ** 2
        bowl = np.minimum(reach - 0.7, 0.3 * np.exp(2 - 2 * reach))
        ground[np.ix_(rows, columns)] += 0.3 * radius * bowl
    return (0.5 + 0.4 * np.tanh(2 * np.gradient(ground)[1])) * (0.7 + 0.3 * clouds(rng, side))


@listed
def light_field(rng, side):
    """A plenoptic camera's raw frame: each microlens shows a small, inverted view."""
    places, pitch = np.indices((side, side)), rng.uniform(7, 14)
    within = places % pitch - pitch / 2
    scene = 0.1 + 0.5 * cartoon(rng, side) + 0.4 * clouds(rng, side)
    views = map_coordinates(scene, places - rng.uniform(2, 4) * within, order=1, mode="reflect")
    return views * np.exp(-((np.hypot(*within) / (0.45 * pitch)) ** 6))


@listed
def weather_radar(rng, side):
    radius, angle = polar(side)
    gate, ray = radius // 1.5 * 1.5, np.radians(np.degrees(angle) // 1.5 * 1.5)
    places = side / 2 + gate * np.array([np.sin(ray), np.cos(ray)])
    echo = map_coordinates(fractal(rng, side, 1.3), places, order=1)
    levels = np.ceil(4 * echo + 1).clip(0, 11) / 12 * (radius < 0.49 * side)
    return np.where(radius % (side / 8) < 0.8, 0.6, 0.08 + levels)


@listed
def city_at_night(rng, side):
    """Its street lamps are hundreds of times as bright as its walls."""
    down, across = np.indices((side, side))
    tower = across // rng.integers(14, 30)
    built = down > side * rng.uniform(0.1, 0.6, side)[tower]
    rooms = enlarged(rng.lognormal(0.5, 0.8, down.shape) * (rng.random(down.shape) < 0.4), 4, side)
    walls = rng.uniform(0.1, 0.25, side)[tower] + rooms * (down % 4 < 2) * (across % 4 < 3)
    lamps = 300 * (rng.random((side, side)) < 0.004) * (down > 0.88 * side)
    city = np.where(built, walls, 0.2 + 0.2 * down / side) + lamps
    return gaussian_filter(city, 0.5) + 0.1 * gaussian_filter(lamps, 4)
