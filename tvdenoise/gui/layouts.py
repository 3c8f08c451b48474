"""Scrolling panels and remembered splitters."""

from PyQt6.QtCore import QByteArray, QEvent, QSettings, QSize, Qt
from PyQt6.QtWidgets import QFrame, QScrollArea, QSplitter, QWidget


def restore_splitter(splitter: QSplitter, settings: QSettings, key: str) -> None:
    if isinstance(state := settings.value(key), QByteArray):
        splitter.restoreState(state)


class Scrolling(QScrollArea):
    """As tall as `body`, which scrolls where there is less room."""

    def __init__(self, body: QWidget) -> None:
        super().__init__()
        self._body = body
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def sizeHint(self) -> QSize:
        hint, bar = self._body.sizeHint(), self.verticalScrollBar()
        if self._body.hasHeightForWidth() and bar is not None:
            # As if the bar showed: once there, it would otherwise keep itself needed.
            hint.setHeight(self._body.heightForWidth(self.width() - bar.sizeHint().width()))
        return hint

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return super().event(event)
