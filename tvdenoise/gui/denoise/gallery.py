"""The gallery of sample pictures."""

from collections.abc import Generator

import numpy as np
from PyQt6.QtCore import QSize, Qt, pyqtSignal
from PyQt6.QtGui import QIcon, QKeyEvent, QPixmap
from PyQt6.QtWidgets import QAbstractButton, QDialog, QGridLayout, QPushButton, QToolButton, QWidget

from tvdenoise.gui.picture.raster import Raster
from tvdenoise.gui.picture.view import as_qimage
from tvdenoise.gui.samples import SAMPLES, load_sample
from tvdenoise.gui.widgets import label
from tvdenoise.gui.worker import Worker
from tvdenoise.objectives.base import Array

_COLUMNS = 4
_THUMBNAIL = QSize(160, 120)


class Gallery(QDialog):
    chosen = pyqtSignal(str)
    failed = pyqtSignal(Exception)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Sample pictures")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.buttons: dict[str, QToolButton] = {}
        grid = QGridLayout(self)
        blank = QPixmap(_THUMBNAIL)
        blank.fill(Qt.GlobalColor.transparent)
        for number, (name, sample) in enumerate(SAMPLES.items()):
            button = self.buttons[name] = QToolButton()
            button.setText(f"{sample.title}\n{sample.summary}")
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            button.setIconSize(_THUMBNAIL)
            button.setIcon(QIcon(blank))
            button.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            button.clicked.connect(lambda _checked, name=name: self._choose(name))
            grid.addWidget(button, *divmod(number, _COLUMNS))
        last = grid.rowCount()
        credit = "From scikit-image's collection. Noise is added, which you can change or remove."
        grid.addWidget(label(credit, "muted"), last, 0, 1, _COLUMNS - 1)
        cancel = QPushButton("Cancel")
        cancel.setAutoDefault(False)
        cancel.clicked.connect(self.reject)
        grid.addWidget(cancel, last, _COLUMNS - 1, Qt.AlignmentFlag.AlignRight)
        self._worker = Worker(self)
        self._worker.delivered.connect(self._show_thumbnails)
        self._worker.failed.connect(self.failed)
        self.finished.connect(self._worker.shut_down)
        self._worker.start(_thumbnails())

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        entered = event and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if entered and isinstance(button := self.focusWidget(), QAbstractButton):
            button.click()
        else:
            super().keyPressEvent(event)

    def _choose(self, name: str) -> None:
        self.chosen.emit(name)
        self.accept()

    def _show_thumbnails(self, thumbnails: list[tuple[str, Array]]) -> None:
        for name, pixels in thumbnails:
            image = as_qimage(pixels).scaled(
                _THUMBNAIL * self.devicePixelRatioF(),
                transformMode=Qt.TransformationMode.SmoothTransformation,
            )
            self.buttons[name].setIcon(QIcon(QPixmap.fromImage(image)))


def _thumbnails() -> Generator[tuple[str, Array], None, None]:
    shape = _THUMBNAIL.width() / _THUMBNAIL.height()
    for name, sample in SAMPLES.items():
        clean = np.moveaxis(np.atleast_3d(load_sample(name)), -1, 0)
        _, height, width = clean.shape
        rows, columns = min(height, round(width / shape)), min(width, round(height * shape))
        top, left = (height - rows) // 8, (width - columns) // 2
        noisy = sample.noise.add_to(clean[:, top : top + rows, left : left + columns], (0, 255))
        yield name, Raster(noisy, (0, 255)).render()
