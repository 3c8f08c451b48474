"""Exports that load on first use, so that `tvdenoise --help` does not wait for NumPy and numba.

A package that uses this repeats its imports under `TYPE_CHECKING`, where type checkers and the
import contract see them.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_exports(package: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """A module's `__getattr__`. `homes` lists the names that each module supplies."""

    def load(name: str) -> Any:
        for home, names in homes.items():
            if home == f"{package}.{name}":
                return import_module(home)
            if name in names.split():
                return getattr(import_module(home), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load
