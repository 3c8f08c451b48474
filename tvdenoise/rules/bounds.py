"""Checks on the constants of rules, and the range in which rules keep the step parameter."""

from tvdenoise.common import checks

# Beyond these, the squared steps would leave float32.
_LOWEST, _HIGHEST = 1e-12, 1e12


def check_fraction(name: str, value: object) -> None:
    if checks.number(name, value) >= 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value!r}")


def check_factor(name: str, value: object) -> None:
    if checks.number(name, value) <= 1:
        raise ValueError(f"{name} must be above 1, not {value!r}")


def scaled(s: float, factor: float) -> float:
    """`s * factor`, stopping short of values that no kernel can use."""
    return min(max(s * factor, min(s, _LOWEST)), max(s, _HIGHEST))
