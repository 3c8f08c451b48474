"""A left-to-right pass over image rows, one vector of columns at a time."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from tvdenoise.kernels.lanes import INDEX, Lanes, Machine

RowPointer: TypeAlias = ir.Value
"""A pointer to the first sample of a row."""
# Columns in a strip: colour rows of this length, and their neighbours, fit the L1 cache.
_STRIP = 256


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
        machine, builder = self._machine, self._machine.builder
        address = self._address(line, shift)
        if not self._at_end:
            builder.store(lanes.value, address, align=machine.bits // 8)
            return
        mask = builder.and_(self._inside(0), self._inside(shift))
        bits = builder.bitcast(mask, ir.IntType(machine.width))
        # Without AVX-512, AMD's processors take some 40 micro-operations for a masked store.
        with builder.if_else(builder.icmp_signed("==", bits, bits.type(-1))) as (full, partial):
            with full:
                builder.store(lanes.value, address, align=machine.bits // 8)
            with partial:
                name = f"llvm.masked.store.{machine.suffix}.p0"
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
        index = machine.offsets + machine.spread(
            machine.builder.sitofp(self._first, machine.scalar)
        )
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
    machine: Machine, width: ir.Value, *bodies: Callable[[Columns], None], reach: int = 1
) -> None:
    """Emit loops over a row, whose `bodies` load up to `reach` columns to the right.

    They take turns on strips of the row, so that each finds in the cache what the last one left.
    Each is traced twice: for the two ends of the row, and for the middle.
    """
    builder, integer = machine.builder, width.type

    def least(first: ir.Value, second: ir.Value) -> ir.Value:
        return builder.select(builder.icmp_signed("<", first, second), first, second)

    middle_end = builder.sub(width, integer(machine.width + reach - 1))
    strip = _STRIP if len(bodies) > 1 else 2**40
    with machine.loop(integer(0), width, strip) as start:
        end = least(builder.add(start, integer(strip)), width)
        for body in bodies:
            # Alternate between a run of unmasked vectors and one masked vector at a row's end.
            counter = machine.variable(start)
            with machine.counting(counter, end, 0) as column:
                with (
                    builder.if_then(builder.icmp_signed(">", column, integer(0))),
                    machine.counting(counter, least(end, middle_end), machine.width) as first,
                ):
                    body(Columns(machine, first, width, at_end=False))
                first = builder.load(counter)
                with builder.if_then(builder.icmp_signed("<", first, end)):
                    body(Columns(machine, first, width, at_end=True))
                    builder.store(builder.add(first, integer(machine.width)), counter)
