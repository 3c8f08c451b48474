"""Finds faint spots on an even ground, so that refining can spare their light.

A few pixels at three deviations each look like noise, to a filter as to total variation. Together
they are beyond doubt. Arrays have shape (D, H, W), and places (3, N).
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, gaussian_filter, label, maximum_filter, uniform_filter

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.grid import Grid

_WIDTHS, _SURROUNDINGS = (1.0, 1.6, 2.6), 8
_FALSE_SHARE = 0.05
"""Of the spots that are found, so many may be expected to be noise."""
_LEAST_SCORE = 3.4
# A spot survives by itself if the plain result's peak is so many times its blurred height, or if
# that height is so many deviations.
_SAFE, _BRIGHT = 1.6, 12
# How far the ground around a spot may vary, in deviations of the blurred noise.
_MOST_UNEVEN = 2.6
# As multiples of a spot's width: where its ground is read, and how much its mask is blurred. The
# mask is then raised by the last factor, and so is 1 wherever the spot has light.
_RING, _MASK, _PLATEAU = 4, 1.5, 5
# No spot's light depends on a pixel further away.
_CELL = 32


class Spots(NamedTuple):
    width: Array
    places: Array
    scores: Array
    """In deviations of Gaussian noise."""

    def only(self, wanted: Array) -> "Spots":
        return Spots(self.width, self.places[:, wanted], self.scores[wanted])


def find_spots(data: Array, guide: Array, deviation: Array, grid: Grid) -> list[Spots]:
    """From the data, their plain result, and the deviation of the noise at each sample."""
    some = ((data - guide) / deviation).ravel()[:: data.size // 2**16 | 1].clip(-5, 5)
    if not (some := some[some != 0]).size:  # gaps are filled from the guide, and say nothing
        return []
    skew = float(np.mean(some**2 * some) / (np.mean(some**2) ** 1.5 + 1e-30))
    # Voxels are deep where the optics blur far in depth, so a spot is less flat than they are.
    stretch = np.sqrt([*grid.scales, 0][2::-1]) * (np.array(data.shape) > 1)
    around = uniform_filter(guide, 1 + 2 * np.rint(_SURROUNDINGS * stretch).astype(int))
    found = [_peaks(data, guide, around, deviation, width * stretch, skew) for width in _WIDTHS]
    places = np.hstack([each.places for each in found])
    scores = np.hstack([each.scores for each in found])

    # One spot shows at several widths, and its best one counts.
    taken, best = np.zeros(data.shape, bool), []
    for at in np.argsort(-scores, kind="stable").tolist():
        if not taken[*places[:, at]]:
            taken[*(slice(max(place - 2, 0), place + 3) for place in places[:, at])] = True
            best.append(at)
    # Rice's formula gives the peaks that noise alone has above each score, of both signs.
    axes, heights = np.count_nonzero(stretch), scores[best]
    room = 2 * data.size / np.prod(2 * math.sqrt(math.pi) * stretch[stretch > 0])
    by_chance = room * heights ** (axes - 1) * np.exp(-(heights**2) / 2) / math.sqrt(2 * math.pi)
    passed = np.flatnonzero(by_chance <= _FALSE_SHARE * np.arange(1, len(best) + 1))
    believed = np.isin(range(len(scores)), best[: passed.max(initial=-1) + 1])
    by_width = np.split(believed, np.cumsum([len(each.scores) for each in found])[:-1])
    return [each.only(own) for each, own in zip(found, by_width, strict=True) if own.any()]


def light_of(found: list[Spots], data: Array, guide: Array) -> Array:
    """The light of these spots that refining would lose."""
    # Only the surroundings of spots are worked on, which in a photograph are a small part.
    cells = np.zeros(np.array(data.shape[1:]) // _CELL + 1, bool)
    for spots in found:
        cells[*spots.places[1:] // _CELL] = True
    labels, light = label(maximum_filter(cells, 3))[0], np.zeros(data.shape, np.float32)
    for number, box in enumerate(find_objects(labels), 1):
        part = slice(0, None), *(slice(_CELL * at.start, _CELL * at.stop) for at in box)
        corner = np.array([[at.start] for at in part])
        own = (each.only(labels[*each.places[1:] // _CELL] == number) for each in found)
        moved = [each._replace(places=each.places - corner) for each in own if each.scores.size]
        light[part] += _light(moved, data[part], guide[part])
    return light


def _light(found: list[Spots], data: Array, guide: Array) -> Array:
    light, cover = np.zeros((2, *data.shape), np.float32)
    for spots in found:
        mask = _mask(spots, data.shape)
        grounds = np.median(_ring(guide, spots.places, spots.width), axis=0)
        # Refining would erase the remnant that the plain result has kept too.
        remnant = (mask * guide - _mask(spots, data.shape, grounds)) / np.maximum(mask, 1)
        once = _blurred(data - guide + remnant, spots.width)
        light += mask * (2 * once - _blurred(once, spots.width))  # one blur would widen the spot
        cover += mask
    return light / np.maximum(cover, 1)


def _peaks(
    data: Array, guide: Array, around: Array, deviation: Array, width: Array, skew: float
) -> Spots:
    """The lone peaks and pits of this width that `guide` has lowered."""
    kernel, blurred = _kernel(width), _blurred(data, width)
    rises, norm = (blurred - around) / deviation, math.sqrt(np.square(kernel).sum())
    # Correlated noise is stronger after blurring than white noise is.
    own, filled, sizes = (each.ravel()[:: data.size // 2**14 | 1] for each in (data, guide, rises))
    sizes = np.abs(sizes[own != filled])
    spread = max(norm, np.median(sizes) / 0.6745 if sizes.size else 0)
    places = np.argwhere(np.abs(rises) > (_LEAST_SCORE - 0.5) * spread)
    # At the border, the mirror counts the noise twice.
    places = places[((places >= width) & (places + width + 1 <= data.shape)).all(axis=1)].T
    signs = np.sign(rises[*places])
    highest = (signs * (blurred[*places] - _beside(blurred, places, _steps(width))) >= 0).all(0)
    places, signs = places[:, highest], signs[highest]

    own, ground = deviation[*places], np.median(_ring(guide, places, width), axis=0)
    height, raw, kept = (signs * (each[*places] - ground) / own for each in (blurred, data, guide))
    scores = (height / spread).astype(float)
    # Few photons and clipped noise have one long tail. Wilson and Hilferty's cube root shortens it.
    if (tail := abs(skew) * float((kernel**3).sum()) / norm**3) > 0.01:
        straight = 6 / tail * (np.cbrt(1 + tail / 2 * scores) - 1) + tail / 6
        scores = np.where(signs * skew > 0, straight, scores)
    # Corners, lines and texture go on into the ring. A hot pixel has all its light in one sample.
    ring = np.sort(_ring(blurred, places, width), axis=0) / own
    even = ring[-1 - len(ring) // 8] - ring[len(ring) // 8] < _MOST_UNEVEN * norm + height / 10
    endangered = (kept < _SAFE * height) & (height < _BRIGHT)
    found = even & (raw < 3 * height + 3) & endangered & (scores > _LEAST_SCORE)
    return Spots(width, places, scores).only(found)


def _mask(spots: Spots, shape: tuple[int, ...], values: Array | float = 1.0) -> Array:
    marks = np.zeros(shape, np.float32)
    marks[*spots.places] = values * _PLATEAU / _kernel(_MASK * spots.width).max()
    return _blurred(marks, _MASK * spots.width)


def _steps(width: Array) -> Array:
    """To each neighbour, along the axes that have a width."""
    steps = np.array(list(product(*([-1, 0, 1] if each else [0] for each in width))), float)
    return steps[steps.any(axis=1)]


def _ring(values: Array, places: Array, width: Array) -> Array:
    """The `values` around each place, with a row for each direction."""
    steps = _steps(width)
    return _beside(values, places, _RING * width * steps / np.linalg.norm(steps, axis=1)[:, None])


def _beside(values: Array, places: Array, steps: Array) -> Array:
    """A row for each of the `steps` (K, 3). Beyond the border, the nearest sample counts."""
    moved = places[:, None] + np.rint(steps).astype(int).T[..., None]
    return values.take(np.ravel_multi_index(tuple(moved), values.shape, "clip"))


def _blurred(values: Array, width: Array) -> Array:
    return gaussian_filter(values, width, output=np.float32, truncate=3)


def _kernel(width: Array) -> Array:
    point = np.zeros(2 * np.rint(3 * width).astype(int) + 1, np.float32)
    point.flat[point.size // 2] = 1
    return _blurred(point, width)
