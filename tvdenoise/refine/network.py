"""The small fitted network that turns features into the weights of the second problem."""

from collections.abc import Generator, Mapping
from itertools import product

import numpy as np

from tvdenoise.kernels import threads
from tvdenoise.kernels.correlation import grouped
from tvdenoise.kernels.memory import Workspace
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import FILTERS
from tvdenoise.refine import layers
from tvdenoise.refine.evidence import Evidence
from tvdenoise.refine.features import FINE, features

Numbers = Mapping[str, Array]
"""The network's fitted parameters, by name."""
WIDTH, DILATIONS = 36, (1, 2, 1)
# With its margins, a tile this wide just fills its `pitch` at both resolutions.
TILE = 128, 268
# A pixel's weights depend on pixels so far away. With this margin, tiles leave no trace.
_MARGIN = 2 * sum(DILATIONS)
# A sample is as much work as so many of a TV problem.
_WORK = 50
# For each thread, between two chances to stop.
_TILES_PER_TURN = 2
# It stays from call to call: 20 to 60 MB for each thread.
_SPACE = Workspace()


def weigh(
    evidence: Evidence, numbers: Numbers, workers: int, packed: bool = False
) -> Generator[float, None, tuple[Array, Array]]:
    """Yields the share that is done; returns the levels and thresholds of a `GuidedProblem`."""
    hidden = np.maximum(evidence.traits @ numbers["traits.weight"].T + numbers["traits.bias"], 0)
    biases = hidden @ numbers["biases.weight"].T + numbers["biases.bias"]
    count, height, width = evidence.data.shape
    levels = np.empty((count, height, FILTERS // (1 + packed), width), np.uint8)
    # Both chromas have their edges in the same places, so one pass of the trunk serves the two.
    shared = evidence.color == "luma-chroma" and not evidence.fix_known
    weights = [_layers(numbers, each) for each in biases]
    if shared:
        weights[1][:-1] = _layers(numbers, biases[1:].mean(axis=0))[:-1]

    def fill(corner: tuple[int, int]) -> None:
        top, left = corner
        rows, columns = (
            range(max(start - _MARGIN, 0), min(start + side + _MARGIN, size + size % 2))
            for start, side, size in zip(corner, TILE, (height, width), strict=True)
        )
        kept = range(top - rows.start, min(top + TILE[0], rows.stop) - rows.start)
        fine, coarse = features(evidence, rows, columns, _SPACE)
        if shared:  # their mean energy is luma's context
            coarse[1, :, :FINE] = coarse[0, :, FINE : 2 * FINE]
        for c in range(count):
            if not (shared and c == 2):
                around = _from_around(weights[c], coarse[c], kept, len(columns) // 2)
            own = _layer(fine[c, kept.start : kept.stop], weights[c][-1])
            target = levels[c, top : top + TILE[0], :, left : left + TILE[1]]
            found = _SPACE.empty("levels", len(target), FILTERS // 4, target.shape[2]).view(
                np.uint8
            )
            found = found.reshape(len(target), FILTERS, -1)
            layers.to_levels(own, around, left - columns.start, found)
            if packed:
                layers.pack(found)
            target[...] = found[:, : target.shape[1]]

    corners = list(product(range(0, height, TILE[0]), range(0, width, TILE[1])))
    workers, _ = threads.share(workers, _WORK * evidence.data.size)
    for first in range(0, len(corners), at_once := _TILES_PER_TURN * workers):
        yield first / len(corners)
        threads.run_all(fill, corners[first : first + at_once], workers)
    return levels, np.exp(biases[:, -FILTERS:]) * evidence.deviations


def _layers(numbers: Numbers, biases: Array) -> list[Array]:
    """The grouped weights of each layer at half the resolution, and last the fine layer's."""
    names = "entry", *(f"trunk.{index}" for index in range(len(DILATIONS))), "coarse", "fine"
    own = (
        *biases[: -2 * FILTERS].reshape(-1, WIDTH),
        np.zeros(4 * FILTERS),
        biases[-2 * FILTERS : -FILTERS],
    )
    return [grouped(numbers[name], bias) for name, bias in zip(names, own, strict=True)]


def _from_around(weights: list[Array], coarse: Array, kept: range, columns: int) -> Array:
    """The part of each filter's score, on the rows `kept`, that comes from around the pixel."""
    (rows, _, room), pad = coarse.shape, max(DILATIONS) + 1
    entry, *trunk, last, _ = weights
    padded = _SPACE.zeros("hidden", rows + 2 * pad, WIDTH, room)
    hidden, top, bottom = padded[pad:-pad], kept.start // 2, kept.stop // 2
    layers.add_positive(_layer(coarse, entry), hidden, columns)
    for index, (dilation, layer) in enumerate(zip(DILATIONS, trunk, strict=True)):
        steps = dilation * np.arange(-1, 2)
        around = (steps[:, None] * WIDTH * room + steps).ravel()
        reach = sum(DILATIONS[index + 1 :])  # of the layers to come
        needed = hidden[max(top - reach, 0) : bottom + reach]
        layers.add_positive(_layer(needed, layer, around), needed, columns)
    return _layer(hidden[top:bottom], last)


def _layer(source: Array, weights: Array, around: Array | int = 0) -> Array:
    """`around` holds the offsets at which each feature is read; they may lead into padding."""
    (rows, count, room), outputs = source.shape, weights[:, 0].size
    offsets = np.add.outer(room * np.arange(count), around).ravel()
    target = _SPACE.empty(f"{outputs} outputs", rows, outputs, room)
    layers.convolve(source, offsets, weights, target, 0)
    return target
