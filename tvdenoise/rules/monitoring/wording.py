"""Rates in plain words."""

import math


def pace(log_rate: float) -> str:
    """Ends a sentence whose subject is the error."""
    if log_rate >= 0:
        return "does not shrink"
    return f"shrinks by {-100 * math.expm1(log_rate):.3g}% an epoch"
