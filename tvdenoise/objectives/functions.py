"""The catalogue from which `composite` builds a problem.

Each weight, centre and bound is one number, or one for each entry of the function's argument.
"""

import numpy as np
from numpy.typing import ArrayLike

from tvdenoise.common import checks
from tvdenoise.objectives import inputs
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tables import Function, Loss, Norm, Separable

__all__ = ["box", "hinge", "l1", "linear", "logistic_loss", "norm", "squared", "squared_loss"]


def linear(slope: ArrayLike) -> Separable:
    """Σ slope · t.

    Parameters
    ----------
    slope : float or array_like
        One number for all entries, or one for each.

    Returns
    -------
    function
        A term for `composite`.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> problem = problems.composite([[1.0]], f=fn.linear(2.0), g=fn.squared())
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [-2.0]
    """
    slope = _entries("slope", slope)
    return Separable.of(left=slope, right=slope)


def squared(weight: ArrayLike = 1.0, centre: ArrayLike = 0.0) -> Separable:
    """Σ weight/2 · (t − centre)².

    Parameters
    ----------
    weight, centre : float or array_like
        One number for all entries, or one for each.

    Returns
    -------
    function
        A term for `composite`.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> problem = problems.composite([[1.0]], f=fn.squared(), g=fn.squared(centre=4.0))
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [2.0]
    """
    return Separable.of(curvature=_weights(weight), centre=_entries("centre", centre))


def l1(weight: ArrayLike = 1.0, centre: ArrayLike = 0.0) -> Separable:
    """`Σ weight · |t − centre|`.

    Parameters
    ----------
    weight, centre : float or array_like
        One number for all entries, or one for each.

    Returns
    -------
    function
        A term for `composite`.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> problem = problems.composite([[1.0]], f=fn.squared(), g=fn.l1(centre=4.0))
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [1.0]
    """
    weight = _weights(weight)
    return Separable.of(left=-weight, right=weight, kink=_entries("centre", centre))


def hinge(weight: ArrayLike = 1.0, margin: ArrayLike = 1.0) -> Separable:
    """Σ weight · max(0, margin − t).

    Parameters
    ----------
    weight, margin : float or array_like
        One number for all entries, or one for each.

    Returns
    -------
    function
        A term for `composite`.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> problem = problems.composite([[1.0]], f=fn.squared(), g=fn.hinge(0.5))
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [0.5]
    """
    return Separable.of(left=-_weights(weight), kink=_entries("margin", margin))


def box(low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Separable:
    """The constraint low ≤ t ≤ high. Equal bounds make an equation.

    Parameters
    ----------
    low, high : float or array_like
        One number for all entries, or one for each.

    Returns
    -------
    function
        A term for `composite`.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> problem = problems.composite([[1.0]], f=fn.box(high=1.0), g=fn.squared(centre=4.0))
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [1.0]
    """
    return Separable.of(
        low=_entries("low", low, infinite_ok=True), high=_entries("high", high, infinite_ok=True)
    )


def norm(weight: float = 1.0, centre: ArrayLike = 0.0, group: int | None = None) -> Function:
    """weight · ‖t − centre‖₂, or its sum over each run of `group` entries. For g only.

    Parameters
    ----------
    weight : float
    centre : float or array_like
    group : int, optional
        By default all entries share one norm.

    Returns
    -------
    function
        A term for `composite`.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> problem = problems.composite([[1.0]], f=fn.squared(), g=fn.norm(2.0, centre=4.0))
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [2.0]
    """
    weights = np.asarray(checks.number("weight", weight, zero_ok=True))
    size = None if group is None else checks.integer("group", group, least=1)
    return Norm(Separable.of(right=weights, centre=_entries("centre", centre)).pieces, size)


def squared_loss(B: inputs.Matrix, targets: ArrayLike, weight: float = 1.0) -> Loss:
    """weight/2 · ‖Bx − targets‖², for f2.

    Parameters
    ----------
    B : array_like or sparse matrix
    targets : array_like
        One for each row of B.
    weight : float

    Returns
    -------
    function
        A term for `composite`.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> problem = problems.composite([[1.0]], g=fn.l1(), f2=fn.squared_loss([[1.0]], [3.0]))
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [2.0]
    """
    B = inputs.matrix("B", B)
    targets = inputs.vector("targets", targets, B.shape[0], "row of B")
    return Loss(B, targets, checks.number("weight", weight), logistic=False)


def logistic_loss(B: inputs.Matrix, labels: ArrayLike, weight: float = 1.0) -> Loss:
    """weight · Σ log(1 + exp(−labels · Bx)) with labels of −1 or +1, for f2.

    Parameters
    ----------
    B : array_like or sparse matrix
    labels : array_like
        One for each row of B.
    weight : float

    Returns
    -------
    function
        A term for `composite`.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> from tvdenoise.problems import functions as fn
    >>> problem = problems.composite([[1.0]], g=fn.l1(0.25), f2=fn.logistic_loss([[1.0]], [1]))
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [1.099]
    """
    B = inputs.matrix("B", B)
    labels = inputs.labels(labels, B.shape[0], "row of B")
    return Loss(B, labels, checks.number("weight", weight), logistic=True)


def _entries(name: str, value: ArrayLike, infinite_ok: bool = False) -> Array:
    array = inputs.numbers(name, value, infinite_ok=infinite_ok)
    if array.ndim > 1 or not array.size:
        raise ValueError(f"{name} must be a number or a vector, not of shape {array.shape}")
    return array


def _weights(value: ArrayLike) -> Array:
    weights = _entries("weight", value)
    if (weights < 0).any():
        raise ValueError(f"weight must be 0 or more, not {weights.min():g}")
    return weights
