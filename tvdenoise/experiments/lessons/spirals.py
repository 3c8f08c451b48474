"""Spirals and rate cycles, on a quadratic small enough to draw."""

import numpy as np

from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.charts.marks import Axis, Chart, Dots, Line, Range
from tvdenoise.experiments.lessons.base import Dial, Frame, Frames, Knob, Lesson
from tvdenoise.experiments.lessons.playing import Watched, conditions_of, epochs_of
from tvdenoise.experiments.lessons.scenes import RadiusCurve
from tvdenoise.experiments.traces import Trace, format_rate
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.quadratics import Quadratic, quadratic
from tvdenoise.solvers.oracle import eigenvalues, iteration_matrix

_KNOB = Knob("Step parameter s", 0.5, 1, 100)
_MOST_EPOCHS = 400


def _slow_path(problem: Quadratic, s: float) -> Array:
    """The whole run's second x and second y: the pair that A couples weakly."""
    matrix, points = iteration_matrix(problem, s), [np.concatenate(problem.start())]
    for _ in range(_MOST_EPOCHS):
        points.append(matrix @ points[-1])
    return np.array(points)[:, [1, 3]].T


def _around(values: Array) -> Range:
    margin = 0.12 * np.ptp(values)
    return values.min() - margin, values.max() + margin


def _phase_portrait(path: Array, epoch: int) -> Chart:
    x, y = path
    return Chart(
        "Phase portrait",
        Axis("Primal x", _around(x)),
        Axis("Dual y", _around(y)),
        (
            Line(x, y, opacity=0.3, width=1),
            Dots([0], [0], symbol="cross", size=9, key="solution"),
            Line(x[: epoch + 1], y[: epoch + 1], 0),
            Dots([x[epoch]], [y[epoch]], 0, size=10),
        ),
        about="The path of the slowest pair of coordinates. The thin line is still to come.",
    )


def _spectrum(values: Array) -> Chart:
    circle, radius = np.exp(np.linspace(0, 2j * np.pi, 120)), abs(values[0])
    leading = np.isclose(np.abs(values), radius)
    return Chart(
        "Eigenvalues",
        Axis("Real part", (-1.1, 1.1)),
        Axis("Imaginary part", (-1.1, 1.1)),
        (
            Line(circle.real, circle.imag, opacity=0.6, width=1),
            Line(radius * circle.real, radius * circle.imag, 1, key="radius", dash="dotted"),
            Dots(values[~leading].real, values[~leading].imag, opacity=0.6, size=6),
            Dots(values[leading].real, values[leading].imag, 0, key="leading", size=9),
        ),
        square=True,
        about="Those of the matrix that takes one iterate to the next, in the unit disc.\n"
        "The largest modulus is the rate, and its angle is the turn in one epoch.",
    )


def _remark(trace: Trace, leading: complex) -> str:
    shape = "Real eigenvalue: no spiral."
    if leading.imag:
        shape = f"Complex pair: a turn takes {2 * np.pi / abs(np.angle(leading)):.0f} epochs."
    estimate = f", estimated {format_rate(trace.estimates[-1].rate)}" if trace.estimates else ""
    return f"{shape}\nTrue rate {format_rate(abs(leading))}{estimate}."


def _play(dial: Dial) -> Frames:
    s, problem = dial(), quadratic(np.diag([1, 0.2]), 0.01, 0.04)
    curve = RadiusCurve(problem, _KNOB.low, _KNOB.high)
    path, values = _slow_path(problem, s), eigenvalues(problem, s)
    fixed = _spectrum(values), curve.chart(s)
    settings = Settings(
        solver="vu-condat", rule="constant", s0=s, tol=1e-6, max_epochs=_MOST_EPOCHS
    )
    run = Watched(problem, settings, curve.radius)
    for epoch in epochs_of(run):
        trace = run.trace("PDHG")
        exhibits = _phase_portrait(path, epoch), *fixed
        yield Frame(epoch, (trace,), exhibits, _remark(trace, values[0]), conditions_of(run))


SPIRALS = Lesson(
    "Spirals",
    "Spirals and rate cycles",
    "On a quadratic, an epoch of PDHG multiplies the error by a matrix. When a complex pair of "
    "eigenvalues leads, x and y chase each other in a spiral.\n\n"
    "The measured rate then swings, twice a turn, and a single reading misleads. Midway between a "
    "minimum and a maximum, though, it passes through the true rate. That is where the monitor "
    "rule reads it.",
    "Raise s until the pair meets on the real axis, near s = 10. The spiral unwinds, the cycles "
    "stop, and the rate is at its best.",
    _KNOB,
    _play,
    pace=15,
)
