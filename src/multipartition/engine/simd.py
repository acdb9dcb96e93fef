"""Four doubles handled as one value, so that a table row of four components is one instruction.

LLVM does not vectorise so short a loop unaided. It lowers these to whatever the processor has.
Numba's cache does not watch this file: after a change here, delete `__pycache__`.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .numba_internals import array_data

WIDTH = 4
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _DOUBLES)


def instruction(function: Callable[..., Any]) -> Any:
    """An intrinsic is called without its first argument, which its own signature cannot say."""
    return intrinsic(function)


def declared(builder: Any, name: str, kind: Any, n_arguments: int) -> Any:
    """One of LLVM's own functions, whose arguments and result are all of one `kind`."""
    known = builder.module.globals.get(name)
    return known or ir.Function(builder.module, ir.FunctionType(kind, [kind] * n_arguments), name)


def padded(n_components: int) -> int:
    return -(-n_components // WIDTH) * WIDTH


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = array_data(context, builder, signature.args[0], arguments[0])
    return builder.bitcast(builder.gep(data, [arguments[1]]), _DOUBLES.as_pointer())


def _constant(value: float) -> Any:
    return ir.Constant(_DOUBLES, [value] * WIDTH)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for order in ([2, 3, 0, 1], [1, 0, 3, 2]):
        value = combine(value, builder.shuffle_vector(value, value, ir.Constant(_INDICES, order)))
    return builder.extract_element(value, ir.IntType(32)(0))


@instruction
def load(_: Any, array: Any, offset: Any) -> Any:
    """Four values from a contiguous array, at a flat offset."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), emit


@instruction
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _lanes), emit


@instruction
def spread(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_constant(0.0), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(_INDICES, [0] * WIDTH))

    return _lanes(types.float64), emit


@instruction
def add(_: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: builder.fadd(*arguments)


@instruction
def multiply(_: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: builder.fmul(*arguments)


@instruction
def subtract(_: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: builder.fsub(*arguments)


@instruction
def divide(_: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: builder.fdiv(*arguments)


@instruction
def larger(_: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: _larger(builder, *arguments)


@instruction
def total(_: Any, a: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fold(builder, arguments[0], builder.fadd)

    return types.float64(_lanes), emit


@instruction
def largest(_: Any, a: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fold(builder, arguments[0], lambda x, y: _larger(builder, x, y))

    return types.float64(_lanes), emit


@instruction
def exp(_: Any, a: Any) -> Any:
    """The exponential, to 14 digits. It stops at e**300 and e**-300, short of overflow and subnormals."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fused = declared(builder, f"llvm.fmuladd.v{WIDTH}f64", _DOUBLES, 3)
        x = _larger(builder, arguments[0], _constant(-300.0))
        x = builder.select(builder.fcmp_ordered("<", x, _constant(300.0)), x, _constant(300.0))
        # Adding this rounds x / log(2) and leaves it, plus the exponent's bias, in the low bits.
        rounder = _constant(1.5 * 2.0**52 + 1023)
        rounded = builder.call(fused, [x, _constant(1 / math.log(2)), rounder])
        rest = builder.call(fused, [builder.fsub(rounded, rounder), _constant(-math.log(2)), x])
        series = _constant(1 / math.factorial(11))
        for power in range(10, -1, -1):
            series = builder.call(fused, [series, rest, _constant(1 / math.factorial(power))])
        bits = builder.shl(builder.bitcast(rounded, _INTEGERS), ir.Constant(_INTEGERS, [52] * WIDTH))
        return builder.fmul(series, builder.bitcast(bits, _DOUBLES))

    return _lanes(_lanes), emit
