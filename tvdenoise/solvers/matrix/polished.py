"""PURE-CD on a matrix, with coordinate descent before it, and restarts and polishing within."""

import numpy as np

from tvdenoise.common.observations import Need
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.polishing import polish, polishing_cost
from tvdenoise.objectives.tables import is_smooth
from tvdenoise.solvers.matrix.descent import Descent, can_descend
from tvdenoise.solvers.matrix.pure_cd import MatrixPureCD

# A polished point is accepted only if it shrinks the gap by this factor.
_POLISHED_GAP_RATIO = 1e-4
# Polishing is tried once it costs under this many operations per entry of A visited so far.
# Dense algebra is about a hundred times as quick for each.
_POLISHING_BUDGET = 200
# A strongly convex problem with fewer entries is soon solved without polishing.
_FEWEST_ENTRIES = 10_000
# A larger one begins with so many epochs of plain descent, if it can, each of which counts as this
# share of an epoch towards polishing. Descent leaves Ax stale, so it must end at a `_refresh`.
_DESCENT_EPOCHS, _DESCENT_COST = 128, 0.25
# Descent is slow on a quadratic with more unknowns than rows, and polishing needs only one linear
# system there. So polishing is tried this many epochs earlier.
_WIDE_QUADRATIC_CREDIT = 2


class PolishedPureCD(MatrixPureCD):
    """It restarts and polishes only where the rule ends a phase, by `restart`."""

    departs = True
    _descent: Descent | None
    _polished_at = -2

    def _prepare(self) -> None:
        super()._prepare()
        self._polishing_cost = polishing_cost(self.problem)

    @property
    def interlude(self) -> str | None:
        if self._epoch == self._polished_at + 1:  # the first look at the polished point
            return "polishing"
        return "coordinate descent" if self._descends and self._epoch <= _DESCENT_EPOCHS else None

    def run(self, draws: Array, s: float) -> tuple[float, float]:
        if self._descends and self._epoch < _DESCENT_EPOCHS:
            self._descent = self._descent or Descent(self.problem, self._columns, self.x, self.y)
            self._descent.run(len(draws) // self.blocks)
            return np.nan, np.nan
        return super().run(draws, s)

    def restart(self) -> bool:
        """With no curvature to damp them, iterates circle the solution. Their mean does not."""
        problem, entries = self.problem, len(self._columns.values)
        curved = problem.primal_convexity or problem.dual_convexity
        if Need.AVERAGE in self.needs or (curved and entries < _FEWEST_ENTRIES):
            return False
        better = False
        if self._tallies is not None:
            (x, y), _ = self.average()
            better = self._adopt((np.clip(x, problem.f["low"], problem.f["high"]), y), 1)
        saved = (1 - _DESCENT_COST) * min(self._epoch, _DESCENT_EPOCHS) * self._descends
        wide = self._descends and len(self.x) > len(self.y)
        ahead = _WIDE_QUADRATIC_CREDIT if wide and is_smooth(problem.f) else 0
        if self._polishing_cost < _POLISHING_BUDGET * (self._epoch - saved + ahead) * entries:
            self._polishing_cost = np.inf
            if (exact := polish(problem)) is not None and self._adopt(exact, _POLISHED_GAP_RATIO):
                better, self._polished_at = True, self._epoch
        if not curved:
            self.restart_average()
        return better

    @property
    def _descends(self) -> bool:
        large = len(self._columns.values) >= _FEWEST_ENTRIES
        return large and Need.AVERAGE not in self.needs and can_descend(self.problem)

    def _adopt(self, point: Point, share: float) -> bool:
        """Go on from `point` if its gap is below this share of the iterate's."""
        own, other = self.problem.gaps(self.x, self.y), self.problem.gaps(*point)
        measure = "ordinary" if max(own.ordinary, other.ordinary) < np.inf else "smoothed"
        if not getattr(other, measure) < share * getattr(own, measure):
            return False
        self.x[:], self.y[:] = point
        self._refresh()
        return True

    def _refresh(self) -> None:
        super()._refresh()
        self._descent = None
