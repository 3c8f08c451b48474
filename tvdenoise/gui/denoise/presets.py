"""The menu of presets: settings under a name, which the command line reads too."""

from contextlib import suppress
from dataclasses import fields
from functools import partial
from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QMenu, QWidget

from tvdenoise.batch.presets import read_preset, write_preset
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.dialogs import ask_for_file
from tvdenoise.gui.widgets import action
from tvdenoise.pipeline.presets import SUFFIX

_KINDS = {SUFFIX: "Preset"}


class PresetMenu(QMenu):
    """It lists the presets in `folder`. One may be saved anywhere."""

    failed = pyqtSignal(Exception)
    announced = pyqtSignal(str)

    def __init__(self, session: Session, folder: Path, page: QWidget) -> None:
        super().__init__("Prese&ts", page)
        self._session, self._folder, self._page = session, folder, page
        self._fixed = [
            action(page, "&Save these settings…", self._ask_to_save),
            action(page, "&Open a preset…", self._ask_to_open),
        ]
        self.aboutToShow.connect(self._list)
        self._list()

    def save(self, path: Path) -> None:
        try:
            write_preset(path, self._session.options)
        except OSError as error:
            self.failed.emit(error)
        else:
            self.announced.emit(f"Saved {path}")

    def apply(self, path: Path) -> None:
        try:
            options = read_preset(path)
        except OSError as error:
            self.failed.emit(error)
        else:
            self._session.set_options(**{f.name: getattr(options, f.name) for f in fields(options)})

    def _list(self) -> None:
        self.clear()
        self.addActions(self._fixed)
        self.addSeparator()
        for path in sorted(self._folder.glob(f"*{SUFFIX}")):
            self.addAction(action(self, path.stem.replace("&", "&&"), partial(self.apply, path)))

    def _ask_to_save(self) -> None:
        with suppress(OSError):  # the dialog can still go elsewhere
            self._folder.mkdir(parents=True, exist_ok=True)
        ask_for_file(self._page, "Save a preset", self._folder, _KINDS, self.save, "my settings")

    def _ask_to_open(self) -> None:
        ask_for_file(self._page, "Open a preset", self._folder, _KINDS, self.apply)
