"""The innermost steps of every score, on eight lags at once.

A field spans too few lags for the compiler to vectorise a loop over them, so these steps are
written out as vector instructions. LLVM turns them into whatever the processor has. All arrays are
contiguous float32, indexed as if flat, and must have room for whole `LANES`. Each step has a plain
form, which runs when numba is switched off.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function

from ...core.jit import inlined, vector_code

LANES = 8
_SERIES = 0.99721396, -0.46922599, 0.22128029, -0.05612108
"""Of x to the powers 1 to 4, for log(1 + x) between 0 and 1; good to 1e-4."""
_REALS, _WHOLE = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


def _pointer(context: Any, code: Any, signature: Any, values: Any, argument: int) -> Any:
    """To the lanes of an array argument, from the index that the next argument gives."""
    array = context.make_array(signature.args[argument])(context, code, values[argument])
    return code.bitcast(code.gep(array.data, [values[argument + 1]]), _REALS.as_pointer())


def _spread(code: Any, value: Any) -> Any:
    first = code.insert_element(_REALS(ir.Undefined), value, ir.IntType(32)(0))
    return code.shuffle_vector(first, first, _WHOLE(0))


def _call(code: Any, name: str, result: Any, *values: Any, **keywords: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return code.call(get_or_insert_function(code.module, kind, name), values, **keywords)


def _lanes(array: np.ndarray, at: int) -> np.ndarray:
    return array.reshape(-1)[at : at + LANES]


def _plain_add_logs(
    scores: np.ndarray, at: int, heights: np.ndarray, start: int, by: float, weight: float
) -> None:
    _lanes(scores, at)[:] += weight * np.log1p(by * _lanes(heights, start))


@vector_code(_plain_add_logs)
def _add_logs(_: Any, scores: Any, at: Any, heights: Any, start: Any, by: Any, weight: Any) -> Any:
    """scores[at:] += weight * log(1 + by * heights[start:])"""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> None:
        def fma(*terms: Any) -> Any:
            return _call(code, f"llvm.fmuladd.v{LANES}f32", _REALS, *terms)

        target, source = (_pointer(context, code, signature, values, k) for k in (0, 2))
        ratio = fma(code.load(source, align=4), _spread(code, values[4]), _REALS(1.0))
        bits = code.bitcast(ratio, _WHOLE)
        exponent = code.sitofp(code.sub(code.lshr(bits, _WHOLE(23)), _WHOLE(127)), _REALS)
        mantissa = code.or_(code.and_(bits, _WHOLE(0x7FFFFF)), _WHOLE(0x3F800000))
        x = code.fsub(code.bitcast(mantissa, _REALS), _REALS(1.0))
        a, b, c, d = map(_REALS, _SERIES)
        series = fma(code.fmul(x, x), fma(d, x, c), fma(b, x, a))
        log = fma(series, x, code.fmul(exponent, _REALS(float(np.log(2)))))
        code.store(fma(log, _spread(code, values[5]), code.load(target, align=4)), target, align=4)

    real = types.float32
    return types.void(scores, types.intp, heights, types.intp, real, real), generate


def _plain_add(
    target: np.ndarray, at: int, one: np.ndarray, start: int, other: np.ndarray, other_start: int
) -> None:
    _lanes(target, at)[:] = _lanes(one, start) + _lanes(other, other_start)


@vector_code(_plain_add)
def _add(_: Any, target: Any, at: Any, one: Any, start: Any, other: Any, other_start: Any) -> Any:
    """target[at:] = one[start:] + other[other_start:]"""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> None:
        into, a, b = (_pointer(context, code, signature, values, k) for k in (0, 2, 4))
        code.store(code.fadd(code.load(a, align=4), code.load(b, align=4)), into, align=4)

    return types.void(target, types.intp, one, types.intp, other, types.intp), generate


def _plain_highest(total: np.ndarray, at: int, part: np.ndarray, start: int) -> tuple[int, float]:
    rest = _lanes(total, at) - _lanes(part, start)
    return int(rest.argmax()), rest.max()


@vector_code(_plain_highest)
def _highest(_: Any, total: Any, at: Any, part: Any, start: Any) -> Any:
    """The first lane with the highest total[at:] - part[start:], and that value."""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        a, b = (code.load(_pointer(context, code, signature, values, k), align=4) for k in (0, 2))
        rest, name = code.fsub(a, b), f"llvm.vector.reduce.fmax.v{LANES}f32"
        top = _call(code, name, ir.FloatType(), rest, fastmath=("nnan",))
        mask = code.bitcast(code.fcmp_ordered("==", rest, _spread(code, top)), ir.IntType(LANES))
        lane = code.zext(code.cttz(mask, ir.IntType(1)(0)), ir.IntType(64))
        return context.make_tuple(code, signature.return_type, (lane, top))

    result = types.Tuple((types.int64, types.float32))
    return result(total, types.intp, part, types.intp), generate


@inlined
def add_evidence(
    scores: np.ndarray, at: int, heights: np.ndarray, start: int, n: int, weight: float, rate: float
) -> None:
    """Add weight * log(1 + height / rate) for `n` heights."""
    by, step = np.float32(1) / np.float32(rate), 0
    while step < n:
        _add_logs(scores, at + step, heights, start + step, by, weight)
        step += LANES


@inlined
def add_rows(table: np.ndarray, target: int, one: int, other: int) -> None:
    """table[target] = table[one] + table[other]"""
    n, at = table.shape[1], 0
    while at < n:
        _add(table, target * n + at, table, one * n + at, table, other * n + at)
        at += LANES


@inlined
def highest_without(table: np.ndarray, total: int, part: int) -> tuple[int, np.float32]:
    """Where table[total] - table[part] first is highest, and its value there."""
    n, at, best, top = table.shape[1], 0, 0, np.float32(-np.inf)
    while at < n:
        lane, value = _highest(table, total * n + at, table, part * n + at)
        best, top = (at + lane, value) if value > top else (best, top)
        at += LANES
    return best, top
