"""What an experiment hands back: its charts, its numbers and its findings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tvdenoise.experiments.charts.marks import Chart, Mark

TableRow = Sequence[object]
METHOD = "solver", "rule", "s0"
"""The columns that every experiment's rows have."""


@dataclass(frozen=True, eq=False)
class Report:
    title: str
    """The problem, and where its data come from."""
    charts: Sequence[Chart]
    legend: Sequence[Mark]
    rows: Sequence[TableRow]
    """The CSV file, header first."""
    findings: Sequence[TableRow]
    """A small table to print, header first."""


def aligned(rows: Iterable[TableRow]) -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
