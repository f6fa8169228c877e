"""The innermost step of every score, on eight lags at once.

A field spans too few lags for the compiler to vectorise a loop over them, so the step is written
out as vector instructions. LLVM turns them into whatever the processor has. All arrays are
contiguous float32, indexed as if flat, and must have room for whole `LANES`.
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


def _plain_add_logs(
    scores: np.ndarray, at: int, heights: np.ndarray, start: int, by: float, weight: float
) -> None:
    scores.ravel()[at : at + LANES] += weight * np.log1p(by * heights.ravel()[start:][:LANES])


@vector_code(_plain_add_logs)
def _add_logs(_: Any, scores: Any, at: Any, heights: Any, start: Any, by: Any, weight: Any) -> Any:
    """The same as `_plain_add_logs`, which runs when numba is switched off."""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> None:
        def fma(*terms: Any) -> Any:
            kind, name = ir.FunctionType(_REALS, [_REALS] * 3), f"llvm.fmuladd.v{LANES}f32"
            return code.call(get_or_insert_function(code.module, kind, name), terms)

        def pointer(k: int) -> Any:  # Into the k-th argument, at the index that the next gives.
            array = context.make_array(signature.args[k])(context, code, values[k])
            return code.bitcast(code.gep(array.data, [values[k + 1]]), _REALS.as_pointer())

        def spread(k: int) -> Any:
            first = code.insert_element(_REALS(ir.Undefined), values[k], ir.IntType(32)(0))
            return code.shuffle_vector(first, first, _WHOLE(0))

        target, source = pointer(0), pointer(2)
        ratio = fma(code.load(source, align=4), spread(4), _REALS(1.0))
        bits = code.bitcast(ratio, _WHOLE)
        exponent = code.sitofp(code.sub(code.lshr(bits, _WHOLE(23)), _WHOLE(127)), _REALS)
        mantissa = code.or_(code.and_(bits, _WHOLE(0x7FFFFF)), _WHOLE(0x3F800000))
        x = code.fsub(code.bitcast(mantissa, _REALS), _REALS(1.0))
        a, b, c, d = map(_REALS, _SERIES)
        series = fma(code.fmul(x, x), fma(d, x, c), fma(b, x, a))
        log = fma(series, x, code.fmul(exponent, _REALS(float(np.log(2)))))
        code.store(fma(log, spread(5), code.load(target, align=4)), target, align=4)

    real = types.float32
    return types.void(scores, types.intp, heights, types.intp, real, real), generate


@inlined
def add_evidence(
    scores: np.ndarray, at: int, heights: np.ndarray, start: int, n: int, weight: float, rate: float
) -> None:
    """Add weight * log(1 + height / rate) for `n` heights."""
    by, step = np.float32(1) / np.float32(rate), 0
    while step < n:
        _add_logs(scores, at + step, heights, start + step, by, weight)
        step += LANES
