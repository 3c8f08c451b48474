"""Fine patterns from a few random recipes, which reach further than a list of kinds of scene."""

import numpy as np
from scipy.ndimage import gaussian_filter

from fitting.drawn import Generator, cartoon, inked, log_uniform, smooth_field, stretched, textured
from fitting.scenes import photograph, specimen
from tvdenoise.objectives.base import Array


def pattern(rng: Generator, side: int) -> Array:
    """Shape (1, side, side): by itself, or on a scene, or in a part of one."""
    fine = rng.choice([_waves, _dots, _tiles, _relief], p=[0.35, 0.4, 0.13, 0.12])(rng, side)
    scene = photograph(rng, side)[0] if rng.random() < 0.6 else cartoon(rng, side)
    depth = rng.uniform(0.2, 0.9)
    cover = (fine - np.quantile(fine, 0.005)) / (np.ptp(np.quantile(fine, (0.005, 0.995))) or 1)
    cover = cover.clip(0, 1)
    ways = (
        textured(rng, fine),
        inked(rng, cover),
        rng.uniform(0.01, 0.15) + depth * cover,
        (0.1 + 0.9 * scene) * (1 - depth + depth * cover),
        (1 - depth) * scene + depth * cover,
        np.where(smooth_field(rng, side, 3) > rng.uniform(-1, 0), textured(rng, fine), scene),
    )
    return rng.choice(ways)[None].clip(0.003, 1)


def _warped(rng: Generator, side: int) -> Array:
    """Each pixel's place (2, side, side) on a sheet that may be turned, tilted and rumpled."""
    places = np.indices((side, side), float)
    if rng.random() < 0.3:
        return places
    places *= 1 + max(rng.uniform(-0.5, 0.6), 0) * places[0] / side
    rumples = [smooth_field(rng, side, rng.integers(3, 10)) for _ in places]
    angle = rng.uniform(0, np.pi) * (rng.random() < 0.6)
    turn = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    return np.tensordot(turn, places + log_uniform(rng, 0.1, 8) * np.array(rumples), 1)


def _waves(rng: Generator, side: int) -> Array:
    (down, across), count, pace = _warped(rng, side), rng.integers(1, 4), rng.uniform(0.5, 2.4)
    angles = np.pi * (np.arange(count) / count if rng.random() < 0.6 else rng.random(count))
    waves = [
        np.cos(pace * rng.uniform(0.85, 1.15) * (down * np.cos(at) + across * np.sin(at)))
        for at in angles
    ]
    mixed = np.prod(waves, axis=0) if rng.random() < 0.4 else np.mean(waves, axis=0)
    return np.tanh(log_uniform(rng, 0.5, 20) * (mixed - rng.uniform(-0.5, 0.5)))


def _dots(rng: Generator, side: int) -> Array:
    """On a lattice with gaps, or scattered; sharp, or through a lens."""
    if rng.random() < 0.5:
        sites = (_warped(rng, side) % rng.integers(3, 10, (2, 1, 1)) < 1).all(axis=0)
        chance = sites * min(rng.uniform(0.3, 1.4), 1)
    else:
        crowding = stretched(smooth_field(rng, side, 4)) ** rng.uniform(0, 3)
        chance = log_uniform(rng, 0.01, 0.35) * crowding
    heights = rng.lognormal(0, max(rng.uniform(-0.4, 1), 0), (side, side))
    blur = rng.uniform(0.5, 1.5) * (rng.random() < 0.8)
    dots = gaussian_filter((rng.random((side, side)) < chance) * heights, blur)
    return np.gradient(dots)[0] if rng.random() < 0.15 else dots


def _tiles(rng: Generator, side: int) -> Array:
    tile = rng.choice(rng.random(rng.integers(2, 6)), (rng.integers(1, 9), rng.integers(2, 9)))
    return np.tile(tile, (side, side))[:side, :side]


def _relief(rng: Generator, side: int) -> Array:
    """A picture's slopes, as side light or an edge filter shows them."""
    heights = (photograph if rng.random() < 0.6 else specimen)(rng, side)[0]
    slopes = np.gradient(gaussian_filter(heights, rng.uniform(0, 1)))
    relief = slopes[0] if rng.random() < 0.6 else np.hypot(*slopes)
    return np.tanh(relief / (relief.std() + 1e-9) * log_uniform(rng, 0.2, 2))
