"""Single passes over arrays (C, H, W) of any type and layout, which compute in float64.

NumPy would make a pass for each operation, on one thread, and slowly on interleaved channels.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from tvdenoise.kernels import jit, native, team
from tvdenoise.kernels.lanes import INDEX, Lanes, Machine
from tvdenoise.kernels.native import INT64

_NEUTRAL: dict[np.ufunc, float] = {np.add: 0.0, np.minimum: np.inf, np.maximum: -np.inf}
_MAX_PARAMETERS = 4


class _Pass(NamedTuple):
    formula: Callable[..., tuple[Any, ...]]
    """Takes a sample, its right neighbour (NaN past the row's end) and the channel's parameters."""
    folds: tuple[np.ufunc, ...] = ()
    """How each of the formula's values is reduced over a row. With none, its value is stored."""


def _min_max_mean(sample: Any, _: Any, share: Any, *more: Any) -> tuple[Any, ...]:
    return sample, sample, _nan_to_zero(share * sample)


def _step(sample: Any, right: Any, *_: Any) -> tuple[Any, ...]:
    step = right - sample
    return _nan_to_zero(step * step), np.where(np.isnan(step), 0.0, 1.0)


def _same(sample: Any, *_: Any) -> tuple[Any, ...]:
    return (sample,)


def _quotient(sample: Any, _: Any, divisor: Any, *more: Any) -> tuple[Any, ...]:
    return (sample / divisor,)


def _rescaled(sample: Any, _: Any, shift: Any, factor: Any, low: Any, high: Any) -> tuple[Any, ...]:
    return (np.minimum(high, np.maximum(low, (sample + shift) * factor)),)


def _nan_to_zero(value: Any) -> Any:
    return np.where(np.isnan(value), 0.0, value)


def statistics(planes: np.ndarray, threads: int) -> np.ndarray:
    """For each channel: its lowest sample, its highest, and its mean."""
    folds = np.minimum, np.maximum, np.add
    rows = _run(_Pass(_min_max_mean, folds), planes, None, [1 / planes[0].size], threads)
    return np.array([fold.reduce(each, 1) for fold, each in zip(folds, rows, strict=True)]).T


def steps(planes: np.ndarray, threads: int) -> np.ndarray:
    """For each row: the sum of the squared steps between neighbours that are not NaN, and their
    number."""
    return _run(_Pass(_step, (np.add, np.add)), planes, None, [], threads).sum(axis=1)


def copy(planes: np.ndarray, out: np.ndarray, threads: int) -> None:
    _run(_Pass(_same), planes, out, [], threads)


def divide(planes: np.ndarray, divisor: float, out: np.ndarray, threads: int) -> None:
    _run(_Pass(_quotient), planes, out, [divisor], threads)


def rescale(
    planes: np.ndarray,
    shifts: np.ndarray,
    factor: float,
    ends: np.ndarray,
    out: np.ndarray,
    threads: int,
) -> None:
    """Add to each channel its shift, multiply, and clip to its two `ends`."""
    _run(_Pass(_rescaled), planes, out, [shifts, factor, *ends.T], threads)


def _run(
    work: _Pass, planes: np.ndarray, out: np.ndarray | None, parameters: Sequence[Any], threads: int
) -> np.ndarray:
    """Run a pass, and return its reductions, of shape (folds, C, H)."""
    kind, size = planes.dtype.kind, planes.itemsize
    if kind == "f" and size not in (4, 8):
        planes = planes.astype(np.float32 if size < 4 else np.float64)
    planes = planes.astype(planes.dtype.newbyteorder("="), copy=False)
    if out is not None and (out.shape != planes.shape or out.dtype not in (np.float32, np.float64)):
        raise ValueError(f"out must hold float32 or float64 in shape {planes.shape}")
    arrays = [planes] if out is None else [planes, out]
    channels, height, width = planes.shape
    given, reduced = (
        np.zeros((_MAX_PARAMETERS, channels)),
        np.empty((len(work.folds), channels, height)),
    )
    for line, number in zip(given, parameters, strict=False):
        line[:] = number
    shared = [channels, height, width, given.ctypes.data, reduced.ctypes.data]
    for array in arrays:
        shared += array.ctypes.data, *array.strides
    layouts = tuple(_Layout(a.dtype.kind, a.itemsize, a.strides[2] == a.itemsize) for a in arrays)
    workers = team.workers_for(planes.size, threads)
    team.run(_compiled(work, layouts), shared, team.bands(height, threads), workers)
    return reduced


class _Layout(NamedTuple):
    kind: str
    size: int
    dense: bool
    """Whether a row's samples follow each other without gaps."""


class _Line:
    """A row of an array, while a pass is being traced. With a `width`, no column beyond it is
    touched."""

    def __init__(self, machine: Machine, layout: _Layout, start: ir.Value, step: ir.Value) -> None:
        self._machine, self._layout, self._start, self._step = machine, layout, start, step
        real = ir.FloatType() if layout.size == 4 else ir.DoubleType()
        sample = real if layout.kind == "f" else ir.IntType(8 * layout.size)
        self._vector = ir.VectorType(sample, machine.width)

    def load(self, first: ir.Value, width: ir.Value | None) -> Any:
        machine, builder = self._machine, self._machine.builder
        if self._layout.dense and width is None:
            loaded = builder.load(self._address(first, self._vector), align=1)
        else:
            loaded = self._vector(None)
            for lane in range(machine.width):
                column = builder.add(first, INT64(lane))
                if width is not None:
                    inside = builder.icmp_signed("<", column, width)
                    column = builder.select(inside, column, INT64(0))
                sample = builder.load(self._address(column, self._vector.element), align=1)
                loaded = builder.insert_element(loaded, sample, INDEX(lane))
        widen = {"f": builder.fpext, "i": builder.sitofp}.get(self._layout.kind, builder.uitofp)
        if self._layout.kind == "b":  # NumPy takes any byte but 0 as true
            loaded = builder.icmp_unsigned("!=", loaded, self._vector(None))
        lanes: Any = Lanes(machine, widen(loaded, machine.vector))
        if width is None:
            return lanes
        left = machine.spread(builder.sitofp(builder.sub(width, first), machine.scalar))
        return np.where(left > machine.offsets, lanes, np.nan)

    def store(self, first: ir.Value, width: ir.Value | None, lanes: Lanes) -> None:
        machine, builder = self._machine, self._machine.builder
        narrowed = builder.fptrunc(lanes.value, self._vector)
        if self._layout.dense and width is None:
            builder.store(narrowed, self._address(first, self._vector), align=1)
            return
        count = INT64(machine.width) if width is None else builder.sub(width, first)
        with machine.loop(INT64(0), count) as lane:
            address = self._address(builder.add(first, lane), self._vector.element)
            builder.store(builder.extract_element(narrowed, lane), address, align=1)

    def _address(self, column: ir.Value, kind: ir.Type) -> ir.Value:
        builder = self._machine.builder
        step = INT64(self._layout.size) if self._layout.dense else self._step
        start = builder.inttoptr(self._start, ir.IntType(8).as_pointer())
        return builder.bitcast(builder.gep(start, [builder.mul(column, step)]), kind.as_pointer())


@functools.cache
def _compiled(work: _Pass, layouts: tuple[_Layout, ...]) -> Any:
    key = repr((jit.name_of(work.formula), layouts, jit.fingerprint("kernels")))
    doubles = ir.DoubleType().as_pointer()
    kinds = [INT64.as_pointer(), *[INT64] * 5, doubles, doubles, *[INT64] * 4 * len(layouts)]
    return native.function(key, kinds, functools.partial(_emit, work, layouts))


def _emit(work: _Pass, layouts: Sequence[_Layout], builder: ir.IRBuilder, *given: ir.Value) -> None:
    rows, count, _, channels, height, width, parameters, reduced, *places = given
    machine = Machine(builder, 64, native.processor()[1])
    with machine.loop(INT64(0), count) as index, machine.loop(INT64(0), channels) as channel:
        row, lines = builder.load(builder.gep(rows, [index])), []
        for number, layout in enumerate(layouts):
            start, plane, line, step = places[4 * number : 4 * number + 4]
            offset = builder.add(builder.mul(channel, plane), builder.mul(row, line))
            lines.append(_Line(machine, layout, builder.add(start, offset), step))
        slots = [
            builder.add(builder.mul(INT64(n), channels), channel) for n in range(_MAX_PARAMETERS)
        ]
        own = [machine.spread(builder.load(builder.gep(parameters, [slot]))) for slot in slots]
        for slot, value in zip(slots, _over_row(machine, work, lines, width, own), strict=False):
            builder.store(
                value, builder.gep(reduced, [builder.add(builder.mul(slot, height), row)])
            )


def _over_row(
    machine: Machine, work: _Pass, lines: list[_Line], width: ir.Value, parameters: list[Lanes]
) -> list[ir.Value]:
    builder = machine.builder
    totals = [machine.variable(machine.spread(_NEUTRAL[fold]).value) for fold in work.folds]

    def body(first: ir.Value, end: ir.Value | None) -> None:
        pair = (lines[0].load(builder.add(first, INT64(shift)), end) for shift in (0, 1))
        values = work.formula(*pair, *parameters)
        for fold, total, value in zip(work.folds, totals, values, strict=False):
            # The second operand wins against NaN.
            builder.store(fold(value, Lanes(machine, builder.load(total))).value, total)
        for line in lines[1:]:
            line.store(first, end, values[0])

    counter = machine.variable(INT64(0))
    with machine.counting(
        counter, builder.sub(width, INT64(machine.width)), machine.width
    ) as first:
        body(first, None)
    body(builder.load(counter), width)
    return [
        Lanes(machine, builder.load(total)).folded(fold)
        for fold, total in zip(work.folds, totals, strict=True)
    ]
