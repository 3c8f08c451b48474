"""The Compare page: its runs and its files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QSettings
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QHBoxLayout, QMenu

from tvdenoise.experiments.charts.figures import FigureStyle
from tvdenoise.experiments.comparison import tables
from tvdenoise.experiments.comparison.charts import PANELS, export_figure, panels_of
from tvdenoise.experiments.comparison.conditions import failures
from tvdenoise.experiments.comparison.lineup import Lineup
from tvdenoise.experiments.comparison.record import Comparison
from tvdenoise.experiments.comparison.standings import verdict
from tvdenoise.experiments.comparison.storage import SUFFIX, open_comparison, save_comparison
from tvdenoise.gui.compare.jobs import run_plan
from tvdenoise.gui.compare.results import Results
from tvdenoise.gui.compare.setup import Setup
from tvdenoise.gui.dialogs import (
    CSV,
    FIGURES,
    FigureChoices,
    ask_for_file,
    ask_for_pictures,
    file_dialog,
)
from tvdenoise.gui.page import Page, Subject
from tvdenoise.gui.theme import theme
from tvdenoise.gui.undo import UndoHistory
from tvdenoise.gui.widgets import action, fill, restore_splitter
from tvdenoise.gui.worker import JobQueue, RunState
from tvdenoise.rules.loading import load_file, load_installed

# Slow enough for the eye: a race of 1,000 epochs has about 80 rounds. Solver time ignores it.
_SECONDS_A_ROUND = 0.02
_SETUP_WIDTH = 228
_LEAST_SIZE = 900, 520
_MOST_UNDOS = 20
_MOST_NOTES = 5
_PYTHON = {".py": "Python"}
_COMPARISON = {SUFFIX: "Comparison"}


class ComparePage(Page):
    title = "Compare"

    def __init__(self) -> None:
        super().__init__()
        self._subject: Subject | None = None
        self._raced_subject: Subject | None = None
        self._next_subject: Subject | None = None
        self._in_view = False
        self._new_names: dict[int, str] = {}
        self._folder, self._style = Path.cwd(), FigureStyle()
        self._left_out: list[str] = []
        self.history = UndoHistory[Comparison](_MOST_UNDOS)
        self._user_started = self._new_race = False
        self._unsaved: set[Comparison] = set()
        """The finished races that the user started, and has not saved."""
        self.setup, self.results, self._jobs = Setup(), Results(), JobQueue(self)
        self.setMinimumSize(*_LEAST_SIZE)
        fill(QHBoxLayout(self), self.setup, (self.results, 1), spacing=14, margins=None)
        self._fit_setup()

        self._open = action(self, "Open co&mparison…", self._ask_to_open, "Ctrl+Shift+O")
        keys = QKeySequence.StandardKey
        self.undo_action = action(
            self,
            "&Previous comparison",
            partial(self._move_in_history, self.history.undo),
            keys.Undo,
        )
        self.redo_action = action(
            self, "&Next comparison", partial(self._move_in_history, self.history.redo), keys.Redo
        )
        self._save = self._save_action(
            "&Save comparison…", "comparison", _COMPARISON, self.save, keys.Save
        )
        self._exports = [
            action(self, "Export &figure…", self._ask_for_figure, "Ctrl+E"),
            self._save_action("Export standings as CSV…", "standings", CSV, self.export_standings),
            self._save_action("Export curves as CSV…", "curves", CSV, self.export_curves),
            self._save_action("Export profile as CSV…", "profile", CSV, self.export_profile),
            self._save_action("Export constant steps as CSV…", "sweep", CSV, self.export_sweep),
        ]
        menu = QMenu(self)
        menu.addActions([*self._exports, self._save, self._open])
        self.results.export.setMenu(menu)
        self._enable_files()

        self.worker.pace = _SECONDS_A_ROUND
        self.worker.delivered.connect(self._receive)
        self.worker.state_changed.connect(self._show_status)
        self.setup.race_wanted.connect(self.start)
        self.setup.rules_file.triggered.connect(self._ask_for_rules)
        self.setup.installed_rules.triggered.connect(lambda: self.load_rules(None))
        self.setup.data_file.triggered.connect(self._ask_for_data)
        self.setup.more_pictures.triggered.connect(
            lambda: ask_for_pictures(self, "Also race on", self._folder, self.setup.set_pictures)
        )
        self.results.table.renamed.connect(self._rename)
        self.results.clock_choice.currentIndexChanged.connect(self._show_status)
        self._jobs.announced.connect(self.announced)
        self._jobs.returned.connect(self._loaded)
        self._jobs.failed.connect(self.failed)
        theme.changed.connect(self._fit_setup)

    @property
    def comparison(self) -> Comparison | None:
        return self.results.comparison

    @property
    def busy(self) -> bool:
        return super().busy or self._jobs.busy

    def draw(self) -> None:
        self.results.draw()
        self.results.plots.draw()

    @property
    def unsaved(self) -> str | None:
        return "A finished race" if self._unsaved else None

    def start(self, user_started: bool = True) -> None:
        try:
            plan = self.setup.plan()
        except ValueError as error:
            self.failed.emit(error)
            return
        self._next_subject = None if plan.side is None else self._subject
        self._user_started = user_started
        self.worker.start(run_plan(plan, self._subject))

    def enter(self, subject: Subject | None) -> None:
        self._subject = subject
        outdated = self._raced_subject not in (None, subject)
        in_view, self._in_view = self._in_view, True
        if subject is not None and (self.comparison is None or (outdated and in_view)):
            self.start(user_started=False)
        elif outdated:
            self.results.set_note("The picture or its model has changed. Press Race to use it.")

    def leave(self) -> None:
        self._in_view = False
        super().leave()

    def open(self, path: Path) -> None:
        self._folder = path.parent
        self._jobs.add(partial(open_comparison, path))

    def load_rules(self, path: Path | None) -> None:
        """From a Python file, which is run; or with None, those of installed packages."""
        self._jobs.add(load_installed if path is None else partial(load_file, path))

    def save(self, path: Path) -> None:
        def write(shown: Comparison) -> None:
            save_comparison(path, shown, overwrite=True)
            self._unsaved.discard(shown)

        self._write(path, write)

    def export_figure(self, path: Path, style: FigureStyle | None = None) -> None:
        """With the picture, the selection and the zoom that are on show."""
        results, self._style = self.results, style or self._style
        export = partial(
            export_figure,
            path,
            clock=results.clock,
            focus=results.table.focus,
            picture=results.picture,
            window=results.plots.x_range,
            style=self._style,
            overwrite=True,
        )
        self._write(path, export)

    def export_profile(self, path: Path) -> None:
        self._write_table(path, partial(tables.profile_table, clock=self.results.clock))

    def export_standings(self, path: Path) -> None:
        self._write_table(path, partial(tables.standings_table, clock=self.results.clock))

    def export_curves(self, path: Path) -> None:
        self._write_table(path, tables.curves_table)

    def export_sweep(self, path: Path) -> None:
        self._write_table(path, tables.sweep_table)

    def menu_actions(self) -> dict[str, list[QAction]]:
        return {
            "File": [self._open, self._save, *self._exports],
            "Edit": [self.undo_action, self.redo_action],
        }

    def save_layout(self, settings: QSettings) -> None:
        settings.setValue("columns", self.results.columns.saveState())
        settings.setValue("rows", self.results.rows.saveState())

    def restore_layout(self, settings: QSettings) -> None:
        restore_splitter(self.results.columns, settings, "columns")
        restore_splitter(self.results.rows, settings, "rows")

    def shut_down(self) -> None:
        super().shut_down()
        self._jobs.shut_down()

    def _receive(self, items: list[list[str] | Lineup | Comparison]) -> None:
        for item in items:
            if isinstance(item, list):
                self.setup.offer_rules(item)
            elif isinstance(item, Lineup):
                self._begin(self._next_subject)
                self._new_race = True
                self._left_out = [f"Left out: {why}." for why in item.left_out]
        if isinstance(latest := items[-1], Comparison):
            self._show(latest, is_new=self._new_race)
            self._new_race = False

    def _begin(self, raced: Subject | None) -> None:
        if self.comparison and self.comparison.finished:
            self.history.record(self.comparison)
            self.announced.emit("Undo brings the last comparison back")
        self._reset_results(raced)

    def _move_in_history(self, move: Callable[[Comparison], Comparison]) -> None:
        assert self.comparison is not None
        self._cancel_race()
        comparison = move(self.comparison)
        self._reset_results(None)
        self._show(comparison, is_new=True)

    def _cancel_race(self) -> None:
        self.worker.cancel()
        self._user_started = False

    def _reset_results(self, raced: Subject | None) -> None:
        self._raced_subject, self._left_out = raced, []
        self._new_names.clear()
        self.results.begin()

    def _show(self, comparison: Comparison, is_new: bool = False) -> None:
        """Unless `is_new`, it is a later state of the comparison on show."""
        for index, name in self._new_names.items():
            comparison = comparison.renamed(index, name)
        if not is_new and self.comparison in self._unsaved:
            self._unsaved = self._unsaved - {self.comparison} | {comparison}
        elif self._user_started and comparison.finished:
            self._unsaved.add(comparison)
        if notes := [*failures(comparison), *self._left_out]:
            self.results.set_note("\n".join(notes[:_MOST_NOTES]))
        self.results.set_comparison(comparison)
        self._enable_files()
        self._show_status()

    def _rename(self, index: int, name: str) -> None:
        if self.comparison:
            self._new_names[index] = name
            self._show(self.comparison)

    def _show_status(self) -> None:
        comparison, state = self.comparison, self.worker.state
        if state is RunState.IDLE:
            self.status_changed.emit(verdict(comparison, self.results.clock) if comparison else "")
        elif state is RunState.PAUSED:
            self.status_changed.emit("Paused.")
        else:
            sweeping = comparison and comparison.sweeps and comparison.finished
            self.status_changed.emit("Trying constant steps…" if sweeping else "Racing…")

    def _fit_setup(self) -> None:
        self.setup.setFixedWidth(round(_SETUP_WIDTH * theme.scale))

    def _enable_files(self) -> None:
        for each in self._save, *self._exports:
            each.setEnabled(self.comparison is not None)
        self.undo_action.setEnabled(bool(self.history.earlier))
        self.redo_action.setEnabled(bool(self.history.later))
        self._exports[-1].setEnabled(bool(self.comparison and self.comparison.sweeps))

    def _save_action(
        self,
        text: str,
        name: str,
        kinds: dict[str, str],
        write: Callable[[Path], None],
        keys: QKeySequence.StandardKey | None = None,
    ) -> QAction:
        title = text.replace("&", "").rstrip("…")
        return action(
            self, text, lambda: ask_for_file(self, title, self._folder, kinds, write, name), keys
        )

    def _ask_for_figure(self) -> None:
        assert self.comparison is not None
        parts = self.comparison.parts
        part = parts[self.results.picture]
        names = panels_of(len(parts), part.seeds, bool(part.sweeps))
        choices = FigureChoices({name: PANELS[name] for name in names}, self._style)

        def export(path: Path) -> None:
            self.export_figure(path, choices.chosen)

        ask_for_file(self, "Export figure", self._folder, FIGURES, export, "comparison", choices)

    def _ask_for_rules(self) -> None:
        ask_for_file(self, "Run a file of rules", self._folder, _PYTHON, self.load_rules)

    def _ask_for_data(self) -> None:
        file_dialog(
            self, "Open a LIBSVM file", self._folder, ["All files (*)"], self.setup.set_data
        ).open()

    def _ask_to_open(self) -> None:
        ask_for_file(self, "Open comparison", self._folder, _COMPARISON, self.open)

    def _write_table(self, path: Path, rows: Callable[[Comparison], tables.Table]) -> None:
        self._write(
            path, lambda shown: tables.write_csv(path, rows(shown), overwrite=True, for_excel=True)
        )

    def _write(self, path: Path, write: Callable[[Comparison], None]) -> None:
        """Write what is shown now, though the race may go on."""
        shown = self.comparison

        def job() -> str:
            if shown is None:
                raise ValueError("There is nothing to save before the first race.")
            write(shown)
            return f"Saved {path}" + ("" if shown.finished else " (the race is unfinished)")

        self._folder = path.parent
        self.announced.emit(f"Saving {path}…")
        self._jobs.add(job)

    def _loaded(self, returned: Comparison | list[str]) -> None:
        if isinstance(returned, list):
            self.setup.offer_rules(returned)
            self.announced.emit(f"Added {', '.join(returned)}")
            return
        self._cancel_race()
        self._begin(None)
        self._show(returned, is_new=True)
