"""The three panels of the Denoise page, with what goes above them."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QAction, QResizeEvent
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from tvdenoise import __version__
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.charts.figures import FigureStyle, save_figure
from tvdenoise.experiments.charts.runs import run_charts
from tvdenoise.experiments.comparison.conditions import conditions
from tvdenoise.experiments.comparison.record import Comparison, Entrant, Entry, SeedRun
from tvdenoise.experiments.comparison.tables import run_table, write_csv
from tvdenoise.gui.denoise.methods import METHODS, Method, method_of
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.denoise.updates import Request
from tvdenoise.gui.dialogs import CSV, FIGURES, FigureChoices, ask_for_file
from tvdenoise.gui.plots import RunPlots
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.widgets import action, fill, flat_toolbar, label, single_shot
from tvdenoise.gui.worker import JobQueue, RunState
from tvdenoise.rules.constants import constants_in_words

_PLOT_MILLISECONDS = 150
# Fading the old curves waits this long, so that the new settings' preview is drawn first.
_FADE_MILLISECONDS = 80
_ROW_ASPECT_RATIO = 1.5
_PANELS = {"gap": "Gap", "steps": "Steps", "rate": "Rate"}


class Curves(QWidget):
    cycles_wanted = pyqtSignal()

    def __init__(self, session: Session, preferences: Preferences, more: list[QAction]) -> None:
        super().__init__()
        self._session, self._preferences = session, preferences
        self.plots, self.jobs = RunPlots(), JobQueue(self)
        self._plotted: object = None
        self._shown: Comparison | None = None
        self._style = FigureStyle()
        self.exports = [
            action(self, "Export the curves' &figure…", self._ask_for_figure, "Ctrl+E"),
            action(self, "Export the curves as CS&V…", self._ask_for_table),
        ]
        tip = "Open a problem on which the rate swings in clean cycles about its true value"
        self.cycles_action = action(self, "Rate c&ycles", self.cycles_wanted.emit, tip=tip)
        self.cycles_action.setIconText("Cycles")
        self.methods = {
            key: action(self, each.title, partial(self._choose, each), tip=each.tip, checkable=True)
            for key, each in METHODS.items()
        }
        self.method_note = label(role="muted", wrap=True)
        bars = flat_toolbar(*more, self.cycles_action), flat_toolbar(*self.methods.values())
        parts = *bars, self.method_note, (self.plots, 1)
        fill(QVBoxLayout(self), *parts, spacing=3, margins=(4, 4, 8, 2))

        self._plot_timer = single_shot(self, self.plot)
        self._fade_timer = single_shot(self, self._fade)
        session.changed.connect(self.show_method)
        session.progressed.connect(self._plot_soon)
        session.worker.started.connect(self._run_started)

    def show_method(self) -> None:
        options, fastest_for_size = self._session.options, self._session.fastest_for_size
        for key, each in self.methods.items():
            each.setChecked(METHODS[key] is method_of(options))
        own = f"Your own choice: {options.rule} on {options.solver}."
        too_large = "Fastest, since this picture is very large."
        self.method_note.setText(too_large if fastest_for_size else own)
        self.method_note.setVisible(fastest_for_size or method_of(options) is None)

    def plot(self) -> None:
        """Bring the curves up to date. The last run's stay, faded, until there are new ones."""
        run = self._session.run
        if run is None or (run.latest is None and self._session.worker.state is RunState.RUNNING):
            return
        if run.latest is not self._plotted or self.plots.outdated:
            self._plotted, snapshots = run.latest, run.history.snapshots()
            self._shown = _as_race(run.request, snapshots) if snapshots else None
            self.plots.tol, self.plots.outdated = run.request.options.tol, False
            self.plots.set_traces(self._shown.traces if self._shown else [])

    def export(self, path: Path, style: FigureStyle | None = None) -> None:
        """The figure, zoomed as the panels are; or for a name that ends in .csv the numbers."""
        self.plot()
        shown, window = self._shown, self.plots.x_range
        self._style = style = style or self._style

        def write() -> str:
            if shown is None:
                raise ValueError("There are no curves to export yet.")
            if path.suffix.lower() in CSV:
                write_csv(path, run_table(shown), overwrite=True, for_excel=True)
            else:
                charts = run_charts(shown.traces, window=window, tol=shown.tol)
                drawn = style.arranged(dict(zip(_PANELS, charts, strict=True)))
                title, notes = f"{shown.title}, under {shown.traces[0].name}", conditions(shown)
                save_figure(path, drawn, title, notes=notes, width=style.width, overwrite=True)
            return f"Saved {path}"

        self.jobs.add(write)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        wide = self.width() > _ROW_ASPECT_RATIO * self.height()
        self.plots.set_orientation(Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical)

    def _choose(self, method: Method) -> None:
        self._session.set_options(**method.settings)

    def _ask_for_table(self) -> None:
        folder = self._preferences.folder
        ask_for_file(self, "Export the curves", folder, CSV, self.export, "curves")

    def _ask_for_figure(self) -> None:
        folder, choices = self._preferences.folder, FigureChoices(_PANELS, self._style)

        def export(path: Path) -> None:
            self.export(path, choices.chosen)

        ask_for_file(self, "Export the curves", folder, FIGURES, export, "curves", choices)

    def _plot_soon(self) -> None:
        if not self._plot_timer.isActive():
            self._plot_timer.start(0 if self._session.pacing.every_epoch else _PLOT_MILLISECONDS)

    def _run_started(self) -> None:
        # During a drag the picture has the GUI thread to itself; the curves wait for a pause.
        self._plot_timer.stop()
        if not (self.plots.outdated or self._fade_timer.isActive()):
            self._fade_timer.start(_FADE_MILLISECONDS)

    def _fade(self) -> None:
        run = self._session.run
        if run and run.latest is not None:
            self.plot()
        elif self.plots.traces:
            self.plots.outdated = True
            self.plots.set_traces(self.plots.traces)


def _as_race(request: Request, snapshots: tuple[Snapshot, ...]) -> Comparison:
    """A race of one, so that its exports name the conditions as a race's do."""
    options, rule = request.options, str(request.options.rule)
    entrant = Entrant(rule, snapshots[0].solver, rule, options.s0, constants_in_words(rule))
    entry, name = Entry(entrant, (SeedRun(options.seed, snapshots),)), request.plane.document.name
    return Comparison(name, options.tol, options.max_epochs, (entry,), version=__version__)
