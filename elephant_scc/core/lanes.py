"""Eight float32 numbers that a kernel handles at once, with `+`, `-`, `*` and these functions.

The loops of the search are too short for the compiler to vectorise them, so they say it themselves.
LLVM turns each step into whatever the processor has. With numba off, lanes are NumPy arrays, and
the plain function above each definition runs.

Arrays must be contiguous float32. They are indexed as if flat, and need room for whole `LANES`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

from .jit import inlined, vector_code

LANES, STRIDE = 8, 32
_REALS, _WHOLE = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_ONE_BITS, _MANTISSA = 0x3F800000, 0x7FFFFF
_SERIES = 0.99721396 - math.log(2), -0.46922599, 0.22128029, -0.05612108
"""Of x to the powers 1 to 4, for log(1 + x) - x log(2) between 0 and 1; good to 1e-4."""


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="elephant_scc.lanes")


_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _REALS))


def _as_lanes(context: Any, code: Any, kinds: Any, values: Any) -> list[Any]:
    """The values, with each single number copied to all lanes."""

    def spread(kind: Any, value: Any) -> Any:
        number = context.cast(code, value, kind, types.float32)
        first = code.insert_element(_REALS(ir.Undefined), number, ir.IntType(32)(0))
        return code.shuffle_vector(first, first, _WHOLE(0))

    return [v if kind == _TYPE else spread(kind, v) for kind, v in zip(kinds, values, strict=True)]


def _on_lanes(returns: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """The signature and generator of an intrinsic whose arguments are lanes or single numbers."""
    return returns(*kinds), lambda context, code, _, values: emit(
        code, *_as_lanes(context, code, kinds, values)
    )


def _define(function: Any, instruction: str) -> None:
    """An operator with lanes on its left."""
    type_callable(function)(lambda _: lambda one, other: _TYPE if one == _TYPE else None)

    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        terms = _as_lanes(context, code, signature.args, values)
        return getattr(code, instruction)(*terms, flags=["contract"])

    for right in _LanesType, types.Number:
        lower_builtin(function, _LanesType, right)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _pointer(context: Any, code: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, code, values[0])
    return code.bitcast(code.gep(array.data, [values[1]]), _REALS.as_pointer())


def _fma(code: Any, *terms: Any) -> Any:
    kind, name = ir.FunctionType(_REALS, [_REALS] * 3), f"llvm.fmuladd.v{LANES}f32"
    return code.call(get_or_insert_function(code.module, kind, name), terms)


def _larger(code: Any, one: Any, other: Any) -> Any:
    return code.select(code.fcmp_ordered(">", one, other), one, other)


def _fold(code: Any, lanes: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for step in 4, 2, 1:
        partners = _WHOLE([lane ^ step for lane in range(LANES)])
        lanes = combine(lanes, code.shuffle_vector(lanes, lanes, partners))
    return code.extract_element(lanes, ir.IntType(32)(0))


@vector_code(lambda array, at: array.ravel()[at : at + LANES].copy())
def load(_: Any, array: Any, at: Any) -> Any:
    return _TYPE(array, types.intp), lambda *given: given[1].load(_pointer(*given), align=4)


@vector_code(lambda array, at, lanes: np.copyto(array.ravel()[at : at + LANES], lanes, "unsafe"))
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Write lanes, or one number eight times."""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> None:
        (value,) = _as_lanes(context, code, [lanes], values[2:])
        code.store(value, _pointer(context, code, signature, values), align=4)

    return types.void(array, types.intp, lanes), generate


@vector_code(np.maximum)
def larger(_: Any, one: Any, other: Any) -> Any:
    return _on_lanes(_TYPE, (one, other), _larger)


@vector_code(lambda one, other, then, otherwise: np.where(one > other, then, otherwise))
def where_above(_: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    def emit(code: Any, *lanes: Any) -> Any:
        return code.select(code.fcmp_ordered(">", *lanes[:2]), *lanes[2:])

    return _on_lanes(_TYPE, (one, other, then, otherwise), emit)


@vector_code(np.max)
def highest(_: Any, lanes: Any) -> Any:
    return _on_lanes(
        types.float32, (lanes,), lambda code, x: _fold(code, x, lambda a, b: _larger(code, a, b))
    )


@vector_code(np.sum)
def total(_: Any, lanes: Any) -> Any:
    return _on_lanes(types.float32, (lanes,), lambda code, x: _fold(code, x, code.fadd))


@vector_code(lambda one, other: int(np.greater(one, other) @ 2 ** np.arange(LANES)))
def above(_: Any, one: Any, other: Any) -> Any:
    """A whole number in which bit k is set if lane k of `one` is above that of `other`."""

    def emit(code: Any, *pair: Any) -> Any:
        bits = code.bitcast(code.fcmp_ordered(">", *pair), ir.IntType(LANES))
        return code.zext(bits, ir.IntType(64))

    return _on_lanes(types.int64, (one, other), emit)


@vector_code(lambda bits: (int(bits) & -int(bits)).bit_length() - 1)
def first_set(_: Any, bits: Any) -> Any:
    """The lowest set bit of a whole number that has one."""
    return types.int64(types.int64), lambda _, code, __, x: code.cttz(x[0], ir.IntType(1)(0))


@vector_code(lambda array, at, limit: int(np.sum(array[at : at + STRIDE] < limit)))
def count_below(_: Any, array: Any, at: Any, limit: Any) -> Any:
    """How many of `STRIDE` numbers of an int32 array lie below a limit."""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.IntType(32), STRIDE)
        own = code.load(
            code.bitcast(_pointer(context, code, signature, values), kind.as_pointer()), align=4
        )
        first = code.insert_element(kind(ir.Undefined), values[2], ir.IntType(32)(0))
        below = code.icmp_signed("<", own, code.shuffle_vector(first, first, kind(0)))
        return code.zext(code.ctpop(code.bitcast(below, ir.IntType(STRIDE))), ir.IntType(64))

    return types.int64(array, types.intp, types.int32), generate


@vector_code(np.log1p)
def log1p(_: Any, lanes: Any) -> Any:
    """Of numbers from 0 up, to 1e-4."""

    def emit(code: Any, values: Any) -> Any:
        # The bits of a number, read as a whole number, join the powers of 2 by straight lines.
        one = _REALS(1.0)
        bits = code.bitcast(code.fadd(values, one, flags=["contract"]), _WHOLE)
        line = code.sitofp(code.sub(bits, _WHOLE(_ONE_BITS)), _REALS)
        x = code.sitofp(code.and_(bits, _WHOLE(_MANTISSA)), _REALS)
        *terms, series = (_REALS(term / 2 ** (23 * k)) for k, term in enumerate(_SERIES, 1))
        for term in reversed(terms):
            series = _fma(code, series, x, term)
        return _fma(code, series, x, code.fmul(line, _REALS(math.log(2) / 2**23)))

    return _on_lanes(_TYPE, (lanes,), emit)


@vector_code(lambda lanes: np.exp(np.maximum(lanes, -20)))
def exp(_: Any, lanes: Any) -> Any:
    """Of numbers up to 0, to 1e-4. Those below -20 count as -20."""

    def emit(code: Any, values: Any) -> Any:
        x = code.fmul(_larger(code, values, _REALS(-20.0)), _REALS(1 / 64))
        power = _fma(code, _fma(code, x, _REALS(0.5), _REALS(1.0)), x, _REALS(1.0))
        for _ in range(6):
            power = code.fmul(power, power)
        return power

    return _on_lanes(_TYPE, (lanes,), emit)


@inlined
def fill(values: np.ndarray, at: int, n: int, value: float) -> None:
    """Set `n` values, and up to the end of their last lanes."""
    for step in range(0, n, LANES):
        store(values, at + step, value)


@inlined
def skip_to(bins: np.ndarray, low: int, high: int, bin_: int) -> int:
    """The first of the positions low:high whose bin is `bin_` or later; `high` if none is."""
    while low + STRIDE <= high:
        count = count_below(bins, low, bin_)
        if count < STRIDE:
            return low + count
        low += STRIDE
    while low < high and bins[np.uint64(low)] < bin_:
        low += 1
    return low
