"""Rates in plain words."""


def pace(rate: float) -> str:
    """Ends a sentence whose subject is the error."""
    return f"shrinks by {100 * (1 - rate):.3g}% an epoch" if rate < 1 else "does not shrink"
