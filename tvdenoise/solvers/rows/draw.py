"""One iteration of PURE-CD (Alg. 6) on a drawn row, as a single fused pass."""

from typing import Any

from tvdenoise.kernels.scan import Carry, Columns, Total
from tvdenoise.objectives.tv.row_kernel import HERE, Row, load, store
from tvdenoise.objectives.tv.terms import dot, minus, plus, total


def draw(row: Row) -> None:
    """Update the row at parameters τ, σ and the share of Alg. 6's extrapolation to make."""
    _draw(row, residuals=False)


def draw_with_residuals(row: Row) -> None:
    """`draw`, reporting its share of the squared primal and dual residuals."""
    _draw(row, residuals=True)


def _draw(row: Row, residuals: bool) -> None:
    tau, sigma, share = row.parameters
    penalty, ways = row.penalty, row.directions
    # θ counts the rows that touch a dual row. σθ is the same for all, so σ is larger at a border.
    reach = (1 + len(ways)) * sigma
    theta = 1 + total(way.has_after for way in ways)
    sigma_here = reach / theta
    sigmas = [reach / (theta - way.has_after + 1) for way in ways]
    push = share * reach
    y_carries, change_carries = ([Carry(row.machine) for _ in row.x] for _ in range(2))
    primal, dual = Total(row.machine), Total(row.machine)

    def body(columns: Columns) -> None:
        x, old = load(columns, row.x), load(columns, row.y)
        olds = [load(columns, row.y_at(way.before)) for way in ways]
        befores = [
            penalty.prox_conjugate(plus(y, step, row.gradient(columns, way.before)), step)
            for way, y, step in zip(ways, olds, sigmas, strict=True)
        ]
        here = penalty.prox_conjugate(plus(old, sigma_here, row.gradient(columns)), sigma_here)

        left = _left_of(y_carries, row.along(0, here))
        slopes = row.divergence(here, left, befores)
        parts = zip(row.fidelities, plus(x, tau, slopes), load(columns, row.f), strict=True)
        new = [fidelity.prox(v, f, tau) for fidelity, v, f in parts]
        step = minus(new, x)
        change = row.mix(step)

        store(columns, row.x, new)
        # A border row stands in for its own neighbour: these stores are then overwritten.
        for way, before in zip(ways, befores, strict=True):
            pull = row.joined(columns, row.scaled(way.axis, change), (way.before, 0))
            for axis in range(1 + len(ways)):
                part = row.along(axis, before)
                part = plus(part, push, pull) if axis == way.axis else part
                store(columns, row.along(axis, row.y_at(way.before)), part)
        for way in ways:
            pull = row.joined(columns, row.scaled(way.axis, change), (way.after, 0))
            part = plus(row.along(way.axis, here), -push * way.has_after, pull)
            store(columns, row.along(way.axis, row.y), part)
        # A horizontal dual needs the change on its right, so it is written one column late.
        across = row.scaled(0, minus(change, _left_of(change_carries, change)))
        across = row.joined(columns, across, (HERE, -1), (HERE, 0))
        store(columns, row.along(0, row.y), plus(left, push, across), shift=-1)

        if residuals:
            primal.add(columns, dot(step, step) * (1 / (tau * tau)))
            # Each dual row counts with weight 1 / (θσ²).
            weights = [way.has_before / (reach * s) for way, s in zip(ways, sigmas, strict=True)]
            moves = map(minus, [*befores, here], [*olds, old])
            squares = [dot(moved, moved) for moved in moves]
            dual.add(columns, dot(squares, [*weights, 1 / (reach * sigma_here)]))

    row.scan(body)
    if residuals:
        row.report(primal, dual)


def _left_of(carries: list[Carry], pixel: list[Any]) -> list[Any]:
    return [carry.left_of(part) for carry, part in zip(carries, pixel, strict=True)]
