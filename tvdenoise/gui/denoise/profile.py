"""The chart of the values along a line, before and after."""

import math
from collections.abc import Sequence

import numpy as np

from tvdenoise.experiments.charts.marks import Axis, Chart, Line
from tvdenoise.gui.picture.probing import values_at
from tvdenoise.gui.picture.raster import Raster
from tvdenoise.objectives.base import Array

_MOST_POINTS = 1000


def profile_chart(
    before: Raster,
    clean: Array | None,
    after: Sequence[Raster],
    start: tuple[float, float],
    end: tuple[float, float],
) -> Chart:
    length = math.dist(start, end)
    distances = np.linspace(0, length, min(round(length) + 1, _MOST_POINTS))
    x, y = np.linspace(start, end, len(distances)).T

    def along(rasters: Sequence[Raster]) -> Array:
        mean: Array = values_at(rasters, x, y).mean(axis=0)
        return mean

    lines = [Line(distances, along([before]), opacity=0.45, key="before", width=1)]
    if clean is not None:
        lines.append(Line(distances, along([Raster(clean)]), 1, key="clean", width=1))
    if after:
        lines.append(Line(distances, along(after), 0, key="after"))
    values = np.concatenate([np.asarray(line.y) for line in lines])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else before.levels
    margin = (high - low or abs(high) or 1) / 20
    return Chart(
        "Line profile",
        Axis("pixels along the line", (0, max(length, 1))),
        Axis("value" if len(before.samples) == 1 else "mean", (low - margin, high + margin)),
        tuple(lines),
    )
