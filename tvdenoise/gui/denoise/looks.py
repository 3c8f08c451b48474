"""How each channel is shown: as the user says, else as its file does, else as its samples suit."""

from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from tvdenoise.gui.picture.levels import shows_something
from tvdenoise.gui.picture.raster import Raster
from tvdenoise.picture.header import Header, Look

# Green and magenta first, which the colour-blind can tell apart.
COLORS = {
    "Green": (0, 1, 0),
    "Magenta": (1, 0, 1),
    "Blue": (0, 0.6, 1),
    "Yellow": (1, 0.8, 0),
    "Red": (1, 0, 0),
    "Cyan": (0, 1, 1),
    "Grey": (1, 1, 1),
}


class Looks(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.own: dict[int, dict[str, Any]] = {}
        """The fields of each channel's `Look` that the user has set. A change replaces it."""

    def change(self, channel: int, **changes: Any) -> None:
        """None takes a change back."""
        own = self.own.get(channel, {}) | changes
        self.own = self.own | {channel: {k: value for k, value in own.items() if value is not None}}
        self.changed.emit()

    def of(self, header: Header, channel: int) -> Look:
        stated = header.metadata.looks if header.space == "grey" else ()
        look = stated[channel] if channel < len(stated) else Look()
        return look._replace(**self.own.get(channel, {}))

    def dressed(self, raster: Raster, header: Header, channel: int, composite: bool) -> Raster:
        """`raster` has the levels that suit the channel's samples."""
        look = self.of(header, channel)
        trusted = look.levels and (
            "levels" in self.own.get(channel, {}) or shows_something(look.levels, raster.levels)
        )
        usual = list(COLORS.values())[channel % len(COLORS)] if composite else None
        levels = look.levels if look.levels and trusted else raster.levels
        return replace(raster, levels=levels, gamma=look.gamma, tint=look.color or usual)
