"""A picture view with a before/after split, a profile line, a region and a scale bar."""

import math
from typing import Literal

from PyQt6.QtCore import QEvent, QLineF, QObject, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QPolygonF

from tvdenoise.gui.picture.raster import Raster
from tvdenoise.gui.picture.view import PictureView, Viewport

_REACH = 9
_KNOB_RADIUS = 13
_KEY_SPLIT = 0.05
_MARK_COLOR = "#f0e442"

Handle = Literal["split", "start", "end", "line", "region"]


class Marks(QObject):
    """What is drawn over the picture, in its pixels. Linked views share them."""

    changed = pyqtSignal()
    region_marked = pyqtSignal(QRectF)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.line: QLineF | None = None
        self.region: QRectF | None = None
        self.marking = False
        """The next drag marks the region."""
        self.for_noise = False
        """The region is a flat one, in which to measure the noise."""
        self.pixel_size: tuple[float, str] | None = None
        """The width of a pixel and its unit, for the scale bar."""

    def set_line(self, line: QLineF | None) -> None:
        self.line = line
        self.changed.emit()

    def begin_region(self, marking: bool, *, for_noise: bool = False) -> None:
        self.for_noise = for_noise
        self.set_region(None, marking=marking)

    def set_region(self, region: QRectF | None, *, marking: bool = False) -> None:
        self.region, self.marking = region, marking
        self.changed.emit()


class InspectView(PictureView):
    """With `before` set, that shows left of a divider, which [ and ] move too."""

    hovered = pyqtSignal(object)
    """The point of the picture under the mouse, or None."""
    resized = pyqtSignal()

    def __init__(self, viewport: Viewport, marks: Marks) -> None:
        super().__init__(viewport)
        self.marks = marks
        self.before: Raster | None = None
        self.before_caption = ""
        self.split = 0.5
        self._handle: Handle | None = None
        self._pressed = QPointF()
        self.setMouseTracking(True)
        marks.changed.connect(self.update)

    @property
    def divider(self) -> float:
        shown = self._shown_rect()
        return round(shown.left() + self.split * shown.width())

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self._handle = self._handle_at(event.position())
            self._pressed = self._inside(event.position())
        if self._handle is None:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event is not None
        position = event.position()
        if self._handle is None:
            super().mouseMoveEvent(event)
            self.setCursor(self._cursor_for(self._handle_at(position)))
        else:
            self._drag(position)
        self.hovered.emit(self.to_picture(position))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        handle, self._handle = self._handle, None
        if handle == "region" and self.marks.marking and self.marks.region is not None:
            self._mark(self.marks.region)
        super().mouseReleaseEvent(event)

    def leaveEvent(self, event: QEvent | None) -> None:
        self.hovered.emit(None)

    def resizeEvent(self, event: QEvent | None) -> None:
        self.resized.emit()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        match event and event.key():
            case Qt.Key.Key_BracketLeft:
                self._set_split(self.split - _KEY_SPLIT)
            case Qt.Key.Key_BracketRight:
                self._set_split(self.split + _KEY_SPLIT)
            case Qt.Key.Key_Return | Qt.Key.Key_Enter if self.marks.marking:
                self._mark(self.visible_part())
            case _:
                super().keyPressEvent(event)

    def visible_part(self) -> QRectF:
        """In the picture's pixels."""
        return self.transform().inverted()[0].mapRect(self._shown_rect())

    def _mark(self, region: QRectF) -> None:
        self.marks.set_region(region)
        if self.marks.for_noise:
            self.marks.region_marked.emit(region)

    def _set_split(self, share: float) -> None:
        self.split = min(max(share, 0.0), 1.0)
        self.update()

    def _inside(self, position: QPointF) -> QPointF:
        point, bounds = self.to_picture(position), self.bounds
        return QPointF(
            min(max(point.x(), 0), bounds.width()), min(max(point.y(), 0), bounds.height())
        )

    def _handle_at(self, position: QPointF) -> Handle | None:
        if self.marks.marking:
            return "region"
        if self.marks.line is not None:
            line = self.transform().map(self.marks.line)
            to_start, to_end = (QLineF(end, position).length() for end in (line.p1(), line.p2()))
            if min(to_start, to_end) <= _REACH:
                return "start" if to_start < to_end else "end"
        if self.before is not None:
            on_knob = abs(position.y() - self._knob().y()) <= _KNOB_RADIUS
            if abs(position.x() - self.divider) <= (_KNOB_RADIUS if on_knob else _REACH):
                return "split"
        if self.marks.line is not None and _distance(line, position) <= _REACH:
            return "line"
        return None

    def _cursor_for(self, handle: Handle | None) -> Qt.CursorShape:
        shapes = Qt.CursorShape
        if handle is None:
            return shapes.ArrowCursor if self.viewport.zoom is None else shapes.OpenHandCursor
        special = {"split": shapes.SplitHCursor, "region": shapes.CrossCursor}
        return special.get(handle, shapes.SizeAllCursor)

    def _drag(self, position: QPointF) -> None:
        point, line = self._inside(position), self.marks.line
        if self._handle == "split":
            shown = self._shown_rect()
            self._set_split((position.x() - shown.left()) / max(shown.width(), 1))
        elif self._handle == "region" and self.marks.marking:
            self.marks.set_region(QRectF(self._pressed, point).normalized(), marking=True)
        elif self._handle == "line" and line is not None:
            self.marks.set_line(line.translated(point - self._pressed))
            self._pressed = point
        elif line is not None:
            ends = (point, line.p2()) if self._handle == "start" else (line.p1(), point)
            self.marks.set_line(QLineF(*ends))

    def _shows(self, raster: Raster) -> bool:
        return raster is self.before or super()._shows(raster)

    def _paint(self, painter: QPainter) -> None:
        if self.before is None:
            super()._paint(painter)
        else:
            self._paint_split(painter, self.before)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.marks.pixel_size:
            self._paint_scale_bar(painter, *self.marks.pixel_size)
        line, region = self.marks.line, self.marks.region
        for pen in QPen(QColor(0, 0, 0, 150), 3.5), QPen(QColor(_MARK_COLOR), 1.5):
            painter.setPen(pen)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            if region is not None:
                painter.drawRect(self.transform().mapRect(region))
            if line is not None:
                shown = self.transform().map(line)
                painter.drawLine(shown)
                painter.drawEllipse(shown.p2(), 4, 4)
                painter.setBrush(pen.color())  # the profile starts at the filled end
                painter.drawEllipse(shown.p1(), 4, 4)

    def _paint_scale_bar(self, painter: QPainter, size: float, unit: str) -> None:
        shown, per_unit = self._shown_rect(), self.transform().m11() / size
        most = max(shown.width(), 1) / 5 / per_unit
        decade = 10 ** math.floor(math.log10(most))
        length = decade * max((each for each in (2, 5) if each * decade <= most), default=1)
        text, metrics = f"{length:g} {unit}", self.fontMetrics()
        width = max(length * per_unit, metrics.horizontalAdvance(text)) + 12
        box = QRectF(0, 0, width, metrics.height() + 12)
        box.moveBottomRight(shown.bottomRight() - QPointF(8, 8))
        painter.fillRect(box, QColor(0, 0, 0, 140))
        bar = QRectF(
            box.center().x() - length * per_unit / 2, box.bottom() - 8, length * per_unit, 3
        )
        painter.fillRect(bar, QColor("#ffffff"))
        painter.setPen(QColor("#ffffff"))
        painter.drawText(box.adjusted(0, 0, 0, -8), Qt.AlignmentFlag.AlignCenter, text)

    def _paint_split(self, painter: QPainter, before: Raster) -> None:
        divider, shown = self.divider, self._shown_rect()
        painter.setClipRect(QRectF(0, 0, divider, self.height()))
        self._draw_rasters(painter, (before,))
        painter.setClipRect(QRectF(divider, 0, self.width() - divider, self.height()))
        self._draw_rasters(painter, self.rasters)
        painter.setClipping(False)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(QRectF(divider - 2, shown.top(), 4, shown.height()), QColor(0, 0, 0, 70))
        painter.fillRect(QRectF(divider - 1, shown.top(), 2, shown.height()), QColor("#ffffff"))
        first = self._draw_label(painter, self.before_caption if divider > shown.left() + 1 else "")
        if divider < shown.right() - 1:
            self._draw_label(painter, self.caption, self._caption_color, beside=first)
        knob = self._knob()
        painter.setPen(QPen(QColor("#ffffff"), 2))
        painter.setBrush(QColor(20, 20, 20, 230))
        painter.drawEllipse(knob, _KNOB_RADIUS, _KNOB_RADIUS)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#ffffff"))
        for side in (-1, 1):
            corners = (3 * side, -4), (8 * side, 0), (3 * side, 4)
            painter.drawPolygon(QPolygonF([knob + QPointF(*corner) for corner in corners]))

    def _knob(self) -> QPointF:
        return QPointF(self.divider, self._shown_rect().center().y())


def _distance(line: QLineF, point: QPointF) -> float:
    along = QPointF.dotProduct(point - line.p1(), line.p2() - line.p1())
    share = min(max(along / (line.length() ** 2 or 1), 0), 1)
    return QLineF(line.pointAt(share), point).length()
