"""Everything that the Compare page shows of a comparison."""

from dataclasses import replace

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QSplitter,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from tvdenoise.experiments.charts.marks import Still
from tvdenoise.experiments.comparison.charts import (
    PANELS,
    certified_chart,
    profile_chart,
    spread_chart,
    sweep_chart,
)
from tvdenoise.experiments.comparison.conditions import conditions
from tvdenoise.experiments.comparison.record import Comparison
from tvdenoise.experiments.traces import Clock
from tvdenoise.gui.compare.table import StandingsTable
from tvdenoise.gui.picture.stills import Stills
from tvdenoise.gui.plots import ChartView, RunPlots
from tvdenoise.gui.plots.text import Caption
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import column, fill, label, single_shot

_CLOCKS: dict[str, Clock] = {"By epochs": "epoch", "By solver time": "seconds"}
_FRAME_MS = 120


class Results(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.comparison: Comparison | None = None
        self._profile_due = False
        self._redraw = single_shot(self, self.draw, _FRAME_MS)

        self.heading = label(
            "Tick what to compare, and press Race.", "heading", wrap=True, clip=True
        )
        self.picture_choice = QComboBox()
        self.picture_choice.setAccessibleName("Picture")
        self.picture_choice.setToolTip("The picture that the table and the panels are of")
        self.picture_choice.hide()
        self.conditions = Caption()
        self.note = label("", "warning", wrap=True)
        self.note.hide()
        self.show_all = QToolButton()
        self.show_all.setText("Show all")
        self.show_all.setToolTip("Bring every entrant's curves back")
        self.show_all.hide()
        self.clock_choice = QComboBox()
        self.clock_choice.addItems(_CLOCKS)
        self.clock_choice.setAccessibleName("Rank and plot by")
        self.clock_choice.setToolTip("What the table ranks by, and the panels' x axis")
        self.export = QToolButton()
        self.export.setText("Export ")
        self.export.setToolTip("Save the comparison, its figure or its numbers")
        self.export.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.table, self.plots, self.pictures = StandingsTable(), RunPlots(), Stills()
        self.plots.names_traces = False  # the table does
        self.certified, self.sweep, self.spread = ChartView(), ChartView(), ChartView()
        self.profile = ChartView()
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        for view, title, tip in (
            (self.pictures, "Pictures", "Each entrant's picture. Zoom and pan are linked."),
            (self.certified, PANELS["certified"], "The gap that decides the race"),
            (self.sweep, PANELS["sweep"], "What each costs, and where each rule ended"),
            (self.spread, PANELS["seeds"], "Each seed's cost, and the median"),
            (self.profile, PANELS["profile"], "How often each was near the quickest"),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(view, title), tip)
        self._lay_out()
        self._offer_tabs(pictures=True, sweep=False, spread=False, profile=False)

        self.clock_choice.currentIndexChanged.connect(self._change_clock)
        self.picture_choice.activated.connect(self._change_picture)
        self.show_all.clicked.connect(self.table.clearSelection)
        self.table.focus_changed.connect(self._change_focus)
        self.tabs.currentChanged.connect(self.draw)
        theme.changed.connect(self.draw)

    @property
    def clock(self) -> Clock:
        return _CLOCKS[self.clock_choice.currentText()]

    @property
    def picture(self) -> int:
        """The index of the part on show."""
        return max(self.picture_choice.currentIndex(), 0)

    def begin(self) -> None:
        """Another comparison is coming: let go of what was picked in this one."""
        self.table.reset()
        self.picture_choice.clear()
        self._change_focus()
        self.plots.zoom_to(None)
        self.set_note("")

    def set_comparison(self, comparison: Comparison) -> None:
        """Of several pictures it follows the one being raced, and ends on the profile."""
        before, self.comparison, parts = self.comparison, comparison, comparison.parts
        if not self.picture_choice.count():
            numbers = range(1, len(parts) + 1)
            self.picture_choice.addItems(f"Picture {n} of {len(parts)}" for n in numbers)
            self.picture_choice.setVisible(len(parts) > 1)
            before = None
        if before and (started := _parts_started(comparison)) > _parts_started(before):
            self.picture_choice.setCurrentIndex(started - 1)
        if comparison.others and comparison.finished and not (before and before.finished):
            self._profile_due = True
            self.picture_choice.setCurrentIndex(0)
        self.plots.set_traces(parts[self.picture].traces)
        if not self._redraw.isActive():
            self._redraw.start()

    def set_note(self, text: str) -> None:
        self.note.setText(text)
        self.note.setVisible(bool(text))

    def draw(self) -> None:
        """Bring the table and the open tab up to date now."""
        if (whole := self.comparison) is None:
            return
        comparison, focus = whole.parts[self.picture], self.table.focus
        chosen = comparison.entries if focus is None else (comparison.entries[focus],)
        self.conditions.set_text(" ".join(conditions(replace(comparison, entries=chosen))))
        self.heading.setText(f"{comparison.title}, to a gap of {comparison.tol:g}")
        if self.table.editing:
            self._redraw.start()  # rows must not move under the typing
        else:
            self.table.show_standings(comparison, self.clock)
        self._offer_tabs(
            pictures=comparison.picture is not None,
            sweep=bool(comparison.sweeps),
            spread=comparison.seeds > 1,
            profile=comparison.seeds > 1 or bool(whole.others),
        )
        if self._profile_due:
            self._profile_due = False
            self.tabs.setCurrentWidget(self.profile)
        shown = self.tabs.currentWidget()
        if shown is self.sweep:
            self.sweep.show_chart(sweep_chart(comparison))
        elif shown is self.certified:
            focused = None if focus is None else comparison.traces[focus]
            self.certified.show_chart(certified_chart(comparison, self.clock, focused))
        elif shown is self.profile:
            self.profile.show_chart(profile_chart(whole, self.clock))
        elif shown is self.spread:
            self.spread.show_chart(spread_chart(comparison, self.clock))
        else:
            self.pictures.show_stills(_stills(comparison))

    def _offer_tabs(self, *, pictures: bool, sweep: bool, spread: bool, profile: bool) -> None:
        offered = pictures, True, sweep, spread, profile
        with QSignalBlocker(self.tabs):
            for index, visible in enumerate(offered):
                if visible != self.tabs.isTabVisible(index):
                    self.tabs.setTabVisible(index, visible)
            if not offered[self.tabs.currentIndex()]:
                self.tabs.setCurrentIndex(offered.index(True))

    def _lay_out(self) -> None:
        self.rows = QSplitter(Qt.Orientation.Vertical)
        self.rows.addWidget(self.tabs)
        self.rows.addWidget(column((self.table, 1), self.conditions, spacing=4))
        self.rows.setSizes([3900, 2100])
        self.columns = QSplitter()
        self.columns.addWidget(self.rows)
        self.columns.addWidget(self.plots)
        self.columns.setSizes([5400, 4600])
        for splitter in self.rows, self.columns:
            splitter.setChildrenCollapsible(False)
            splitter.setHandleWidth(10)
        controls = self.show_all, self.picture_choice, self.clock_choice, self.export
        header = fill(QHBoxLayout(), (self.heading, 1), *controls)
        fill(QVBoxLayout(self), header, self.note, (self.columns, 1))

    def _change_clock(self) -> None:
        self.plots.set_clock(self.clock)
        self.draw()

    def _change_picture(self) -> None:
        assert self.comparison is not None
        self.plots.set_traces(self.comparison.parts[self.picture].traces)
        self.plots.zoom_to(None)
        self.draw()

    def _change_focus(self) -> None:
        self.plots.set_focus(self.table.focus)
        self.show_all.setVisible(self.table.focus is not None)
        self._redraw.start()


def _parts_started(comparison: Comparison) -> int:
    return sum(part.seeds > 0 for part in comparison.parts)


def _stills(comparison: Comparison) -> list[Still]:
    """An entrant that has not started yet is still at the input."""
    start = comparison.picture
    if start is None:
        return []
    return [Still("Input", start)] + [
        Still(entry.entrant.name, start if entry.picture is None else entry.picture, trace.color)
        for entry, trace in zip(comparison.entries, comparison.traces, strict=True)
    ]
