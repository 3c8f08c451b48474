"""Problems  min f(x) + f2(x) + g(Ax)  for `tvdenoise.solve`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tvdenoise.problems.base import Gaps, Problem

__all__ = ["Gaps", "Problem"]

# Loaded on first use: denoising an image needs neither SciPy nor the matrix kernels.
_HOMES = {"Gaps": "base", "Problem": "base"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
