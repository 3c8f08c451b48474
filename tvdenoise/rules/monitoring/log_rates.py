"""The rate of a randomised solver as a statistic of its log-rates, and any rate in words."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

# Nearer to 1 than this, the series is not stationary, and the fit says nothing.
_LARGEST_A1 = 0.99


class LogRate(NamedTuple):
    """An estimate of E[log ρ], and the variance of that estimate."""

    mean: float
    variance: float


@dataclass
class _Moments:
    """Running means, and centred sums of products, of pairs (u, v)."""

    count: int = 0
    u: float = 0.0
    v: float = 0.0
    uu: float = 0.0
    uv: float = 0.0
    vv: float = 0.0

    def add(self, u: float, v: float) -> None:
        self.count += 1
        du, dv = u - self.u, v - self.v
        self.u += du / self.count
        self.v += dv / self.count
        self.uu += du * (u - self.u)
        self.uv += du * (v - self.v)
        self.vv += dv * (v - self.v)


class LogRates:
    """All the log-rates seen at one step parameter, in constant memory."""

    def __init__(self) -> None:
        self._single, self._successive = _Moments(), _Moments()

    @property
    def count(self) -> int:
        return self._single.count

    def add(self, log_rate: float, previous: float | None) -> None:
        """`previous` is the log-rate of the epoch before, if that ran at the same step."""
        self._single.add(log_rate, log_rate)
        if previous is not None:
            self._successive.add(previous, log_rate)

    def iid(self) -> LogRate | None:
        """Taking them as independent. None until there are two."""
        seen = self._single
        if seen.count < 2:
            return None
        return LogRate(seen.v, seen.vv / (seen.count - 1) / seen.count)

    def ar1(self) -> LogRate | None:
        """Fitting log ρ_l = a0 + a1 log ρ_{l−1} + noise; `iid` where no stationary fit exists."""
        pairs = self._successive
        if pairs.count < 3 or abs(pairs.uv) >= _LARGEST_A1 * pairs.uu:
            return self.iid()
        a1 = pairs.uv / pairs.uu
        noise = max(pairs.vv - a1 * pairs.uv, 0.0) / (pairs.count - 2)
        # The fitted mean a0 / (1 − a1) would extrapolate the jolt that follows a change of step.
        return LogRate(self._single.v, noise / (pairs.count * (1 - a1) ** 2))


def chance_faster(trial: LogRate, trusted: LogRate) -> float:
    """p of Alg. 7: the chance that the trial's true rate is the smaller."""
    lead, spread = trusted.mean - trial.mean, math.sqrt(trusted.variance + trial.variance)
    if not spread:
        return 0.5 if not lead else float(lead > 0)
    return NormalDist().cdf(lead / spread)


def rate_in_words(rate: float) -> str:
    """Ends a sentence whose subject is the error."""
    return f"shrinks by {100 * (1 - rate):.3g}% an epoch" if rate < 1 else "does not shrink"
