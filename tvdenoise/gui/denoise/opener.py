"""The ways in which a picture, a mask or a noise map gets into the window."""

from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QMimeData, QObject, pyqtSignal
from PyQt6.QtGui import QGuiApplication, QImage, QKeySequence
from PyQt6.QtWidgets import QMenu, QWidget

from tvdenoise.batch.presets import read_noise_map
from tvdenoise.experiments.comparison.storage import SUFFIX as COMPARISON_SUFFIX
from tvdenoise.gui.denoise.browsing import neighbour
from tvdenoise.gui.denoise.document import Document
from tvdenoise.gui.denoise.gallery import Gallery
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.dialogs import ask_what_to_open
from tvdenoise.gui.picture.view import as_array
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.samples import SAMPLES
from tvdenoise.gui.widgets import action
from tvdenoise.io import Picture


class Opener(QObject):
    failed = pyqtSignal(Exception)
    announced = pyqtSignal(str)
    comparison_given = pyqtSignal(Path)

    def __init__(self, session: Session, preferences: Preferences, page: QWidget) -> None:
        super().__init__(page)
        self._session, self._preferences, self._page = session, preferences, page
        keys = QKeySequence.StandardKey
        self.open_action = action(
            self, "&Open…", self._ask, keys.Open, "Open a picture; you can also drop or paste one"
        )
        self.samples_action = action(
            self, "Sa&mples…", self._show_gallery, "Ctrl+G", "Try a sample picture"
        )
        self.paste_action = action(self, "&Paste picture", self._paste, keys.Paste)
        self.browse_actions = [
            action(self, "&Next picture", partial(self._browse, 1), "PgDown"),
            action(self, "Pre&vious picture", partial(self._browse, -1), "PgUp"),
        ]
        self._browsed_path: Path | None = None
        """Where Page Up and Page Down go on from, even if that file failed to open."""
        self.recent = QMenu("Open &recent", page)
        self._list_recent()
        session.opened.connect(self._add_recent)

    def open_file(self, path: Path) -> None:
        if path.suffix.lower() == COMPARISON_SUFFIX:
            self.comparison_given.emit(path)
            return
        limit = self._preferences.max_megapixels
        self._session.open(path.name, partial(Document.of_file, path, limit))

    def open_sample(self, name: str) -> None:
        self._session.open(SAMPLES[name].title, partial(Document.of_sample, name))

    def open_mask(self, path: Path) -> None:
        limit = self._preferences.max_megapixels
        self._session.revise(path.name, lambda document: document.with_mask_file(path, limit))

    def ask_for_mask(self) -> None:
        ask_what_to_open(self._page, "Open a mask", self._preferences.folder, self.open_mask)

    def open_noise_map(self, path: Path) -> None:
        try:
            noise = read_noise_map(path, self._preferences.max_megapixels)
        except OSError as error:
            self.failed.emit(error)
        else:
            self._session.set_options(noise=noise, weight="auto")

    def ask_for_noise_map(self) -> None:
        folder = self._preferences.folder
        ask_what_to_open(self._page, "Open a noise map", folder, self.open_noise_map)

    @staticmethod
    def can_open(data: QMimeData) -> bool:
        return data.hasImage() or any(url.isLocalFile() for url in data.urls())

    def open_data(self, data: QMimeData) -> None:
        """What was dropped or pasted. A file is better than its pixels: it has metadata."""
        paths = [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
        if paths:
            self.open_file(paths[0])
            if len(paths) > 1:
                self.announced.emit("Opened the first file. Page Down goes on through its folder.")
        elif data.hasImage() and not (image := QImage(data.imageData())).isNull():
            self._session.open("the pasted picture", lambda: Document("Pasted", _picture(image)))
        else:
            self.failed.emit(ValueError("There is no picture or file on the clipboard to paste."))

    def _ask(self) -> None:
        ask_what_to_open(self._page, "Open a picture", self._preferences.folder, self.open_file)

    def _browse(self, direction: int) -> None:
        try:
            path = self._browsed_path and neighbour(self._browsed_path, direction)
        except OSError as error:
            self.failed.emit(error)
            return
        if path is None:
            end = "last" if direction > 0 else "first"
            notice = (
                f"This is the folder's {end} picture" if self._browsed_path else "Open a file first"
            )
            self.announced.emit(notice)
        else:
            self._browsed_path, limit = path, self._preferences.max_megapixels
            self._session.open(path.name, partial(Document.of_file, path, limit), same_look=True)

    def _paste(self) -> None:
        clipboard = QGuiApplication.clipboard()
        self.open_data((clipboard and clipboard.mimeData()) or QMimeData())

    def _show_gallery(self) -> None:
        gallery = Gallery(self._page)
        gallery.chosen.connect(self.open_sample)
        gallery.failed.connect(self.failed)
        gallery.open()

    def _add_recent(self) -> None:
        plane = self._session.plane
        self._browsed_path = plane.document.origin.path if plane and plane.document.origin else None
        if self._browsed_path:
            self._preferences.add_recent(self._browsed_path)
            self._list_recent()

    def _clear_recent(self) -> None:
        self._preferences.clear_recent()
        self._list_recent()

    def _list_recent(self) -> None:
        for old in self.recent.actions():
            self.recent.removeAction(old)
            old.deleteLater()
        paths = self._preferences.recent
        for path in paths:
            text = str(path).replace("&", "&&")
            self.recent.addAction(action(self.recent, text, partial(self.open_file, path)))
        self.recent.addSeparator()
        self.recent.addAction(action(self.recent, "&Clear this list", self._clear_recent))
        self.recent.setEnabled(bool(paths))


def _picture(image: QImage) -> Picture:
    """At the image's depth, and without a redundant alpha or colour channels."""
    formats = QImage.Format
    deep = image.depth() > 32 or image.format() == formats.Format_Grayscale16
    pixels = as_array(image, formats.Format_RGBA64 if deep else formats.Format_RGBA8888)
    if (pixels[..., 3] == np.iinfo(pixels.dtype).max).all():
        grey = (pixels[..., 1:3] == pixels[..., :1]).all()
        pixels = pixels[..., 0] if grey else pixels[..., :3]
    return Picture.from_array(pixels.copy())
