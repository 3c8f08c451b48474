"""Row programs for the half steps of whole-image solvers. The first parameter is the step."""

from typing import Any

from tvdenoise.kernels.scan import Columns
from tvdenoise.objectives.tv.row_kernel import Row, load, store
from tvdenoise.objectives.tv.terms import plus


def add_applied(row: Row) -> None:
    """y ← y + weight · Ax."""
    weight = row.parameters[0]
    row.scan(lambda columns: store(columns, row.y, _raised_y(row, columns, weight)))


def add_adjoint(row: Row) -> None:
    """x ← x + weight · Aᵀy."""
    weight = row.parameters[0]
    row.scan(lambda columns: store(columns, row.x, _lowered_x(row, columns, -weight)))


def ascend(row: Row) -> None:
    """y ← prox of σg* at y + σAx."""
    sigma = row.parameters[0]

    def body(columns: Columns) -> None:
        store(columns, row.y, row.penalty.prox_conjugate(_raised_y(row, columns, sigma), sigma))

    row.scan(body)


def descend(row: Row) -> None:
    """x ← prox of τf at x − τAᵀy."""
    tau = row.parameters[0]

    def body(columns: Columns) -> None:
        moved = _lowered_x(row, columns, tau)
        parts = zip(row.fidelities, moved, load(columns, row.f), strict=True)
        store(columns, row.x, [fidelity.prox(v, f, tau) for fidelity, v, f in parts])

    row.scan(body)


def _raised_y(row: Row, columns: Columns, step: Any) -> list[Any]:
    """y + step · Ax."""
    return plus(load(columns, row.y), step, row.gradient(columns))


def _lowered_x(row: Row, columns: Columns, step: Any) -> list[Any]:
    """x − step · Aᵀy."""
    y_left = [columns.load(line, -1) for line in row.along(0, row.y)]
    y_before = [load(columns, row.y_at(way.before)) for way in row.directions]
    slopes = row.divergence(load(columns, row.y), y_left, y_before)
    return plus(load(columns, row.x), step, slopes)
