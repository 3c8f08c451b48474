"""The base class of the panel's forms."""

from PyQt6.QtWidgets import QFormLayout, QWidget

from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.widgets import NumberBox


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
