"""Arrays as compact text, which `static/arrays.js` reads back."""

import base64
import zlib
from typing import Any

import numpy as np

Packed = dict[str, Any]


def pack(values: np.ndarray, step: float) -> Packed:
    """Finite values, rounded to `step`. Runs of sorted times take about two characters a value.

    Differences between neighbours are stored, modulo the range so that none is negative. Their
    lowest bytes come first, then their second bytes, and so on, which compresses well.
    """
    values = np.asarray(values, dtype=np.float64)
    origin = float(values.min()) if len(values) else 0.0
    levels = np.rint((values - origin) / step).astype("<i8")
    modulus = int(levels.max(initial=0)) + 1
    differences = (np.diff(levels, prepend=0) % modulus).astype("<i8", copy=False)
    n_bytes = -(-modulus.bit_length() // 8)
    planes = differences.view(np.uint8).reshape(-1, 8)[:, :n_bytes].T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    compressed = compressor.compress(planes.tobytes()) + compressor.flush()
    return {
        "packed": base64.b64encode(compressed).decode(),
        "length": len(values),
        "origin": origin,
        "step": float(step),
        "modulus": modulus,
    }
