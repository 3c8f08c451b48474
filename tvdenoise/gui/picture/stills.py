"""Captioned pictures side by side, zoomed and panned together."""

import math
from collections.abc import Sequence

import numpy as np
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QWidget

from tvdenoise.experiments.charts.marks import Still, shade
from tvdenoise.gui.picture.raster import Raster
from tvdenoise.gui.picture.view import PictureView, Viewport
from tvdenoise.gui.theme import theme

_SPACING = 4


class Stills(QWidget):
    """In whichever grid shows them largest."""

    def __init__(self) -> None:
        super().__init__()
        self.stills: Sequence[Still] = ()
        self.views: list[PictureView] = []
        self.viewport = Viewport(self)
        self.setMinimumSize(120, 100)
        theme.changed.connect(self._caption)

    def show_stills(self, stills: Sequence[Still]) -> None:
        before, self.stills = self.stills, stills
        while len(self.views) < len(stills):
            self.views.append(PictureView(self.viewport, self))
            self.views[-1].setMinimumSize(1, 1)
        for number, (view, still) in enumerate(zip(self.views, stills, strict=False)):
            if number >= len(before) or before[number].pixels is not still.pixels:
                samples = np.moveaxis(np.atleast_3d(still.pixels), -1, 0)
                view.set_rasters(Raster(samples, levels=(0, 255)))
        self._caption()
        if [still.pixels.shape for still in before] != [still.pixels.shape for still in stills]:
            self.viewport.fit()
            self._arrange()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._arrange()

    def _caption(self) -> None:
        for view, still in zip(self.views, self.stills, strict=False):
            color = None if still.color is None else shade(still.color, theme.dark)
            view.set_caption(still.caption, color)
            view.setAccessibleName(still.caption)

    def _arrange(self) -> None:
        count = len(self.stills)
        for number, view in enumerate(self.views):
            view.setVisible(number < count)
        if not count:
            return
        height, width = self.stills[0].pixels.shape[:2]

        def cell(columns: int) -> tuple[int, int]:
            rows = math.ceil(count / columns)
            return (self.width() + _SPACING) // columns, (self.height() + _SPACING) // rows

        columns = max(
            range(1, count + 1), key=lambda n: min(cell(n)[0] / width, cell(n)[1] / height)
        )
        across, down = cell(columns)
        for number, view in enumerate(self.views[:count]):
            row, column = divmod(number, columns)
            view.setGeometry(column * across, row * down, across - _SPACING, down - _SPACING)
