"""Applies the page's settings to every picture in a folder."""

import time
from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QProgressBar,
    QPushButton,
    QWidget,
)

from tvdenoise.batch.jobs import BatchSettings, JobReport
from tvdenoise.batch.local import run_locally
from tvdenoise.batch.plan import Job, plan, with_films
from tvdenoise.gui.denoise.export_jobs import stop_if_cancelled
from tvdenoise.gui.denoise.state import progress_in_words, shortfall, with_control_names
from tvdenoise.gui.messages import explain
from tvdenoise.gui.widgets import Picker, label, row
from tvdenoise.gui.worker import RunState, Worker

_TICKS = 1000
_FORMATS = {"": "Each picture's own", "jpg": "JPEG, 8-bit", "png": "PNG", "tif": "TIFF"}
_FORMATS |= {"ome.tif": "OME-TIFF", "webp": "WebP, 8-bit"}


class FolderDialog(QDialog):
    """Results that exist are passed over, so nothing is replaced, and a cancelled run can go on."""

    def __init__(self, parent: QWidget, settings: BatchSettings, folder: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Denoise a folder")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._settings, self._counts = settings, Counter[str]()
        self._began = 0.0
        self._share = [0.0]
        """The worker writes its progress here. Each run gets a new list."""
        self.source, self.target = QLineEdit(str(folder)), QLineEdit(str(folder / "denoised"))
        self.source.textChanged.connect(
            lambda text: self.target.setText(str(Path(text, "denoised")))
        )
        self.format, self.recursive = Picker("Format"), QCheckBox("Include sub-folders")
        self.format.offer(_FORMATS, "")
        self.bar, self.status, self.failures = QProgressBar(), label(wrap=True), QListWidget()
        self.bar.setRange(0, _TICKS)
        self.bar.setTextVisible(False)
        self.failures.setAccessibleName("Failures and warnings")
        self.failures.setWordWrap(True)
        self.failures.hide()
        self.start, close = QPushButton("Start"), QPushButton("Close")
        self.start.setDefault(True)
        self.start.clicked.connect(self._start_or_cancel)
        close.clicked.connect(self.reject)
        self.worker = Worker(self)
        self.worker.delivered.connect(self._take)
        self.worker.failed.connect(lambda error: self.status.setText(explain(error)))
        self.worker.finished.connect(lambda: self._sum_up("Finished"))
        self.worker.state_changed.connect(self._enable)
        self.finished.connect(self.worker.shut_down)
        self._clock = QTimer(self)
        self._clock.timeout.connect(self._show_progress)

        words = (f"{name} {value}" for name, value in settings.options.keywords().items())
        form = QFormLayout(self)
        form.addRow("Settings", label(", ".join(words).replace(" True", ""), "muted", wrap=True))
        for name, box in (("Pictures in", self.source), ("Results to", self.target)):
            browse = QPushButton("Choose…")
            browse.clicked.connect(lambda _checked, box=box: self._browse(box))
            form.addRow(name, row(box, browse))
        form.insertRow(2, "", self.recursive)
        form.addRow("Format", self.format)
        for widget in (self.bar, self.status, self.failures, row(None, self.start, close)):
            form.addRow(widget)
        self.resize(64 * self.fontMetrics().horizontalAdvance("x"), 0)

    def _browse(self, box: QLineEdit) -> None:
        dialog = QFileDialog(self, "Choose a folder", box.text())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.fileSelected.connect(box.setText)
        dialog.open()

    def _start_or_cancel(self) -> None:
        if self.worker.state is not RunState.IDLE:
            self.worker.cancel()
            self._sum_up("Cancelled")
            return
        self._counts.clear()
        self.failures.clear()
        self._share, self._began = [0.0], time.monotonic()
        places, settings = (self.source.text(), self.target.text()), self._settings
        if self.format.currentText().endswith("8-bit"):
            settings = replace(settings, options=replace(settings.options, dtype="uint8"))
        planner = partial(
            plan, suffix=self.format.currentData() or None, recursive=self.recursive.isChecked()
        )
        report_share = partial(self._share.__setitem__, 0)
        self.worker.start(_denoise_folder(*places, planner, settings, report_share))

    def _take(self, reports: list[JobReport]) -> None:
        for report in reports:
            self._counts[report.status] += 1
            short = [shortfall(plane) for plane in report.planes if not plane.converged]
            warnings = (with_control_names(each) for p in report.planes for each in p.warnings)
            notes = [f"{report.job.source}: {n}" for n in (*short[:1], *dict.fromkeys(warnings))]
            self.failures.addItems([report.error] if report.error else [*notes, *report.losses])
        self.failures.setVisible(self.failures.count() > 0)

    def _enable(self) -> None:
        idle = self.worker.state is RunState.IDLE
        self.start.setText("Start" if idle else "Cancel")
        if idle:
            self._clock.stop()
        else:
            self._clock.start(200)

    def _show_progress(self) -> None:
        self.bar.setValue(
            max(self.bar.value() * bool(self._share[0]), round(_TICKS * self._share[0]))
        )
        self.status.setText(progress_in_words(self._share[0], time.monotonic() - self._began))

    def _sum_up(self, word: str) -> None:
        self.bar.setValue(_TICKS if word == "Finished" else 0)
        names = {"skipped": "there already"}
        counts = ", ".join(f"{n} {names.get(status, status)}" for status, n in self._counts.items())
        self.status.setText(f"{word}: {counts or 'none done'}.")


def _denoise_folder(
    source: str,
    target: str,
    planner: Callable[..., list[Job]],
    settings: BatchSettings,
    report_share: Callable[[float], object],
) -> Generator[JobReport, None, None]:
    if not source or Path(source).resolve() == Path(target).resolve():
        raise ValueError("Choose a folder of pictures, and another for the results.")
    jobs = planner([source], target and f"{target}/")
    jobs = with_films(jobs, settings.options, settings.max_megapixels)
    places = {job: place for place, job in enumerate(jobs)}

    def progress(job: Job, share: float) -> None:
        stop_if_cancelled()
        report_share((places[job] + share) / len(jobs))

    yield from run_locally(jobs, settings, progress)
