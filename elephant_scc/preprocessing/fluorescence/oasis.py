"""Fitting a trace with upward steps that each decay exponentially.

The method is the pooling of Friedrich, Zhou and Paninski (2017), known as OASIS. A pool is a run
of frames in which the fit only decays; each pool but the first opens with a step.
"""

import numpy as np

from ...core.jit import kernel

_ROUNDS = 4  # Of pruning, each with twice the penalty of the last, so the weakest steps go first.


@kernel
def fit_steps(trace: np.ndarray, edges: np.ndarray, factor: float, penalty: float) -> np.ndarray:
    """The step at each frame, where the fit follows ``fit[t] = factor * fit[t - 1] + step[t]``.

    With no `penalty` this is the exact least-squares fit with steps of at least 0. Otherwise a
    step stays only if it lowers the squared error by that much. Each stretch between two `edges`
    starts at a level of its own, which is no step.
    """
    steps = np.zeros(trace.size)
    first = np.empty(trace.size, np.int64)
    # Of a pool: its frames summed with the weights factor**k, those weights' summed squares,
    # and factor**length. Its fit starts at total / norm.
    total, norm, fall = np.empty(trace.size), np.empty(trace.size), np.empty(trace.size)
    for stretch in range(edges.size - 1):
        count = edges[stretch + 1] - edges[stretch]
        for k in range(count):
            first[k] = edges[stretch] + k
            total[k], norm[k], fall[k] = trace[first[k]], 1.0, factor
        count = merge_pools(first, total, norm, fall, count, 0.0)
        for halvings in range(_ROUNDS - 1, -1, -1):
            count = merge_pools(first, total, norm, fall, count, penalty / 2**halvings)
        for k in range(1, count):
            steps[first[k]] = total[k] / norm[k] - fall[k - 1] * total[k - 1] / norm[k - 1]
    return steps


@kernel
def merge_pools(
    first: np.ndarray,
    total: np.ndarray,
    norm: np.ndarray,
    fall: np.ndarray,
    count: int,
    penalty: float,
) -> int:
    """Merge, in place, each pool whose step is downward or saves too little; count those left."""
    kept = 0
    for k in range(count):
        own_first, own_total, own_norm, own_fall = first[k], total[k], norm[k], fall[k]
        while kept > 0:
            last = kept - 1
            merged_norm = norm[last] + fall[last] ** 2 * own_norm
            step = own_total * norm[last] - fall[last] * total[last] * own_norm  # Times both norms.
            if step > 0 and step * step > penalty * merged_norm * norm[last] * own_norm:
                break
            own_first, own_total = first[last], total[last] + fall[last] * own_total
            own_norm, own_fall, kept = merged_norm, fall[last] * own_fall, last
        first[kept], total[kept], norm[kept], fall[kept] = own_first, own_total, own_norm, own_fall
        kept += 1
    return kept
