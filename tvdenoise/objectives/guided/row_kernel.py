"""The penalty's value and slope from one row of responses, as vector code."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tvdenoise.kernels.lanes import Machine
from tvdenoise.kernels.scan import Carry, Columns, scan
from tvdenoise.objectives.guided.filters import REACH, SIDE, inverse, transform


@intrinsic
def penalise_row(typing_context: Any, arrays: Any, sizes: Any) -> Any:
    """Within a kernel, take `count` responses of each filter, and add their slopes to `slopes`.

    arrays: (samples, slopes, scratch, values, levels, gain, thresholds), each from where it is
        first needed. The first three hold five rows, `pitch` apart. `values` gets each pixel's
        penalty, in units of the curvature of level 1, as are the slopes.
    sizes: (count, pitch, the distance from one filter's levels to the next's).
    """

    def emit(context: Any, builder: Any, signature: Any, passed: Any) -> Any:
        *_, features = context.codegen().magic_tuple()
        pointers = [
            context.make_array(kind)(context, builder, builder.extract_value(passed[0], i)).data
            for i, kind in enumerate(arrays)
        ]
        numbers = [builder.extract_value(passed[1], i) for i in range(3)]
        _emit(Machine(builder, arrays[0].dtype.bitwidth, features), *pointers, *numbers)
        return context.get_dummy_value()

    return types.none(arrays, sizes), emit


@intrinsic
def prefetch(typing_context: Any, address: Any) -> Any:
    """Within a kernel, have the processor begin to fetch a cache line. No address can fault."""

    def emit(context: Any, builder: Any, signature: Any, passed: Any) -> Any:
        pointer = builder.inttoptr(passed[0], ir.IntType(8).as_pointer())
        # To be read, into the second cache, as data.
        hints = map(ir.IntType(32), (0, 2, 1))
        Machine(builder, 32, "").call("llvm.prefetch.p0", ir.VoidType(), pointer, *hints)
        return context.get_dummy_value()

    return types.none(address), emit


def _emit(machine: Machine, *operands: Any) -> None:
    samples, slopes, scratch, values, levels, gain, thresholds, count, pitch, apart = operands
    builder, whole, margin = machine.builder, count.type, 2 * REACH

    def lines(first: Any, distance: Any, number: int) -> list[Any]:
        return [builder.gep(first, [builder.mul(distance, whole(i))]) for i in range(number)]

    samples, slopes, scratch = (lines(each, pitch, SIDE) for each in (samples, slopes, scratch))
    # Slopes reach `margin` columns further than responses. Loads that are shifted by as much, from
    # rows that start that much earlier, give 0 there.
    levels, gain = (builder.gep(each, [whole(-margin)]) for each in (levels, gain))
    levels = lines(levels, apart, SIDE * SIDE - 1)
    limits = lines(thresholds, whole(1), SIDE * SIDE - 1)
    carries = [[Carry(machine) for _ in range(margin)] for _ in range(SIDE)]

    def downwards(columns: Columns) -> None:
        found = transform([columns.load(line) for line in samples])
        for line, lanes in zip(scratch, found, strict=True):
            columns.store(line, lanes)

    def across(columns: Columns) -> None:
        scale, value, rows = columns.load(gain, margin), 0.0, []
        for u, line in enumerate(scratch):
            pulls: list[Any] = []
            for v, z in enumerate(transform([columns.load(line, j) for j in range(SIDE)])):
                if (k := u * SIDE + v - 1) < 0:
                    pulls.append(0.0)
                    continue
                level = columns.load_bytes(levels[k], margin)
                limit = scale * machine.spread(builder.load(limits[k]))
                clipped = np.minimum(np.maximum(z, -limit), limit)
                pulls.append(level * level * clipped)
                value = value + pulls[-1] * (z - 0.5 * clipped)
            *nearer, total = inverse(pulls)
            for carry, share in zip(carries[u], reversed(nearer), strict=True):
                total = share + carry.left_of(total)
            rows.append(total)
        columns.store(values, value)  # type: ignore[arg-type]
        for line, share in zip(slopes, inverse(rows), strict=True):
            columns.store(line, columns.load(line) + share)

    for body in (downwards, across):
        scan(machine, builder.add(count, whole(margin)), body, reach=margin)
