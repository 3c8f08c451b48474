"""Restarted averaged PDHG (RAPDHG), the method of choice on linear programs."""

import math

import numpy as np

from tvdenoise.observations import Need
from tvdenoise.problems.base import Array, Point, Problem
from tvdenoise.solvers.pdhg import VuCondat
from tvdenoise.solvers.vectors import extrapolate

_CHECK_EVERY = 32
_DECREASE = 0.5
_LONGEST_SHARE = 0.36


class RestartedPDHG(VuCondat):
    """Vũ-Condat, which restarts once the step from its average or its iterate has halved.

    Steps are measured in the V-norm, against that from the last restart. As in PDLP (Applegate
    et al. 2021), it also restarts once the average covers 36% of the run.
    """

    def __init__(
        self, problem: Problem, x: Array, y: Array, rng: np.random.Generator, needs: frozenset[Need]
    ) -> None:
        super().__init__(problem, x, y, rng, needs)
        self._anchor = self._mean = x, y
        self._count = self._total = 0
        self._target = math.inf
        self._target_steps: tuple[float, float] | None = None

    def _departure(self, tau: float, sigma: float) -> Point:
        point = self.x, self.y
        if self._count == 1:
            self._mean = point
        elif self._count:
            x, y = (extrapolate(*z, -1 / self._count) for z in zip(self._mean, point, strict=True))
            self._mean = x, y
        if self._count and self._count % _CHECK_EVERY == 0:
            point = self._consider_restart(point, tau, sigma)
        self._count += 1
        self._total += 1
        return point

    def _consider_restart(self, iterate: Point, tau: float, sigma: float) -> Point:
        def step_norm(point: Point) -> float:
            return self._measure(point, self._step(point, tau, sigma), tau, sigma)[1]

        if self._target_steps != (tau, sigma):
            self._target, self._target_steps = _DECREASE * step_norm(self._anchor), (tau, sigma)
        own, averaged = step_norm(iterate), step_norm(self._mean)
        if min(own, averaged) > self._target and self._count < _LONGEST_SHARE * self._total:
            return iterate
        self._anchor = self._mean if averaged < own else iterate
        self._target, self._count = _DECREASE * min(own, averaged), 0
        return self._anchor
