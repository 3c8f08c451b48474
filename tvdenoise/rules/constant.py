"""The rule that never changes the step."""

from dataclasses import dataclass

from tvdenoise.rules.base import Controller, Rule, Setting


@dataclass(frozen=True)
class Constant(Rule):
    """Keep the starting step.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.Constant()
    >>> solve(problems.toy_quadratic(), rule=rule, s0=0.1).outcome
    'converged'
    """

    def start(self, setting: Setting) -> Controller:
        return Controller(setting)

    def suits(self, setting: Setting) -> bool:
        return True
