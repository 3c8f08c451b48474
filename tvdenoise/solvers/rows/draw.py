"""One iteration of PURE-CD (Alg. 6) on a drawn row, as a single fused pass."""

from typing import Any

from tvdenoise.kernels.scan import Carry, Columns, Total
from tvdenoise.objectives.tv.row_kernel import Row, load, store
from tvdenoise.objectives.tv.terms import dot, minus, plus

THETA = 2
"""The number of primal rows that touch a dual row; only the last dual row has one."""


def draw(row: Row) -> None:
    """Update the row at parameters τ and σ."""
    _draw(row, residuals=False)


def draw_with_residuals(row: Row) -> None:
    """`draw`, reporting its share of the squared primal and dual residuals."""
    _draw(row, residuals=True)


def _draw(row: Row, residuals: bool) -> None:
    tau, sigma = row.parameters
    count, penalty = len(row.x), row.penalty
    # σθ is the same for every dual row, so σ doubles where θ is 1.
    reach = THETA * sigma
    sigma_here = reach - sigma * row.has_below
    y_carries, change_carries = ([Carry(row.machine) for _ in row.x] for _ in range(2))
    primal, dual = Total(row.machine), Total(row.machine)

    def body(columns: Columns) -> None:
        x_above, x = load(columns, row.x_above), load(columns, row.x)
        old_above, old = load(columns, row.y_above), load(columns, row.y)
        gradient_above = row.gradient(columns, row.x_above, x_above, x)
        gradient = row.gradient(columns, row.x, x, load(columns, row.x_below))
        above = penalty.prox_conjugate(plus(old_above, sigma, gradient_above), sigma)
        here = penalty.prox_conjugate(plus(old, sigma_here, gradient), sigma_here)

        left = _left_of(y_carries, here[:count])
        slopes = row.divergence(here, left, [row.has_above * part for part in above])
        parts = zip(row.fidelities, plus(x, tau, slopes), load(columns, row.f), strict=True)
        new = [fidelity.prox(v, f, tau) for fidelity, v, f in parts]
        step = minus(new, x)
        change = row.mix(step)

        upwards, downwards = (row.joined(columns, change, (down, 0)) for down in (-1, 1))

        store(columns, row.x, new)
        # The top row stands in for its own upper neighbour: these stores are then overwritten.
        store(columns, row.y_above[:count], above[:count])
        store(columns, row.y_above[count:], plus(above[count:], reach, upwards))
        store(columns, row.y[count:], plus(here[count:], -reach * row.has_below, downwards))
        # A horizontal dual needs the change on its right, so it is written one column late.
        across = row.joined(
            columns, minus(change, _left_of(change_carries, change)), (0, -1), (0, 0)
        )
        store(columns, row.y[:count], plus(left, reach, across), shift=-1)

        if residuals:
            moved_above, moved = minus(above, old_above), minus(here, old)
            primal.add(columns, dot(step, step) * (1 / (tau * tau)))
            # Each dual row counts with weight 1 / (θσ²).
            dual.add(
                columns,
                dot(moved_above, moved_above) * (row.has_above / (reach * sigma))
                + dot(moved, moved) * (1 / (reach * sigma_here)),
            )

    row.scan(body)
    if residuals:
        row.report(primal, dual)


def _left_of(carries: list[Carry], pixel: list[Any]) -> list[Any]:
    return [carry.left_of(part) for carry, part in zip(carries, pixel, strict=True)]
