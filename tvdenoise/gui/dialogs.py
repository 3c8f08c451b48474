"""File dialogs. They do not block, so runs go on being drawn behind them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import cast

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QFileDialog, QGridLayout, QSpinBox, QWidget

from tvdenoise.experiments.charts.figures import NARROWEST, WIDEST, FigureStyle
from tvdenoise.gui.widgets import label, row
from tvdenoise.io import READABLE_SUFFIXES, WRITABLE_SUFFIXES

Answer = Callable[[Path], object]
FIGURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF document"}
CSV = {".csv": "CSV table"}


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


def ask_for_file(
    parent: QWidget,
    title: str,
    folder: Path,
    kinds: Mapping[str, str],
    answer: Answer,
    save_as: str | None = None,
    extra: QWidget | None = None,
) -> None:
    """A dialog that does not block, with a filter for each suffix that `kinds` names.

    It opens a file, unless `save_as` suggests a name to save under. `extra` goes along its foot.
    """
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    dialog = file_dialog(parent, title, folder, list(filters), answer, save_as)
    if save_as is not None:
        # The dialog adds the suffix itself, so that it asks before replacing the real name.
        dialog.setDefaultSuffix(next(iter(kinds)))
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    if extra is not None:
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)  # the system's takes no widgets
        grid = cast(QGridLayout, dialog.layout())
        grid.addWidget(extra, grid.rowCount(), 0, 1, -1)
    dialog.open()


class FigureChoices(QWidget):
    """Which of `panels`, by name and title, an exported figure has; its width; and its x axis."""

    def __init__(self, panels: Mapping[str, str], style: FigureStyle) -> None:
        super().__init__()
        self.panels = {name: QCheckBox(title) for name, title in panels.items()}
        for name, box in self.panels.items():
            box.setChecked(style.panels is None or name in style.panels)
        self.centimetres = QSpinBox()
        self.centimetres.setRange(NARROWEST - 1, WIDEST)
        self.centimetres.setSpecialValueText("automatic")
        self.centimetres.setSuffix(" cm")
        self.centimetres.setValue(round(style.width or 0))
        self.centimetres.setAccessibleName("Width")
        self.log_x = QCheckBox("Logarithmic x axis")
        self.log_x.setChecked(style.log_x)
        zoom = label("The figure keeps the panels' zoom.", "muted")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 4, 0, 0)
        grid.addWidget(row(label("Panels:"), *self.panels.values(), None))
        grid.addWidget(row(label("Width:"), self.centimetres, self.log_x, None, zoom))

    @property
    def chosen(self) -> FigureStyle:
        ticked = [name for name, box in self.panels.items() if box.isChecked()]
        width = self.centimetres.value()
        return FigureStyle(
            None if len(ticked) == len(self.panels) else ticked,
            None if width < NARROWEST else width,
            self.log_x.isChecked(),
        )
