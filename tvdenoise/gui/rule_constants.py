"""A dialog for the constants of a step rule."""

import inspect
from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from tvdenoise.gui.messages import explain
from tvdenoise.gui.widgets import label
from tvdenoise.rules.constants import constants_of, find_rule, name_of, named_with


class ConstantsDialog(QDialog):
    """`answer` gets the rule's name with the changed constants, such as "monitor:factor=3"."""

    def __init__(self, parent: QWidget, rule: str, answer: Callable[[str], object]) -> None:
        super().__init__(parent)
        self._name, self._answer, found = name_of(rule), answer, find_rule(rule)
        self.setWindowTitle(f"Constants of {self._name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.boxes = {key: QLineEdit(text) for key, text in constants_of(found).items()}
        self.problem = label(role="warning", wrap=True)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        about = inspect.cleandoc(type(found).__doc__ or "").partition("\nExamples\n")[0]
        form = QFormLayout(self)
        form.addRow(label(about.replace("Parameters\n----------\n", "").strip(), "muted"))
        for key, box in self.boxes.items():
            form.addRow(key, box)
        form.addRow(self.problem)
        form.addRow(buttons)

    def accept(self) -> None:
        """It stays open, and says why, while the rule refuses a value."""
        typed = {key: box.text().strip() for key, box in self.boxes.items()}
        rule = named_with(self._name, {key: text for key, text in typed.items() if text})
        try:
            find_rule(rule)
        except ValueError as error:
            self.problem.setText(explain(error))
        else:
            super().accept()
            self._answer(rule)
