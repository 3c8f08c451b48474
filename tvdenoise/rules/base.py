"""What the driver may ask of a step rule, and what a rule gets to see."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

from tvdenoise.common.observations import Decision, Need, Progress


class Probe(Protocol):
    """Costly measurements of the running iterates, taken when a rule calls for them."""

    def movement(self) -> tuple[float, float]:
        """‖Δx‖ and ‖Δy‖, up to a common factor, since the last call (zeros at the first)."""

    def restart(self) -> bool:
        """Let the solver go on from its average since the last call, if it finds that better."""

    def restart_average(self) -> None:
        """Start the averaged iterates anew (`Need.AVERAGE`)."""

    def averaged_gap(self, beta_x: float, beta_y: float) -> float:
        """The smoothed gap of the average over k iterations, at β / k (`Need.AVERAGE`)."""


@dataclass(frozen=True)
class Setting:
    """What a rule may know of the run before it starts.

    Examples
    --------
    >>> from tvdenoise import rules
    >>> own_schedule = rules.Setting(s0=None, randomised=False, tunable=False)
    >>> rules.Balance().suits(own_schedule)
    False
    """

    s0: float | None
    """The starting step parameter, if the user chose one."""
    randomised: bool
    tunable: bool
    primal_convexity: float = 0.0
    dual_convexity: float = 0.0
    distance_ratio: float = 1.0
    """The problem's guess at ‖y* − y0‖ / ‖x* − x0‖."""
    curved: bool = False
    """Whether f is strongly convex, if only on the coordinates that have data."""
    acceleration: float = 0.0
    """The solver's advice on what to add to s in each early epoch."""
    damps: bool = False
    """Whether the solver heeds `Controller.calms`."""
    erased_radius: float = 0.0
    """The size of the largest feature that the penalty erases whatever its contrast."""


@dataclass(frozen=True)
class Observation:
    """The run after `epoch` epochs, the latest of them at step parameter `s`.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> class Reporting(rules.Controller):
    ...     def observe(self, seen):
    ...         print(seen.epoch, seen.s) if seen.epoch < 2 else None
    >>> class Report(rules.Rule):
    ...     def start(self, setting):
    ...         return Reporting(setting)
    >>> result = solve(problems.toy_quadratic(), rule=Report(), s0=0.1)
    0 0.1
    1 0.1
    """

    epoch: int
    s: float
    tau: float
    sigma: float
    gap: float
    """Absolute: the ordinary gap where it is finite, else the smoothed one."""
    smoothed_gap: float
    progress: Progress
    probe: Probe
    target: float = 0.0
    """The `gap` at which the run will stop."""
    objective: float = math.nan
    steady_gap: bool = False
    """Whether `gap` is the ordinary one, and falls steadily enough to measure a rate by."""

    @property
    def error(self) -> float:
        """The better gap to measure a rate by."""
        return self.gap if self.steady_gap else self.smoothed_gap


class Controller:
    """A rule's running state. This base class holds its starting step for ever.

    Parameters
    ----------
    setting : Setting

    Examples
    --------
    >>> from tvdenoise import rules
    >>> controller = rules.Controller(rules.Setting(s0=None, randomised=True, tunable=True))
    >>> controller.s0, controller.stride(0)
    (1.0, 1)
    """

    needs: frozenset[Need] = frozenset()
    prepares = False
    """Whether the name "pure-cd" stands for the quickest form of PURE-CD, not the printed one."""
    calms = False
    """Whether the solver should trade speed for damping, from the latest decision on."""

    def __init__(self, setting: Setting) -> None:
        self.s0 = 1.0 if setting.s0 is None else setting.s0

    def stride(self, epoch: int) -> int:
        """How many epochs to run before the next observation, which costs a gap."""
        return min(1 + epoch // 16, 16)

    def course(self, s: float, since: range) -> list[float]:
        """The step parameters so many epochs `since` the start or the latest decision chose `s`."""
        return [s] * len(since)

    def observe(self, seen: Observation) -> Decision | None:
        """Called at epoch 0, then after each stride. None keeps the step."""
        return None


class Rule(ABC):
    """A rule's frozen settings. One rule can start any number of runs.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> class Keep(rules.Rule):
    ...     def start(self, setting):
    ...         return rules.Controller(setting)
    >>> solve(problems.toy_quadratic(), rule=Keep(), s0=0.1).history[-1].s
    0.1
    """

    @abstractmethod
    def start(self, setting: Setting) -> Controller:
        """The state for one run."""

    def suits(self, setting: Setting) -> bool:
        """Whether the rule makes sense here, given the measurements that it needs."""
        return setting.tunable


RULES: dict[str, Rule] = {}
"""The rules by name. The package fills it, since a rule may in turn refer to another by name."""
