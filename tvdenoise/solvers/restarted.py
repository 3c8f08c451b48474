"""Restarted averaged PDHG (RAPDHG), the deterministic method of choice on linear programs."""

import math

from tvdenoise.objectives.base import Point
from tvdenoise.solvers.half_steps import approach
from tvdenoise.solvers.pdhg import VuCondat

_CHECK_EVERY = 32
_DECREASE = 0.5
_LONGEST_SHARE = 0.36


class RestartedPDHG(VuCondat):
    """Vũ-Condat, which restarts once the step from its average or its iterate has halved.

    Steps are measured in the V-norm, against that from the last restart. As in PDLP (Applegate
    et al. 2021), it also restarts once the average covers 36% of the run.
    """

    def _prepare(self) -> None:
        super()._prepare()
        copy = self.half_steps.copy
        self._anchor, self._mean, self._trial = ((copy(self.x), copy(self.y)) for _ in range(3))
        self._count = self._total = 0
        self._target = math.inf
        self._target_steps: tuple[float, float] | None = None

    def _before_step(self, tau: float, sigma: float) -> None:
        if self._count == 1:
            _assign(self._mean, (self.x, self.y))
        elif self._count:
            approach(self._mean[0], self.x, 1 / self._count)
            approach(self._mean[1], self.y, 1 / self._count)
            if self._count % _CHECK_EVERY == 0:
                self._consider_restart(tau, sigma)
        self._count += 1
        self._total += 1

    def _consider_restart(self, tau: float, sigma: float) -> None:
        def step_norm(point: Point) -> float:
            _assign(self._trial, point)
            return self._measured_step(*self._trial, tau, sigma)

        if self._target_steps != (tau, sigma):
            self._target, self._target_steps = _DECREASE * step_norm(self._anchor), (tau, sigma)
        iterate = self.x, self.y
        own, averaged = step_norm(iterate), step_norm(self._mean)
        if min(own, averaged) > self._target and self._count < _LONGEST_SHARE * self._total:
            return
        if averaged < own:
            _assign(iterate, self._mean)
        _assign(self._anchor, iterate)
        self._target, self._count = _DECREASE * min(own, averaged), 0


def _assign(target: Point, source: Point) -> None:
    target[0][...], target[1][...] = source
