"""A SIMD register that takes part in NumPy formulas, by emitting LLVM instructions.

A formula written for arrays, called on `Lanes`, writes its own vector code. Kernels are thus
vectorised by construction, with loops over channels unrolled, where an auto-vectoriser gives up
on a sweep that reads and writes a dozen rows.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.lib.mixins import NDArrayOperatorsMixin

INDEX = ir.IntType(32)
# Allow fused multiply-add but no other fast-math flag, since NaN marks missing samples.
_FLAGS = ("contract",)


class Machine:
    """Emits instructions on the widest vectors of `bits`-bit floats that the processor has."""

    def __init__(self, builder: ir.IRBuilder, bits: int, features: str) -> None:
        has = set(features.split(","))
        register = 512 if "+avx512f" in has else 256 if "+avx" in has else 128
        self.builder = builder
        self.bits = bits
        self.width = register // bits
        self.scalar = ir.FloatType() if bits == 32 else ir.DoubleType()
        self.vector = ir.VectorType(self.scalar, self.width)
        self.suffix = f"v{self.width}f{bits}"
        self.estimates_rsqrt = bits == 32 and register > 128
        self.offsets = Lanes(self, ir.Constant(self.vector, [*map(float, range(self.width))]))

    def call(self, name: str, returns: ir.Type, *arguments: ir.Value) -> ir.Value:
        signature = ir.FunctionType(returns, [argument.type for argument in arguments])
        module = self.builder.module
        function = module.globals.get(name) or ir.Function(module, signature, name)
        return self.builder.call(function, arguments)

    def variable(self, value: ir.Value) -> ir.Value:
        """The address of a new variable that holds `value`. LLVM keeps it in a register."""
        builder = self.builder
        with builder.goto_entry_block():
            slot = builder.alloca(value.type)
        builder.store(value, slot)
        return slot

    def loop(
        self, first: ir.Value, end: ir.Value, step: int = 1
    ) -> AbstractContextManager[ir.Value]:
        """What is emitted within runs for each index in range(first, end, step)."""
        return self.counting(self.variable(first), end, step)

    @contextmanager
    def counting(self, counter: ir.Value, end: ir.Value, step: int) -> Iterator[ir.Value]:
        """`loop` on a `variable`, which the loop's body may also advance."""
        builder = self.builder
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.load(counter)
        builder.cbranch(builder.icmp_signed("<", index, end), body, after)
        builder.position_at_end(body)
        yield index
        builder.store(builder.add(builder.load(counter), index.type(step), flags=["nsw"]), counter)
        builder.branch(test)
        builder.position_at_end(after)

    def shuffle(self, first: ir.Value, second: ir.Value, picks: Sequence[int]) -> ir.Value:
        mask = ir.Constant(ir.VectorType(INDEX, len(picks)), list(picks))
        return self.builder.shuffle_vector(first, second, mask)

    def broadcast(self, scalar: ir.Value) -> ir.Value:
        empty = ir.Constant(ir.VectorType(scalar.type, self.width), ir.Undefined)
        first = self.builder.insert_element(empty, scalar, INDEX(0))
        return self.shuffle(first, empty, [0] * self.width)

    def spread(self, value: Any) -> "Lanes":
        """`value` in every lane: a Python number, or a double known at run time."""
        if isinstance(value, Lanes):
            return value
        if not isinstance(value, ir.Value):
            return Lanes(self, ir.Constant(self.vector, [float(value)] * self.width))
        if value.type != self.scalar:
            value = self.builder.fptrunc(value, self.scalar)
        return Lanes(self, self.broadcast(value))


class Lanes(NDArrayOperatorsMixin):
    """A vector of floats, or of the truth values that comparing them gives."""

    def __init__(self, machine: Machine, value: ir.Value) -> None:
        self.machine = machine
        self.value = value

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc not in _UFUNCS:
            return NotImplemented
        values = (self.machine.spread(operand).value for operand in inputs)
        return Lanes(self.machine, _UFUNCS[ufunc](self.machine, *values))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        values = (self.machine.spread(operand).value for operand in inputs)
        return Lanes(self.machine, self.machine.builder.select(*values))

    def after(self, previous: "Lanes") -> "Lanes":
        """Each lane's left neighbour, when this vector follows `previous` in a row."""
        width = self.machine.width
        picks = range(width - 1, 2 * width - 1)
        return Lanes(self.machine, self.machine.shuffle(previous.value, self.value, picks))

    def widened(self) -> ir.Value:
        """The lanes as doubles, added in pairs if that keeps them in one register."""
        machine = self.machine
        if machine.bits == 64:
            return self.value
        half = machine.width // 2
        low, high = (
            machine.shuffle(self.value, self.value, range(first, first + half))
            for first in (0, half)
        )
        doubles = ir.VectorType(ir.DoubleType(), half)
        return machine.builder.fpext(machine.builder.fadd(low, high), doubles)

    def folded(self, fold: np.ufunc) -> ir.Value:
        """The sum, minimum or maximum of the lanes."""
        machine, lanes, width = self.machine, self, self.machine.width
        for distance in (2**power for power in range(width.bit_length() - 1)):
            picks = [lane ^ distance for lane in range(width)]
            lanes = fold(lanes, Lanes(machine, machine.shuffle(lanes.value, lanes.value, picks)))
        return machine.builder.extract_element(lanes.value, INDEX(0))

    def rsqrt(self) -> "Lanes":
        """1 / √self, to within two units in the last place, for normal positive numbers.

        A square root and a division instead would make a grey sweep 10% slower.
        """
        guess = self.rough_rsqrt()
        if not self.machine.estimates_rsqrt:
            return guess
        return guess + (0.5 * guess) * (1 - self * guess * guess)  # one Newton step

    def rough_rsqrt(self) -> "Lanes":
        """1 / √self, to within 1 part in 2,700."""
        machine = self.machine
        if not machine.estimates_rsqrt:
            return 1 / np.sqrt(self)
        if machine.width == 16:
            name, more = "llvm.x86.avx512.rsqrt14.ps.512", [self.value, ir.IntType(16)(-1)]
        else:
            name, more = "llvm.x86.avx.rsqrt.ps.256", []
        return Lanes(machine, machine.call(name, machine.vector, self.value, *more))


def _log(machine: Machine, value: ir.Value) -> ir.Value:
    """The logarithm of normal positive numbers; LLVM's own calls libm lane by lane."""
    builder = machine.builder
    real, integer = (np.float32, np.int32) if machine.bits == 32 else (np.float64, np.int64)
    integers = ir.VectorType(ir.IntType(machine.bits), machine.width)
    fraction_bits = ir.Constant(integers, [int(np.finfo(real).nmant)] * machine.width)
    root_half = ir.Constant(integers, [int(real(math.sqrt(0.5)).view(integer))] * machine.width)

    # value = 2^exponent · mantissa, with the mantissa between √½ and √2.
    bits = builder.bitcast(value, integers)
    exponent = builder.ashr(builder.sub(bits, root_half), fraction_bits)
    rest = builder.sub(bits, builder.shl(exponent, fraction_bits))
    mantissa = Lanes(machine, builder.bitcast(rest, machine.vector))

    # log m = 2 artanh z, and |z| < 0.172 makes its series short.
    z = (mantissa - 1) / (mantissa + 1)
    series: Any = 0.0
    for term in reversed(range(5 if machine.bits == 32 else 11)):
        series = series * (z * z) + 2 / (2 * term + 1)
    exponents = Lanes(machine, builder.sitofp(exponent, machine.vector))
    return (exponents * math.log(2) + z * series).value


def _pick(comparison: str) -> Callable[..., ir.Value]:
    """min or max as one x86 instruction does it: the second operand wins against NaN."""
    return lambda m, a, b: m.builder.select(m.builder.fcmp_ordered(comparison, a, b), a, b)


_UFUNCS: dict[np.ufunc, Callable[..., ir.Value]] = {
    np.add: lambda m, a, b: m.builder.fadd(a, b, flags=_FLAGS),
    np.subtract: lambda m, a, b: m.builder.fsub(a, b, flags=_FLAGS),
    np.multiply: lambda m, a, b: m.builder.fmul(a, b, flags=_FLAGS),
    np.divide: lambda m, a, b: m.builder.fdiv(a, b),
    np.negative: lambda m, a: m.builder.fneg(a),
    np.absolute: lambda m, a: m.call(f"llvm.fabs.{m.suffix}", m.vector, a),
    np.sqrt: lambda m, a: m.call(f"llvm.sqrt.{m.suffix}", m.vector, a),
    np.log: _log,
    np.minimum: _pick("<"),
    np.maximum: _pick(">"),
    np.greater: lambda m, a, b: m.builder.fcmp_ordered(">", a, b),
    np.less: lambda m, a, b: m.builder.fcmp_ordered("<", a, b),
    np.isnan: lambda m, a: m.builder.fcmp_unordered("uno", a, a),
}
