"""How to run a problem: the solver, the step rule and when to stop."""

from dataclasses import dataclass

from tvdenoise.common import checks
from tvdenoise.rules import Rule
from tvdenoise.rules.constants import find_rule
from tvdenoise.solvers import SOLVERS

DEFAULT_TOL = 1e-4
DEFAULT_MAX_EPOCHS = 100_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    solver: str = "pure-cd"
    rule: str | Rule = "auto"
    """A name may set constants, as in "monitor:factor=3"."""
    s0: float | None = None
    tol: float = DEFAULT_TOL
    """0 runs on to `max_epochs`."""
    max_epochs: int = DEFAULT_MAX_EPOCHS
    seed: int = 0
    rtol: float | None = None
    """Also stop at this gap relative to the objective."""

    def __post_init__(self) -> None:
        checks.choice("solver", self.solver, SOLVERS)
        find_rule(self.rule)
        if self.s0 is not None:
            checks.number("s0", self.s0)
        checks.number("tol", self.tol, zero_ok=True)
        if self.rtol is not None:
            checks.number("rtol", self.rtol, zero_ok=True)
        checks.integer("max_epochs", self.max_epochs, least=0)
        checks.integer("seed", self.seed, least=0)
