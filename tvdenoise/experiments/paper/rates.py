"""Figures 1 to 3: estimates of the rate of PDHG on the toy problem, against its eigenvalues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvdenoise.common.observations import RateEstimate
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.charts.marks import Axis, Chart, Dots, Line, Mark, Range
from tvdenoise.experiments.paper import ExperimentRequest
from tvdenoise.experiments.paper.report import METHOD, Report, TableRow
from tvdenoise.experiments.paper.toy import TITLE, s_at
from tvdenoise.objectives.base import Array
from tvdenoise.problems import toy_quadratic
from tvdenoise.rules.monitoring.cycles import RateTracker
from tvdenoise.solvers.oracle import eigenvalues, spectral_radius

_TITLE = f"{TITLE}, from a random start"
_LOOKS = {
    "2-norm ratio": Line((), (), 0, width=1.4),
    "V-norm ratio": Line((), (), 2),
    "long run": Line((), (), 4, dash="dashed"),
    "Alg. 4": Line((), (), 0, width=2.4, dash="dashed"),
    "spectral radius": Line((), (), 1, dash="dotted"),
}
_ESTIMATORS = "V-norm ratio", "long run", "Alg. 4"
_EXTREMES = Dots((), (), key="minimum, maximum", symbol="ring")
_PICKED = Dots((), (), 0, key="value that Alg. 4 returns", symbol="diamond", size=11)


@dataclass(frozen=True, eq=False)
class RateRecord:
    """A run of Vũ-Condat. Entry k of each array is for iteration k."""

    name: str
    rule: str
    s: Array
    series: dict[str, Array]
    estimates: list[RateEstimate]

    def chart(self, names: Sequence[str], window: Range, heights: Range) -> Chart:
        epochs = np.arange(len(self.s))
        lines = tuple(replace(_LOOKS[name], x=epochs, y=self.series[name]) for name in names)
        return Chart(self.name, Axis("Iterations", window), Axis("Rate", heights), lines)

    def errors(self, estimate: RateEstimate) -> list[str]:
        """How far each estimator's 1 − rate was from the eigenvalue's, when `estimate` came."""
        truth, *found = (
            1 - self.series[name][estimate.last_epoch] for name in ("spectral radius", *_ESTIMATORS)
        )
        return [f"{abs(value / truth - 1):.1%}" for value in found]


def _watch(name: str, rule: str, tau_times_norm: float, epochs: int) -> RateRecord:
    problem, tracker = toy_quadratic(), RateTracker()
    s0 = s_at(tau_times_norm)
    settings = Settings(solver="vu-condat", rule=rule, s0=s0, tol=0, max_epochs=epochs)
    points, rows, estimates = [], [], []
    # The usual start, x = 1, is all but an eigenvector, which would hide the leading ones for long.
    rng = np.random.default_rng(0)
    x, y = (rng.standard_normal(part.shape) for part in problem.start())
    for at in iterate(problem, settings, start=(x, y), every=1, wants_point=lambda: True):
        points.append(np.append(np.asarray(at.x), np.asarray(at.y)))
        if estimate := tracker.feed(at.epoch, at.s, at.step_norm):
            estimates.append(estimate)
        rows.append((at.s, at.rate, tracker.long_run, spectral_radius(problem, at.s)))
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    euclidean = np.append([math.nan] * 2, lengths[1:] / lengths[:-1])
    s, ratios, long_run, radii = np.transpose(rows)
    returned = np.full(len(s), math.nan)
    for estimate in estimates:  # each is shown over the iterations that it was made from
        returned[estimate.first_epoch + 1 : estimate.last_epoch + 1] = estimate.rate
    columns = euclidean, ratios, long_run, returned, radii
    return RateRecord(name, rule, s, dict(zip(_LOOKS, columns, strict=True)), estimates)


def _constant() -> RateRecord:
    return _watch("Constant steps, τ‖A‖ = 10", "constant", 10, 400)


def _monitored() -> RateRecord:
    return _watch("Alg. 5 without warm-up, from τ‖A‖ = 100", "monitor", 100, 1130)


def _rows(*watches: RateRecord) -> list[TableRow]:
    return [("case", "epoch", "s", *_LOOKS, *METHOD)] + [
        (watch.name, epoch, *values, "vu-condat", watch.rule, watch.s[0])
        for watch in watches
        for epoch, values in enumerate(np.transpose([watch.s, *watch.series.values()]).tolist())
    ]


def _legend(names: Sequence[str]) -> list[Mark]:
    return [replace(_LOOKS[name], key=name) for name in names]


def _accuracy(cases: Sequence[tuple[RateRecord, RateEstimate]]) -> list[TableRow]:
    rows: list[TableRow] = [
        ("error in 1 − rate", "iteration", "s", "leading eigenvalue", "case", *_ESTIMATORS)
    ]
    problem = toy_quadratic()
    for watch, found in cases:
        leading = "conjugate" if eigenvalues(problem, found.s)[0].imag else "real"
        where = watch.name, found.last_epoch, f"{found.s:.3g}"
        rows.append((*where, leading, found.kind, *watch.errors(found)))
    return rows


def norms(request: ExperimentRequest) -> Report:
    watch = _constant()
    names = "2-norm ratio", "V-norm ratio", "spectral radius"
    view = (0, len(watch.s)), (0.7, 1.3)
    charts = [
        replace(watch.chart((name, names[-1]), *view), title=f"{name}, at τ‖A‖ = 10")
        for name in names[:-1]
    ]
    findings: list[TableRow] = [("", "largest", "range over the second half")]
    for name in names:
        late = watch.series[name][len(watch.s) // 2 :]
        largest = np.nanmax(watch.series[name])
        findings.append((name, f"{largest:.4f}", f"{late.min():.4f} to {late.max():.4f}"))
    return Report(_TITLE, charts, _legend(names), _rows(watch), findings)


def estimates(request: ExperimentRequest) -> Report:
    watches = _constant(), _monitored()
    names = *_ESTIMATORS, "spectral radius"
    charts = [watch.chart(names, (0, len(watch.s)), (0.9, 1.0)) for watch in watches]
    cases = [(watch, found) for watch in watches for found in watch.estimates]
    return Report(_TITLE, charts, _legend(names), _rows(*watches), _accuracy(cases))


def zooms(request: ExperimentRequest) -> Report:
    watch = _monitored()
    names = "V-norm ratio", "long run", "spectral radius"
    # The last phase of each kind, by when the starting point has been forgotten.
    phases = {found.kind: found for found in watch.estimates}
    cases = [(watch, phases[kind]) for kind in ("steady", "cycle")]
    charts = [_zoom(watch, found, names) for _, found in cases]
    marks = [*_legend(names), _EXTREMES, _PICKED]
    return Report(_TITLE, charts, marks, _rows(watch), _accuracy(cases))


def _zoom(watch: RateRecord, found: RateEstimate, names: Sequence[str]) -> Chart:
    first, last = found.first_epoch, found.last_epoch
    shown = np.array([watch.series[name][first + 2 : last + 1] for name in names])
    margin, room = 0.1 * np.ptp(shown), 0.1 * (last - first)
    heights = shown.min() - margin, shown.max() + margin
    chart = watch.chart(names, (first - room, last + room), heights)
    ends = found.landmarks[::2]
    picked = found.landmarks[1].epoch if found.landmarks else last - 1
    dots = (
        replace(_EXTREMES, x=[end.epoch for end in ends], y=[end.rate for end in ends], key=""),
        replace(_PICKED, x=[picked], y=[found.rate], key=""),
    )
    title = f"The {found.kind} case, at s = {found.s:.3g}"
    return replace(chart, title=title, marks=chart.marks + dots)
