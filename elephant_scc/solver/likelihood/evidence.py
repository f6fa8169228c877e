"""The innermost step of every score: the log likelihood ratio of one event, at many lags at once.

A field spans too few lags for the compiler to vectorise a loop over them, so the step is written
out as vector instructions. LLVM turns them into whatever the processor has.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...core.jit import inlined

LANES = 8
_SERIES = 0.99949556, -0.49190896, 0.28947478, -0.13606275, 0.03215845
"""Of x to the powers 1 to 5, for log(1 + x) between 0 and 1; good to 1e-5."""


@intrinsic
def _add_lanes(_: Any, scores: Any, at: Any, heights: Any, start: Any, by: Any, weight: Any) -> Any:
    """scores[at:][:LANES] += weight * log(1 + by * heights[start:][:LANES]), all in float32."""
    reals, whole = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)

    def generate(context: Any, code: Any, signature: Any, values: Any) -> None:
        def lanes_of(argument: int) -> Any:
            array = context.make_array(signature.args[argument])(context, code, values[argument])
            return code.bitcast(code.gep(array.data, [values[argument + 1]]), reals.as_pointer())

        def spread(value: Any) -> Any:
            first = code.insert_element(reals(ir.Undefined), value, ir.IntType(32)(0))
            return code.shuffle_vector(first, first, whole(0))

        ratio = code.fmul(code.load(lanes_of(2), align=4), spread(values[4]))
        bits = code.bitcast(code.fadd(ratio, reals(1.0)), whole)
        exponent = code.sitofp(code.sub(code.lshr(bits, whole(23)), whole(127)), reals)
        mantissa = code.or_(code.and_(bits, whole(0x7FFFFF)), whole(0x3F800000))
        x, log = code.fsub(code.bitcast(mantissa, reals), reals(1.0)), reals(0.0)
        for coefficient in reversed(_SERIES):
            log = code.fmul(code.fadd(log, reals(coefficient)), x)
        log = code.fadd(log, code.fmul(exponent, reals(float(np.log(2)))))
        target = lanes_of(0)
        total = code.fadd(code.load(target, align=4), code.fmul(log, spread(values[5])))
        code.store(total, target, align=4)

    real = types.float32
    return types.void(scores, types.intp, heights, types.intp, real, real), generate


@inlined
def add_evidence(
    scores: np.ndarray, at: int, heights: np.ndarray, start: int, n: int, weight: float, rate: float
) -> None:
    """Add weight * log(1 + height / rate) for `n` heights, rounded up to whole `LANES`.

    Both arrays are contiguous float32, indexed as if flat, and must have room for the overhang.
    """
    by = np.float32(1) / np.float32(rate)
    for step in range(0, n, LANES):
        _add_lanes(scores, at + step, heights, start + step, by, weight)  # type: ignore[call-arg]
