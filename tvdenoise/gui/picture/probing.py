"""Reading values off rasters."""

from collections.abc import Sequence

import numpy as np

from tvdenoise.gui.picture.raster import Raster
from tvdenoise.objectives.base import Array


def values_at(rasters: Sequence[Raster], x: Array, y: Array) -> Array:
    """The topmost raster's values at these points, shape (C, N); NaN where none lies."""
    values = np.full((len(rasters[0].samples), len(x)), np.nan)
    for raster in rasters:
        rows = np.floor((y - raster.top) / raster.step).astype(np.intp)
        columns = np.floor((x - raster.left) / raster.step).astype(np.intp)
        _, height, width = raster.samples.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        values[:, inside] = raster.values(rows[inside], columns[inside])
    return values


def readout(rasters: Sequence[Raster], x: float, y: float) -> str:
    values = values_at(rasters, np.array([x]), np.array([y]))[:, 0].tolist()
    return " ".join(
        f"{value:.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}" for value in values
    )
