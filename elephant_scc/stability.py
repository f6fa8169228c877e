"""The paper's stability analysis: many random starts, on the data and on a shuffle of it."""

from dataclasses import replace
from typing import Any

import numpy as np
import quantities as pq
from scipy import sparse

from .core.jit import plain_interrupts
from .core.limits import check_size
from .core.numbers import as_count, as_seed
from .core.recording import UnitId
from .core.times import to_seconds
from .core.workers import with_progress
from .decomposition import Decomposition, solve_problem
from .detect.paper_problem import pose_problem
from .detect.recurrence import associate, bend, clear_weights, recurrence, shuffle_units
from .preprocessing import as_recording
from .preprocessing.matrices import as_matrix, check_dense_size
from .results.associations import Stability
from .solver.paper.alternation import Problem
from .solver.paper.coding import Entries, list_entries

MAX_UNITS = 5000  # Each association matrix then takes 200 MB.


@plain_interrupts()
def assess_stability(
    data: Any,
    n_motifs: int,
    motif_length: int | pq.Quantity,
    *,
    bin_size: pq.Quantity | None = None,
    n_starts: int = 10,
    n_iterations: int = 10,
    activation_penalty: float | None = None,
    motif_penalty: float | np.ndarray | None = None,
    seed: int | None = None,
    progress: bool = True,
    **data_options: Any,
) -> Stability:
    """Run :func:`decompose` from many random starts, on the data and on a per-unit shuffle.

    This shows what does not depend on the start. It is no test of significance: the shuffle also
    destroys bursts and shared changes of rate, so these pass as well. Use :func:`detect_motifs`
    for p-values.

    Parameters
    ----------
    data : array_like, scipy sparse matrix, or anything that `detect_motifs` takes
        A matrix is units x bins. At most 5,000 units.
    n_motifs : int
        The most motifs in each fit.
    motif_length : int or quantities.Quantity
        A number of bins for a matrix, and a time for other data.
    bin_size : quantities.Quantity, optional
        For data that is not yet binned.
    n_starts : int, default 10
        At least 2. Together the starts may hold 125 million weights.
    n_iterations, activation_penalty, motif_penalty
        As in :func:`decompose`. The data and its shuffle get the same penalties.
    seed : int, optional
    progress : bool, default True
    **data_options
        `t_start`, `t_stop`, `intervals` and the options for reading a file, as in
        :func:`detect_motifs`. No motif or shuffled spike crosses a trial's or an interval's edge.

    Returns
    -------
    Stability
    """
    n_starts, seed = as_count(n_starts, "n_starts", least=2), as_seed(seed)
    n_iterations = as_count(n_iterations, "n_iterations")
    entries, length, unit_ids = _read(data, motif_length, bin_size, data_options)
    check_size(entries.n_units, MAX_UNITS, "units", "Analyse a selection of them.")
    problem = pose_problem(entries, n_motifs, length, activation_penalty, motif_penalty)
    weights = problem.n_motifs * entries.n_units * problem.motif_length
    check_dense_size(2 * n_starts, weights, "Lower n_starts.")
    rng = np.random.default_rng(seed)
    shuffled = replace(problem, entries=shuffle_units(entries, rng))
    fits = _fit_starts(problem, n_starts, n_iterations, rng, "Starts", progress)
    controls = _fit_starts(shuffled, n_starts, n_iterations, rng, "Shuffled starts", progress)
    return _summarise(fits, controls, unit_ids, seed)


def _read(
    data: Any, motif_length: Any, bin_size: pq.Quantity | None, options: dict[str, Any]
) -> tuple[Entries, Any, tuple[UnitId, ...]]:
    """The entries, the motif length in bins, and the units' ids."""
    if _is_matrix(data):
        if bin_size is not None or options:
            raise TypeError(
                f"{next(iter(options), 'bin_size')} does not apply to a plain matrix. Leave it "
                "out, and give motif_length in bins."
            )
        entries = list_entries(as_matrix(data))
        return entries, motif_length, tuple(range(entries.n_units))
    seconds = to_seconds(motif_length, "motif_length")
    recording = as_recording(data, bin_size, **options)
    if seconds < recording.bin_size * (1 - 1e-9):
        raise ValueError(
            f"motif_length is {motif_length}, less than one bin of {recording.bin_size:g} s. "
            "Lengthen it; one bin looks for synchrony."
        )
    length = round(seconds / recording.bin_size)
    return list_entries(recording.counts, recording.edges), length, recording.unit_ids


def _is_matrix(data: Any) -> bool:
    while isinstance(data, list | tuple) and data:
        data = data[0]
    if isinstance(data, np.ndarray):
        return not isinstance(data, pq.Quantity) and data.dtype != object
    return sparse.issparse(data) or isinstance(data, int | float | np.number)


def _fit_starts(
    problem: Problem,
    n_starts: int,
    n_iterations: int,
    rng: np.random.Generator,
    label: str,
    progress: bool,
) -> list[Decomposition]:
    seeds = rng.integers(2**32, size=n_starts).tolist()
    fits = (solve_problem(problem, "random", n_iterations, seed) for seed in seeds)
    return list(with_progress(fits, n_starts, label, progress))


def _summarise(
    fits: list[Decomposition],
    controls: list[Decomposition],
    unit_ids: tuple[UnitId, ...],
    seed: int,
) -> Stability:
    association, chance = _mean_association(fits), _mean_association(controls)
    threshold = bend(chance)
    best = min(fits, key=lambda fit: fit.objective[-1]).motifs
    motifs = best[best.any(axis=(1, 2))]
    shares = recurrence(motifs, [fit.motifs for fit in fits])
    associated = (
        np.minimum(association, associate(clear_weights(motifs[shares >= 0.5]))) > threshold
    )
    return Stability(association, chance, threshold, associated, motifs, shares, unit_ids, seed)


def _mean_association(fits: list[Decomposition]) -> np.ndarray:
    return np.asarray(sum(associate(fit.motifs) for fit in fits)) / len(fits)
