"""Compiles a row program for one form of TV problem.

A row program is a function of a `Row` that says, in vector formulas, what happens at one image
row. The sweep, the gaps and the half steps are each written once in this way, for every model,
colour mode, precision and mask.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from llvmlite import ir

from tvdenoise.kernels import jit, native
from tvdenoise.kernels.lanes import Lanes, Machine
from tvdenoise.kernels.scan import Columns, RowPointer, Total, scan
from tvdenoise.kernels.stopwatch import off_the_clock
from tvdenoise.objectives.tv.terms import Fidelity, Penalty, Pixel, minus, total

PARAMETERS = SUMS = 3
"""How many numbers a program may be given, and how many it may report for each row."""

EPOCH_STRIDE = 2**40
"""To a kernel, row r + k · EPOCH_STRIDE is row r at the k-th of its sets of parameters."""
_LARGEST_FINITE = {bits: float(np.finfo(f"float{bits}").max) for bits in (32, 64)}


Place = tuple[int, int]
"""A row, by how far below and how many slices behind the present one it lies."""
HERE: Place = (0, 0)
Rows = list[RowPointer]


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
    has_outside: bool = False
    """Whether an infinite f marks a pixel outside the picture."""
    axes: int = 2
    scaled: bool = False
    """Whether the samples lie further apart along some axis than along another."""


class Direction(NamedTuple):
    """Down or in depth: an axis along which a row has other rows for neighbours."""

    before: Place
    after: Place
    has_before: Lanes
    has_after: Lanes
    """1, or 0 at the border."""
    axis: int


class Row:
    """One row of one group of channels, while a program is being traced.

    x and f have shape (C, H, W) and y (C, axes, H, W), as `Grid` lays them out. A dual pixel is a
    list of the horizontal parts of all channels, then the vertical ones, then those in depth.
    Gradients take the other rows of x from `ahead`, which is x or a sweep's extrapolated copy.
    """

    def __init__(self, machine: Machine, form: Form, values: dict[str, Any]) -> None:
        self.machine = machine
        self._values, self._form = values, form
        builder = machine.builder
        self._height, self._width = values["height"], values["width"]
        self._int = self._width.type
        self._first_channel = builder.mul(values["group"], self._int(form.channels))

        row, one, tall = values["row"], self._int(1), values["slice_height"]
        # For each direction: where the row lies along it, how far it runs, and its step in rows.
        runs = [(row, self._height, one)]
        if form.axes == 3:
            runs = [(builder.urem(row, tall), tall, one), (row, self._height, tall)]
        self.directions: list[Direction] = []
        self._rows = {HERE: row}
        for axis, (at, end, step) in enumerate(runs, 1):
            flags = (
                builder.icmp_signed(">=", at, step),
                builder.icmp_signed("<", builder.add(at, step), end),
            )
            # A border row is its own neighbour, which makes the difference across the border 0.
            back, on = (builder.select(flag, step, self._int(0)) for flag in flags)
            after: Place = (1, 0) if axis == 1 else (0, 1)
            before = -after[0], -after[1]
            for place, index in list(self._rows.items()):
                self._rows[_sum(place, before)] = builder.sub(index, back)
                self._rows[_sum(place, after)] = builder.add(index, on)
            has = [machine.spread(builder.uitofp(flag, machine.scalar)) for flag in flags]
            self.directions.append(Direction(before, after, has[0], has[1], axis))
        self._x = {place: self._primal("ahead", index) for place, index in self._rows.items()}
        self._y = {place: self._dual(index) for place, index in self._rows.items()}
        self._outline = {place: self._primal("f", index)[0] for place, index in self._rows.items()}
        self.x, self.y, self.f = self._primal("x", row), self._y[HERE], self._primal("f", row)
        self.ahead = self._x[HERE]
        # The last row has no row below to read its extrapolated copy, so it reads that itself.
        last = builder.icmp_signed("==", builder.add(row, one), self._height)
        self._x[HERE] = [builder.select(last, *two) for two in zip(self.ahead, self.x, strict=True)]

        self.parameters = [self._number("parameters", self._int(i)) for i in range(PARAMETERS)]
        strength, delta, on, off, *self._scales = (
            self._number("constants", self._int(i)) for i in range(4 + form.axes)
        )
        self.penalty = Penalty(delta if form.huber else None)
        self.fidelities = [
            Fidelity(jit.named(form.data_term), strength, *self._bounds(channel), form.masked)
            for channel in range(form.channels)
        ]
        self._mixing = (on, off) if form.mixed else ()

    def scan(self, *bodies: Callable[[Columns], None]) -> None:
        scan(self.machine, self._width, *bodies)

    def mix(self, pixel: Pixel) -> list[Any]:
        """The pixel times the mixing matrix, which has one value on its diagonal and one off."""
        if not self._mixing:
            return list(pixel)
        on, off = self._mixing
        shared = off * total(pixel)
        return [shared + (on - off) * part for part in pixel]

    def y_at(self, place: Place) -> Rows:
        return self._y[place]

    def along(self, axis: int, dual: Pixel) -> list[Any]:
        """The parts of a dual pixel, or of its rows, that belong to one axis."""
        count = self._form.channels
        return list(dual[axis * count : (axis + 1) * count])

    def scaled(self, axis: int, pixel: Pixel) -> list[Any]:
        return [self._scales[axis] * part if self._form.scaled else part for part in pixel]

    def gradient(self, columns: Columns, place: Place = HERE) -> list[Any]:
        """Ax at a row."""
        lines = self._x[place]
        here = load(columns, lines)
        right = [columns.load(line, 1, own) for line, own in zip(lines, here, strict=True)]
        across = self.scaled(0, self.mix(minus(right, here)))
        result = self.joined(columns, across, (place, 0), (place, 1))
        for way in self.directions:
            other = _sum(place, way.after)
            step = self.scaled(way.axis, self.mix(minus(load(columns, self._x[other]), here)))
            result += self.joined(columns, step, (place, 0), (other, 0))
        return result

    def joined(self, columns: Columns, pixel: list[Any], *ends: tuple[Place, int]) -> list[Any]:
        """`pixel`, or 0 if any of `ends`, a row and so many columns to the right, is outside."""
        for place, right in ends if self._form.has_outside else ():
            outside = columns.load(self._outline[place], right) > _LARGEST_FINITE[self.machine.bits]
            pixel = [np.where(outside, 0.0, part) for part in pixel]
        return pixel

    def divergence(self, y: Pixel, y_left: Pixel, y_before: list[list[Any]]) -> list[Any]:
        """−Aᵀy, given the horizontal parts on the left, and each direction's dual pixel before."""
        flows = [self.scaled(0, minus(self.along(0, y), y_left))]
        for way, dual in zip(self.directions, y_before, strict=True):
            inflow = [way.has_before * part for part in self.along(way.axis, dual)]
            flows.append(self.scaled(way.axis, minus(self.along(way.axis, y), inflow)))
        return self.mix([total(parts) for parts in zip(*flows, strict=True)])

    def report(self, *totals: Total) -> None:
        """Add to this row's sums."""
        builder = self.machine.builder
        index = builder.add(builder.mul(self._values["group"], self._height), self._values["row"])
        for slot, finished in enumerate(totals):
            offset = builder.add(builder.mul(index, self._int(SUMS)), self._int(slot))
            finished.add_to(builder.gep(self._values["sums"], [offset]))

    def _channel(self, channel: int) -> Any:
        return self.machine.builder.add(self._first_channel, self._int(channel))

    def _part(self, channel: int, part: int, parts: int) -> Any:
        builder = self.machine.builder
        return builder.add(builder.mul(self._channel(channel), self._int(parts)), self._int(part))

    def _line(self, array: str, plane: Any, row: Any) -> RowPointer:
        builder = self.machine.builder
        pitch = self._values.get(f"{array}_pitch") or builder.mul(self._height, self._width)
        line = self._values.get(f"{array}_line") or self._width
        offset = builder.add(builder.mul(plane, pitch), builder.mul(row, line))
        return builder.gep(self._values[array], [offset])

    def _primal(self, array: str, row: Any) -> Rows:
        return [self._line(array, self._channel(c), row) for c in range(self._form.channels)]

    def _dual(self, row: Any) -> Rows:
        axes, channels = self._form.axes, range(self._form.channels)
        return [self._line("y", self._part(c, a, axes), row) for a in range(axes) for c in channels]

    def _number(self, array: str, index: Any) -> Lanes:
        builder = self.machine.builder
        return self.machine.spread(builder.load(builder.gep(self._values[array], [index])))

    def _bounds(self, channel: int) -> tuple[Lanes, Lanes]:
        low, high = (self._number("box", self._part(channel, part, 2)) for part in (0, 1))
        return low, high


def _sum(first: Place, second: Place) -> Place:
    return first[0] + second[0], first[1] + second[1]


class Program(Protocol):
    """A function, or a named tuple of options that can be called."""

    def __call__(self, row: Row, /) -> None: ...

    def __hash__(self) -> int: ...


def load(columns: Columns, lines: Rows) -> list[Lanes]:
    return [columns.load(line) for line in lines]


def store(columns: Columns, lines: Rows, pixel: Pixel, shift: int = 0) -> None:
    for line, lanes in zip(lines, pixel, strict=True):
        columns.store(line, lanes, shift)


def traced(program: Program, form: Form) -> tuple[list[ir.Type], native.Emitter]:
    """The arguments and body of a function that runs `program` on some rows, in every group."""
    samples = (ir.FloatType() if form.bits == 32 else ir.DoubleType()).as_pointer()
    doubles = ir.DoubleType().as_pointer()
    kinds = {
        "rows": native.INT64.as_pointer(),
        **dict.fromkeys(("count", "first_epoch"), native.INT64),
        **dict.fromkeys(("x", "y", "ahead"), samples),
        **dict.fromkeys(("sums", "parameters"), doubles),
        **{f"{a}_{step}": native.INT64 for a in ("x", "y", "ahead") for step in ("pitch", "line")},
        "f": samples,
        **dict.fromkeys(("constants", "box"), doubles),
        **dict.fromkeys(("groups", "height", "width", "slice_height"), native.INT64),
    }

    def emit(builder: ir.IRBuilder, *arguments: ir.Value) -> None:
        machine = Machine(builder, form.bits, native.processor()[1])
        values = dict(zip(kinds, arguments, strict=True))
        for name in ("parameters", "constants", "box"):  # lets LLVM hoist them out of loops
            values[name].add_attribute("noalias")
        with (
            machine.loop(native.INT64(0), values["groups"]) as group,
            machine.loop(native.INT64(0), values["count"]) as index,
        ):
            entry = builder.load(builder.gep(values["rows"], [index]))
            row, epoch = (
                split(entry, native.INT64(EPOCH_STRIDE)) for split in (builder.urem, builder.udiv)
            )
            epoch = builder.add(epoch, values["first_epoch"])
            given = builder.gep(
                values["parameters"], [builder.mul(epoch, native.INT64(PARAMETERS))]
            )
            program(Row(machine, form, values | {"group": group, "row": row, "parameters": given}))

    return list(kinds.values()), emit


@functools.cache
@off_the_clock()
def row_kernel(program: Program, form: Form) -> Callable[..., None]:
    """`traced`, compiled."""
    source = jit.fingerprint("kernels", "objectives/tv", "solvers/rows")
    name = program if isinstance(program, tuple) else jit.name_of(program)
    return native.function(repr((name, form, source)), *traced(program, form))
