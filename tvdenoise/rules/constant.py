"""The rule that never changes the step."""

from dataclasses import dataclass

from tvdenoise.rules.base import Controller, Rule, Setting


@dataclass(frozen=True)
class Constant(Rule):
    """Keep the starting step."""

    def start(self, setting: Setting) -> Controller:
        return Controller(setting)

    def suits(self, setting: Setting) -> bool:
        return True
