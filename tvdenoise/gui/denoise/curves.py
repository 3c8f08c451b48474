"""The three panels of the Denoise page, with what goes above them."""

from pathlib import Path

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QAction, QResizeEvent
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from tvdenoise import __version__
from tvdenoise.experiments.charts.figures import FigureStyle, save_figure
from tvdenoise.experiments.charts.runs import run_charts
from tvdenoise.experiments.comparison.record import Comparison, Entrant, Entry, SeedRun
from tvdenoise.experiments.comparison.standings import conditions
from tvdenoise.experiments.comparison.tables import run_table, write_csv
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.exports import CSV, FIGURES, Chores, FigureChoices, ask_for_file
from tvdenoise.gui.plots import RunPlots, Trace
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.widgets import action, flat_toolbar, label, row
from tvdenoise.gui.worker import RunState
from tvdenoise.rules.constants import constants_in_words

_PLOT_MILLISECONDS = 150
# The first preview of new settings goes before anything else is drawn.
_OUTDATE_MILLISECONDS = 80
_IN_A_ROW_FROM = 1.5
_PANELS = {"gap": "Gap", "steps": "Steps", "rate": "Rate"}


class Curves(QWidget):
    cycles_wanted = pyqtSignal()

    def __init__(
        self, session: Session, preferences: Preferences, rule: QWidget, more: list[QAction]
    ) -> None:
        super().__init__()
        self._session, self._preferences = session, preferences
        self.plots, self.chores = RunPlots(), Chores(self)
        self._plotted: object = None
        self._shown: Comparison | None = None
        """The run on show, as a race of one, so that its exports say what a race's do."""
        self._style = FigureStyle()
        self.exports = [
            action(self, "Export the curves' &figure…", self._ask_for_figure, "Ctrl+E"),
            action(self, "Export the curves as CS&V…", self._ask_for_table),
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
            self._plotted, snapshots = run.latest, run.history.snapshots()
            options, rule = run.request.options, str(run.request.options.rule)
            solver = snapshots[0].solver if snapshots else options.solver
            entrant = Entrant(rule, solver, rule, options.s0, constants_in_words(rule))
            entries = (Entry(entrant, (SeedRun(options.seed, snapshots),)),)
            limits, name = (options.tol, options.max_epochs), run.request.plane.document.name
            self._shown = Comparison(name, *limits, entries, version=__version__)
            self.plots.tol, self.plots.outdated = options.tol, False
            self.plots.set_traces([Trace(rule, snapshots)] if snapshots else [])

    def export(self, path: Path, style: FigureStyle | None = None) -> None:
        """The figure, zoomed as the panels are; or for a name that ends in .csv the numbers."""
        self.plot()
        traces, shown, window = self.plots.traces, self._shown, self.plots.window_shown
        self._style = style = style or self._style

        def write() -> str:
            if not (traces and shown):
                raise ValueError("There are no curves to export yet.")
            if path.suffix.lower() in CSV:
                write_csv(path, run_table(shown), overwrite=True, for_excel=True)
            else:
                charts = run_charts(traces, window=window, tol=shown.tol)
                drawn = style.arranged(dict(zip(_PANELS, charts, strict=True)))
                title, notes = f"{shown.title}, under {traces[0].name}", conditions(shown)
                save_figure(path, drawn, title, notes=notes, width=style.width, overwrite=True)
            return f"Saved {path}"

        self.chores.add(write)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        wide = self.width() > _IN_A_ROW_FROM * self.height()
        self.plots.set_orientation(Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical)

    def _ask_for_table(self) -> None:
        folder = self._preferences.folder
        ask_for_file(self, "Export the curves", folder, CSV, self.export, "curves")

    def _ask_for_figure(self) -> None:
        folder, choices = self._preferences.folder, FigureChoices(_PANELS, self._style)

        def export(path: Path) -> None:
            self.export(path, choices.chosen)

        ask_for_file(self, "Export the curves", folder, FIGURES, export, "curves", choices)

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
