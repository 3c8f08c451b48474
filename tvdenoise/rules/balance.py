"""Residual balance: Alg. 3 of the paper, after Goldstein et al."""

from dataclasses import dataclass

from tvdenoise.common import checks
from tvdenoise.common.observations import Decision, Need, RateEstimate
from tvdenoise.rules.base import Controller, Observation, Rule, Setting
from tvdenoise.rules.constants import check_factor, check_fraction, scaled


@dataclass(frozen=True, kw_only=True)
class Balance(Rule):
    """Lengthen the step of the side with the larger residual, by ever smaller amounts.

    Parameters
    ----------
    alpha : float
        The first change multiplies or divides s by 1 − alpha.
    eta : float
        Each change multiplies alpha by this.
    alpha_min : float
        Changes stop once alpha is this small.
    imbalance : float
        By what factor one residual must exceed the other.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.Balance(alpha=0.3)
    >>> solve(problems.toy_quadratic(), rule=rule).outcome
    'converged'
    """

    alpha: float = 0.5
    eta: float = 0.95
    alpha_min: float = 1e-4
    imbalance: float = 1.5

    def __post_init__(self) -> None:
        check_fraction("alpha", self.alpha)
        check_fraction("eta", self.eta)
        checks.number("alpha_min", self.alpha_min, zero_ok=True)
        check_factor("imbalance", self.imbalance)

    def start(self, setting: Setting) -> Controller:
        return _Balancing(self, setting)


class _Balancing(Controller):
    needs = frozenset({Need.RESIDUALS})

    def __init__(self, rule: Balance, setting: Setting) -> None:
        super().__init__(setting)
        self._rule = rule
        self._randomised = setting.randomised
        self._alpha = rule.alpha
        self._began: Observation | None = None

    @property
    def _spent(self) -> bool:
        return self._alpha <= self._rule.alpha_min

    def stride(self, epoch: int) -> int:
        return super().stride(epoch) if self._spent else 1

    def observe(self, seen: Observation) -> Decision | None:
        began = self._began = self._began or seen
        primal, dual = seen.progress.primal_residual, seen.progress.dual_residual
        if self._spent or not primal + dual > 0:
            return None
        shrink = 1 - self._alpha
        if primal >= self._rule.imbalance * dual:
            factor, lagging, step = shrink, "x", "τ"
        elif dual >= self._rule.imbalance * primal:
            factor, lagging, step = 1 / shrink, "y", "σ"
        else:
            return None
        self._alpha *= self._rule.eta
        self._began = seen
        reason = (
            f"The primal residual is {primal:.3g} and the dual one {dual:.3g}: {lagging} lags, "
            f"so its step {step} grows by {100 * (1 / shrink - 1):.3g}%."
        )
        if self._spent:
            reason += " That was the last change: balancing has spent its budget."
        return Decision(scaled(seen.s, factor), reason, estimates=self._phase(began, seen))

    def _phase(self, began: Observation, seen: Observation) -> tuple[RateEstimate, ...]:
        # Deterministic solvers are measured by V-norms, which a rate of the gap would not match.
        if not (self._randomised and began.smoothed_gap > 0 and seen.epoch > began.epoch):
            return ()
        rate = (max(seen.smoothed_gap, 0) / began.smoothed_gap) ** (1 / (seen.epoch - began.epoch))
        return (RateEstimate("phase", seen.s, rate, began.epoch, seen.epoch),)
