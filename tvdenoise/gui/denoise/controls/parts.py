"""What the controls are made of."""

from collections.abc import Mapping

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QComboBox, QFormLayout, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from tvdenoise.gui import icons
from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.widgets import NumberBox


class Picker(QComboBox):
    """A choice among keys, each shown by its title."""

    picked = pyqtSignal(str)
    """The user chose this key; `offer` is silent."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._titles: dict[str, str] = {}
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.activated.connect(lambda index: self.picked.emit(self.itemData(index)))

    def offer(self, titles: Mapping[str, str], current: str) -> None:
        titles = {**titles, current: titles.get(current, current)}
        if titles != self._titles:
            self._titles = titles
            self.clear()
            for key, title in titles.items():
                self.addItem(title, key)
        self.setCurrentIndex(self.findData(current))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        # Scrolling the panel past a picker must not change it.
        if self.hasFocus():
            super().wheelEvent(event)
        elif event:
            event.ignore()


class Section(QWidget):
    """A form that shows part of the session."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.form = QFormLayout(self)
        self.form.setContentsMargins(0, 0, 0, 0)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.boxes: dict[str, NumberBox] = {}
        session.changed.connect(self.refresh)

    def refresh(self) -> None:
        for option, box in self.boxes.items():
            box.set_number(getattr(self.session.options, option))
        if self.session.plane is not None:
            self.show_plane(self.session.plane)

    def show_plane(self, plane: OpenPlane) -> None:
        """Bring the widgets up to date."""

    def add(self, name: str, field: QWidget, tip: str) -> None:
        field.setToolTip(tip)
        self.form.addRow(name, field)
        if name_label := self.form.labelForField(field):
            name_label.setToolTip(tip)

    def number_box(self, name: str, placeholder: str = "", *, whole: bool = False) -> NumberBox:
        box = NumberBox(name, placeholder, whole=whole)
        box.refused.connect(self.session.failed)
        return box

    def add_option(
        self, option: str, name: str, tip: str, placeholder: str = "", *, whole: bool = False
    ) -> NumberBox:
        """A row with a box for a number of `Options`."""
        box = self.boxes[option] = self.number_box(name, placeholder, whole=whole)
        box.entered.connect(lambda number: self.session.set_options(**{option: number}))
        self.add(name, box, tip)
        return box


class Fold(QWidget):
    """A heading that shows or hides its section."""

    def __init__(self, title: str, section: QWidget, tip: str) -> None:
        super().__init__()
        self.section = section
        self.heading = QToolButton()
        self.heading.setText(title)
        self.heading.setToolTip(tip)
        self.heading.setProperty("role", "fold")
        self.heading.setCheckable(True)
        self.heading.setIcon(icons.icon(icons.FOLDED, icons.UNFOLDED))
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.heading.toggled.connect(section.setVisible)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.heading)
        layout.addWidget(section)
        section.setContentsMargins(4, 0, 0, 8)
        section.hide()
