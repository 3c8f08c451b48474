"""Better starts than the data: a solution at half the resolution, or the flat one.

An epoch spreads information by about one pixel, so wide holes and wide flat areas settle much
sooner on a coarser grid. For TV-L2 at ordinary weights, a coarse start saves no epochs.
"""

import numpy as np

from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.tv.data_terms import DataTerm
from tvdenoise.objectives.tv.filling import doubled
from tvdenoise.objectives.tv.grid import Grid

_WIDE_HOLE_HALVINGS = 3
"""A hole is wide if some of it is left after so many halvings."""


def has_wide_hole(missing: Array) -> bool:
    for _ in range(_WIDE_HOLE_HALVINGS):
        missing = np.logical_and.reduce(_quarters(missing))
    return bool(missing.any())


def halved(f: Array) -> Array:
    """The mean of the known samples in each 2 × 2; NaN where there is none."""
    quarters = _quarters(f)
    known = np.sum([~np.isnan(each) for each in quarters], axis=0)
    return np.where(known, np.nansum(quarters, axis=0) / np.maximum(known, 1), np.nan)


def doubled_primal(x: Array, shape: tuple[int, ...]) -> Array:
    return doubled(doubled(x.swapaxes(0, 1)).swapaxes(0, 2)).transpose(1, 2, 0)[
        :, : shape[1], : shape[2]
    ]


def doubled_dual(y: Array, shape: tuple[int, ...]) -> Array:
    """The same flow across every border of a coarse pixel, and the mean of two within it."""
    fine = np.empty((len(y), 2, *shape[1:]), y.dtype)
    for coarse, target in (y[:, 0], fine[:, 0]), (y[:, 1].mT, fine[:, 1].mT):
        _, height, width = target.shape
        flows = coarse.repeat(2, axis=1)[:, :height].repeat(2, axis=2)
        flows[..., ::2] /= 2
        flows[..., 2::2] += flows[..., 1:-1:2] / 2
        target[...] = flows[..., :width]
        target[..., -1] = 0
    return fine


def _quarters(planes: Array) -> list[Array]:
    even = np.pad(planes, [(0, 0), *((0, side % 2) for side in planes.shape[1:])], "edge")
    return [even[:, i::2, j::2] for i in (0, 1) for j in (0, 1)]


def flat_saddle_point(
    f: Array, term: type[DataTerm], weight: float, mixing: Array, grid: Grid
) -> Point | None:
    """The best constant x with a y that proves it optimal, if running sums give such a y.

    Iterations would take long to make an image exactly flat, and anything less costs weight · TV.
    """
    if (best := term.best_constant(f)) is None:
        return None
    level, slopes = best

    # Solve −Aᵀy = slopes / weight: each row's mean flows on across rows, the rest along the row.
    channels, height, width = f.shape
    grouped = slopes.reshape(-1, len(mixing), height * width) / weight
    flow = grid.sliced((np.linalg.inv(mixing) @ grouped).reshape(f.shape))
    y = np.zeros((channels, grid.axes, height, width))
    for axis, scale in enumerate(grid.scales):
        means = flow.mean(axis=-1 - axis, keepdims=True)
        sums = np.cumsum(flow - means, axis=-1 - axis) / scale
        np.moveaxis(sums, -1 - axis, 0)[-1] = 0
        grid.sliced(y)[:, axis], flow = sums, means
    if np.square(y).reshape(-1, grid.axes * len(mixing), height * width).sum(axis=1).max() > 1:
        return None
    return np.broadcast_to(level, f.shape), y
