"""Stochastic PDHG on a general matrix: a whole primal step, then one block of rows."""

from typing import Any

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.linear_algebra import columns_of
from tvdenoise.objectives.piecewise import ascend, loss_slope, prox
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.matrix.base import MatrixSolver, compiled


class MatrixSPDHG(MatrixSolver):
    """Blocks are runs of rows with about n non-zeros, which cost as much as the primal step."""

    def _prepare(self) -> None:
        problem, x, y = self.problem, self.x, self.y
        self._rows = columns_of(problem.A.T)
        size = max(problem.group, 1)
        primal_cost = len(x) + (0 if problem.f2 is None else problem.f2.B.size)
        self.blocks = min(max(len(self._rows.values) // primal_cost, 2), len(y) // size)
        self.edges = size * (np.arange(self.blocks + 1) * (len(y) // size) // self.blocks)
        bounds = _squared_norm_bounds(tuple(self._rows), self.edges, len(x))
        norms = np.minimum(np.sqrt(bounds), problem.operator_norm)
        self._largest_norm = float(norms.max()) or 1.0
        self.norms = np.where(norms > 0, norms, self._largest_norm)
        self._typical_norm = float(np.median(self.norms))
        self._pending = np.zeros(len(x))

    def steps(self, s: float) -> tuple[float, float]:
        tau = GAMMA / (self.blocks * s * self._largest_norm + self.problem.lipschitz)
        return tau, s / self._typical_norm

    def run(self, draws: Array, s: float) -> tuple[float, float]:
        problem = self.problem
        return _run_draws(
            draws,
            (self.x, self.y, self._aty, self._pending, self._gradient),
            (problem.f, problem.g, problem.group, *self._rows, self.edges),
            self._smooth,
            self.steps(s)[0],
            s / self.norms,
        )

    def _refresh(self) -> None:
        self._aty = self.problem.adjoint(self.y)
        self._gradient = self.problem.smooth_gradient(self.x)


@compiled
def _squared_norm_bounds(rows: Any, edges: Array, columns: int) -> Array:
    """For each block, the largest row sum of |A||A|ᵀ, which is exact for a single row."""
    starts, places, values = rows
    bounds, sums = np.zeros(len(edges) - 1), np.zeros(columns)
    for block in range(len(bounds)):
        entries = range(starts[edges[block]], starts[edges[block + 1]])
        for k in entries:
            sums[places[k]] += abs(values[k])
        for j in range(edges[block], edges[block + 1]):
            total = 0.0
            for k in range(starts[j], starts[j + 1]):
                total += abs(values[k]) * sums[places[k]]
            bounds[block] = max(bounds[block], total)
        for k in entries:
            sums[places[k]] = 0.0
    return bounds


@compiled
def _smooth_gradient(smooth: Any, x: Array, slopes: Array, gradient: Array) -> None:
    starts, places, values, targets, weight, logistic = smooth
    slopes.fill(0.0)
    for i in range(len(x)):
        for k in range(starts[i], starts[i + 1]):
            slopes[places[k]] += values[k] * x[i]
    for j in range(len(slopes)):
        slopes[j] = weight * loss_slope(logistic, slopes[j], targets[j])
    for i in range(len(x)):
        gradient[i] = 0.0
        for k in range(starts[i], starts[i + 1]):
            gradient[i] += values[k] * slopes[places[k]]


@compiled
def _run_draws(
    draws: Array, state: Any, terms: Any, smooth: Any, tau: float, sigmas: Array
) -> tuple[float, float]:
    x, y, aty, pending, gradient = state  # pending is the extrapolation of Aᵀy
    f, g, group, starts, places, values, edges = terms
    blocks = len(sigmas)
    subgradient, slopes = np.zeros(len(x)), np.zeros(len(smooth[3]))
    ax, old = np.zeros(len(y)), np.zeros(len(y))
    primal = dual = 0.0
    for index, block in enumerate(draws):
        measured = index >= len(draws) - blocks
        for i in range(len(x)):
            v = x[i] - tau * (aty[i] + pending[i] + gradient[i])
            x[i] = prox(f[i], v, tau)
            subgradient[i] = (v - x[i]) / tau
            pending[i] = 0.0
        if len(slopes):
            _smooth_gradient(smooth, x, slopes, gradient)
        if measured:
            for i in range(len(x)):
                primal += (subgradient[i] + gradient[i] + aty[i]) ** 2

        rows = range(edges[block], edges[block + 1])
        for j in rows:
            total = 0.0
            for k in range(starts[j], starts[j + 1]):
                total += values[k] * x[places[k]]
            ax[j], old[j] = total, y[j]
        ascend(g, group, edges[block], edges[block + 1], y, ax, sigmas[block])
        for j in rows:
            if measured:
                dual += blocks * ((y[j] - old[j]) / sigmas[block]) ** 2
            for k in range(starts[j], starts[j + 1]):
                change = values[k] * (y[j] - old[j])
                aty[places[k]] += change
                pending[places[k]] += blocks * change
    return primal, dual
