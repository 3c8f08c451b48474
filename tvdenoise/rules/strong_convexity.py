"""The steps of section 2.3 of the paper, for problems whose convexity is known."""

import math
from dataclasses import dataclass

from tvdenoise.common.observations import Decision
from tvdenoise.rules.base import Controller, Observation, Rule, Setting
from tvdenoise.rules.constants import scaled


@dataclass(frozen=True)
class StrongConvexity(Rule):
    """Set the steps once, from the strong convexity of the primal and the dual.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.StrongConvexity()
    >>> solve(problems.toy_quadratic(), rule=rule, solver="vu-condat").outcome
    'converged'
    """

    def suits(self, setting: Setting) -> bool:
        known = setting.primal_convexity > 0 and setting.dual_convexity > 0
        return known and setting.tunable

    def start(self, setting: Setting) -> Controller:
        return _Equalise(setting)


class _Equalise(Controller):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._primal, self._dual = setting.primal_convexity, setting.dual_convexity
        self.s0 = scaled(1.0, math.sqrt(self._primal / self._dual))

    def observe(self, seen: Observation) -> Decision | None:
        if seen.epoch:
            return None
        # s0 is right but for the solver's safety factor γ, which shows in its steps.
        correction = math.sqrt(seen.tau * self._primal / (seen.sigma * self._dual))
        reason = (
            f"The problem is strongly convex, with μ = {self._primal:.3g} in x and "
            f"{self._dual:.3g} in y. The proven rate is best when τ μ_x = σ μ_y."
        )
        return Decision(scaled(seen.s, correction), reason)
