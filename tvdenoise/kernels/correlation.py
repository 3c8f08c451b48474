"""Many weighted sums of shifted copies of an array: the inner loop of every filter bank."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tvdenoise.kernels.lanes import Lanes, Machine

ALIGNMENT = 16
"""Lengths are rounded up to a multiple of this, so the arrays need that much room at their ends."""


@intrinsic(prefer_literal=True)
def weighted_sums(
    typing_context: Any,
    group: Any,
    target: Any,
    pitch: Any,
    source: Any,
    offsets: Any,
    weights: Any,
    length: Any,
) -> Any:
    """Within a kernel, for j below `length` and for each column o of `weights`, set

        target[o · pitch + j] = weights[−1, o] + Σ_t weights[t, o] · source[offsets[t] + j].

    `group`, a constant that divides the number of columns and is at most 6, is how many sums stay
    in registers. Each sum is taken in the same order wherever it lies.
    """
    if not isinstance(group, types.IntegerLiteral):
        return None
    signature = types.none(group, target, pitch, source, offsets, weights, length)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        *_, features = context.codegen().magic_tuple()
        machine = Machine(builder, source.dtype.bitwidth, features)
        passed = [
            context.make_array(kind)(context, builder, value)
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args[1:], values[1:], strict=True)
        ]
        *operands, end = passed
        # With 6 sums, this many vectors of each fill the register file.
        vectors = 4 if machine.width * machine.bits == 512 else 2
        bulk = builder.and_(end, end.type(-vectors * machine.width))
        for first, last, count in (end.type(0), bulk, vectors), (bulk, end, 1):
            with machine.loop(first, last, count * machine.width) as column:
                _emit_columns(machine, group.literal_value, count, column, *operands)
        return context.get_dummy_value()

    return signature, emit


def _emit_columns(
    machine: Machine, group: int, vectors: int, column: ir.Value, *operands: Any
) -> None:
    target, pitch, source, offsets, weights = operands
    builder, whole = machine.builder, column.type
    taps = cgutils.unpack_tuple(builder, offsets.shape)[0]
    outputs = cgutils.unpack_tuple(builder, weights.shape)[1]

    def vector_at(array: Any, start: ir.Value, index: int) -> ir.Value:
        place = builder.add(builder.add(start, column), whole(index * machine.width))
        return builder.bitcast(builder.gep(array.data, [place]), machine.vector.as_pointer())

    def weight(tap: ir.Value, output: ir.Value) -> Lanes:
        place = builder.add(builder.mul(tap, outputs), output)
        return machine.spread(builder.load(builder.gep(weights.data, [place])))

    with machine.loop(whole(0), outputs, group) as first:
        rows = [builder.add(first, whole(index)) for index in range(group)]
        sums = [[machine.variable(weight(taps, row).value) for _ in range(vectors)] for row in rows]
        with machine.loop(whole(0), taps) as tap:
            start = builder.load(builder.gep(offsets.data, [tap]))
            samples = [
                Lanes(machine, builder.load(vector_at(source, start, index), align=4))
                for index in range(vectors)
            ]
            for row, slots in zip(rows, sums, strict=True):
                factor = weight(tap, row)
                for slot, sample in zip(slots, samples, strict=True):
                    builder.store(
                        (Lanes(machine, builder.load(slot)) + factor * sample).value, slot
                    )
        for row, slots in zip(rows, sums, strict=True):
            for index, slot in enumerate(slots):
                place = vector_at(target, builder.mul(row, pitch), index)
                builder.store(builder.load(slot), place, align=4)
