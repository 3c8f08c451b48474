"""Total-variation denoising by adaptive PURE-CD, with a certified duality gap."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tvdenoise import problems, rules
    from tvdenoise.denoising import DenoiseResult, denoise
    from tvdenoise.imaging.files import ImageFileError, Picture, read_image, write_image
    from tvdenoise.solving import ConvergenceWarning, SolveResult, solve

__version__ = "0.1.0"
__all__ = [
    "ConvergenceWarning",
    "DenoiseResult",
    "ImageFileError",
    "Picture",
    "SolveResult",
    "denoise",
    "problems",
    "read_image",
    "rules",
    "solve",
    "write_image",
]

# Loaded on first use, so that `tvdenoise --help` does not wait for NumPy and numba.
_HOMES = {
    "ConvergenceWarning": "solving",
    "DenoiseResult": "denoising",
    "ImageFileError": "imaging.files",
    "Picture": "imaging.files",
    "SolveResult": "solving",
    "denoise": "denoising",
    "read_image": "imaging.files",
    "solve": "solving",
    "write_image": "imaging.files",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
