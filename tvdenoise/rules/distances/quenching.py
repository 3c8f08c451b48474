"""With no curvature, a high s settles the picture soonest, but leaves y jittering.

So s rises early. Once the gap is near the tolerance, s slides far down again while the solver
damps: a *quench*, in which each s on the way damps oscillations of another wavelength.
"""

import math

from tvdenoise.rules.base import Observation, Setting
from tvdenoise.rules.distances.following import Following, Pace

_PACE = Pace(
    shortest_phase=10, phases_in_run=5, rise=1.5, settled=0.5, damped_aim=0.15, lowest_share=0.01
)
# Until y is first damped, and up to this epoch, a phase lasts this larger share of the run so far.
_LONG_PHASES_UNTIL, _LONG_PHASE_SHARE = 100, 0.35
# The opening's s, as multiples of the problem's guess. x first needs long steps, to go far.
_LOW_EPOCHS, _LOW = 9, 0.42
_HIGH_EPOCHS, _HIGH = 18, (6.5, 16)
# The next s, as a multiple of that at the opening's end, and of that before a quench that failed.
_AFTER_OPENING, _AFTER_QUENCH = 1.15, 0.5
# A quench ends at this multiple of the guess. It can begin from a high s before this epoch, once
# the gap is within so many tolerances, and is prolonged if it ends within so many.
_QUENCH_END, _LATEST_QUENCH, _QUENCH_FROM_GAP, _STAY_LOW_GAP = 1.15, 70, 65, 3.3
# At so low an s the gap may stall, so s stays on only if the end is within so many epochs.
_STAY_LOW_EPOCHS = 20
# The gap has stalled if a phase leaves this share of it.
_STALLED = 0.7
# The more of the objective the opening leaves as gap, the longer the quench must be.
_LEAST_GAP_SHARE, _MOST_GAP_SHARE = 0.012, 0.04
# These numbers suit a penalty that erases discs up to the first radius. A larger radius leaves
# longer oscillations, so the schedule is stretched. From the second radius on, that no longer pays.
_USUAL_RADIUS, _WIDEST_RADIUS = 1.4, 4.0


class Quenching(Following):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._pace = _PACE
        self._guess = setting.distance_ratio
        # A run from a given s0 has no opening to stretch, and loses by a longer quench alone.
        radius = setting.erased_radius if setting.s0 is None else 0.0
        self._stretch = radius / _USUAL_RADIUS if _USUAL_RADIUS < radius < _WIDEST_RADIUS else 1.0
        self._latest_quench = _LATEST_QUENCH * self._stretch
        self._quench_start = 0.0
        """The s from which the quench began, or 0. Quenching again can quadruple a long run."""
        self._gap_share, self._stays_low = _MOST_GAP_SHARE, False
        self._path: list[float] = []
        """s in each epoch of this phase, unless it is constant."""
        if setting.s0 is None:
            top, epochs = _HIGH[1] * self._stretch**0.6, round(_HIGH_EPOCHS * self._stretch**1.5)
            opening = [_LOW] * _LOW_EPOCHS + _slide(_HIGH[0], top, epochs)
            self._path = [each * self._guess for each in opening]
            self.s0 = self._path[0]

    def course(self, s: float, since: range) -> list[float]:
        path = self._path or [s]
        return [path[min(epochs, len(path) - 1)] for epochs in since]

    def stride(self, epoch: int) -> int:
        return self._phase_end - epoch if self._path else super().stride(epoch)

    def _restart(self, seen: Observation) -> bool:
        # A restart also turns on uneven sweeps, which are slow while s changes in every epoch.
        return seen.epoch >= self._latest_quench and super()._restart(seen)

    def _phase_length(self, epoch: int) -> int:
        if self._path:
            return len(self._path)
        long = self._probing_until <= epoch < _LONG_PHASES_UNTIL and not (
            self._lowest_s or self._quench_start
        )
        return max(super()._phase_length(epoch), int(long * _LONG_PHASE_SHARE * epoch))

    def _choose(self, began: Observation, seen: Observation, ratio: float) -> tuple[float, str]:
        had_course, self._path = bool(self._path), []
        if had_course and not self._quench_start and 0 < seen.gap <= seen.objective < math.inf:
            self._gap_share = min(max(seen.gap / seen.objective, _LEAST_GAP_SHARE), _MOST_GAP_SHARE)
        excess = seen.gap / seen.target if seen.target else math.inf
        timely = self._probing_until <= seen.epoch < self._latest_quench
        if (
            timely
            and seen.s > _HIGH[0] * self._guess
            and not self._quench_start
            and excess < _QUENCH_FROM_GAP
        ):
            return self._quench(seen, excess)
        if not (had_course or self._stays_low):
            return super()._choose(began, seen, ratio)
        # Movement over a whole course says little of its end.
        if not self._quench_start:
            s = _AFTER_OPENING * seen.s
            return s, f"The picture has gone most of its way, so s rises to {s:.3g}."
        self._stays_low = excess < _STAY_LOW_GAP and (
            had_course or self._epochs_left < _STAY_LOW_EPOCHS
        )
        if self._stays_low:
            return seen.s, f"The gap is nearly small enough, so s stays at {seen.s:.3g}."
        self.calms, s = False, _AFTER_QUENCH * self._quench_start
        return s, f"The picture has further to go after all, so s goes back to {s:.3g}."

    def _settled(self, began: Observation, ended: Observation) -> bool:
        # Too low an s also holds the objective still, so damping ends once the gap stalls.
        stalled = self.calms and ended.gap > _STALLED * began.gap
        return super()._settled(began, ended) and not stalled

    def _towards(self, aim: float, old: float, why: str) -> tuple[float, str]:
        # A damped y still drifts. Following that would raise s, and y would jitter again.
        aim = min(aim, old) if self.calms else aim
        # At a low s it is x that jitters. Following that would lower s without end.
        if aim < (lowest := _QUENCH_END * self._guess):
            aim, why = lowest, f"Below s = {lowest:.3g} x would jitter, so s aims there"
        return super()._towards(aim, old, why)

    def _quench(self, seen: Observation, excess: float) -> tuple[float, str]:
        self._quench_start, self.calms = seen.s, True
        # The quench's length in epochs. Its constants were fitted on photographs with impulses.
        epochs = 7 * seen.epoch**0.5 * (self._gap_share * excess) ** 0.6 * self._stretch**1.5
        end = max(_QUENCH_END * self._guess, _PACE.lowest_share * seen.s)
        self._path = _slide(seen.s, end, max(4, round(epochs)))
        return seen.s, f"The gap is within reach: s slides down to {end:.3g}, to calm y."


def _slide(first: float, last: float, count: int) -> list[float]:
    return [first * (last / first) ** (index / (count - 1)) for index in range(count)]
