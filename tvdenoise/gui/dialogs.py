"""File dialogs. They do not block, so runs go on being drawn behind them."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QWidget

from tvdenoise.io import READABLE_SUFFIXES, WRITABLE_SUFFIXES

Answer = Callable[[Path], object]


def ask_what_to_open(parent: QWidget, title: str, folder: Path, answer: Answer) -> None:
    dialog = file_dialog(parent, title, folder, _picture_filters(READABLE_SUFFIXES), answer)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    dialog.open()


def ask_for_pictures(
    parent: QWidget, title: str, folder: Path, answer: Callable[[list[Path]], object]
) -> None:
    dialog = file_dialog(parent, title, folder, _picture_filters(READABLE_SUFFIXES), lambda _: None)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.filesSelected.connect(lambda names: answer([Path(name) for name in names]))
    dialog.open()


def ask_where_to_save(parent: QWidget, title: str, suggested: Path, answer: Answer) -> None:
    """The suffix gives the format."""
    # Qt gives the suggested name the first suffix of the filter.
    filters = _picture_filters(tuple(dict.fromkeys([suggested.suffix, *WRITABLE_SUFFIXES])))
    dialog = file_dialog(parent, title, suggested.parent, filters, answer, suggested.name)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    dialog.setDefaultSuffix(suggested.suffix)
    dialog.open()


def file_dialog(
    parent: QWidget,
    title: str,
    folder: Path,
    filters: list[str],
    answer: Answer,
    save_as: str | None = None,
) -> QFileDialog:
    """To open a file, unless `save_as` suggests a name; then it asks before replacing one."""
    dialog = QFileDialog(parent, title, str(folder), ";;".join(filters))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if save_as is None:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    else:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.selectFile(save_as)
    dialog.fileSelected.connect(lambda name: answer(Path(name)))
    return dialog


def _picture_filters(suffixes: tuple[str, ...]) -> list[str]:
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    return [f"Pictures ({patterns})", "All files (*)"]
