"""`solve`: run a general problem to its end."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from tvdenoise.driver import iterate
from tvdenoise.problems.base import Array, Problem
from tvdenoise.rules import Rule
from tvdenoise.settings import DEFAULT_MAX_EPOCHS, DEFAULT_TOL, Settings
from tvdenoise.snapshots import History, Snapshot

Callback = Callable[[Snapshot], object]


class ConvergenceWarning(UserWarning):
    """A run ended before its gap reached the tolerance."""


@dataclass(frozen=True, eq=False)
class SolveResult:
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    objective: float
    gap: float
    """Absolute: the ordinary gap where it is finite, else the smoothed one."""
    converged: bool
    epochs: int
    history: tuple[Snapshot, ...] = field(repr=False)


def finish(snapshots: Iterable[Snapshot], callback: Callback | None = None) -> SolveResult:
    """Consume a run of the driver."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one snapshot, not {callback!r}")
    history = History()
    for last in snapshots:
        history.append(last)
        if callback is not None:
            callback(last)
    assert last.x is not None and last.y is not None
    converged = last.outcome == "converged"
    return SolveResult(
        last.x, last.y, last.objective, last.gap, converged, last.epoch, history.snapshots()
    )


def warn_unconverged(gap: float, epochs: int, tol: float) -> None:
    """Warn at the line that called our caller."""
    warnings.warn(
        f"not converged: the gap is {gap:.3g} after {epochs} epochs, above tol={tol:g}; "
        "raise tol, or max_epochs if the run reached it",
        ConvergenceWarning,
        stacklevel=3,
    )


def solve(
    problem: Problem,
    *,
    solver: str = "pure-cd",
    rule: str | Rule = "auto",
    s0: float | None = None,
    tol: float = DEFAULT_TOL,
    max_epochs: int = DEFAULT_MAX_EPOCHS,
    seed: int = 0,
    callback: Callback | None = None,
) -> SolveResult:
    """Minimise f(x) + f2(x) + g(Ax), as given by one of `tvdenoise.problems`.

    Stops when the absolute gap is at most `tol`: the ordinary gap where it is finite, else the
    smoothed one. Warns with `ConvergenceWarning` if `max_epochs` come first. `rule` is a name
    or an object from `tvdenoise.rules`, and `s0` its starting step parameter. `callback` gets
    each `Snapshot`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must come from tvdenoise.problems, not {type(problem).__name__}")
    settings = Settings(solver=solver, rule=rule, s0=s0, tol=tol, max_epochs=max_epochs, seed=seed)
    result = finish(iterate(problem, settings), callback)
    if not result.converged:
        warn_unconverged(result.gap, result.epochs, tol)
    return result
