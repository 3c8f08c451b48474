"""Many weighted sums of shifted copies of an array: the inner loop of every filter bank."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tvdenoise.kernels.lanes import Lanes, Machine

ALIGNMENT = 16
"""Lengths are rounded up to a multiple of this, so the arrays need that much room at their ends."""
# How many sums are accumulated at once. More would spill out of the registers.
_GROUP = 6


def grouped(matrix: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """The weights of `weighted_sums`, in the order in which it reads them.

    `matrix` has a row for each sum, and their number is a multiple of 6.
    """
    groups = np.column_stack([matrix, bias]).reshape(len(matrix) // _GROUP, _GROUP, -1)
    return np.ascontiguousarray(groups.swapaxes(1, 2), np.float32)


@intrinsic
def weighted_sums(
    typing_context: Any,
    target: Any,
    pitch: Any,
    source: Any,
    offsets: Any,
    weights: Any,
    length: Any,
) -> Any:
    """Within a kernel, for j below `length` and with `weights` = grouped(matrix, bias), set

        target[o · pitch + j] = bias[o] + Σ_t matrix[o, t] · source[offsets[t] + j].

    Each sum is taken in the same order wherever it lies.
    """
    signature = types.none(target, pitch, source, offsets, weights, length)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        *_, features = context.codegen().magic_tuple()
        machine = Machine(builder, source.dtype.bitwidth, features)
        passed = [
            context.make_array(kind)(context, builder, value)
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        *operands, end = passed
        # This many vectors of each sum fill the register file.
        vectors = 4 if machine.width * machine.bits == 512 else 2
        bulk = builder.and_(end, end.type(-vectors * machine.width))
        for first, last, count in (end.type(0), bulk, vectors), (bulk, end, 1):
            with machine.loop(first, last, count * machine.width) as column:
                _emit_columns(machine, count, column, *operands)
        return context.get_dummy_value()

    return signature, emit


def _emit_columns(machine: Machine, vectors: int, column: ir.Value, *operands: Any) -> None:
    target, pitch, source, offsets, weights = operands
    builder, integer = machine.builder, column.type
    taps = cgutils.unpack_tuple(builder, offsets.shape)[0]
    groups, lines, _ = cgutils.unpack_tuple(builder, weights.shape)

    def vector_at(array: Any, start: ir.Value, index: int) -> ir.Value:
        place = builder.add(builder.add(start, column), integer(index * machine.width))
        return builder.bitcast(builder.gep(array.data, [place]), machine.vector.as_pointer())

    def places(line: ir.Value) -> list[ir.Value]:
        first = builder.mul(line, integer(_GROUP))
        return [builder.add(first, integer(index)) for index in range(_GROUP)]

    def factors(group: ir.Value, tap: ir.Value) -> Iterator[Lanes]:
        for place in places(builder.add(builder.mul(group, lines), tap)):
            yield machine.spread(builder.load(builder.gep(weights.data, [place])))

    with machine.loop(integer(0), groups) as group:
        biases = factors(group, taps)
        sums = [[machine.variable(bias.value) for _ in range(vectors)] for bias in biases]
        with machine.loop(integer(0), taps) as tap:
            start = builder.load(builder.gep(offsets.data, [tap]))
            samples = [
                Lanes(machine, builder.load(vector_at(source, start, index), align=4))
                for index in range(vectors)
            ]
            for factor, slots in zip(factors(group, tap), sums, strict=True):
                for slot, sample in zip(slots, samples, strict=True):
                    builder.store(
                        (Lanes(machine, builder.load(slot)) + factor * sample).value, slot
                    )
        for row, slots in zip(places(group), sums, strict=True):
            for index, slot in enumerate(slots):
                place = vector_at(target, builder.mul(row, pitch), index)
                builder.store(builder.load(slot), place, align=4)
