"""A dialog for the constants of a step rule."""

import re
from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from tvdenoise.gui.messages import explain
from tvdenoise.gui.widgets import label, row
from tvdenoise.rules import Rule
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
        form = QFormLayout(self)
        form.addRow(label(summary(found), "muted", wrap=True))
        for key, box in self.boxes.items():
            form.addRow(key, row(box, label(_meaning(found, key), "muted", wrap=True)))
            box.setFixedWidth(12 * self.fontMetrics().horizontalAdvance("x"))
        self.setMinimumWidth(100 * self.fontMetrics().horizontalAdvance("x"))
        form.addRow(self.problem)
        form.addRow(buttons)
        self.resize(self.minimumWidth(), form.totalHeightForWidth(self.minimumWidth()))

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


def summary(rule: Rule) -> str:
    return (type(rule).__doc__ or "").strip().partition("\n")[0]


def _meaning(rule: Rule, key: str) -> str:
    """The constant's entry in a numpydoc docstring of the rule, or of the rule that holds it."""
    outer, dot, inner = key.partition(".")
    if dot:
        return _meaning(getattr(rule, outer), inner)
    docs = "\n".join(kind.__doc__ or "" for kind in type(rule).__mro__)
    found = re.search(
        rf"^( *)(?:\w+, )*{re.escape(key)}(?:, \w+)* : .*\n((?:\1 +.+\n)+)", docs, re.M
    )
    return " ".join(found[2].split()) if found else ""
