"""PURE-CD (Alg. 6) with single pixels as its blocks, as in the paper's experiments."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from tvdenoise.common.observations import Need
from tvdenoise.kernels import jit
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.objectives.tv.grid import PLANE
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.coordinate import AveragingSolver, record

# Away from the borders, a pixel is in 4 differences, and a dual pixel depends on 3 pixels.
_DIFFERENCES, _THETA = 4, 3


class PixelPureCD(AveragingSolver):
    """An epoch is as many draws as there are pixels. All channels take the same draws."""

    problem: TVProblem

    @property
    def blocks(self) -> int:  # type: ignore[override]
        return self.x[0].size

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        if not isinstance(problem, TVProblem):
            return "needs an image"
        plain = problem.outside is None and problem.grid == PLANE
        return None if plain else "needs an image without nodata or spacing"

    def steps(self, s: float) -> tuple[float, float]:
        norm = math.sqrt(_DIFFERENCES) * self.problem.mixing_norm
        return GAMMA / (s * norm), s / (_THETA * norm)

    def run(self, draws: Array, s: float) -> tuple[float, float]:
        problem, averaged = self.problem, Need.AVERAGE in self.needs
        return _draws_kernel(problem.form.data_term, problem.form.channels, averaged)(
            draws,
            (self.x, self.y, problem.f, problem.box, problem.mixing),
            (1 / problem.weight, float(problem.dual_convexity), *self.steps(s)),
            self._averaging(draws),
        )


def _data_prox(term: str, v: float, f: float, step: float) -> float:
    raise NotImplementedError("only kernels call this")


@overload(_data_prox, prefer_literal=True, jit_options={"forceinline": True})
def _pick_data_prox(term, v, f, step):  # type: ignore[no-untyped-def]
    if not isinstance(term, types.StringLiteral):
        return None
    prox = register_jitable(forceinline=True, error_model="numpy")(
        jit.named(term.literal_value).prox
    )
    return lambda term, v, f, step: prox(v, f, step)


@functools.cache
def _draws_kernel(term: str, size: int, averaged: bool) -> Callable[..., tuple[float, float]]:
    """The kernel for `size` channels to a norm."""

    def run_draws(draws: Array, arrays: Any, numbers: Any, averaging: Any) -> tuple[float, float]:
        x, y, f, box, mixing = arrays
        strength, delta, inner_tau, inner_sigma = numbers
        x_tallies, y_tallies, first = averaging
        channels, height, width = x.shape
        pixels = height * width
        sigma_theta = _THETA * inner_sigma  # the same for every dual pixel
        pair, change = np.empty((size, 2)), np.empty(size)
        primal = dual = 0.0
        for index, pixel in enumerate(draws):
            row, column = divmod(pixel, width)
            up, left, down, right = row > 0, column > 0, row + 1 < height, column + 1 < width
            tau = inner_tau * _DIFFERENCES / max(up + left + down + right, 1)
            weight = pixels * (index >= len(draws) - pixels)
            for base in range(0, channels, size):
                for i, j in ((row, column), (row - 1, column), (row, column - 1)):
                    if i < 0 or j < 0:
                        continue
                    below, beside = min(i + 1, height - 1), min(j + 1, width - 1)
                    theta = 1 + (below - i) + (beside - j)
                    sigma = sigma_theta / theta
                    shrink, squared = 1 / (1 + sigma * delta), 0.0
                    for c in range(size):
                        across = along = 0.0
                        for k in range(size):
                            here = x[base + k, i, j]
                            across += mixing[c, k] * (x[base + k, i, beside] - here)
                            along += mixing[c, k] * (x[base + k, below, j] - here)
                        pair[c, 0] = shrink * (y[base + c, 0, i, j] + sigma * across)
                        pair[c, 1] = shrink * (y[base + c, 1, i, j] + sigma * along)
                        squared += pair[c, 0] ** 2 + pair[c, 1] ** 2
                    scale, moved = 1 / math.sqrt(max(squared, 1.0)), 0.0
                    for c in range(size):
                        for axis in range(2):
                            new = scale * pair[c, axis]
                            moved += (new - y[base + c, axis, i, j]) ** 2
                            y[base + c, axis, i, j] = new
                            if averaged:
                                record(y_tallies[base + c, axis, i, j], new, first + index)
                    dual += weight * moved / (sigma_theta * sigma)

                for k in range(size):
                    slope = 0.0
                    for c in range(size):
                        inflow = -y[base + c, 0, row, column] - y[base + c, 1, row, column]
                        inflow += y[base + c, 0, row, column - 1] if left else 0.0
                        inflow += y[base + c, 1, row - 1, column] if up else 0.0
                        slope += mixing[c, k] * inflow
                    old, data = x[base + k, row, column], f[base + k, row, column]
                    new = old - tau * slope
                    if not math.isnan(data):
                        new = _data_prox(term, new, data, tau * strength)
                    x[base + k, row, column] = min(max(new, box[base + k, 0]), box[base + k, 1])
                    change[k] = x[base + k, row, column] - old
                    primal += weight * (change[k] / tau) ** 2
                    if averaged:
                        stored = x[base + k, row, column]
                        record(x_tallies[base + k, row, column], stored, first + index)

                for c in range(size):
                    push = 0.0
                    for k in range(size):
                        push += sigma_theta * mixing[c, k] * change[k]
                    y[base + c, 0, row, column] -= right * push
                    y[base + c, 1, row, column] -= down * push
                    y[base + c, 0, row, column - left] += left * push
                    y[base + c, 1, row - up, column] += up * push
        return primal, dual

    return jit.variant(
        run_draws, repr((term, size, averaged)) + jit.fingerprint("objectives/tv", "solvers")
    )
