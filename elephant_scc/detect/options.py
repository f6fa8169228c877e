"""The keywords of a run, checked before any data is read."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.limits import as_amount, as_count, as_seed
from .significance.elephant_nulls import ELEPHANT_METHODS
from .significance.surrogates import NULLS

SOLVERS = "likelihood", "paper"
DEFAULT_SURROGATES = 3999
MAX_SURROGATES = 1_000_000


@dataclass(frozen=True)
class Options:
    alpha: float
    n_surrogates: int
    surrogate_method: str
    seed: int
    max_motifs: int | None
    min_members: int
    max_warp: float | None
    solver: str
    activation_penalty: float | None
    motif_penalty: float | np.ndarray | None


def check_options(
    n_tests: int,
    *,
    alpha: Any,
    n_surrogates: Any,
    surrogate_method: Any,
    seed: Any,
    max_motifs: Any,
    min_members: Any,
    max_warp: Any,
    solver: Any,
    activation_penalty: Any,
    motif_penalty: Any,
) -> Options:
    """Refuse what cannot work, and settle what was left open: the seed and the surrogates."""
    alpha = as_amount(alpha, "alpha")
    if not 0 < alpha < 1:
        raise ValueError(f"alpha is a probability between 0 and 1, such as 0.05; got {alpha}.")
    max_warp = None if max_warp is None else as_amount(max_warp, "max_warp")
    if max_warp and not 0 < max_warp <= 1:
        raise ValueError(
            f"max_warp must lie between 0 and 1 (0.3 allows 30 % faster or slower); got {max_warp}."
        )
    if solver not in SOLVERS:
        raise ValueError(f"solver must be one of {', '.join(SOLVERS)}; got {solver!r}.")
    if solver == "paper" and max_warp:
        raise ValueError("solver='paper' cannot stretch motifs. Leave out max_warp, or solver.")
    methods = (*NULLS, *ELEPHANT_METHODS)
    if surrogate_method not in methods:
        raise ValueError(
            f"surrogate_method must be one of {', '.join(methods)}; got {surrogate_method!r}."
        )
    return Options(
        alpha=alpha,
        n_surrogates=_count_surrogates(n_surrogates, alpha, n_tests),
        surrogate_method=surrogate_method,
        seed=as_seed(seed),
        max_motifs=None if max_motifs is None else as_count(max_motifs, "max_motifs", 1),
        min_members=as_count(min_members, "min_members", 2),
        max_warp=max_warp,
        solver=solver,
        activation_penalty=_penalty(activation_penalty, "activation_penalty", solver),
        motif_penalty=_penalty(motif_penalty, "motif_penalty", solver),
    )


def _penalty(value: Any, name: str, solver: str) -> Any:
    if value is None:
        return None
    if solver != "paper":
        raise ValueError(f"{name} belongs to solver='paper'; solver={solver!r} has none to set.")
    if np.ndim(value) == 1 and name == "motif_penalty":
        return np.array([as_amount(one, name) for one in value])
    return as_amount(value, name)


def _count_surrogates(given: Any, alpha: float, n_tests: int) -> int:
    needed = math.ceil(min(n_tests / alpha, 1e15) - 1e-9) - 1
    if needed > MAX_SURROGATES:
        raise ValueError(
            f"alpha={alpha} needs {needed} surrogates, and the limit is {MAX_SURROGATES}. "
            "Choose a larger alpha."
        )
    if given is None:
        return min(max(DEFAULT_SURROGATES, 10 * needed + 9), MAX_SURROGATES)
    count = as_count(given, "n_surrogates", 0)
    if count < needed:
        raise ValueError(
            f"n_surrogates={count} can never reach alpha={alpha}: the smallest corrected p-value "
            f"is {n_tests} / (n_surrogates + 1). Use at least {needed}, or leave it out."
        )
    if count > MAX_SURROGATES:
        raise ValueError(f"n_surrogates must be at most {MAX_SURROGATES}; got {count}.")
    return count
