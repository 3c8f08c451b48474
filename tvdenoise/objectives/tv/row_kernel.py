"""Compiles a row program for one form of TV problem.

A row program is a function of a `Row` that says, in vector formulas, what happens at one image
row. The sweep, the gaps and the half steps are each written once in this way, for every model,
colour mode, precision and mask.
"""

import functools
import json
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tvdenoise.kernels import jit
from tvdenoise.kernels.lanes import Lanes, Machine
from tvdenoise.kernels.scan import Columns, RowPointer, Total, scan
from tvdenoise.objectives.tv.form import Form
from tvdenoise.objectives.tv.terms import Fidelity, Penalty, Pixel, minus, total

SUMS = 3
"""How many sums a program may report for each row."""

_LARGEST_FINITE = {bits: float(np.finfo(f"float{bits}").max) for bits in (32, 64)}


class Row:
    """One row of one group of channels, while a program is being traced.

    x and f have shape (C, H, W) and y (C, 2, H, W): horizontal differences, then vertical.
    Dual pixels are lists of the horizontal parts of all channels, then the vertical parts.
    """

    def __init__(self, machine: Machine, form: Form, values: dict[str, Any]) -> None:
        self.machine = machine
        self._values = values
        self._channels = form.channels
        builder = machine.builder
        _, self._height, self._width = cgutils.unpack_tuple(builder, values["x"].shape)
        self._int = self._width.type
        self._first_channel = builder.mul(values["group"], self._int(form.channels))

        row = values["row"]
        has_above = builder.icmp_signed(">", row, self._int(0))
        has_below = builder.icmp_signed("<", builder.add(row, self._int(1)), self._height)
        self.has_above, self.has_below = (
            machine.spread(builder.uitofp(flag, machine.scalar)) for flag in (has_above, has_below)
        )
        # A border row is its own neighbour, which makes the difference across the border 0.
        above = builder.sub(row, builder.zext(has_above, self._int))
        below = builder.add(row, builder.zext(has_below, self._int))
        self.x_above, self.x, self.x_below = (self._primal("x", at) for at in (above, row, below))
        self.f = self._primal("f", row)
        self._outline = [self._primal("f", at)[0] for at in (above, row, below) if form.cut]
        self.y_above, self.y = self._dual(above), self._dual(row)

        strength, delta, first, second = map(
            machine.spread, cgutils.unpack_tuple(builder, values["numbers"])
        )
        self.parameters = first, second
        self.penalty = Penalty(delta if form.huber else None)
        self.fidelities = [
            Fidelity(jit.named(form.data_term), strength, *self._bounds(channel), form.masked)
            for channel in range(form.channels)
        ]
        self._mixing = [self._number("mixing", self._int(i)) for i in (0, 1) if form.mixed]

    def scan(self, body: Callable[[Columns], None]) -> None:
        scan(self.machine, self._width, body)

    def mix(self, pixel: Pixel) -> list[Any]:
        """The pixel times the mixing matrix, which has one value on its diagonal and one off."""
        if not self._mixing:
            return list(pixel)
        on, off = self._mixing
        shared = off * total(pixel)
        return [shared + (on - off) * part for part in pixel]

    def gradient(
        self, columns: Columns, lines: list[RowPointer], here: Pixel, below: Pixel
    ) -> list[Any]:
        """Ax at the row in `lines`, whose samples are `here`."""
        right = [columns.load(line, 1, own) for line, own in zip(lines, here, strict=True)]
        top = -1 if lines is self.x_above else 0
        across = self.joined(columns, self.mix(minus(right, here)), (top, 0), (top, 1))
        return across + self.joined(columns, self.mix(minus(below, here)), (top, 0), (top + 1, 0))

    def joined(self, columns: Columns, pixel: list[Any], *ends: tuple[int, int]) -> list[Any]:
        """`pixel`, or 0 if either of `ends`, so many rows down and columns right, is outside."""
        for down, right in ends if self._outline else ():
            outside = (
                columns.load(self._outline[1 + down], right) > _LARGEST_FINITE[self.machine.bits]
            )
            pixel = [np.where(outside, 0.0, part) for part in pixel]
        return pixel

    def divergence(self, y: Pixel, y_left: Pixel, y_above: Pixel) -> list[Any]:
        """−Aᵀy, given the horizontal parts on the left and the whole dual pixel above."""
        count = self._channels
        return self.mix(
            [(y[c] - y_left[c]) + (y[count + c] - y_above[count + c]) for c in range(count)]
        )

    def report(self, *totals: Total) -> None:
        """Add to this row's sums."""
        builder = self.machine.builder
        index = builder.add(builder.mul(self._values["group"], self._height), self._values["row"])
        for slot, finished in enumerate(totals):
            offset = builder.add(builder.mul(index, self._int(SUMS)), self._int(slot))
            finished.add_to(builder.gep(self._values["sums"].data, [offset]))

    def _channel(self, channel: int) -> Any:
        return self.machine.builder.add(self._first_channel, self._int(channel))

    def _pair(self, channel: int, part: int) -> Any:
        builder = self.machine.builder
        return builder.add(builder.mul(self._channel(channel), self._int(2)), self._int(part))

    def _line(self, array: str, plane: Any, row: Any) -> RowPointer:
        builder = self.machine.builder
        offset = builder.mul(builder.add(builder.mul(plane, self._height), row), self._width)
        return builder.gep(self._values[array].data, [offset])

    def _primal(self, array: str, row: Any) -> list[RowPointer]:
        return [self._line(array, self._channel(c), row) for c in range(self._channels)]

    def _dual(self, row: Any) -> list[RowPointer]:
        channels = range(self._channels)
        return [self._line("y", self._pair(c, part), row) for part in (0, 1) for c in channels]

    def _number(self, array: str, index: Any) -> Lanes:
        builder = self.machine.builder
        return self.machine.spread(builder.load(builder.gep(self._values[array].data, [index])))

    def _bounds(self, channel: int) -> tuple[Lanes, Lanes]:
        low, high = (self._number("box", self._pair(channel, part)) for part in (0, 1))
        return low, high


Program = Callable[[Row], None]


def load(columns: Columns, lines: list[RowPointer]) -> list[Lanes]:
    return [columns.load(line) for line in lines]


def store(columns: Columns, lines: list[RowPointer], pixel: Pixel, shift: int = 0) -> None:
    for line, lanes in zip(lines, pixel, strict=True):
        columns.store(line, lanes, shift)


_ARGUMENTS = ("group", "row", "x", "y", "f", "box", "mixing", "numbers", "sums")


@intrinsic(prefer_literal=True)
def _trace(typing_context: Any, key: Any, arguments: Any) -> Any:
    """Emit, in place, the program that the constant `key` names."""
    if not isinstance(key, types.StringLiteral):
        return None
    program, form, _ = json.loads(key.literal_value)
    form = Form(*form)

    def emit(context: Any, builder: Any, signature: Any, passed: Any) -> Any:
        values = {
            name: context.make_array(kind)(context, builder, value)
            if isinstance(kind, types.Array)
            else value
            for name, kind, value in zip(
                _ARGUMENTS, arguments, cgutils.unpack_tuple(builder, passed[1]), strict=True
            )
        }
        *_, features = context.codegen().magic_tuple()
        jit.named(program)(Row(Machine(builder, form.bits, features), form, values))
        return context.get_dummy_value()

    return types.none(key, arguments), emit


@functools.cache
def row_kernel(program: Program, form: Form) -> Callable[..., None]:
    """A compiled function that runs `program` on the given rows, in order, in every group."""
    source = jit.fingerprint("kernels", "objectives/tv", "solvers/rows")
    # Plain text, because numba finds a cached closure by pickling what it encloses.
    key = json.dumps([jit.name_of(program), form, source])
    channels = form.channels

    def run(rows: Any, x: Any, y: Any, f: Any, box: Any, mix: Any, numbers: Any, sums: Any) -> None:
        for group in range(len(x) // channels):
            for row in rows:
                _trace(key, (group, row, x, y, f, box, mix, numbers, sums))  # type: ignore[call-arg]

    compiled = jit.variant(run, key)
    # Compile now, by a run on no rows, rather than in whichever thread calls first.
    planes, duals = (np.empty((0,) * rank, f"float{form.bits}") for rank in (3, 4))
    table = np.empty((0, 0))
    compiled(np.arange(0), planes, duals, planes, table, table, (1.0, 1.0, 1.0, 1.0), table)
    return compiled
