"""Problems  min f(x) + f2(x) + g(Ax)  for `tvdenoise.solve`."""

from typing import TYPE_CHECKING

from tvdenoise.common.lazy import lazy_exports

if TYPE_CHECKING:
    from tvdenoise.objectives.base import Gaps, Problem
    from tvdenoise.objectives.custom import ProxProblem
    from tvdenoise.objectives.learning import read_libsvm, sparse_svm, sqrt_lasso
    from tvdenoise.objectives.matrix import composite
    from tvdenoise.objectives.quadratics import least_squares, quadratic, toy_quadratic
    from tvdenoise.problems import functions
    from tvdenoise.problems.images import total_variation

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
__getattr__ = lazy_exports(
    __name__,
    {
        "tvdenoise.objectives.base": "Gaps Problem",
        "tvdenoise.objectives.custom": "ProxProblem",
        "tvdenoise.objectives.learning": "read_libsvm sparse_svm sqrt_lasso",
        "tvdenoise.objectives.matrix": "composite",
        "tvdenoise.objectives.quadratics": "least_squares quadratic toy_quadratic",
        "tvdenoise.problems.functions": "",
        "tvdenoise.problems.images": "total_variation",
    },
)


def __dir__() -> list[str]:
    return list(__all__)
