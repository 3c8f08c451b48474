"""The plain values that pass between solvers, the driver and step rules."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Literal


class Need(Enum):
    """A measurement that costs time, so a solver takes it only when a rule asks.

    Examples
    --------
    >>> from tvdenoise import rules
    >>> controller = rules.Balance().start(rules.Setting(s0=None, randomised=True, tunable=True))
    >>> rules.Need.RESIDUALS in controller.needs
    True
    """

    RESIDUALS = "primal and dual residuals"
    STEP_NORM = "the V-norm of each step"
    AVERAGE = "averaged iterates"


@dataclass(frozen=True)
class Progress:
    """What a solver measured over the last epoch that it ran; NaN where it did not."""

    primal_residual: float = math.nan
    dual_residual: float = math.nan
    step_norm: float = math.nan
    """‖z_{k+1} − z_k‖_V, in the norm in which the iteration is averaged."""


@dataclass(frozen=True)
class Landmark:
    """A point of the instantaneous rate curve that an estimator picked."""

    name: Literal["minimum", "maximum", "midpoint"]
    epoch: float
    rate: float


@dataclass(frozen=True)
class RateEstimate:
    """The contraction per epoch at step parameter `s`, seen between two epochs."""

    kind: Literal["phase", "steady", "cycle", "trusted", "trial"]
    s: float
    rate: float
    first_epoch: int
    last_epoch: int
    log_error: float = 0.0
    """Standard error of log(rate), where the estimate is statistical."""
    landmarks: tuple[Landmark, ...] = ()


@dataclass(frozen=True)
class Decision:
    """A rule's choice of the next step parameter, and why.

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> history = solve(problems.toy_quadratic(), rule="balance", s0=10).history
    >>> first = next(each.decision for each in history if each.decision)
    >>> first.s, first.verdict
    (5.0, 'adjust')
    """

    s: float
    reason: str
    verdict: Literal["adjust", "accept", "reject", "undecided", "hold"] = "adjust"
    estimates: tuple[RateEstimate, ...] = ()
    p: float | None = None
    """The chance that the trial step is faster than the trusted one."""
