"""Row programs for the gradient of an image and its adjoint, times the first parameter."""

from tvdenoise.compiled.scan import Columns
from tvdenoise.problems.tv.row_kernel import Row, load, store
from tvdenoise.problems.tv.terms import plus


def add_applied(row: Row) -> None:
    """y ← y + weight · Ax."""
    weight, _ = row.parameters

    def body(columns: Columns) -> None:
        gradient = row.gradient(columns, row.x, load(columns, row.x), load(columns, row.x_below))
        store(columns, row.y, plus(load(columns, row.y), weight, gradient))

    row.scan(body)


def add_adjoint(row: Row) -> None:
    """x ← x + weight · Aᵀy."""
    weight, _ = row.parameters

    def body(columns: Columns) -> None:
        y_left = [columns.load(line, -1) for line in row.y[: len(row.x)]]
        y_above = [row.has_above * part for part in load(columns, row.y_above)]
        slopes = row.divergence(load(columns, row.y), y_left, y_above)
        store(columns, row.x, plus(load(columns, row.x), -weight, slopes))

    row.scan(body)
