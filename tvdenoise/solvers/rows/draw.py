"""One iteration of PURE-CD (Alg. 6) on a drawn row: a pass for its duals, and one for the row."""

from dataclasses import replace
from typing import Any, NamedTuple

from tvdenoise.kernels.scan import Carry, Columns, Total
from tvdenoise.objectives.tv.row_kernel import HERE, Row, load, store
from tvdenoise.objectives.tv.terms import dot, minus, plus, total


class Draw(NamedTuple):
    """Updates the row at parameters τ, σ and the share of Alg. 6's extrapolation to make."""

    residuals: bool = False
    """Whether to report the row's share of the squared primal and dual residuals."""
    leads: bool = False
    """Alg. 6 extrapolates by adding the gradient of the row's change to its duals. In a sweep of a
    plane, those duals are next updated from the neighbouring rows. It is then equivalent, and
    cheaper, to let these read an extrapolated copy of the row, `ahead`."""
    rough: bool = False
    """Whether to project y with the processor's fast estimate of 1/√."""

    def __call__(self, row: Row) -> None:
        _draw(row, *self)


def _draw(row: Row, residuals: bool, leads: bool, rough: bool) -> None:
    tau, sigma, share = row.parameters
    penalty, ways = replace(row.penalty, rough=rough), row.directions
    # θ counts the rows that touch a dual row. σθ is the same for all, so σ is larger at a border.
    sigma_theta = (1 + len(ways)) * sigma
    theta = 1 + total(way.has_after for way in ways)
    sigmas = [*(sigma_theta / (theta - way.has_after + 1) for way in ways), sigma_theta / theta]
    if leads:  # the last row's dual then takes half steps, since it sees only the copy
        sigmas = [sigma, sigma]
    carries = [Carry(row.machine) for _ in row.x]
    primal, dual = Total(row.machine), Total(row.machine)

    def dual_step(columns: Columns) -> None:
        places = [*(way.before for way in ways), HERE]
        olds = [load(columns, row.y_at(place)) for place in places]
        news = [
            penalty.prox_conjugate(plus(old, step, row.gradient(columns, place)), step)
            for place, old, step in zip(places, olds, sigmas, strict=True)
        ]
        # A border row stands in for its own neighbour, so in both passes its own store comes last.
        for place, new in zip(places, news, strict=True):
            store(columns, row.y_at(place), new)
        if residuals:
            # Each dual row counts with weight 1 / (θσ²).
            counted = [*(way.has_before for way in ways), 1]
            weights = [
                count / (sigma_theta * step) for count, step in zip(counted, sigmas, strict=True)
            ]
            squares = [dot(moved, moved) for moved in map(minus, news, olds)]
            dual.add(columns, dot(squares, weights))

    def primal_step(columns: Columns) -> None:
        x, here = load(columns, row.x), load(columns, row.y)
        befores = [load(columns, row.y_at(way.before)) for way in ways]
        left = [columns.load(line, -1) for line in row.along(0, row.y)]
        slopes = row.divergence(here, left, befores)
        parts = zip(row.fidelities, plus(x, tau, slopes), load(columns, row.f), strict=True)
        new = [fidelity.prox(v, f, tau) for fidelity, v, f in parts]
        step = minus(new, x)
        store(columns, row.x, new)
        if leads:
            store(columns, row.ahead, plus(new, 2 * share, step))
        else:
            extrapolate(columns, row.mix(step), here, left, befores)
        if residuals:
            primal.add(columns, dot(step, step) * (1 / (tau * tau)))

    def extrapolate(columns: Columns, change: Any, here: Any, left: Any, befores: Any) -> None:
        length = share * sigma_theta
        for way, before in zip(ways, befores, strict=True):
            pull = row.joined(columns, row.scaled(way.axis, change), (way.before, 0))
            part = plus(row.along(way.axis, before), length, pull)
            store(columns, row.along(way.axis, row.y_at(way.before)), part)
        for way in ways:
            pull = row.joined(columns, row.scaled(way.axis, change), (way.after, 0))
            part = plus(row.along(way.axis, here), -length * way.has_after, pull)
            store(columns, row.along(way.axis, row.y), part)
        # A horizontal dual needs the change on its right, so it is written one column late.
        on_left = [carry.left_of(part) for carry, part in zip(carries, change, strict=True)]
        across = row.joined(columns, row.scaled(0, minus(change, on_left)), (HERE, -1), (HERE, 0))
        store(columns, row.along(0, row.y), plus(left, length, across), shift=-1)

    # Two passes: in one, the chain of dependent instructions would leave the processor idle.
    row.scan(dual_step, primal_step)
    if residuals:
        row.report(primal, dual)
