"""Alg. 8: let a PURE-CD rule change the step only as fast as convergence is proven."""

from dataclasses import dataclass, replace

from tvdenoise.common import checks
from tvdenoise.common.observations import Decision, Need
from tvdenoise.rules.base import RULES, Controller, Observation, Rule, Setting
from tvdenoise.rules.constants import check_factor, check_fraction


@dataclass(frozen=True)
class Safeguarded(Rule):
    """Follow another rule, but change the step only once the averaged iterates have improved.

    Parameters
    ----------
    rule : Rule or str
        The rule to follow.
    delta : float
        Each change waits until the smoothed gap has shrunk by this factor once more.
    factor : float
        The most by which one change moves s.
    c1, c2 : float
        After k iterations at s, the gap is smoothed by c1 s / k in x and c2 / (s k) in y.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.Safeguarded("balance")
    >>> solve(problems.toy_quadratic(), rule=rule).outcome
    'converged'
    """

    rule: Rule | str
    delta: float = 0.9
    factor: float = 2.0
    c1: float = 2.0
    c2: float = 2.0

    def __post_init__(self) -> None:
        if isinstance(self._guarded(), Safeguarded):
            raise ValueError("rule is safeguarded already")
        check_fraction("delta", self.delta)
        check_factor("factor", self.factor)
        checks.number("c1", self.c1)
        checks.number("c2", self.c2)

    def suits(self, setting: Setting) -> bool:
        return setting.randomised and self._guarded().suits(setting)

    def start(self, setting: Setting) -> Controller:
        # Only changes that are decided can be guarded, so the rule must not move s in between.
        inner = self._guarded().start(replace(setting, acceleration=0.0, damps=False))
        return _Guard(self, setting, inner)

    def _guarded(self) -> Rule:
        if isinstance(self.rule, Rule):
            return self.rule
        return RULES[checks.choice("rule", self.rule, RULES)]


class _Guard(Controller):
    """While a step that the inner rule asked for is held back, that rule sees nothing."""

    def __init__(self, rule: Safeguarded, setting: Setting, inner: Controller) -> None:
        super().__init__(setting)
        self.s0, self.needs = inner.s0, inner.needs | {Need.AVERAGE}
        self._rule, self._inner = rule, inner
        self._target = 0.0
        self._waiting: Decision | None = None

    def stride(self, epoch: int) -> int:
        # After a wait, the epoch that the inner rule planned to see next may be past.
        return 1 if self._waiting else max(self._inner.stride(epoch), 1)

    def observe(self, seen: Observation) -> Decision | None:
        rule = self._rule
        # Targets are δ^l ε0, as in the proof of Theorem 2. Those that Alg. 8 prints start heavily
        # smoothed, and fall with each lucky phase: they can hold a bad step for a whole run.
        if seen.epoch == 0:
            self._target = seen.gap
        fresh = None if self._waiting else self._inner.observe(seen)
        requested = self._waiting or fresh
        if requested is None or requested.s == seen.s:
            return requested
        self._waiting = requested

        # An average of no iterations has infinite smoothing, so its gap would always pass.
        betas = rule.c1 * seen.s, rule.c2 / seen.s
        gap = seen.probe.averaged_gap(*betas) if seen.epoch else None
        if gap is None or not gap <= self._target:
            note = (
                f"The safeguard holds s = {seen.s:.3g} until the gap of the averaged iterates "
                f"is down to {self._target:.3g}."
            )
            return fresh and replace(fresh, s=seen.s, reason=f"{fresh.reason} {note}")

        s = min(max(requested.s, seen.s / rule.factor), seen.s * rule.factor)
        note = (
            f"The gap of the averaged iterates is down to {gap:.3g}, within {self._target:.3g}, "
            f"so the safeguard lets s move to {s:.3g}"
        )
        note += "." if s == requested.s else f", on its way to {requested.s:.3g}."
        self._target *= rule.delta
        seen.probe.restart_average()
        if s == requested.s:
            self._waiting = None
        return replace(fresh, s=s, reason=f"{fresh.reason} {note}") if fresh else Decision(s, note)
