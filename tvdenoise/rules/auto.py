"""The default rule: balance the distances that x and y travel.

PDHG's error bound weighs s‖x − x*‖² against ‖y − y*‖² / s, so the best s is the ratio of the two
distances. As PDLP does (Applegate et al. 2021), we take recent movement for the distance left.
"""

from dataclasses import dataclass

from tvdenoise.rules.base import Controller, Rule, Setting
from tvdenoise.rules.distances.following import Following
from tvdenoise.rules.distances.growing import Growing
from tvdenoise.rules.distances.quenching import Quenching


@dataclass(frozen=True)
class Auto(Rule):
    """After each phase, a fixed share of the run so far, move s towards ‖Δy‖ / ‖Δx‖.

    Where the solver sweeps a picture, s also moves within the first few phases.

    Safeguard: `Σ |log(s_{n+1} / s_n)|` has a bound fixed in advance, as in Alg. 3. The steps thus
    converge and stay bounded, which keeps the solver's convergence.

    Examples
    --------
    >>> from tvdenoise import problems, rules, solve
    >>> rule = rules.Auto()
    >>> solve(problems.toy_quadratic(), rule=rule, s0=100).outcome
    'converged'
    """

    def start(self, setting: Setting) -> Controller:
        if not setting.tunable:
            return Controller(setting)
        if setting.acceleration and setting.s0 is None:
            return Growing(setting)
        return Quenching(setting) if setting.damps else Following(setting)

    def suits(self, setting: Setting) -> bool:
        return True
