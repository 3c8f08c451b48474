"""Convergence monitoring: Alg. 5 of the paper on PDHG, Alg. 7 on a randomised solver."""

from dataclasses import dataclass, field

from tvdenoise.common import checks
from tvdenoise.rules.balance import Balance
from tvdenoise.rules.base import Controller, Rule, Setting
from tvdenoise.rules.constants import check_factor, check_fraction
from tvdenoise.rules.monitoring.cycles import EPSILON_1, EPSILON_2, RateTracker
from tvdenoise.rules.monitoring.log_rates import LogRates
from tvdenoise.rules.monitoring.rate_search import RateSearch
from tvdenoise.rules.monitoring.recent import RecentSearch
from tvdenoise.rules.monitoring.trials import Contest, TrialSearch

_MODELS = {"iid": LogRates.iid, "ar1": LogRates.ar1}
_DETERMINISTIC_FACTOR, _RANDOMISED_FACTOR = 1.5, 2.0
# Alg. 5 has δr = 0.6 × 1.5. Alg. 7 asks only for δr < 1, and gets the same product.
_DELTA_TIMES_FACTOR = 0.9


@dataclass(frozen=True, kw_only=True)
class Monitor(Rule):
    """Measure the rate of convergence at neighbouring steps, and move to the faster one.

    Parameters
    ----------
    model : {"iid", "ar1"}
        How a randomised solver's rates depend on each other from epoch to epoch.
    factor : float, optional
        The ratio of neighbouring steps: by default 1.5 on PDHG, and 2 on a randomised solver.
    delta : float, optional
        A phase lasts until the error has shrunk by this factor; by default 0.9 / factor.
    epsilon_1, epsilon_2 : float
        On PDHG, how flat the rate must be to count as steady.
    reject_below, accept_above : float
        On a randomised solver, the limits on the chance that the trial step is the faster.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.Monitor(factor=3)
    >>> solve(problems.toy_quadratic(), rule=rule).outcome
    'converged'
    """

    model: str = "iid"
    factor: float | None = None
    delta: float | None = None
    epsilon_1: float = EPSILON_1
    epsilon_2: float = EPSILON_2
    reject_below: float = 0.45
    accept_above: float = 0.55

    def __post_init__(self) -> None:
        checks.choice("model", self.model, _MODELS)
        if self.factor is not None:
            check_factor("factor", self.factor)
        if self.delta is not None:
            check_fraction("delta", self.delta)
            self._factor_and_delta(randomised=self.model == "ar1")
        checks.number("epsilon_1", self.epsilon_1)
        checks.number("epsilon_2", self.epsilon_2)
        _check_verdicts(self.reject_below, self.accept_above)

    def suits(self, setting: Setting) -> bool:
        return setting.tunable and (setting.randomised or self.model == "iid")

    def start(self, setting: Setting) -> Controller:
        return self._search(setting)

    def _search(
        self, setting: Setting, balance: Controller | None = None, warm_up: int = 0
    ) -> Controller:
        factor, delta = self._factor_and_delta(setting.randomised)
        if not setting.randomised:
            tracker = RateTracker(delta, self.epsilon_1, self.epsilon_2)
            return RateSearch(setting, factor, tracker, balance)
        contest = Contest(_MODELS[self.model], factor, self.reject_below, self.accept_above, delta)
        return TrialSearch(setting, contest, balance, warm_up)

    def _factor_and_delta(self, randomised: bool) -> tuple[float, float]:
        factor = self.factor or (_RANDOMISED_FACTOR if randomised else _DETERMINISTIC_FACTOR)
        delta = self.delta or _DELTA_TIMES_FACTOR / factor
        if delta * factor >= 1:
            raise ValueError(
                f"delta must be below 1 / factor = {1 / factor:.3g} for the run to converge, "
                f"not {delta!r}"
            )
        return factor, delta


@dataclass(frozen=True, kw_only=True)
class MonitorRecent(Rule):
    """Alg. 7's trials and test, on recent rates only, and corrected for their drift.

    It is the form of monitoring that suits pictures, and it runs on any solver that takes a rule.

    Parameters
    ----------
    factor : float
        The ratio of neighbouring steps.
    looks : int
        How many rates are measured in a phase.
    reject_below, accept_above : float
        The limits on the chance that the trial step is the faster.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.MonitorRecent(factor=2)
    >>> solve(problems.toy_quadratic(), rule=rule).outcome
    'converged'
    """

    factor: float = 1.5
    looks: int = 4
    reject_below: float = 0.45
    accept_above: float = 0.55

    def __post_init__(self) -> None:
        check_factor("factor", self.factor)
        checks.integer("looks", self.looks, least=2)
        _check_verdicts(self.reject_below, self.accept_above)

    def start(self, setting: Setting) -> Controller:
        contest = Contest(LogRates.iid, self.factor, self.reject_below, self.accept_above)
        return RecentSearch(setting, contest, self.looks)


def _check_verdicts(reject_below: float, accept_above: float) -> None:
    check_fraction("reject_below", reject_below)
    check_fraction("accept_above", accept_above)
    if reject_below > accept_above:
        raise ValueError(
            f"reject_below must be at most accept_above ({accept_above!r}), not {reject_below!r}"
        )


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
        For how many epochs it does so, on a randomised solver. On PDHG it spends its budget.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.BalanceMonitor(warm_up=50)
    >>> solve(problems.toy_quadratic(), rule=rule, s0=10).outcome
    'converged'
    """

    balance: Balance = field(default_factory=Balance)
    warm_up: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.balance, Balance):
            raise TypeError(f"balance must be a tvdenoise.rules.Balance, not {self.balance!r}")
        checks.integer("warm_up", self.warm_up, least=1)

    def start(self, setting: Setting) -> Controller:
        return self._search(setting, self.balance.start(setting), self.warm_up)
