"""Step rules: observations in; the next step parameter, and the reason, out."""

from tvdenoise.common.observations import Decision, Need
from tvdenoise.rules.auto import Auto
from tvdenoise.rules.balance import Balance
from tvdenoise.rules.base import RULES, Controller, Observation, Rule, Setting
from tvdenoise.rules.constant import Constant
from tvdenoise.rules.monitor import BalanceMonitor, Monitor, MonitorRecent
from tvdenoise.rules.safeguard import Safeguarded
from tvdenoise.rules.strong_convexity import StrongConvexity

__all__ = [
    "RULES",
    "Auto",
    "Balance",
    "BalanceMonitor",
    "Constant",
    "Controller",
    "Decision",
    "Monitor",
    "MonitorRecent",
    "Need",
    "Observation",
    "Rule",
    "Safeguarded",
    "Setting",
    "StrongConvexity",
]

# A rule listed here appears in the window, the command line and comparisons.
RULES |= {
    "auto": Auto(),
    "constant": Constant(),
    "balance": Balance(),
    "monitor": Monitor(),
    "monitor-ar1": Monitor(model="ar1"),
    "monitor-recent": MonitorRecent(),
    "balance+monitor": BalanceMonitor(),
    "balance+monitor-ar1": BalanceMonitor(model="ar1"),
    "strong-convexity": StrongConvexity(),
    "balance+safeguard": Safeguarded(Balance()),
    "monitor+safeguard": Safeguarded(Monitor()),
    "monitor-recent+safeguard": Safeguarded(MonitorRecent()),
    "balance+monitor+safeguard": Safeguarded(BalanceMonitor()),
}
