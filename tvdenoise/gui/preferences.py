"""What the window remembers from one time to the next."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PyQt6.QtCore import QSettings, QStandardPaths

from tvdenoise.io.reading import MAX_MEGAPIXELS

_VERSION = 1
_MOST_RECENT = 10


class Preferences:
    """An INI file in `home`: by default, the user's folder for this application's settings."""

    def __init__(self, home: Path | None = None, max_megapixels: float = MAX_MEGAPIXELS) -> None:
        def place(kind: QStandardPaths.StandardLocation) -> Path:
            return home or Path(QStandardPaths.writableLocation(kind)) / "tvdenoise"

        kinds = QStandardPaths.StandardLocation
        self.max_megapixels = max_megapixels
        self.inputs_folder = place(kinds.GenericDataLocation) / "inputs"
        """For pictures that a copied command needs and that no file holds."""
        self.presets_folder = place(kinds.GenericConfigLocation) / "presets"
        path = place(kinds.GenericConfigLocation) / "window.ini"
        self.settings = QSettings(str(path), QSettings.Format.IniFormat)
        if str(self.settings.value("version")) != str(_VERSION):
            self.settings.clear()
            self.settings.setValue("version", _VERSION)

    @property
    def folder(self) -> Path:
        """Where file dialogs start."""
        return Path(str(self.settings.value("folder") or Path.cwd()))

    @folder.setter
    def folder(self, folder: Path) -> None:
        self.settings.setValue("folder", str(folder))

    @property
    def recent(self) -> list[Path]:
        stored = self.settings.value("recent")
        names = stored if isinstance(stored, list) else [stored]  # a list of one comes back bare
        return [Path(name) for name in names if name and isinstance(name, str)]

    def add_recent(self, path: Path) -> None:
        paths = list(dict.fromkeys([path, *self.recent]))[:_MOST_RECENT]
        self.settings.setValue("recent", [str(each) for each in paths])
        self.folder = path.parent

    def clear_recent(self) -> None:
        self.settings.remove("recent")

    def flag(self, key: str, default: bool) -> bool:
        return str(self.settings.value(key, default)).lower() == "true"

    @contextmanager
    def group(self, name: str) -> Iterator[QSettings]:
        self.settings.beginGroup(name)
        try:
            yield self.settings
        finally:
            self.settings.endGroup()
