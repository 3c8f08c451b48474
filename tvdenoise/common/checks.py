"""Argument checks whose errors name the argument and what is allowed."""

import math
from collections.abc import Collection
from numbers import Integral, Real


def number(name: str, value: object, *, zero_ok: bool = False) -> float:
    """Return `value` as a finite, positive float."""
    allowed = "a finite number, 0 or more" if zero_ok else "a finite number above 0"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be {allowed}, not {value!r}")
    real = float(value)
    if not math.isfinite(real) or real < 0 or (real == 0 and not zero_ok):
        raise ValueError(f"{name} must be {allowed}, not {real!r}")
    return real


def integer(name: str, value: object, *, least: int) -> int:
    allowed = f"a whole number, {least} or more"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be {allowed}, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be {allowed}, not {value!r}")
    return int(value)


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(allowed)}; not {value!r}")
