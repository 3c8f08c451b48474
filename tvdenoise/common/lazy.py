"""Exports that load on first use, so that `tvdenoise --help` does not wait for NumPy and numba.

A package that uses this repeats its imports under `TYPE_CHECKING`, where type checkers and the
import contract see them.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_exports(package: str, modules: dict[str, str]) -> Callable[[str], Any]:
    """A module's `__getattr__`. `modules` lists the names that each module supplies."""

    def load(name: str) -> Any:
        for module, names in modules.items():
            if module == f"{package}.{name}":
                return import_module(module)
            if name in names.split():
                return getattr(import_module(module), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load
