"""The picture and the chart that several lessons share."""

from functools import cache

import numpy as np
import skimage.data

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.results import finish
from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.charts.marks import Axis, Chart, Dots, Label, Line, Mark
from tvdenoise.experiments.comparison.instance import to_pixels
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.quadratics import Quadratic
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.oracle import spectral_radius
from tvdenoise.solvers.pdhg import pdhg_steps

# An error picture runs from black to white over these powers of ten.
_ERROR_DECADES = -3.5, -0.5


@cache
def portrait() -> Array:
    """Part of scikit-image's camera, halved: shape (1, 150, 180), on [0, 1]."""
    return skimage.data.camera()[40:340, 70:430].reshape(1, 150, 2, 180, 2).mean((2, 4)) / 255


def psnr(x: Array) -> float:
    """Against `portrait`."""
    return float(-10 * np.log10(np.mean((x - portrait()) ** 2)))


@cache
def grainy() -> TVProblem:
    noise = np.random.default_rng(0).normal(0, 0.1, portrait().shape)
    return TVProblem(portrait() + noise, weight=0.1)


@cache
def _optimum() -> Array:
    return finish(iterate(grainy(), Settings(tol=3e-6), relative=True)).x


def error_pixels(x: Array) -> Array:
    """How far each pixel of `x` is from the solution of `grainy`: the brighter, the farther."""
    return to_pixels(np.log10(np.abs(x - _optimum()) + 1e-9), *_ERROR_DECADES)


class RadiusCurve:
    """The true rate of PDHG on a quadratic, for s from `low` to `high`."""

    def __init__(self, problem: Quadratic, low: float, high: float) -> None:
        self._problem = problem
        steps = np.geomspace(high, low, 300)
        self._taus, self._radii = np.transpose([self._point(s) for s in steps])

    def radius(self, s: float) -> float:
        return spectral_radius(self._problem, s)

    def _point(self, s: float) -> tuple[float, float]:
        return pdhg_steps(self._problem, s)[0], self.radius(s)

    def chart(self, *steps: float, start: float | None = None) -> Chart:
        """With a marker at each of `steps`, coloured like the traces in their order."""
        best = self._taus[self._radii.argmin()], self._radii.min()
        marks: list[Mark] = [
            Line(self._taus, self._radii, opacity=0.7),
            Label(*best, opacity=0.8, text="best", anchor=(0.5, 0)),
        ]
        if start is not None:
            marks.append(Dots(*self._point(start), key="start", symbol="ring", size=11))
        for color, s in reversed(list(enumerate(steps))):
            marks.append(Dots(*self._point(s), color, key="now", size=11))
        depth = 1 - self._radii.min()
        return Chart(
            "Radius against τ",
            Axis("Primal step τ", (self._taus[0] / 1.3, self._taus[-1] * 1.3), "log"),
            Axis("Spectral radius", (1 - 1.25 * depth, 1 + 0.08 * depth)),
            tuple(marks),
            about="The true rate of PDHG at each constant step, from the eigenvalues of its\n"
            "iteration matrix. Lower is faster.",
        )
