"""A picture that can be zoomed and panned. Only what is visible is ever converted."""

import math

import numpy as np
from PyQt6.QtCore import QObject, QPointF, QRectF, QSize, Qt, pyqtSignal
from PyQt6.QtGui import (
    QBrush,
    QColor,
    QFocusEvent,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QTransform,
    QWheelEvent,
)
from PyQt6.QtWidgets import QWidget

from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.gui.theme import theme
from tvdenoise.objectives.base import Array

ZOOM_STEP = math.sqrt(2)
_MOST_ZOOM = 64.0
_MARGIN = 8
_KEY_PAN = 60
_FASTEST_FORMAT = QImage.Format.Format_ARGB32_Premultiplied


class Viewport(QObject):
    """Zoom and pan. Views that share one move together."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.zoom: float | None = None
        """Device pixels to a pixel of the picture; None fits it to the view."""
        self.centre = QPointF()

    def look(self, zoom: float | None, centre: QPointF) -> None:
        self.zoom, self.centre = zoom, centre
        self.changed.emit()

    def fit(self) -> None:
        self.look(None, QPointF())


def as_qimage(pixels: Array) -> QImage:
    """A view of RGBA bytes, which must outlive it."""
    height, width, _ = pixels.shape
    return QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGBA8888)


def as_array(image: QImage, form: QImage.Format) -> Array:
    """A read-only copy of shape (H, W, 4), in a format of four 8-bit or 16-bit channels."""
    image = image.convertToFormat(form)
    bits = image.constBits()
    assert bits is not None
    pixels = np.frombuffer(bits.asstring(image.sizeInBytes()), f"uint{image.depth() // 4}")
    return pixels.reshape(image.height(), image.width(), 4)


class PictureView(QWidget):
    """Drag or arrow keys pan, the wheel or + and − zoom, a double click toggles fit and 1:1."""

    def __init__(self, viewport: Viewport, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.viewport = viewport
        self.rasters: tuple[Raster, ...] = ()
        self.aspect = 1.0
        """The height of a pixel of the picture over its width."""
        self.caption = ""
        self._caption_color: str | None = None
        self._rendered: dict[Raster, tuple[Region, QImage]] = {}
        self._drag_start: QPointF | None = None
        self._tabbed_to = False
        self.setMinimumSize(80, 80)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Picture")
        self.viewport.changed.connect(self.update)
        theme.changed.connect(self.update)

    def set_rasters(self, *rasters: Raster) -> None:
        """Show the first, which is the whole picture, with any others on top of it."""
        self.rasters = rasters
        self._rendered = {key: kept for key, kept in self._rendered.items() if self._shows(key)}
        self.update()

    def set_caption(self, text: str, color: str | None = None) -> None:
        """Plain text in the top left corner, after a dot of `color`."""
        if (text, color) != (self.caption, self._caption_color):
            self.caption, self._caption_color = text, color
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(400, 400)

    @property
    def bounds(self) -> QRectF:
        return QRectF(0, 0, *(self.rasters[0].extent if self.rasters else (1, 1)))

    @property
    def zoom(self) -> float:
        return self.viewport.zoom or self._fitting_zoom()

    def transform(self) -> QTransform:
        """From the picture's pixels to the widget's."""
        ratio = self.devicePixelRatioF()
        scale, centre = self.zoom / ratio, self._centre()
        # On whole device pixels, so that 1:1 is exact.
        left = round((self.width() / 2 - centre.x() * scale) * ratio) / ratio
        top = round((self.height() / 2 - centre.y() * scale * self.aspect) * ratio) / ratio
        return QTransform(scale, 0, 0, scale * self.aspect, left, top)

    def to_picture(self, position: QPointF) -> QPointF:
        return self.transform().inverted()[0].map(position)

    def visible_region(self, raster: Raster) -> Region:
        """The samples of `raster` that are in view, about one for each pixel of the screen."""
        seen = self.transform().inverted()[0].mapRect(QRectF(self.rect()))
        seen.translate(-raster.left, -raster.top)
        step = max(1, round(1 / (self.zoom * raster.step * max(self.aspect, 1))))

        def span(low: float, high: float, size: int) -> slice:
            first = max(0, math.floor(low / raster.step / step) * step)
            return slice(first, max(first, min(size, math.ceil(high / raster.step))), step)

        _, height, width = raster.samples.shape
        return Region(
            span(seen.top(), seen.bottom(), height), span(seen.left(), seen.right(), width)
        )

    def zoom_to(self, zoom: float, anchor: QPointF | None = None) -> None:
        """Zoom, keeping still what is at `anchor` (by default, the middle of the view)."""
        zoom = min(max(zoom, min(self._fitting_zoom(), 1.0)), max(_MOST_ZOOM, self._fitting_zoom()))
        centre = self._centre()
        if anchor is not None:
            fixed = self.to_picture(anchor)
            centre = fixed + (centre - fixed) * (self.zoom / zoom)
        self.viewport.look(zoom, centre)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.colors.canvas))
            self._paint(painter)
            if self.hasFocus() and self._tabbed_to:
                painter.setPen(QColor(theme.colors.accent))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))

    def focusInEvent(self, event: QFocusEvent | None) -> None:
        by_key = Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason
        self._tabbed_to = bool(event and event.reason() in by_key)
        super().focusInEvent(event)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() in (Qt.MouseButton.LeftButton, Qt.MouseButton.MiddleButton):
            self._drag_start = event.position()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._drag_start is not None:
            self._pan(self._drag_start - event.position())
            self._drag_start = event.position()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._drag_start = None

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        if event and self.viewport.zoom is None:
            self.zoom_to(1.0 if self.zoom < 0.7 else math.ceil(2 * self.zoom), event.position())
        else:
            self.viewport.fit()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            notches = event.angleDelta().y() / 120
            self.zoom_to(self.zoom * ZOOM_STEP ** (notches / 2), event.position())

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        match event and event.key():
            case Qt.Key.Key_Left:
                self._pan(QPointF(-_KEY_PAN, 0))
            case Qt.Key.Key_Right:
                self._pan(QPointF(_KEY_PAN, 0))
            case Qt.Key.Key_Up:
                self._pan(QPointF(0, -_KEY_PAN))
            case Qt.Key.Key_Down:
                self._pan(QPointF(0, _KEY_PAN))
            case Qt.Key.Key_Plus | Qt.Key.Key_Equal:
                self.zoom_to(self.zoom * ZOOM_STEP)
            case Qt.Key.Key_Minus:
                self.zoom_to(self.zoom / ZOOM_STEP)
            case _:
                super().keyPressEvent(event)

    def _shows(self, raster: Raster) -> bool:
        return raster in self.rasters

    def _paint(self, painter: QPainter) -> None:
        self._draw_rasters(painter, self.rasters)
        self._draw_label(painter, self.caption, self._caption_color)

    def _shown_rect(self) -> QRectF:
        return self.transform().mapRect(self.bounds).intersected(QRectF(self.rect()))

    def _draw_rasters(self, painter: QPainter, rasters: tuple[Raster, ...]) -> None:
        painter.save()
        painter.setClipRect(self._shown_rect(), Qt.ClipOperation.IntersectClip)
        for raster in rasters:
            region = self.visible_region(raster)
            if raster not in self._rendered or self._rendered[raster][0] != region:
                pixels = raster.render(region.rows, region.columns)
                if not pixels.size:
                    continue
                self._rendered[raster] = region, as_qimage(pixels).convertToFormat(_FASTEST_FORMAT)
            image, side = self._rendered[raster][1], region.step * raster.step
            place = QRectF(
                raster.left + region.columns.start * raster.step,
                raster.top + region.rows.start * raster.step,
                image.width() * side,
                image.height() * side,
            )
            place = self.transform().mapRect(place)
            if raster.alpha is not None:
                painter.fillRect(place, _chequers())
            # Close up, pixels are squares: smoothing would hide the noise.
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, self.zoom * side < 2)
            painter.drawImage(place, image)
        painter.restore()

    def _draw_label(
        self,
        painter: QPainter,
        text: str,
        color: str | None = None,
        *,
        beside: QRectF | None = None,
    ) -> QRectF:
        """At the top left; or at the right, and clear of it, if a label is there `beside` it."""
        if not text:
            return QRectF()
        metrics, shown = self.fontMetrics(), self._shown_rect()
        height = metrics.height() + 6
        dot = 0.7 * height if color else 0
        room = int(self.width() - 2 * _MARGIN - height - dot)
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
        width = metrics.horizontalAdvance(text) + height + dot
        left = shown.right() - _MARGIN - width if beside is not None else shown.left() + _MARGIN
        left = max(_MARGIN, min(left, self.width() - _MARGIN - width))
        box = QRectF(left, shown.top() + _MARGIN, width, height)
        if beside is not None and box.intersects(beside):
            box.moveTop(beside.bottom() + 2)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        backing = QColor(theme.colors.panel)
        backing.setAlphaF(0.85)
        painter.setBrush(backing)
        painter.drawRoundedRect(box, height / 2, height / 2)
        if color:
            painter.setBrush(QColor(color))
            painter.drawEllipse(QPointF(left + 0.6 * height, box.center().y()), dot / 3, dot / 3)
        painter.setPen(QColor(theme.colors.text))
        painter.drawText(box.adjusted(dot, 0, 0, 0), Qt.AlignmentFlag.AlignCenter, text)
        painter.restore()
        return box

    def _fitting_zoom(self) -> float:
        bounds = self.bounds
        scale = min(self.width() / bounds.width(), self.height() / bounds.height() / self.aspect)
        zoom = max(scale, 1e-9) * self.devicePixelRatioF()
        # A slight enlargement would only blur the noise.
        return 1.0 if 1 < zoom < 1.25 else zoom

    def _centre(self) -> QPointF:
        """The viewport's centre, moved so that the picture fills as much of the view as it can."""
        bounds, wanted = self.bounds, self.viewport.centre
        scale = self.zoom / self.devicePixelRatioF()

        def within(value: float, size: float, view: float) -> float:
            half = min(view / scale, size) / 2
            return min(max(value, half), size - half)

        return QPointF(
            within(wanted.x(), bounds.width(), self.width()),
            within(wanted.y(), bounds.height(), self.height() / self.aspect),
        )

    def _pan(self, shift: QPointF) -> None:
        if self.viewport.zoom is not None:
            shift = QPointF(shift.x(), shift.y() / self.aspect)
            moved = self._centre() + shift * (self.devicePixelRatioF() / self.zoom)
            self.viewport.look(self.zoom, moved)


def _chequers() -> QBrush:
    tile = QImage(16, 16, QImage.Format.Format_RGB32)
    tile.fill(QColor("#999999"))
    with QPainter(tile) as painter:
        for corner in (0, 8):
            painter.fillRect(corner, corner, 8, 8, QColor("#666666"))
    return QBrush(tile)
