"""The three panels of the Denoise page, with what goes above them."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QAction, QResizeEvent
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from tvdenoise.experiments.charts.figures import save_figure
from tvdenoise.experiments.charts.runs import run_charts
from tvdenoise.experiments.comparison.tables import run_table, write_csv
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.exports import CSV, FIGURES, Chores, ask_for_file
from tvdenoise.gui.plots import RunPlots, Trace
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.widgets import action, flat_toolbar, label, row
from tvdenoise.gui.worker import RunState

_PLOT_MILLISECONDS = 150
# The first preview of new settings goes before anything else is drawn.
_OUTDATE_MILLISECONDS = 80
_IN_A_ROW_FROM = 1.5


class Curves(QWidget):
    cycles_wanted = pyqtSignal()

    def __init__(
        self, session: Session, preferences: Preferences, rule: QWidget, more: list[QAction]
    ) -> None:
        super().__init__()
        self._session, self._preferences = session, preferences
        self.plots, self.chores = RunPlots(), Chores(self)
        self._plotted: object = None
        self._title = ""
        self.exports = [
            action(self, "Export the curves' &figure…", partial(self._ask, FIGURES), "Ctrl+E"),
            action(self, "Export the curves as CS&V…", partial(self._ask, CSV)),
        ]
        tip = "Open a problem on which the rate swings in clean cycles about its true value"
        self.cycles_action = action(self, "Rate c&ycles", self.cycles_wanted.emit, tip=tip)
        self.cycles_action.setIconText("Cycles")
        rule.setMinimumWidth(24 * self.fontMetrics().horizontalAdvance("x"))
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 8, 2)
        column.setSpacing(3)
        column.addWidget(flat_toolbar(*more, self.cycles_action))
        column.addWidget(row(label("Step rule"), rule, None))
        column.addWidget(self.plots, 1)

        self._due, self._outdating = QTimer(self), QTimer(self)
        for timer, slot in ((self._due, self.plot), (self._outdating, self._outdate)):
            timer.setSingleShot(True)
            timer.timeout.connect(slot)
        session.progressed.connect(self._plot_soon)
        session.worker.started.connect(self._run_started)

    def plot(self) -> None:
        """Bring the curves up to date. The last run's stay, faded, until there are new ones."""
        run = self._session.run
        if run is None or (run.latest is None and self._session.worker.state is RunState.RUNNING):
            return
        if run.latest is not self._plotted or self.plots.outdated:
            self._plotted, snapshots, options = (
                run.latest,
                run.history.snapshots(),
                run.request.options,
            )
            self._title = f"{run.request.plane.document.name}, {options.solver} with {options.rule}"
            self.plots.tol, self.plots.outdated = options.tol, False
            self.plots.set_traces([Trace(str(options.rule), snapshots)] if snapshots else [])

    def export(self, path: Path) -> None:
        """The figure, or for a name that ends in .csv the numbers."""
        self.plot()
        traces, tol, title = self.plots.traces, self.plots.tol, self._title

        def write() -> str:
            if not traces:
                raise ValueError("There are no curves to export yet.")
            if path.suffix.lower() in CSV:
                write_csv(path, run_table(traces[0].snapshots), overwrite=True, for_excel=True)
            else:
                save_figure(path, run_charts(traces, tol=tol), title, overwrite=True)
            return f"Saved {path}"

        self.chores.add(write)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        wide = self.width() > _IN_A_ROW_FROM * self.height()
        self.plots.set_orientation(Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical)

    def _ask(self, kinds: dict[str, str]) -> None:
        ask_for_file(
            self, "Export the curves", self._preferences.folder, kinds, self.export, "curves"
        )

    def _plot_soon(self) -> None:
        if not self._due.isActive():
            self._due.start(0 if self._session.watched_closely else _PLOT_MILLISECONDS)

    def _run_started(self) -> None:
        # During a drag the picture has the GUI thread to itself; the curves follow at a rest.
        self._due.stop()
        if not (self.plots.outdated or self._outdating.isActive()):
            self._outdating.start(_OUTDATE_MILLISECONDS)

    def _outdate(self) -> None:
        run = self._session.run
        if run and run.latest is not None:
            self.plot()
        elif self.plots.traces:
            self.plots.outdated = True
            self.plots.set_traces(self.plots.traces)
