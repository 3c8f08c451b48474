"""The actions that take a result out of the window."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtGui import QGuiApplication, QKeySequence
from PyQt6.QtWidgets import QWidget

from tvdenoise.gui.denoise import export_jobs, recipes
from tvdenoise.gui.denoise.document import Document
from tvdenoise.gui.denoise.export_jobs import ExportJob, Saving
from tvdenoise.gui.denoise.picture_area import PictureArea
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.denoise.state import RunProgress
from tvdenoise.gui.denoise.updates import Result
from tvdenoise.gui.dialogs import ask_where_to_save
from tvdenoise.gui.picture.view import as_qimage
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.widgets import action
from tvdenoise.gui.worker import RunState, Worker
from tvdenoise.pipeline.options import Options

_SECONDS_PER_REPORT = 0.25


class Exporter(QObject):
    """One export at a time, of the settings at the moment it was asked for."""

    changed = pyqtSignal()
    announced = pyqtSignal(str)
    failed = pyqtSignal(Exception)
    _told = pyqtSignal(object, str)
    """From the thread of the save that this token stands for."""

    def __init__(
        self, session: Session, picture_area: PictureArea, preferences: Preferences, page: QWidget
    ) -> None:
        super().__init__(page)
        self.doing = ""
        """In words; empty when no export is under way."""
        self._session, self._picture_area, self._preferences = session, picture_area, preferences
        self._page = page
        self.how = Saving()
        self._saved: tuple[Document, Options] | None = None
        self._awaited: tuple[RunProgress, ExportJob] | None = None
        self._token: object = None
        self._worker = Worker(self)
        keys = QKeySequence.StandardKey
        self.save_action = action(
            self, "&Save result…", self._ask, keys.Save, "Save the finished result, with metadata"
        )
        as_command = partial(self._describe, recipes.as_command)
        as_python = partial(self._describe, recipes.as_python)
        self.copy_actions = [
            action(self, "&Copy picture", self.copy_picture, keys.Copy),
            action(self, "Copy as co&mmand", as_command, "Ctrl+Shift+C"),
            action(self, "Copy as P&ython", as_python, "Ctrl+Shift+Y"),
        ]
        self._worker.delivered.connect(self._take)
        self._worker.failed.connect(self._fail)
        session.changed.connect(self._enable)
        session.progressed.connect(self._stop_waiting)
        session.leaving.connect(self._keep_the_run)
        session.opened.connect(lambda: self.set_saving(ranges=None))
        self._told.connect(self._show_progress)
        self._enable()

    @property
    def unsaved(self) -> bool:
        """Whether there is a result, for a picture of the user's own, that no file holds."""
        plane, options = self._session.plane, self._session.options
        return bool(
            plane and not plane.document.is_sample and self._saved != (plane.document, options)
        )

    def set_saving(self, **changes: Any) -> None:
        self.how = replace(self.how, **changes)
        self.changed.emit()

    def save(self, path: Path) -> None:
        if self._session.plane is None:
            return
        if self._session.opening:
            self.failed.emit(RuntimeError(f"Not saved: {self._session.opening} is still opening."))
            return
        try:
            self.how.suited(path, self._session.plane.document, self._session.options)
        except (OSError, ValueError) as error:
            self.failed.emit(error)
            return
        self._preferences.folder = path.parent
        self._token = token = object()
        tell = _throttled(partial(self._told.emit, token))
        job = partial(export_jobs.saving, path, self.how, tell, self._session.options)
        # A stack is solved anew, so the run on show is of no use.
        alone = len(self._session.plane.document.places) == 1
        self._when_finished(f"Finishing the run to save {path.name}…", job, wait=alone)

    def copy_picture(self) -> None:
        if plane := self._session.plane:
            look = self._picture_area.dressed(plane.raster)
            job = partial(
                export_jobs.copying, replace(look, grain_share=self._session.options.grain)
            )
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
            folder, options = self._preferences.folder, self._session.options
            target = recipes.default_target(plane.document, options, folder, self.how)
            ask_where_to_save(self._page, "Save the denoised picture", target, self.save)

    def _describe(self, write: Callable[[recipes.Recipe], str]) -> None:
        if target := self._session.target:
            preferences = self._preferences
            places = preferences.inputs_folder, preferences.max_megapixels, self.how.quality
            self._set_doing("Copying…")
            self._worker.start(recipes.describing(target[0], self._session.options, write, *places))

    def _when_finished(self, doing: str, job: ExportJob, wait: bool = True) -> None:
        session = self._session
        if session.run is None or session.target is None:
            return
        self._set_doing(doing)
        (document, number), run = session.target, session.run
        if wait and session.is_current(run):
            self._awaited = run, job
            self._stop_waiting()
        else:
            self._worker.start(export_jobs.anew(document, number, session.options, job))

    def _stop_waiting(self) -> None:
        """Use the page's own run if it gets there by itself; else the export makes its own."""
        if self._awaited is None or self._worker.state is not RunState.IDLE:
            return
        run, job = self._awaited
        if run.result is not None or run is not self._session.run or not self._run_is_coming:
            self._awaited = None
            self._worker.start(job(run.request, run.result))

    @property
    def _run_is_coming(self) -> bool:
        return self._session.worker.state is RunState.RUNNING and not self._session.slow_motion

    def _keep_the_run(self) -> None:
        """The page moves on, and the run that is awaited goes on here rather than start again."""
        if self._awaited and self._worker.state is RunState.IDLE and self._run_is_coming:
            self._worker.take_over(self._session.worker)

    def _take(self, events: list[object]) -> None:
        for event in events:
            if isinstance(event, Result) and self._awaited:
                (run, job), self._awaited = self._awaited, None
                self._worker.start(job(run.request, event))
                return
            if isinstance(event, str):
                self._set_doing(event)
            elif isinstance(event, export_jobs.Done):
                self._finish(event)

    def _show_progress(self, token: object, text: str) -> None:
        if token is self._token:
            self._set_doing(text)

    def _finish(self, done: export_jobs.Done) -> None:
        clipboard = QGuiApplication.clipboard()
        assert clipboard is not None
        if isinstance(done.clipboard, str):
            clipboard.setText(done.clipboard)
        elif done.clipboard is not None:
            clipboard.setImage(as_qimage(done.clipboard).copy())
        self._saved = done.saved or self._saved
        self._set_doing("")
        if done.warning:
            self.failed.emit(RuntimeWarning(done.warning))
        else:
            self.announced.emit(done.notice)

    def _fail(self, error: Exception) -> None:
        self._awaited = None
        self._set_doing("")
        self.failed.emit(error)

    def _set_doing(self, doing: str) -> None:
        self.doing, self._token = doing, self._token if doing else None
        self._enable()
        self.changed.emit()

    def _enable(self) -> None:
        for each in (self.save_action, *self.copy_actions):
            each.setEnabled(
                self._session.plane is not None and not (self.doing or self._session.opening)
            )


def _throttled(tell: Callable[[str], object]) -> Callable[[str], None]:
    due = 0.0

    def seldom(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_PER_REPORT
            tell(text)

    return seldom
