"""Row programs for the gaps, and for half steps, whose first parameter is the step's length."""

from typing import Any

from tvdenoise.kernels.scan import Carry, Columns, Total
from tvdenoise.objectives.tv.row_kernel import Row, load, store
from tvdenoise.objectives.tv.terms import dot, minus, plus, total


def measure_gaps(row: Row) -> None:
    """Report the objective, the ordinary gap and the smoothed gap, at parameters β_x and β_y."""
    totals = [Total(row.machine) for _ in range(3)]
    carries = [Carry(row.machine) for _ in row.x]

    def body(columns: Columns) -> None:
        for each, terms in zip(totals, _terms(row, columns, carries), strict=True):
            each.add(columns, terms)

    row.scan(body)
    row.report(*totals)


def measure_gaps_between(row: Row) -> None:
    """Report the objective and the ordinary gap, from the first parameter's column up to the
    second's."""
    totals = [Total(row.machine) for _ in range(2)]
    carries = [Carry(row.machine) for _ in row.x]

    def body(columns: Columns) -> None:
        for each, terms in zip(totals, _terms(row, columns, carries), strict=False):
            each.add(columns, columns.only_between(terms, *row.parameters[:2]))

    row.scan(body)
    row.report(*totals)


def _terms(row: Row, columns: Columns, carries: list[Carry]) -> list[Any]:
    """Fenchel-Young terms, non-negative at each pixel, so that no large totals are subtracted."""
    (beta_x, beta_y, _), penalty = row.parameters, row.penalty
    x, f, gradient = load(columns, row.x), load(columns, row.f), row.gradient(columns)
    y = penalty.project(load(columns, row.y))
    y_before = [penalty.project(load(columns, row.y_at(way.before))) for way in row.directions]
    y_left = [carry.left_of(part) for carry, part in zip(carries, y, strict=False)]
    slopes = row.divergence(y, y_left, y_before)

    coupling = penalty.coupling(gradient, y)
    nearby = penalty.prox_conjugate(plus(y, 1 / beta_y, gradient), 1 / beta_y)
    moved = minus(nearby, y)
    values = [penalty.value(gradient)]
    ordinary = [values[0] - coupling]
    smoothed = [penalty.coupling(gradient, nearby) - coupling - 0.5 * beta_y * dot(moved, moved)]

    for fidelity, own, data, slope in zip(row.fidelities, x, f, slopes, strict=True):
        value = fidelity.value(own, data)
        best: Any = fidelity.best_response(slope, data)
        near = fidelity.prox(own + slope * (1 / beta_x), data, 1 / beta_x)
        values.append(value)
        ordinary.append(value - fidelity.value(best, data) + slope * (best - own))
        pull = slope - 0.5 * beta_x * (near - own)
        smoothed.append(value - fidelity.value(near, data) + pull * (near - own))
    return [total(values), total(ordinary), total(smoothed)]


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
