"""One single-precision number for each of a batch of rows, handled as one value with the usual operators.

LLVM lowers a batch to as many vectors as the processor needs, and those hide each other's latency.
Numba's cache does not watch this file: after a change here, delete `__pycache__`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from .numba_internals import array_data
from .simd import declared, instruction

BATCH = 32
_SINGLES = ir.VectorType(ir.FloatType(), BATCH)
_INTEGERS = ir.VectorType(ir.IntType(32), BATCH)


class _BatchType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Batch")


_batch = _BatchType()


@register_model(_BatchType)
class _BatchModel(models.PrimitiveModel):
    def __init__(self, manager: Any, batch_type: Any) -> None:
        super().__init__(manager, batch_type, _SINGLES)


def _constant(value: float) -> Any:
    return ir.Constant(_SINGLES, [value] * BATCH)


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """A plain number counts for every row."""

    def widened(value: Any, kind: Any) -> Any:
        single = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(ir.Constant(_SINGLES, ir.Undefined), single, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))

    return [
        v if kind == _batch else widened(v, kind) for v, kind in zip(arguments, signature.args, strict=True)
    ]


def _define(symbol: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _batch if _batch in (a, b) else None)
    for kinds in ((_BatchType, _BatchType), (_BatchType, types.Number), (types.Number, _BatchType)):
        lower_builtin(symbol, *kinds)(lambda *call: emit(call[1], *_operands(*call)))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))


def _call(builder: Any, name: str, *values: Any) -> Any:
    return builder.call(declared(builder, f"llvm.{name}.v{BATCH}f32", _SINGLES, len(values)), values)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    value = _constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = _call(builder, "fmuladd", value, x, _constant(coefficient))
    return value


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = array_data(context, builder, signature.args[0], arguments[0])
    return builder.gep(builder.bitcast(data, _SINGLES.as_pointer()), [arguments[1]])


@instruction
def get(_: Any, array: Any, index: Any) -> Any:
    """Row `index` of a contiguous float32 array of shape (any, BATCH)."""
    return _batch(array, types.intp), lambda *call: call[1].load(_address(*call), align=4)


@instruction
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, _batch), emit


@instruction
def filled(_: Any, value: Any) -> Any:
    return _batch(value), lambda *call: _operands(*call)[0]


@instruction
def clip(_: Any, x: Any, low: Any, high: Any) -> Any:
    def emit(*call: Any) -> Any:
        x, low, high = _operands(*call)
        return _smaller(call[1], _larger(call[1], x, low), high)

    return _batch(x, low, high), emit


@instruction
def root(_: Any, x: Any) -> Any:
    return _batch(x), lambda context, builder, signature, arguments: _call(builder, "sqrt", *arguments)


@instruction
def weighted_sum(_: Any, x: Any, weights: Any, start: Any) -> Any:
    """With `weights[start:]`, in double precision, so that the order of the rows hardly matters."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        doubles, size = ir.VectorType(ir.DoubleType(), BATCH), BATCH
        data = array_data(context, builder, signature.args[1], arguments[1])
        factors = builder.load(
            builder.bitcast(builder.gep(data, [arguments[2]]), doubles.as_pointer()), align=8
        )
        value = builder.fmul(builder.fpext(arguments[0], doubles), factors, flags=["contract"])
        while size := size // 2:
            picks = (
                ir.Constant(ir.VectorType(ir.IntType(32), size), [*range(k, k + size)]) for k in (0, size)
            )
            value = builder.fadd(
                *(builder.shuffle_vector(value, value, pick) for pick in picks), flags=["contract"]
            )
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(x, weights, types.intp), emit


@instruction
def normal_density(_: Any, x: Any) -> Any:
    """For `x` within 12 of zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power = builder.fmul(builder.fmul(arguments[0], arguments[0]), _constant(-0.5 / math.log(2)))
        # Adding this rounds the power of two and leaves it, plus the exponent's bias, in the low bits.
        rounder = _constant(1.5 * 2.0**23 + 127)
        rounded = builder.fadd(power, rounder)
        rest = builder.fsub(power, builder.fsub(rounded, rounder))
        series = [math.log(2) ** k / math.factorial(k) / math.sqrt(2 * math.pi) for k in range(7)]
        bits = builder.shl(builder.bitcast(rounded, _INTEGERS), ir.Constant(_INTEGERS, [23] * BATCH))
        return builder.fmul(_polynomial(builder, rest, series), builder.bitcast(bits, _SINGLES))

    return _batch(x), emit


@instruction
def normal_mass(_: Any, low: Any, high: Any, low_density: Any, high_density: Any) -> Any:
    """The probability between two points, from their tails (Abramowitz and Stegun 26.2.17)."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves, tails = [], []
        for x, density in zip(arguments[:2], arguments[2:], strict=True):
            t = builder.fdiv(
                _constant(1.0), _polynomial(builder, _call(builder, "fabs", x), [1.0, 0.2316419])
            )
            ratio = _polynomial(
                builder, t, [0, 0.31938153, -0.356563782, 1.781477937, -1.821255978, 1.330274429]
            )
            halves.append(_call(builder, "copysign", _constant(0.5), x))
            tails.append(_call(builder, "copysign", builder.fmul(density, ratio), x))
        return builder.fadd(builder.fsub(*halves[::-1]), builder.fsub(*tails))

    return _batch(low, high, low_density, high_density), emit


@instruction
def significand(_: Any, x: Any) -> Any:
    """A positive `x` is `significand(x) * 2 ** exponent(x)`, with the significand from 1 to 2."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.and_(
            builder.bitcast(arguments[0], _INTEGERS), ir.Constant(_INTEGERS, [2**23 - 1] * BATCH)
        )
        return builder.bitcast(builder.or_(bits, ir.Constant(_INTEGERS, [127 << 23] * BATCH)), _SINGLES)

    return _batch(x), emit


@instruction
def exponent(_: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.lshr(builder.bitcast(arguments[0], _INTEGERS), ir.Constant(_INTEGERS, [23] * BATCH))
        return builder.fsub(builder.sitofp(bits, _SINGLES), _constant(127.0))

    return _batch(x), emit
