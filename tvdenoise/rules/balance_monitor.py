"""Convergence monitoring with a warm-up by residual balance."""

from dataclasses import dataclass, field

from tvdenoise.common import checks
from tvdenoise.rules.balance import Balance
from tvdenoise.rules.base import Controller, Setting
from tvdenoise.rules.monitor import Monitor


@dataclass(frozen=True, kw_only=True)
class BalanceMonitor(Monitor):
    """Reach a fair step fast by balancing the residuals, then improve it by measuring rates.

    Parameters
    ----------
    model, factor, delta, epsilon_1, epsilon_2, reject_below, accept_above
        As in `Monitor`.
    balance : Balance
        The rule that goes first.
    warm_up : int
        For how many epochs it does so, on a randomised solver.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.BalanceMonitor(warm_up=50)
    >>> solve(problems.toy_quadratic(), rule=rule, s0=10).outcome
    'converged'
    """

    balance: Balance = field(default_factory=Balance)
    warm_up: int = 30
    """Epochs of balancing on a randomised solver. On PDHG it goes on until its budget is spent."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.balance, Balance):
            raise TypeError(f"balance must be a tvdenoise.rules.Balance, not {self.balance!r}")
        checks.integer("warm_up", self.warm_up, least=1)

    def start(self, setting: Setting) -> Controller:
        return self._search(setting, self.balance.start(setting), self.warm_up)
