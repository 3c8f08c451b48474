"""The row program of the problem itself: its gaps."""

from typing import Any

from tvdenoise.kernels.scan import Carry, Columns, Total
from tvdenoise.objectives.tv.row_kernel import Row, load
from tvdenoise.objectives.tv.terms import dot, minus, plus, total


def measure_gaps(row: Row) -> None:
    """Report the objective, the ordinary gap and the smoothed gap, at parameters β_x and β_y.

    Each gap is summed as Fenchel-Young terms that are non-negative pixel by pixel, so that no
    two large totals are subtracted.
    """
    beta_x, beta_y = row.parameters
    penalty = row.penalty
    objective, ordinary, smoothed = (Total(row.machine) for _ in range(3))
    carries = [Carry(row.machine) for _ in row.x]

    def body(columns: Columns) -> None:
        x, f = load(columns, row.x), load(columns, row.f)
        gradient = row.gradient(columns, row.x, x, load(columns, row.x_below))
        y = penalty.project(load(columns, row.y))
        y_above = [row.has_above * part for part in penalty.project(load(columns, row.y_above))]
        y_left = [carry.left_of(part) for carry, part in zip(carries, y, strict=False)]
        slopes = row.divergence(y, y_left, y_above)

        coupling = penalty.coupling(gradient, y)
        nearby = penalty.prox_conjugate(plus(y, 1 / beta_y, gradient), 1 / beta_y)
        moved = minus(nearby, y)
        values = [penalty.value(gradient)]
        ordinary_terms = [values[0] - coupling]
        smoothed_terms = [
            penalty.coupling(gradient, nearby) - coupling - 0.5 * beta_y * dot(moved, moved)
        ]

        for fidelity, own, data, slope in zip(row.fidelities, x, f, slopes, strict=True):
            value = fidelity.value(own, data)
            best: Any = fidelity.best_response(slope, data)
            near = fidelity.prox(own + slope * (1 / beta_x), data, 1 / beta_x)
            values.append(value)
            ordinary_terms.append(value - fidelity.value(best, data) + slope * (best - own))
            pull = slope - 0.5 * beta_x * (near - own)
            smoothed_terms.append(value - fidelity.value(near, data) + pull * (near - own))

        objective.add(columns, total(values))
        ordinary.add(columns, total(ordinary_terms))
        smoothed.add(columns, total(smoothed_terms))

    row.scan(body)
    row.report(objective, ordinary, smoothed)
