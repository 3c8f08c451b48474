"""The actions that take a result out of the window."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtGui import QGuiApplication, QKeySequence
from PyQt6.QtWidgets import QWidget

from tvdenoise.gui.denoise import recipes, results
from tvdenoise.gui.denoise.picture_area import PictureArea
from tvdenoise.gui.denoise.results import ExportJob
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.denoise.state import RunProgress
from tvdenoise.gui.dialogs import ask_where_to_save
from tvdenoise.gui.picture.view import as_qimage
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.widgets import action
from tvdenoise.gui.worker import RunState, Worker
from tvdenoise.io import check_writable


class Exporter(QObject):
    """One export at a time, of the settings at the moment it was asked for."""

    changed = pyqtSignal()
    announced = pyqtSignal(str)
    failed = pyqtSignal(Exception)

    def __init__(
        self, session: Session, picture_area: PictureArea, preferences: Preferences, page: QWidget
    ) -> None:
        super().__init__(page)
        self.doing = ""
        """In words; empty when no export is under way."""
        self._session, self._picture_area, self._preferences = session, picture_area, preferences
        self._page = page
        self._awaited: tuple[RunProgress, ExportJob] | None = None
        self._worker = Worker(self)
        keys = QKeySequence.StandardKey
        self.save_action = action(
            self, "&Save result…", self._ask, keys.Save, "Save the finished result, with metadata"
        )
        self.copy_actions = [
            action(self, "&Copy picture", self.copy_picture, keys.Copy),
            action(
                self,
                "Copy as co&mmand",
                partial(self._describe, recipes.as_command),
                "Ctrl+Shift+C",
            ),
            action(
                self, "Copy as P&ython", partial(self._describe, recipes.as_python), "Ctrl+Shift+Y"
            ),
        ]
        self._worker.delivered.connect(self._take)
        self._worker.failed.connect(self._fail)
        session.changed.connect(self._enable)
        session.progressed.connect(self._stop_waiting)
        self._enable()

    def save(self, path: Path) -> None:
        if self._session.plane is None:
            return
        if self._session.opening:
            self.failed.emit(RuntimeError(f"Not saved: {self._session.opening} is still opening."))
            return
        try:
            check_writable(path, self._session.plane.document.picture)
        except OSError as error:
            self.failed.emit(error)
            return
        self._preferences.folder = path.parent
        self._when_finished(
            f"Finishing the run to save {path.name}…", partial(results.saving, path)
        )

    def copy_picture(self) -> None:
        job = partial(results.copying, self._picture_area.levels)
        self._when_finished("Finishing the run to copy it…", job)

    def cancel(self) -> None:
        self._awaited = None
        self._worker.cancel()
        self._set_doing("")

    def shut_down(self) -> None:
        self._awaited = None
        self._worker.shut_down()

    def _ask(self) -> None:
        if plane := self._session.plane:
            target = recipes.default_target(plane.document, self._preferences.folder)
            ask_where_to_save(self._page, "Save the denoised picture", target, self.save)

    def _describe(self, write: Callable[[recipes.Recipe], str]) -> None:
        if target := self._session.target:
            preferences = self._preferences
            places = preferences.inputs_folder, preferences.max_megapixels
            self._set_doing("Copying…")
            self._worker.start(recipes.describing(target[0], self._session.options, write, *places))

    def _when_finished(self, doing: str, job: ExportJob) -> None:
        session = self._session
        if session.run is None or session.target is None:
            return
        self._set_doing(doing)
        (document, number), run = session.target, session.run
        if session.is_current(run):
            self._awaited = run, job
            self._stop_waiting()
        else:
            self._worker.start(results.anew(document, number, session.options, job))

    def _stop_waiting(self) -> None:
        """Use the page's own run if it gets there by itself; else the export makes its own."""
        if self._awaited is None:
            return
        (run, job), session = self._awaited, self._session
        coming = session.worker.state is RunState.RUNNING and not session.slow_motion
        if run.result is not None or run is not session.run or not coming:
            self._awaited = None
            self._worker.start(job(run.request, run.result))

    def _take(self, events: list[str | results.Done | None]) -> None:
        for event in events:
            if isinstance(event, str):
                self._set_doing(event)
            elif event is not None:
                self._finish(event)

    def _finish(self, done: results.Done) -> None:
        clipboard = QGuiApplication.clipboard()
        assert clipboard is not None
        if isinstance(done.clipboard, str):
            clipboard.setText(done.clipboard)
        elif done.clipboard is not None:
            clipboard.setImage(as_qimage(done.clipboard).copy())
        self._set_doing("")
        if done.warning:
            self.failed.emit(RuntimeWarning(done.warning))
        else:
            self.announced.emit(done.notice)

    def _fail(self, error: Exception) -> None:
        self._set_doing("")
        self.failed.emit(error)

    def _set_doing(self, doing: str) -> None:
        self.doing = doing
        self._enable()
        self.changed.emit()

    def _enable(self) -> None:
        for each in (self.save_action, *self.copy_actions):
            each.setEnabled(
                self._session.plane is not None and not (self.doing or self._session.opening)
            )
