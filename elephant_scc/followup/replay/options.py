"""The keywords of a search for replay, checked before any data is read."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.numbers import as_amount, as_count, as_seed

DEFAULT_SURROGATES = 999
MAX_SURROGATES = 1_000_000
SLOWEST = 0.01
DEFAULT_SPEEDS = (1.0, 50.0)


@dataclass(frozen=True)
class ReplayOptions:
    speeds: tuple[float, float]
    alpha: float
    min_members: int
    n_surrogates: int
    seed: int


def check_replay_options(
    *, speeds: Any, alpha: Any, min_members: Any, n_surrogates: Any, seed: Any
) -> ReplayOptions:
    """Refuse what cannot work, and settle what was left open: the seed and the shuffles."""
    alpha = as_amount(alpha, "alpha")
    if not 1e-4 <= alpha < 1:
        raise ValueError(f"alpha must be at least 0.0001 and below 1, such as 0.05; got {alpha}.")
    if n_surrogates is None:
        n_surrogates = max(DEFAULT_SURROGATES, math.ceil(10 / alpha) - 1)
    needed = math.ceil(1 / alpha - 1e-9) - 1
    if not needed <= as_count(n_surrogates, "n_surrogates") <= MAX_SURROGATES:
        raise ValueError(
            f"n_surrogates must be from {needed}, which alpha={alpha} needs, to "
            f"{MAX_SURROGATES:,}; got {n_surrogates}. Leave it out for the default."
        )
    return ReplayOptions(
        _check_speeds(speeds),
        alpha,
        as_count(min_members, "min_members", 3),
        int(n_surrogates),
        as_seed(seed),
    )


def _check_speeds(speeds: Any) -> tuple[float, float]:
    if not isinstance(speeds, list | tuple | np.ndarray) or np.shape(speeds) != (2,):
        raise TypeError(
            f"speeds must be a pair, the slowest and the fastest, such as (1, 50); got {speeds!r}."
        )
    slowest, fastest = (as_amount(one, "Each of speeds") for one in speeds)
    if not SLOWEST <= slowest <= fastest:
        raise ValueError(
            f"speeds must be the slowest, {SLOWEST} or more, and then the fastest, such as "
            f"(1, 50); got {speeds!r}. Both directions are always tried."
        )
    return slowest, fastest
