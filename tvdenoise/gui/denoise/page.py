"""The Denoise page: controls, picture and curves, around one session."""

from PyQt6.QtCore import QSettings, QTimer
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from tvdenoise.gui.denoise.controls.panel import Controls
from tvdenoise.gui.denoise.exporter import Exporter
from tvdenoise.gui.denoise.opener import Opener
from tvdenoise.gui.denoise.picture_area import MODES, PictureArea
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.layouts import restore_splitter
from tvdenoise.gui.page import Page
from tvdenoise.gui.plots import RunPlots, Trace
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.subject import Subject
from tvdenoise.gui.widgets import action, label, row, tool_button
from tvdenoise.gui.worker import RunState

_PLOT_MILLISECONDS = 150


class DenoisePage(Page):
    title = "Denoise"

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.session = session = Session(self.worker, self)
        self.picture_area = PictureArea(session)
        self.opener = Opener(session, preferences, self)
        self.exporter = Exporter(session, self.picture_area, preferences, self)
        self.controls = Controls(session, self.picture_area, self.opener, self.exporter)
        self.plots = RunPlots()
        self._in_view, self._held = True, False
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
            action(self, "&Refine on or off", self.controls.weight.refine.click, "Ctrl+Shift+R"),
        ]
        self._lay_out()
        session.progressed.connect(self._show_progress)
        self._plot_due = QTimer(self)
        self._plot_due.setSingleShot(True)
        self._plot_due.timeout.connect(self.plot)
        # During a drag the picture has the GUI thread to itself; the curves follow at a rest.
        self.worker.started.connect(self._plot_due.stop)
        self.worker.started.connect(self._hold_out_of_view)
        for part in (session, self.opener, self.exporter):
            part.failed.connect(self.failed)
        for part in (self.opener, self.exporter):
            part.announced.connect(self.announced)

    @property
    def subject(self) -> Subject | None:
        plane, old = self.session.plane, self._subject
        if plane is None:
            return None
        options = self.session.options
        if old is None or old.block is not plane.block or old.options != options:
            name = plane.document.name
            self._subject = Subject(name, plane.block, options, plane.raster, plane.clean)
        return self._subject

    def plot(self) -> None:
        """Bring the curves up to date. The last run's stay until there are new ones."""
        run = self.session.run
        if run is None or (run.latest is None and self.worker.state is RunState.RUNNING):
            return
        if run.latest is not self._plotted:
            self._plotted, snapshots = run.latest, run.history.snapshots()
            name = str(run.request.options.rule)
            self.plots.set_traces([Trace(name, snapshots)] if snapshots else [])

    def start(self) -> None:
        self.session.restart()

    def pause(self) -> None:
        self.session.pause()

    def step(self) -> None:
        self.session.step()

    def stop(self) -> None:
        if self.picture_area.marks.marking:
            self.picture_area.marks.set_region(None)
        else:
            self.session.stop()

    def enter(self, subject: Subject | None) -> None:
        self._in_view = True
        if self._held:
            self._held = False
            self.worker.resume()

    def leave(self) -> None:
        self._in_view = False
        self._hold_out_of_view()

    def menu_actions(self) -> dict[str, list[QAction | None]]:
        return {
            "File": [self.exporter.save_action],
            "Edit": [*self.exporter.copy_actions, None, *self._weight_actions],
            "View": [*self.picture_area.menu_actions(), self.curves_action],
            "Run": [self.slow_action],
        }

    def save_layout(self, settings: QSettings) -> None:
        folds = self.controls.folds
        settings.setValue("splitter", self._splitter.saveState())
        settings.setValue("mode", self.picture_area.mode)
        settings.setValue("refine", self.session.options.refine)
        settings.setValue("curves", self.curves_action.isChecked())
        settings.setValue("open", " ".join(key for key in folds if folds[key].heading.isChecked()))

    def restore_layout(self, settings: QSettings) -> None:
        restore_splitter(self._splitter, settings, "splitter")
        if (mode := str(settings.value("mode"))) in MODES:
            self.picture_area.set_mode(mode)
        self.curves_action.setChecked(settings.value("curves") not in (False, "false"))
        self._toggle_curves()
        self.session.set_options(refine=settings.value("refine") not in (False, "false"))
        for key, fold in self.controls.folds.items():
            fold.heading.setChecked(key in str(settings.value("open")).split())

    def shut_down(self) -> None:
        self.exporter.shut_down()
        self.session.shut_down()

    def _lay_out(self) -> None:
        self._curves = QWidget()
        rule = self.controls.solver.rule_twin
        column = QVBoxLayout(self._curves)
        column.setContentsMargins(4, 4, 8, 2)
        column.setSpacing(3)
        column.addWidget(row(label("Step rule"), rule, tool_button(self.slow_action)))
        column.addWidget(self.plots, 1)
        self._splitter = QSplitter()
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(self.picture_area)
        self._splitter.addWidget(self._curves)
        self._splitter.setStretchFactor(0, 1)
        self._splitter.setSizes([680, 340])
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.controls)
        layout.addWidget(self._splitter, 1)

    def _hold_out_of_view(self) -> None:
        """A race on another page is timed, and needs the cores."""
        if not self._in_view and self.worker.state is RunState.RUNNING:
            self._held = True
            self.worker.pause()

    def _show_progress(self) -> None:
        self.status_changed.emit(self.session.status)
        if not self._plot_due.isActive():
            self._plot_due.start(0 if self.session.watched_closely else _PLOT_MILLISECONDS)

    def _toggle_slow_motion(self) -> None:
        self.session.set_slow_motion(self.slow_action.isChecked())
        if self.session.slow_motion and self.worker.state is RunState.IDLE:
            self.start()

    def _toggle_curves(self) -> None:
        self._curves.setVisible(self.curves_action.isChecked())

    def _nudge_weight(self, direction: int) -> None:
        slider = self.controls.weight.slider
        slider.setValue(slider.value() + direction * slider.pageStep() // 4)
