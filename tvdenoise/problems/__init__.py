"""Problems  min f(x) + f2(x) + g(Ax)  for `tvdenoise.solve`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tvdenoise.imaging.as_problem import total_variation
    from tvdenoise.problems import functions
    from tvdenoise.problems.base import Gaps, Problem
    from tvdenoise.problems.custom import ProxProblem
    from tvdenoise.problems.learning import read_libsvm, sparse_svm, sqrt_lasso
    from tvdenoise.problems.matrix import composite
    from tvdenoise.problems.quadratics import least_squares, quadratic, toy_quadratic

__all__ = [
    "Gaps",
    "Problem",
    "ProxProblem",
    "composite",
    "functions",
    "least_squares",
    "quadratic",
    "read_libsvm",
    "sparse_svm",
    "sqrt_lasso",
    "total_variation",
    "toy_quadratic",
]

# Loaded on first use: denoising an image needs neither SciPy nor the matrix kernels.
_HOMES = {
    "Gaps": ".base",
    "Problem": ".base",
    "ProxProblem": ".custom",
    "composite": ".matrix",
    "least_squares": ".quadratics",
    "quadratic": ".quadratics",
    "read_libsvm": ".learning",
    "sparse_svm": ".learning",
    "sqrt_lasso": ".learning",
    "total_variation": "..imaging.as_problem",
    "toy_quadratic": ".quadratics",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
