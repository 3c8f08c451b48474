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
from tvdenoise.gui.denoise.export_jobs import ExportJob, SaveSettings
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
    _progress_reported = pyqtSignal(object, str)
    """Emitted on a save's thread. Its token lets a cancelled save's reports be dropped."""

    def __init__(
        self, session: Session, picture_area: PictureArea, preferences: Preferences, page: QWidget
    ) -> None:
        super().__init__(page)
        self.activity = ""
        """In words; empty when no export is under way."""
        self._session, self._picture_area, self._preferences = session, picture_area, preferences
        self._page = page
        self.save_settings = SaveSettings()
        self._saved: tuple[Document, Options] | None = None
        self._awaited: tuple[RunProgress, ExportJob] | None = None
        self._token: object = None
        self._worker = Worker(self)
        keys = QKeySequence.StandardKey
        self.save_action = action(
            self, "&Save result…", self._ask, keys.Save, "Save the finished result, with metadata"
        )
        as_command = partial(self._copy_recipe, recipes.as_command)
        as_python = partial(self._copy_recipe, recipes.as_python)
        self.copy_actions = [
            action(self, "&Copy picture", self.copy_picture, keys.Copy),
            action(self, "Copy as co&mmand", as_command, "Ctrl+Shift+C"),
            action(self, "Copy as P&ython", as_python, "Ctrl+Shift+Y"),
        ]
        self._worker.delivered.connect(self._take)
        self._worker.failed.connect(self._fail)
        session.changed.connect(self._enable)
        session.progressed.connect(self._start_when_ready)
        session.leaving.connect(self._take_over_run)
        session.opened.connect(lambda: self.set_saving(ranges=None))
        self._progress_reported.connect(self._show_progress)
        self._enable()

    @property
    def unsaved(self) -> bool:
        """Whether there is a result, for a picture of the user's own, that no file holds."""
        plane, options = self._session.plane, self._session.options
        return bool(
            plane and not plane.document.is_sample and self._saved != (plane.document, options)
        )

    def set_saving(self, **changes: Any) -> None:
        self.save_settings = replace(self.save_settings, **changes)
        self.changed.emit()

    def save(self, path: Path) -> None:
        plane, options = self._session.plane, self._session.options
        if plane is None:
            return
        if self._session.opening:
            self.failed.emit(RuntimeError(f"Not saved: {self._session.opening} is still opening."))
            return
        try:
            self.save_settings.options_for(path, plane.document, options)
        except (OSError, ValueError) as error:
            self.failed.emit(error)
            return
        self._preferences.folder = path.parent
        self._token = token = object()
        report = _throttled(partial(self._progress_reported.emit, token))
        job = partial(export_jobs.save_result, path, self.save_settings, report, options)
        # A stack is solved anew, so the run on show is of no use.
        single_plane = len(plane.document.planes) == 1
        self._when_finished(f"Finishing the run to save {path.name}…", job, wait=single_plane)

    def copy_picture(self) -> None:
        if plane := self._session.plane:
            look = self._picture_area.with_look(plane.raster)
            look = replace(look, grain_share=self._session.options.grain)
            job = partial(export_jobs.copy_result, look)
            self._when_finished("Finishing the run to copy it…", job)

    def cancel(self) -> None:
        self._awaited = None
        self._worker.cancel()
        self._set_activity("")

    def shut_down(self) -> None:
        self._awaited = None
        self._worker.shut_down()

    def _ask(self) -> None:
        if plane := self._session.plane:
            folder, options = self._preferences.folder, self._session.options
            target = recipes.default_target(plane.document, options, folder, self.save_settings)
            ask_where_to_save(self._page, "Save the denoised picture", target, self.save)

    def _copy_recipe(self, write: Callable[[recipes.Recipe], str]) -> None:
        if target := self._session.target:
            folder, limit = self._preferences.inputs_folder, self._preferences.max_megapixels
            options, quality = self._session.options, self.save_settings.quality
            job = recipes.copy_recipe(target[0], options, write, folder, limit, quality)
            self._set_activity("Copying…")
            self._worker.start(job)

    def _when_finished(self, activity: str, job: ExportJob, wait: bool = True) -> None:
        session = self._session
        if session.run is None or session.target is None:
            return
        self._set_activity(activity)
        (document, number), run = session.target, session.run
        if wait and session.is_current(run):
            self._awaited = run, job
            self._start_when_ready()
        else:
            self._worker.start(export_jobs.from_scratch(document, number, session.options, job))

    def _start_when_ready(self) -> None:
        """Use the page's own run if it gets there by itself; else the export makes its own."""
        if self._awaited is None or self._worker.state is not RunState.IDLE:
            return
        run, job = self._awaited
        if run.result is not None or run is not self._session.run or not self._page_run_will_finish:
            self._awaited = None
            self._worker.start(job(run.request, run.result))

    @property
    def _page_run_will_finish(self) -> bool:
        return self._session.worker.state is RunState.RUNNING and not self._session.slow_motion

    def _take_over_run(self) -> None:
        """The page is about to drop the run that an export waits for, so finish it here."""
        if self._awaited and self._worker.state is RunState.IDLE and self._page_run_will_finish:
            self._worker.take_over(self._session.worker)

    def _take(self, events: list[object]) -> None:
        for event in events:
            if isinstance(event, Result) and self._awaited:
                (run, job), self._awaited = self._awaited, None
                self._worker.start(job(run.request, event))
                return
            if isinstance(event, str):
                self._set_activity(event)
            elif isinstance(event, export_jobs.Done):
                self._finish(event)

    def _show_progress(self, token: object, text: str) -> None:
        if token is self._token:
            self._set_activity(text)

    def _finish(self, done: export_jobs.Done) -> None:
        clipboard = QGuiApplication.clipboard()
        assert clipboard is not None
        if isinstance(done.clipboard, str):
            clipboard.setText(done.clipboard)
        elif done.clipboard is not None:
            clipboard.setImage(as_qimage(done.clipboard).copy())
        self._saved = done.saved or self._saved
        self._set_activity("")
        if done.warning:
            self.failed.emit(RuntimeWarning(done.warning))
        else:
            self.announced.emit(done.notice)

    def _fail(self, error: Exception) -> None:
        self._awaited = None
        self._set_activity("")
        self.failed.emit(error)

    def _set_activity(self, activity: str) -> None:
        self.activity, self._token = activity, self._token if activity else None
        self._enable()
        self.changed.emit()

    def _enable(self) -> None:
        for each in (self.save_action, *self.copy_actions):
            each.setEnabled(
                self._session.plane is not None and not (self.activity or self._session.opening)
            )


def _throttled(report: Callable[[str], object]) -> Callable[[str], None]:
    due = 0.0

    def throttled(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_PER_REPORT
            report(text)

    return throttled
