"""Step rules: observations in; the next step parameter, and the reason, out."""

from tvdenoise.observations import Decision, Need
from tvdenoise.rules.auto import Auto
from tvdenoise.rules.base import Controller, Observation, Rule, Setting
from tvdenoise.rules.constant import Constant

__all__ = [
    "RULES",
    "Auto",
    "Constant",
    "Controller",
    "Decision",
    "Need",
    "Observation",
    "Rule",
    "Setting",
]

# A rule listed here appears in the window, the command line and comparisons.
RULES: dict[str, Rule] = {
    "auto": Auto(),
    "constant": Constant(),
}
