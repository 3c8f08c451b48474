"""The Denoise page: controls, picture and curves, around one session."""

from PyQt6.QtCore import QByteArray, QSettings
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from tvdenoise.gui.denoise.controls.panel import Controls
from tvdenoise.gui.denoise.exporter import Exporter
from tvdenoise.gui.denoise.opener import Opener
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.denoise.stage import MODES, Stage
from tvdenoise.gui.page import Page
from tvdenoise.gui.plots import RunPlots, Trace
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.subject import Subject
from tvdenoise.gui.widgets import action, label, row, tool_button
from tvdenoise.gui.worker import RunState


class DenoisePage(Page):
    title = "Denoise"

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.session = session = Session(self.worker, self)
        self.stage = Stage(session)
        self.opener = Opener(session, preferences, self)
        self.exporter = Exporter(session, self.stage, preferences, self)
        self.controls = Controls(session, self.stage, self.opener, self.exporter)
        self.plots = RunPlots()
        self._plotted: object = None
        self._subject: Subject | None = None
        tip = "Watch the run from its start, epoch by epoch"
        self.slow_action = action(
            self, "Slow &motion", self._toggle_slow_motion, "Ctrl+M", tip, checkable=True
        )
        self.curves_action = action(self, "&Curves", self._toggle_curves, "F9", checkable=True)
        self.curves_action.setChecked(True)
        self._weight_actions = [
            action(self, "More &weight", lambda: self._nudge_weight(1), "Ctrl+Up"),
            action(self, "&Less weight", lambda: self._nudge_weight(-1), "Ctrl+Down"),
            action(self, "&Automatic weight", lambda: session.set_options(weight="auto"), "Ctrl+U"),
        ]
        self._lay_out()
        session.progressed.connect(self._show_progress)
        for part in (session, self.opener, self.exporter):
            part.failed.connect(self.failed)
        for part in (self.opener, self.exporter):
            part.announced.connect(self.announced)

    @property
    def subject(self) -> Subject | None:
        sheet, old = self.session.sheet, self._subject
        if sheet is None:
            return None
        options = sheet.adapt(self.session.options)
        if old is None or old.plane is not sheet.plane or old.options != options:
            name = sheet.document.name
            self._subject = Subject(name, sheet.plane, options, sheet.raster, sheet.clean)
        return self._subject

    def start(self) -> None:
        self.session.restart()

    def pause(self) -> None:
        if self.worker.state is RunState.RUNNING:
            self.session.step()

    def step(self) -> None:
        self.session.step()

    def stop(self) -> None:
        if self.stage.marks.marking:
            self.stage.marks.set_region(None)
        else:
            self.session.stop()

    def menu_actions(self) -> dict[str, list[QAction | None]]:
        return {
            "File": [self.exporter.save_action],
            "Edit": [*self.exporter.copy_actions, None, *self._weight_actions],
            "View": [*self.stage.menu_actions(), self.curves_action],
            "Run": [self.slow_action],
        }

    def save_layout(self, settings: QSettings) -> None:
        folds = self.controls.folds
        settings.setValue("splitter", self._splitter.saveState())
        settings.setValue("mode", self.stage.mode)
        settings.setValue("curves", self.curves_action.isChecked())
        settings.setValue("open", " ".join(key for key in folds if folds[key].heading.isChecked()))

    def restore_layout(self, settings: QSettings) -> None:
        if isinstance(state := settings.value("splitter"), QByteArray):
            self._splitter.restoreState(state)
        if (mode := str(settings.value("mode"))) in MODES:
            self.stage.set_mode(mode)
        self.curves_action.setChecked(settings.value("curves") not in (False, "false"))
        self._toggle_curves()
        for key, fold in self.controls.folds.items():
            fold.heading.setChecked(key in str(settings.value("open")).split())

    def shut_down(self) -> None:
        self.exporter.shut_down()
        self.session.shut_down()

    def _lay_out(self) -> None:
        self._curves = QWidget()
        self._method = label(role="muted")
        column = QVBoxLayout(self._curves)
        column.setContentsMargins(4, 4, 8, 2)
        column.setSpacing(3)
        column.addWidget(row(self._method, None, tool_button(self.slow_action)))
        column.addWidget(self.plots, 1)
        self._splitter = QSplitter()
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(self.stage)
        self._splitter.addWidget(self._curves)
        self._splitter.setStretchFactor(0, 1)
        self._splitter.setSizes([680, 340])
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.controls)
        layout.addWidget(self._splitter, 1)

    def _show_progress(self) -> None:
        self.status_changed.emit(self.session.status)
        run = self.session.run
        if run is None:
            return
        options = run.request.options
        self._method.setText(f"{options.solver} · {options.rule}")
        # The last run's curves stay until there are new ones, or they would blink during a drag.
        awaited = run.latest is None and self.worker.state is RunState.RUNNING
        if run.latest is not self._plotted and not awaited:
            self._plotted, snapshots = run.latest, run.history.snapshots()
            self.plots.set_traces([Trace(str(options.rule), snapshots)] if snapshots else [])

    def _toggle_slow_motion(self) -> None:
        self.session.set_slow_motion(self.slow_action.isChecked())
        if self.session.slow_motion and self.worker.state is RunState.IDLE:
            self.start()

    def _toggle_curves(self) -> None:
        self._curves.setVisible(self.curves_action.isChecked())

    def _nudge_weight(self, direction: int) -> None:
        slider = self.controls.weight.slider
        slider.setValue(slider.value() + direction * slider.pageStep() // 4)
