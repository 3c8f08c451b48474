"""The Compare page: its runs and its files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QSettings
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QHBoxLayout, QMenu

from tvdenoise.experiments.comparison import tables
from tvdenoise.experiments.comparison.charts import export_figure
from tvdenoise.experiments.comparison.lineup import Lineup
from tvdenoise.experiments.comparison.record import Comparison
from tvdenoise.experiments.comparison.standings import verdict
from tvdenoise.experiments.comparison.storage import SUFFIX, open_comparison, save_comparison
from tvdenoise.gui.compare.jobs import run_plan
from tvdenoise.gui.compare.results import Results
from tvdenoise.gui.compare.setup import Setup
from tvdenoise.gui.exports import Chores, ask_for_file
from tvdenoise.gui.layouts import restore_splitter
from tvdenoise.gui.page import Page
from tvdenoise.gui.subject import Subject
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import action
from tvdenoise.gui.worker import RunState

# Slow enough for the eye: a race of 1,000 epochs has about 80 rounds. Solver time ignores it.
_SECONDS_A_ROUND = 0.02
_SETUP_WIDTH = 205
_FIGURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF document"}
_CSV = {".csv": "CSV table"}
_COMPARISON = {SUFFIX: "Comparison"}


class ComparePage(Page):
    title = "Compare"

    def __init__(self) -> None:
        super().__init__()
        self._subject: Subject | None = None
        self._raced: Subject | None = None
        self._starting_on: Subject | None = None
        self._in_view = False
        self._names: dict[int, str] = {}
        self._folder = Path.cwd()
        self.setup, self.results, self._chores = Setup(), Results(), Chores(self)
        layout = QHBoxLayout(self)
        layout.setSpacing(14)
        layout.addWidget(self.setup)
        layout.addWidget(self.results, 1)
        self._fit_setup()

        self._open = action(self, "Open co&mparison…", self._ask_to_open, "Ctrl+Shift+O")
        self._save = self._writer(
            "&Save comparison…", "comparison", _COMPARISON, self.save, QKeySequence.StandardKey.Save
        )
        self._exports = [
            self._writer("Export &figure…", "comparison", _FIGURES, self.export_figure, "Ctrl+E"),
            self._writer("Export standings as CSV…", "standings", _CSV, self.export_standings),
            self._writer("Export curves as CSV…", "curves", _CSV, self.export_curves),
            self._writer("Export sweep as CSV…", "sweep", _CSV, self.export_sweep),
        ]
        menu = QMenu(self)
        menu.addActions([*self._exports, self._save, self._open])
        self.results.export.setMenu(menu)
        self._enable_files()

        self.worker.pace = _SECONDS_A_ROUND
        self.worker.delivered.connect(self._receive)
        self.worker.state_changed.connect(self._report)
        self.setup.race_wanted.connect(self.start)
        self.results.table.renamed.connect(self._rename)
        self.results.clock_choice.currentIndexChanged.connect(self._report)
        self._chores.said.connect(self.announced)
        self._chores.made.connect(self._opened)
        self._chores.failed.connect(self.failed)
        theme.changed.connect(self._fit_setup)

    @property
    def comparison(self) -> Comparison | None:
        return self.results.comparison

    def start(self) -> None:
        try:
            plan = self.setup.plan()
        except ValueError as error:
            self.failed.emit(error)
            return
        self._starting_on = None if plan.side is None else self._subject
        self.worker.start(run_plan(plan, self._subject))

    def enter(self, subject: Subject | None) -> None:
        self._subject = subject
        outdated = self._raced not in (None, subject)
        in_view, self._in_view = self._in_view, True
        if subject is not None and (self.comparison is None or (outdated and in_view)):
            self.start()
        elif outdated:
            self.results.set_note("The picture or its model has changed. Press Race to use it.")

    def leave(self) -> None:
        self._in_view = False
        super().leave()

    def open(self, path: Path) -> None:
        self._folder = path.parent
        self._chores.add(partial(open_comparison, path))

    def save(self, path: Path) -> None:
        self._write(path, partial(save_comparison, path, overwrite=True))

    def export_figure(self, path: Path) -> None:
        clock, focus = self.results.clock, self.results.table.focus
        self._write(path, partial(export_figure, path, clock=clock, focus=focus, overwrite=True))

    def export_standings(self, path: Path) -> None:
        self._write_table(path, partial(tables.standings_table, clock=self.results.clock))

    def export_curves(self, path: Path) -> None:
        self._write_table(path, tables.curves_table)

    def export_sweep(self, path: Path) -> None:
        self._write_table(path, tables.sweep_table)

    def menu_actions(self) -> dict[str, list[QAction]]:
        return {"File": [self._open, self._save, *self._exports]}

    def save_layout(self, settings: QSettings) -> None:
        settings.setValue("columns", self.results.columns.saveState())
        settings.setValue("rows", self.results.rows.saveState())

    def restore_layout(self, settings: QSettings) -> None:
        restore_splitter(self.results.columns, settings, "columns")
        restore_splitter(self.results.rows, settings, "rows")

    def shut_down(self) -> None:
        super().shut_down()
        self._chores.shut_down()

    def _receive(self, items: list[Lineup | Comparison]) -> None:
        if isinstance(lineup := items[0], Lineup):
            self._begin(self._starting_on)
            self.results.set_note(" ".join(f"Left out: {why}." for why in lineup.left_out))
        if isinstance(latest := items[-1], Comparison):
            self._show(latest)

    def _begin(self, raced: Subject | None) -> None:
        self._raced = raced
        self._names.clear()
        self.results.begin()

    def _show(self, comparison: Comparison) -> None:
        for index, name in self._names.items():
            comparison = comparison.renamed(index, name)
        self.results.set_comparison(comparison)
        self._enable_files()
        self._report()

    def _rename(self, index: int, name: str) -> None:
        if self.comparison:
            self._names[index] = name
            self._show(self.comparison)

    def _report(self) -> None:
        comparison, state = self.comparison, self.worker.state
        if state is RunState.IDLE:
            self.status_changed.emit(verdict(comparison, self.results.clock) if comparison else "")
        elif state is RunState.PAUSED:
            self.status_changed.emit("Paused.")
        else:
            sweeping = comparison and comparison.sweeps and comparison.finished
            self.status_changed.emit("Sweeping constant steps…" if sweeping else "Racing…")

    def _fit_setup(self) -> None:
        self.setup.setFixedWidth(round(_SETUP_WIDTH * theme.scale))

    def _enable_files(self) -> None:
        for each in self._save, *self._exports:
            each.setEnabled(self.comparison is not None)
        self._exports[-1].setEnabled(bool(self.comparison and self.comparison.sweeps))

    def _writer(
        self,
        text: str,
        name: str,
        kinds: dict[str, str],
        write: Callable[[Path], None],
        shortcut: str | QKeySequence.StandardKey | None = None,
    ) -> QAction:
        title = text.replace("&", "").rstrip("…")
        return action(
            self,
            text,
            lambda: ask_for_file(self, title, self._folder, kinds, write, name),
            shortcut,
        )

    def _ask_to_open(self) -> None:
        ask_for_file(self, "Open comparison", self._folder, _COMPARISON, self.open)

    def _write_table(self, path: Path, rows: Callable[[Comparison], tables.Table]) -> None:
        self._write(path, lambda shown: tables.write_csv(path, rows(shown), overwrite=True))

    def _write(self, path: Path, write: Callable[[Comparison], None]) -> None:
        """Of what is shown now, though the race may go on."""
        shown = self.comparison

        def chore() -> str:
            if shown is None:
                raise ValueError("There is nothing to save before the first race.")
            write(shown)
            return f"Saved {path}" + ("" if shown.finished else " (the race is unfinished)")

        self._folder = path.parent
        self.announced.emit(f"Saving {path}…")
        self._chores.add(chore)

    def _opened(self, comparison: Comparison) -> None:
        self.worker.cancel()
        self._begin(None)
        self._show(comparison)
