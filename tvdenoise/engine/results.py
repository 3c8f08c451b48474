"""The result of a run that has been followed to its end."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from tvdenoise.engine.snapshots import History, Outcome, Snapshot
from tvdenoise.objectives.base import Array

Callback = Callable[[Snapshot], object]


class ConvergenceWarning(UserWarning):
    """A run ended before its gap reached the tolerance.

    Examples
    --------
    >>> import warnings
    >>> from tvdenoise import problems, solve
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = solve(problems.toy_quadratic(), max_epochs=2)
    >>> caught[0].category.__name__, result.outcome
    ('ConvergenceWarning', 'max-epochs')
    """


@dataclass(frozen=True, eq=False)
class SolveResult:
    """What `solve` returns.

    Attributes
    ----------
    x, y : ndarray
        The primal and the dual point, in the problem's own units.
    objective : float
        The objective at x.
    gap : float
        Absolute: the ordinary gap where it is finite, else the smoothed one.
    converged : bool
        Whether `outcome` is "converged".
    epochs : int
        The length of the run.
    history : tuple of Snapshot
        The run at each check of its gap.
    outcome : str
        "converged", "max-epochs", "stalled", "diverged", "infeasible" or "unbounded".

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> result = solve(problems.toy_quadratic(), tol=1e-6)
    >>> result.x.shape, result.gap <= 1e-6
    ((30,), True)
    """

    x: Array = field(repr=False)
    y: Array = field(repr=False)
    objective: float
    gap: float
    converged: bool
    epochs: int
    history: tuple[Snapshot, ...] = field(repr=False)
    outcome: Outcome = "converged"


def finish(snapshots: Iterable[Snapshot], callback: Callback | None = None) -> SolveResult:
    """Consume a run of the driver."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one snapshot, not {callback!r}")
    history = History()
    for last in snapshots:
        history.append(last)
        if callback is not None:
            callback(last)
    assert last.x is not None and last.y is not None and last.outcome
    converged = last.outcome == "converged"
    return SolveResult(
        np.ascontiguousarray(last.x),
        np.ascontiguousarray(last.y),
        last.objective,
        last.gap,
        converged,
        last.epoch,
        history.snapshots(),
        last.outcome,
    )


def warn_unconverged(outcome: Outcome, gap: float, epochs: int, tol: float) -> None:
    """Warn at the line that called our caller."""
    if outcome == "infeasible":
        why = "the problem is infeasible: no x meets all its constraints"
    elif outcome == "unbounded":
        why = "the problem is unbounded: its objective has no least value"
    elif gap <= tol:
        why = f"the residuals are still large after {epochs} epochs; raise max_epochs"
    else:
        why = (
            f"the gap is {gap:.3g} after {epochs} epochs, above tol={tol:g}; "
            "raise tol, or max_epochs if the run reached it"
        )
    warnings.warn(f"not converged: {why}", ConvergenceWarning, stacklevel=3)
