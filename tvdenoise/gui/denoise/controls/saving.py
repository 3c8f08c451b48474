"""How the result is saved: its sample type, a JPEG's quality, and which planes of a stack."""

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QLabel, QSpinBox, QWidget

from tvdenoise.gui.denoise.controls.section import Section
from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.exporter import Exporter
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.widgets import Picker, label, row

_TYPES = {"uint8": "8-bit", "uint16": "16-bit", "float32": "32-bit float"}


class SavingSection(Section):
    def __init__(self, session: Session, exporter: Exporter) -> None:
        super().__init__(session)
        self._exporter = exporter
        self.dtype = Picker("Sample type")
        self.dtype.picked.connect(lambda dtype: session.set_options(dtype=dtype or None))
        self.add(
            "Type", self.dtype, "Of the saved samples. Floats are not rounded; they need TIFF."
        )
        self.quality = QSpinBox()
        self.quality.setRange(1, 100)
        self.quality.setValue(exporter.save_settings.quality)
        self.quality.valueChanged.connect(lambda quality: exporter.set_saving(quality=quality))
        self.add("JPEG quality", self.quality, "Of a JPEG or HEIC. More is closer, and larger.")
        self.ends: list[tuple[QSpinBox, QSpinBox]] = []
        """The first and last plane to save along each axis, counted from 1."""
        self._rows: list[tuple[QLabel, QWidget]] = []
        self._sizes: list[int] = []

    def show_plane(self, plane: OpenPlane) -> None:
        document, own = plane.document, {"": f"Its own: {plane.header.dtype.name}"}
        self.dtype.offer(own | _TYPES, self.session.options.dtype or "")
        axes = document.axes if len(document.headers) == 1 else []
        self._sizes = [axis.size for axis in axes]
        while len(self._rows) < len(axes):
            self._add_row()
        for at, (_, boxes) in enumerate(self._rows):
            self.form.setRowVisible(
                boxes, at < len(axes) and axes[at].size > 1 and axes[at].letter != "C"
            )
        kept = self._exporter.save_settings.ranges or map(range, self._sizes)
        for axis, span, (title, _), ends in zip(axes, kept, self._rows, self.ends, strict=False):
            title.setText(axis.title)
            for box, value in zip(ends, (span.start + 1, span.stop), strict=True):
                with QSignalBlocker(box):
                    box.setRange(1, axis.size)
                    box.setValue(value)

    def _add_row(self) -> None:
        first, last = ends = QSpinBox(), QSpinBox()
        for box, name in zip(ends, ("First", "Last"), strict=True):
            box.setAccessibleName(f"{name} plane to save")
            box.setToolTip(box.accessibleName())
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self._choose)
        self.ends.append(ends)
        self._rows.append((label(), row(first, label("to"), last)))
        self.form.addRow(*self._rows[-1])

    def _choose(self) -> None:
        chosen = [sorted(box.value() for box in ends) for ends in self.ends[: len(self._sizes)]]
        ranges = tuple(range(first - 1, last) for first, last in chosen)
        self._exporter.set_saving(ranges=None if [*map(len, ranges)] == self._sizes else ranges)
