"""The whole panel: the file, the everyday controls, the folded ones, and Save and Copy."""

from PyQt6.QtCore import QEvent, Qt, QTimer
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import (
    QMenu,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from tvdenoise.gui.denoise.controls.model import ModelSection, WeightSection
from tvdenoise.gui.denoise.controls.picture import AddNoiseSection, LevelsSection, MaskSection
from tvdenoise.gui.denoise.controls.saving import SavingSection
from tvdenoise.gui.denoise.controls.tuning import ColorSection, NoiseLevelSection, SolverSection
from tvdenoise.gui.denoise.exporter import Exporter
from tvdenoise.gui.denoise.opener import Opener
from tvdenoise.gui.denoise.picture_area import PictureArea
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.widgets import Fold, fill, label, plain_tooltip, row, scroll_area

_WIDTH_IN_LETTERS = 35


class Controls(QWidget):
    def __init__(
        self, session: Session, picture_area: PictureArea, opener: Opener, exporter: Exporter
    ) -> None:
        super().__init__()
        self._session, self._exporter = session, exporter
        self.name, self.facts = label(role="title", clip=True), label(role="muted", clip=True)
        self.open, self.samples = _button(opener.open_action), _button(opener.samples_action)
        self.model, self.weight = ModelSection(session), WeightSection(session)
        self.noise_level = NoiseLevelSection(session, picture_area, opener)
        self.color, self.missing = ColorSection(session), MaskSection(session, opener)
        self.levels = LevelsSection(session, picture_area)
        self.add_noise, self.solver = AddNoiseSection(session), SolverSection(session)
        self.solver.form.insertRow(0, self.weight.exact)
        self.solver.form.insertRow(0, label("Weight, with white as 1"))
        self.saving = SavingSection(session, exporter)
        self.folds = {
            "noise-level": Fold("Noise level", self.noise_level, "Guide the automatic weight"),
            "color": Fold("Colour", self.color, "How the channels are smoothed together"),
            "mask": Fold("Missing pixels", self.missing, "Fill in dead or damaged pixels"),
            "levels": Fold(
                "Display", self.levels, "Levels, gamma and colours, which never change the result"
            ),
            "add-noise": Fold("Add noise", self.add_noise, "For experiments, with PSNR and SSIM"),
            "solver": Fold("Solver", self.solver, "The method, its step rule and when it stops"),
            "saving": Fold("Saving", self.saving, "Sample type, JPEG quality, and which planes"),
        }
        self.save, self.copy = _button(exporter.save_action), QPushButton("Copy")
        self.save.setProperty("role", "primary")
        self.copy.setToolTip("Copy the picture, or a command or Python that makes it")
        copy_menu = QMenu(self)
        copy_menu.addActions(exporter.copy_actions)
        self.copy.setMenu(copy_menu)
        self.activity, self.cancel = label(role="muted", wrap=True), QPushButton("Cancel")
        self.cancel.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.cancel.setToolTip("Give up saving or copying")
        self.cancel.clicked.connect(exporter.cancel)
        self._progress = row(self.activity, self.cancel)
        self._lay_out()
        session.changed.connect(self._refresh)
        exporter.changed.connect(self._refresh)
        self._refresh()

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() == QEvent.Type.FontChange:
            self._fit_width()
            QTimer.singleShot(0, self._fit_texts)  # once every widget has the new font

    def _lay_out(self) -> None:
        self._settings = QWidget()
        column = fill(QVBoxLayout(self._settings), spacing=0, margins=(12, 4, 10, 4))
        for section in (self.model, self.weight, self.model.suggestion):
            column.addWidget(section)
            column.addSpacing(6)
        for fold in self.folds.values():
            column.addWidget(fold)
            fold.heading.clicked.connect(lambda _checked, fold=fold: self._open_only(fold))
        column.addStretch()
        self._scroll = scroll_area(self._settings)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        files, out = row(self.open, self.samples), row(self.save, self.copy)
        above, below = (self.name, self.facts, files), (self._progress, out)
        fill(QVBoxLayout(self), *above, (self._scroll, 1), *below, spacing=4, margins=(0, 8, 0, 8))
        for widget in (*above, *below):
            widget.setContentsMargins(12, 0, 10, 0)
        files.setContentsMargins(12, 2, 10, 8)
        self._fit_width()

    def _fit_width(self) -> None:
        self.setFixedWidth(_WIDTH_IN_LETTERS * self.fontMetrics().horizontalAdvance("x"))

    def _fit_texts(self) -> None:
        self._session.changed.emit()

    def _open_only(self, fold: Fold) -> None:
        """One at a time, so that the weight stays in view."""
        for other in self.folds.values():
            if other is not fold:
                other.heading.setChecked(False)
        QTimer.singleShot(0, lambda: self._scroll.ensureWidgetVisible(fold, 0, 0))

    def _refresh(self) -> None:
        plane, activity = self._session.plane, self._exporter.activity
        self._settings.setVisible(plane is not None)
        self._progress.setVisible(bool(activity))
        self.activity.setText(activity)
        self.copy.setEnabled(self._exporter.save_action.isEnabled())
        if plane is None:
            opening = self._session.opening
            self.name.setText(opening or "No picture")
            self.facts.setText("Opening…" if opening else "Open, drop or paste one.")
            return
        document = plane.document
        for each, text in (
            (self.name, document.name),
            (self.facts, document.describe(plane.number)),
        ):
            room = each.contentsRect().width()
            each.setText(each.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, room))
            each.setToolTip(plain_tooltip(text))
        self.folds["color"].setVisible(len(plane.block.samples) > 1)


def _button(command: QAction) -> QPushButton:
    button = QPushButton(command.text().replace("&", ""))
    button.setToolTip(command.toolTip())
    button.setEnabled(command.isEnabled())
    button.clicked.connect(command.trigger)
    command.enabledChanged.connect(button.setEnabled)
    return button
