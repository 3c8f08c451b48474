"""The TV objectives written again for CVXPY, sharing no code with the package."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp


def differences(height, width):
    """Horizontal and vertical forward differences of a flattened image, 0 across the border."""

    def along(size):
        matrix = sp.diags([-1.0, 1.0], [0, 1], shape=(size, size + 1)).tolil()[:, :size]
        matrix[-1, -1] = 0
        return matrix

    across = sp.kron(sp.eye(height), along(width))
    return across.tocsr(), sp.kron(along(height), sp.eye(width)).tocsr()


def _data(problem):
    f = problem.samples.astype(float).reshape(len(problem.samples), -1) / problem.data_range
    known = np.ones(f.shape, bool) if problem.missing is None else ~problem.missing.reshape(f.shape)
    return f, known


def _expression(problem, x):
    f, known = _data(problem)
    channels, height, width = problem.samples.shape
    fit, data = cp.vec(x, order="C")[np.flatnonzero(known)], f[known]
    if problem.data_term.__name__ == "Absolute":
        fidelity = cp.norm1(fit - data)
    elif problem.data_term.__name__ == "KullbackLeibler":
        fidelity = cp.sum(cp.kl_div(data, fit))
    else:
        fidelity = cp.sum_squares(fit - data) / 2

    if problem.color == "luma-chroma":
        brightness = np.full((3, 3), 1 / 3)
        x = (brightness + problem.chroma * (np.eye(3) - brightness)) @ x
    groups = [x[c : c + 1] for c in range(channels)] if problem.color == "separate" else [x]
    variation = 0
    for group in groups:
        gradient = cp.vstack([group @ d.T for d in differences(height, width)])
        variation += _penalty(gradient, problem.dual_convexity)
    return fidelity / problem.weight + variation


def _penalty(gradient, delta):
    if not delta:
        return cp.sum(cp.norm(gradient, 2, axis=0))
    if gradient.is_constant():
        return cp.sum(cp.huber(cp.norm(gradient, 2, axis=0), delta)) / (2 * delta)
    # Huber's function as an infimal convolution, which Clarabel solves more accurately.
    small = cp.Variable(gradient.shape)
    return _penalty(gradient - small, 0) + cp.sum_squares(small) / (2 * delta)


def objective(problem, x):
    """The objective of a `TVProblem` at x, in float64."""
    x = np.asarray(x, float).reshape(len(problem.samples), -1)
    return float(_expression(problem, cp.Constant(x)).value)


def optimum(problem):
    """The minimum of a `TVProblem`. Only luma-chroma needs the range as a constraint."""
    f, known = _data(problem)
    x = cp.Variable(f.shape)
    limits = [x >= f[known].min(), x <= f[known].max()] if problem.color == "luma-chroma" else []
    task = cp.Problem(cp.Minimize(_expression(problem, x)), limits)
    return task.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
