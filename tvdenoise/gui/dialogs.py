"""File dialogs. They do not block, so runs go on being drawn behind them."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QWidget

from tvdenoise.imaging.files import READABLE_SUFFIXES, WRITABLE_SUFFIXES

Answer = Callable[[Path], object]


def ask_what_to_open(parent: QWidget, title: str, folder: Path, answer: Answer) -> None:
    dialog = _dialog(parent, title, folder, READABLE_SUFFIXES, answer)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.open()


def ask_where_to_save(parent: QWidget, title: str, suggested: Path, answer: Answer) -> None:
    """The suffix gives the format. The dialog asks before it lets a file be replaced."""
    dialog = _dialog(parent, title, suggested.parent, WRITABLE_SUFFIXES, answer)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggested.suffix)
    dialog.selectFile(suggested.name)
    dialog.open()


def _dialog(
    parent: QWidget, title: str, folder: Path, suffixes: tuple[str, ...], answer: Answer
) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(folder))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    dialog.setNameFilters([f"Pictures ({patterns})", "All files (*)"])
    dialog.fileSelected.connect(lambda name: answer(Path(name)))
    return dialog
