"""Drive a rule with made-up measurements, so that the right decision is known."""

import math
from types import SimpleNamespace

from tvdenoise.common.observations import Progress
from tvdenoise.rules import Observation, Setting

NEVER_RESTARTS = SimpleNamespace(restart=lambda: False)


class Script:
    def __init__(self, rule, *, s0=1.0, randomised=True, probe=NEVER_RESTARTS):
        self.controller = rule.start(Setting(s0=s0, randomised=randomised, tunable=True))
        self.s = self.controller.s0
        self.epoch = 0
        self.gap = 1.0
        self.probe = probe
        self.decisions = []
        self._observe(Progress())

    def step(self, *, gap=None, primal=math.nan, dual=math.nan, norm=math.nan):
        self.epoch += 1
        self.gap = self.gap if gap is None else gap
        return self._observe(Progress(primal, dual, norm))

    def until_decision(self, log_rate, limit=10_000, **measurements):
        """Shrink the gap by `log_rate(s)` an epoch until the rule speaks."""
        for _ in range(limit):
            if decision := self.step(gap=self.gap * math.exp(log_rate(self.s)), **measurements):
                return decision
        raise AssertionError("the rule never decided")

    def _observe(self, progress):
        s, gap = self.s, self.gap
        seen = Observation(self.epoch, s, 1 / s, s, gap, gap, progress, self.probe)
        if decision := self.controller.observe(seen):
            self.decisions.append(decision)
            self.s = decision.s
        return decision
