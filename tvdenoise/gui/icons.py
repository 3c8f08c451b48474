"""The application's icon, and small ones that are drawn in the theme's ink at any size."""

from pathlib import Path

from PyQt6.QtCore import QPoint, QPointF, QRect, QSize, Qt
from PyQt6.QtGui import QColor, QIcon, QIconEngine, QPainter, QPixmap, QPolygonF

from tvdenoise.gui.theme import theme

Shape = tuple[tuple[tuple[float, float], ...], ...]
"""Polygons on a square of side 16."""

RUN: Shape = (((4, 2.5), (13.5, 8), (4, 13.5)),)
PAUSE: Shape = (((4, 3), (7, 3), (7, 13), (4, 13)), ((9, 3), (12, 3), (12, 13), (9, 13)))
STEP: Shape = (((3, 3), (10, 8), (3, 13)), ((11, 3), (13, 3), (13, 13), (11, 13)))
STOP: Shape = (((3, 3), (13, 3), (13, 13), (3, 13)),)
FOLDED: Shape = (((5, 4), (10, 8), (5, 12)),)
UNFOLDED: Shape = (((3, 6), (11, 6), (7, 11)),)


def application_icon() -> QIcon:
    return QIcon(str(Path(__file__).with_name("icon.png")))


def icon(shape: Shape, when_checked: Shape | None = None) -> QIcon:
    return QIcon(_PolygonIcon(shape, when_checked or shape))


class _PolygonIcon(QIconEngine):
    def __init__(self, off: Shape, on: Shape) -> None:
        super().__init__()
        self._off, self._on = off, on

    def clone(self) -> QIconEngine:
        return _PolygonIcon(self._off, self._on)

    def paint(
        self, painter: QPainter | None, rect: QRect, mode: QIcon.Mode, state: QIcon.State
    ) -> None:
        assert painter is not None
        colors = theme.colors
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colors.line if mode == QIcon.Mode.Disabled else colors.text))
        painter.translate(rect.topLeft())
        painter.scale(rect.width() / 16, rect.height() / 16)
        for corners in self._on if state == QIcon.State.On else self._off:
            painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in corners]))
        painter.restore()

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        pixmap = QPixmap(size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            self.paint(painter, QRect(QPoint(), size), mode, state)
        return pixmap
