"""Measurements before and after denoising: a region's statistics, and the values along a line."""

import math
from collections.abc import Generator, Sequence

import numpy as np
from PyQt6.QtCore import QRectF, Qt

from tvdenoise.experiments.charts.marks import Axis, Chart, Line
from tvdenoise.gui.picture.inspect_view import Marks
from tvdenoise.gui.picture.raster import Raster, values_at
from tvdenoise.gui.widgets import FixedLinesLabel, format_number
from tvdenoise.gui.worker import Worker
from tvdenoise.objectives.base import Array

_HINTS = {
    True: "Drag a box over a plain part, or zoom in on one and press Enter.",
    False: "Drag a box over the picture, or press Enter for all that is in view.",
}
_MOST_CHANNELS = 4
_MOST_POINTS = 1000


class RegionTable(FixedLinesLabel):
    def __init__(self, marks: Marks) -> None:
        super().__init__(3)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setToolTip("Over the pixels that have data, for each channel. The sum is their light.")
        self._marks, self.worker = marks, Worker(self)
        self.worker.delivered.connect(lambda tables: self.setText(tables[-1]))

    def measure(self, before: Raster, after: Raster | None) -> None:
        """`after` is None until it is finished."""
        marks = self._marks
        self.setVisible(marks.marking or marks.region is not None)
        if marks.marking or marks.region is None:
            self.worker.cancel()
            self.setText(_HINTS[marks.for_noise])
        else:
            self.worker.start(_statistics_table(QRectF(marks.region), before, after))


def _statistics_table(
    region: QRectF, before: Raster, after: Raster | None
) -> Generator[str, None, None]:
    rows, columns = (
        slice(max(0, math.floor(low)), math.ceil(high))
        for low, high in ((region.top(), region.bottom()), (region.left(), region.right()))
    )
    known = np.isfinite(before.samples[:, rows, columns])
    if before.missing is not None:
        known &= ~before.missing[:, rows, columns]
    table = [["{2} × {1} pixels".format(*known.shape), "Mean", "Deviation", "Sum"]]
    for name, raster in (("Before", before), ("After", after)):
        cells = ["…"] * 3
        if raster is not None:
            channels = zip(raster.values(rows, columns)[:_MOST_CHANNELS], known, strict=False)
            values = [each[own] for each, own in channels if own.any()]
            cells = [
                " | ".join(format_number(float(measure(each)), 4) for each in values)
                for measure in (np.mean, np.std, np.sum)
            ]
        table.append([name, *cells])
    cell = '<td style="white-space: pre; padding: 0 12px 0 4px">'
    yield "<table cellspacing=0>" + "".join(f"<tr>{cell}{cell.join(row)}" for row in table)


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
