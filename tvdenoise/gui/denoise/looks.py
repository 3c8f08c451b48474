"""How each channel is shown: as the user says, else as its file does, else as its samples suit."""

from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from tvdenoise.gui.picture.levels import is_usable_range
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
        self.overrides: dict[int, dict[str, Any]] = {}
        """The fields of each channel's `Look` that the user has set. A change makes a new dict."""

    def change(self, channel: int, **changes: Any) -> None:
        """None takes a change back."""
        merged = self.overrides.get(channel, {}) | changes
        fields = {name: value for name, value in merged.items() if value is not None}
        self.overrides = self.overrides | {channel: fields}
        self.changed.emit()

    def of(self, header: Header, channel: int) -> Look:
        stated = header.metadata.looks if header.space == "grey" else ()
        look = stated[channel] if channel < len(stated) else Look()
        return look._replace(**self.overrides.get(channel, {}))

    def apply(self, raster: Raster, header: Header, channel: int, composite: bool) -> Raster:
        """`raster` in the channel's look. Its own levels stay if the file's would show nothing."""
        look = self.of(header, channel)
        by_user, levels = "levels" in self.overrides.get(channel, {}), raster.levels
        if look.levels and (by_user or is_usable_range(look.levels, levels)):
            levels = look.levels
        default_color = list(COLORS.values())[channel % len(COLORS)] if composite else None
        return replace(raster, levels=levels, gamma=look.gamma, tint=look.color or default_color)
