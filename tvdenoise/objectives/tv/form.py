"""The kinds of TV problem that differ in their machine code."""

from typing import NamedTuple

EPOCH_STRIDE = 2**40
"""To a kernel, row r + k · EPOCH_STRIDE is row r at the k-th of its sets of parameters."""


class Form(NamedTuple):
    """What the machine code of a problem depends on."""

    data_term: str
    """As `jit.name_of` gives it."""
    huber: bool
    channels: int
    """How many channels share a norm."""
    mixed: bool
    masked: bool
    bits: int
    cut: bool = False
    """Whether an infinite f marks a pixel outside the picture."""
    axes: int = 2
    scaled: bool = False
    """Whether the samples lie further apart along some axis than along another."""
