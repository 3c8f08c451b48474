"""The standings of a race. Selecting a row brings its curves forward."""

import math
from functools import cache

from PyQt6.QtCore import QLineF, QSize, Qt, pyqtSignal
from PyQt6.QtGui import QIcon, QPainter, QPixmap
from PyQt6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from tvdenoise.experiments.charts.marks import Line, dash_of
from tvdenoise.experiments.comparison.record import Comparison
from tvdenoise.experiments.comparison.standings import Standing, standings
from tvdenoise.experiments.traces import Clock
from tvdenoise.gui.plots import pens
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import plain_tooltip

_COLUMNS = {
    "#": "The rank, by epochs or by solver time: whichever the panels show",
    "Entrant": "Select a row to see its rate in detail. Double-click or press F2 to rename it.",
    "Epochs": "Epochs to the tolerance; over several seeds, the median",
    "Time": "Solver time on one core, without compiling, drawing or waiting for the others",
    "Gap": "The certified gap at the end",
    "Last s": "The step parameter at the end",
}
_NAME = 1
_ENTRY = Qt.ItemDataRole.UserRole


class StandingsTable(QTableWidget):
    focus_changed = pyqtSignal()
    renamed = pyqtSignal(int, str)

    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        for column, (title, tip) in enumerate(_COLUMNS.items()):
            heading = QTableWidgetItem(title)
            heading.setToolTip(tip)
            heading.setTextAlignment(_alignment(column))
            self.setHorizontalHeaderItem(column, heading)
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across is not None and down is not None
        across.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        across.setSectionResizeMode(_NAME, QHeaderView.ResizeMode.Stretch)
        across.setSectionsClickable(False)
        across.setHighlightSections(False)
        down.hide()
        self.setAccessibleName("Standings")
        self.setShowGrid(False)
        self.setIconSize(QSize(28, 16))
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        triggers = QAbstractItemView.EditTrigger
        self.setEditTriggers(triggers.DoubleClicked | triggers.EditKeyPressed)
        self.itemSelectionChanged.connect(self.focus_changed)
        self.itemChanged.connect(self._rename)

    @property
    def focus(self) -> int | None:
        """The index of the selected entry."""
        selected = self.selectedItems()
        return selected[0].data(_ENTRY) if selected else None

    @property
    def editing(self) -> bool:
        return self.state() == QAbstractItemView.State.EditingState

    def show_standings(self, comparison: Comparison, clock: Clock) -> None:
        focus, rows = self.focus, standings(comparison, clock)
        texts = []
        self.blockSignals(True)
        self.setRowCount(len(rows))
        for row, standing in enumerate(rows):
            cells = _cells(standing)
            texts.append([text for text, _ in cells])
            for column, (text, tip) in enumerate(cells):
                item = self.item(row, column) or self._new_item(row, column)
                item.setText(text)
                item.setToolTip(plain_tooltip(tip))
                item.setData(_ENTRY, standing.index)
                if column == _NAME:
                    trace = comparison.traces[standing.index]
                    item.setIcon(_swatch(trace.color, trace.style, theme.dark))
            if standing.index == focus and self.currentRow() != row:
                self.setCurrentCell(row, _NAME)
        self.blockSignals(False)
        self._fit(texts)

    def _fit(self, rows: list[list[str]]) -> None:
        """By hand: Qt's own fitting measures every cell again after each one that changes."""
        metrics = self.fontMetrics()
        for column, cells in enumerate(zip(_COLUMNS, *rows, strict=True)):
            if column != _NAME:
                widest = max(map(metrics.horizontalAdvance, cells))
                self.setColumnWidth(column, widest + metrics.height())
        for row in range(len(rows)):
            self.setRowHeight(row, metrics.height() + 6)

    def _new_item(self, row: int, column: int) -> QTableWidgetItem:
        item = QTableWidgetItem()
        item.setTextAlignment(_alignment(column))
        if column != _NAME:
            item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        self.setItem(row, column, item)
        return item

    def _rename(self, item: QTableWidgetItem) -> None:
        self.renamed.emit(item.data(_ENTRY), item.text())


def _cells(standing: Standing) -> list[tuple[str, str]]:
    """Each column's text and tooltip."""
    entrant, runs = standing.entry.entrant, len(standing.entry.runs)
    start = "its own start" if standing.entry.start is None else f"s = {standing.entry.start:g}"
    about = f"{entrant.name}\n{entrant.solver} under {entrant.rule}, from {start}"
    converged = f"{standing.converged} of {runs} runs reached the tolerance"
    clocks: tuple[Clock, Clock] = "epoch", "seconds"
    return [
        (str(standing.rank or ""), ""),
        (entrant.name, f"{about}\n{entrant.constants}\n{standing.entry.failure}".strip()),
        *((standing.median(clock), f"{standing.describe(clock)}\n{converged}") for clock in clocks),
        (f"{standing.gap:.1e}" if math.isfinite(standing.gap) else "", ""),
        (f"{standing.s:.3g}" if runs else "", ""),
    ]


def _alignment(column: int) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignLeft if column == _NAME else Qt.AlignmentFlag.AlignRight
    return side | Qt.AlignmentFlag.AlignVCenter


@cache
def _swatch(color: int, style: int, _dark: bool) -> QIcon:
    """A piece of the entrant's line. The theme is an argument for the cache's sake."""
    pixmap, pen = QPixmap(56, 32), pens.line_pen(Line((), (), color, width=2, dash=dash_of(style)))
    pixmap.fill(Qt.GlobalColor.transparent)
    pen.setWidth(5)
    with QPainter(pixmap) as painter:
        painter.setPen(pen)
        painter.drawLine(QLineF(0, 16, 56, 16))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
