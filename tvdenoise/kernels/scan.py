"""A left-to-right pass over image rows, one vector of columns at a time."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from tvdenoise.kernels.lanes import INDEX, Lanes, Machine

RowPointer: TypeAlias = ir.Value
"""A pointer to the first sample of a row."""


class Columns:
    """The columns under the vector. At a row's ends, memory is touched under a mask."""

    def __init__(self, machine: Machine, first: ir.Value, width: ir.Value, at_end: bool) -> None:
        self._machine = machine
        self._first = first
        self._width = width
        self._at_end = at_end

    def load(self, line: RowPointer, shift: int = 0, outside: Any = 0.0) -> Lanes:
        """The samples `shift` columns to the right, or `outside` beyond the row."""
        machine = self._machine
        address = self._address(line, shift)
        if not self._at_end:
            return Lanes(machine, machine.builder.load(address, align=machine.bits // 8))
        name = f"llvm.masked.load.{machine.suffix}.p0"
        arguments = self._alignment(), self._inside(shift), machine.spread(outside).value
        return Lanes(machine, machine.call(name, machine.vector, address, *arguments))

    def load_bytes(self, line: RowPointer, shift: int = 0) -> Lanes:
        """`load` from a row of unsigned bytes."""
        machine, builder = self._machine, self._machine.builder
        kind = ir.VectorType(ir.IntType(8), machine.width)
        address = builder.bitcast(self._address(line, shift), kind.as_pointer())
        if self._at_end:
            name = f"llvm.masked.load.v{machine.width}i8.p0"
            loaded = machine.call(name, kind, address, INDEX(1), self._inside(shift), kind(None))
        else:
            loaded = builder.load(address, align=1)
        return Lanes(machine, builder.uitofp(loaded, machine.vector))

    def store(self, line: RowPointer, lanes: Lanes, shift: int = 0) -> None:
        machine = self._machine
        address = self._address(line, shift)
        if not self._at_end:
            machine.builder.store(lanes.value, address, align=machine.bits // 8)
            return
        name = f"llvm.masked.store.{machine.suffix}.p0"
        mask = machine.builder.and_(self._inside(0), self._inside(shift))
        machine.call(name, ir.VoidType(), lanes.value, address, self._alignment(), mask)

    def only_inside(self, lanes: Any) -> Any:
        """`lanes`, with zeros beyond the row."""
        if not self._at_end:
            return lanes
        inside: Any = Lanes(self._machine, self._inside(0))
        return np.where(inside, lanes, 0.0)

    def only_between(self, lanes: Any, first: Lanes, end: Lanes) -> Any:
        """`lanes`, with zeros before column `first` and from column `end` on."""
        machine = self._machine
        offsets = Lanes(machine, ir.Constant(machine.vector, [*map(float, range(machine.width))]))
        index = offsets + machine.spread(machine.builder.sitofp(self._first, machine.scalar))
        return np.where(first > index, 0.0, np.where(end > index, lanes, 0.0))

    def _alignment(self) -> ir.Value:
        return INDEX(self._machine.bits // 8)

    def _address(self, line: RowPointer, shift: int) -> ir.Value:
        builder = self._machine.builder
        sample = builder.gep(line, [builder.add(self._first, self._first.type(shift))])
        return builder.bitcast(sample, self._machine.vector.as_pointer())

    def _inside(self, shift: int) -> ir.Value:
        machine, builder = self._machine, self._machine.builder
        first, width = (
            machine.broadcast(builder.trunc(value, INDEX)) for value in (self._first, self._width)
        )
        offsets = ir.Constant(first.type, list(range(shift, shift + machine.width)))
        # Unsigned, so that column −1 is outside too.
        return builder.icmp_unsigned("<", builder.add(first, offsets), width)


class Carry:
    """Gives a value computed in the scan its left neighbour, which is 0 in the first column."""

    def __init__(self, machine: Machine) -> None:
        self._slot = machine.variable(machine.spread(0.0).value)

    def left_of(self, lanes: Lanes) -> Lanes:
        builder = lanes.machine.builder
        previous = Lanes(lanes.machine, builder.load(self._slot))
        builder.store(lanes.value, self._slot)
        return lanes.after(previous)


class Total:
    """A sum over the scan, kept in double precision."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._slot = machine.variable(machine.spread(0.0).widened())

    def add(self, columns: Columns, lanes: Lanes) -> None:
        builder = self._machine.builder
        added = builder.fadd(builder.load(self._slot), columns.only_inside(lanes).widened())
        builder.store(added, self._slot)

    def add_to(self, address: ir.Value) -> None:
        """Add the finished sum to the double at `address`."""
        machine, builder = self._machine, self._machine.builder
        sums = builder.load(self._slot)
        while (half := sums.type.count // 2) > 0:
            low, high = (machine.shuffle(sums, sums, range(at, at + half)) for at in (0, half))
            sums = builder.fadd(low, high)
        total = builder.extract_element(sums, INDEX(0))
        builder.store(builder.fadd(builder.load(address), total), address)


def scan(
    machine: Machine, width: ir.Value, body: Callable[[Columns], None], reach: int = 1
) -> None:
    """Emit a loop over a row, whose `body` loads up to `reach` columns to the right.

    It is traced twice: for the two ends, and for the middle.
    """
    builder = machine.builder
    zero = width.type(0)
    with machine.loop(zero, width, machine.width) as first:
        at_end = builder.or_(
            builder.icmp_signed("==", first, zero),
            builder.icmp_signed(">", builder.add(first, width.type(machine.width + reach)), width),
        )
        with builder.if_else(at_end, likely=False) as (end, middle):
            with end:
                body(Columns(machine, first, width, at_end=True))
            with middle:
                body(Columns(machine, first, width, at_end=False))
