"""Total-variation denoising by adaptive PURE-CD, with a certified duality gap."""

from typing import TYPE_CHECKING

from tvdenoise.common.lazy import lazy_exports
from tvdenoise.common.version import __version__ as __version__

if TYPE_CHECKING:
    from tvdenoise import problems, rules
    from tvdenoise.api import denoise, solve
    from tvdenoise.engine.results import ConvergenceWarning, SolveResult
    from tvdenoise.io import ImageFileError, read_image, write_image
    from tvdenoise.picture.picture import Picture
    from tvdenoise.pipeline.results import DenoiseResult
    from tvdenoise.solvers.base import Solver
    from tvdenoise.solvers.half_steps import DeterministicSolver

__all__ = [
    "ConvergenceWarning",
    "DenoiseResult",
    "DeterministicSolver",
    "ImageFileError",
    "Picture",
    "SolveResult",
    "Solver",
    "denoise",
    "problems",
    "read_image",
    "rules",
    "solve",
    "write_image",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "tvdenoise.problems": "",
        "tvdenoise.rules": "",
        "tvdenoise.api": "denoise solve",
        "tvdenoise.engine.results": "ConvergenceWarning SolveResult",
        "tvdenoise.io": "ImageFileError read_image write_image",
        "tvdenoise.picture.picture": "Picture",
        "tvdenoise.pipeline.results": "DenoiseResult",
        "tvdenoise.solvers.base": "Solver",
        "tvdenoise.solvers.half_steps": "DeterministicSolver",
    },
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
