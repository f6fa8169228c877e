"""The paper's solver on a plain matrix, and its analysis of what many random starts agree on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import quantities as pq
from scipy import sparse

from .core.jit import plain_interrupts
from .core.limits import as_count, as_seed, check_size
from .core.recording import UnitId
from .core.times import to_seconds
from .core.workers import with_progress
from .detect.paper_search import pose_problem
from .detect.recurrence import associate, bend, clear_weights, recurrence, shuffle_units
from .preprocessing import as_recording
from .preprocessing.matrices import as_matrix, check_dense_size
from .results.records import Stability
from .solver.paper.alternation import Fit, Problem, alternate
from .solver.paper.coding import Entries, list_entries, make_code
from .solver.paper.start import auto_start, random_start, resumed_start

MAX_UNITS = 5000  # For the stability: each association matrix then takes 200 MB.
_STARTS = {"auto": auto_start, "random": random_start}


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """Motifs and activations whose convolutions add up to an approximation of a matrix.

    Attributes
    ----------
    motifs : numpy.ndarray
        Motifs x units x lags, the most useful first. A slot that was not needed is all zero.
    activations : scipy.sparse.csr_matrix
        Motifs x bins: the amplitude of each activation, at the bin on which lag 0 falls. Each row
        in use has a Euclidean norm of 1, so a motif that occurs n times alike is about sqrt(n)
        times the size of one occurrence.
    objective : numpy.ndarray
        Its value after each iteration. It never rises, and the last is that of this result.
    activation_penalty : float
        The alpha that was used.
    motif_penalty : float or numpy.ndarray
        The beta that was used: as given, or one a unit where it was set from the noise.
    seed : int
        The seed that was used.
    """

    motifs: np.ndarray
    activations: sparse.csr_matrix
    objective: np.ndarray
    activation_penalty: float
    motif_penalty: float | np.ndarray
    seed: int

    def reconstruct(self) -> np.ndarray:
        """The sum of the motifs, each convolved with its activations.

        Returns
        -------
        numpy.ndarray
            Units x bins. More than 250 million values are refused.
        """
        shape = self.motifs.shape[1], self.activations.shape[1]
        check_dense_size(*shape, "Work from .motifs and the sparse .activations instead.")
        total = np.zeros(shape)
        for motif, train in zip(self.motifs, self.activations, strict=True):
            for unit, lag in np.argwhere(motif):
                total[unit, train.indices + lag] += motif[unit, lag] * train.data
        return total

    def __repr__(self) -> str:
        n_motifs, n_units, length = self.motifs.shape
        return (
            f"<Decomposition: {self.motifs.any(axis=(1, 2)).sum()} of {n_motifs} motifs in use, "
            f"{n_units} units x {length} lags, {self.activations.nnz} activations, "
            f"objective {self.objective[-1]:.6g}>"
        )


@plain_interrupts()
def decompose(
    matrix: Any,
    n_motifs: int,
    motif_length: int,
    *,
    n_iterations: int = 10,
    activation_penalty: float | None = None,
    motif_penalty: float | np.ndarray | None = None,
    init: "str | Decomposition" = "auto",
    seed: int | None = None,
) -> Decomposition:
    """Write a matrix as a sum of non-negative motifs convolved with sparse activations.

    Seeks a minimum of the objective of Peter et al. (2016, arXiv:1606.07029), ::

        |matrix - reconstruction|^2 + alpha * count(activations) + beta * sum(motifs)

    by matching pursuit and non-negative LASSO in turn. There is no baseline rate and no test of
    significance; :func:`detect_motifs` has both, and is the better tool for real recordings.

    Parameters
    ----------
    matrix : array_like or scipy sparse matrix
        Units x bins, not negative. A sparse one is never made dense.
    n_motifs : int
        The most motifs to fit.
    motif_length : int
        The longest motif, in bins. `n_motifs` times this may be at most 3,000, and that times the
        number of units at most 10 million.
    n_iterations : int, default 10
    activation_penalty : float, optional
        Alpha: the squared error that an activation must remove. By default a little more than one
        spike can, which suits motifs of three spikes or more.
    motif_penalty : float or array_like, optional
        Beta: one number as in the paper, or one a unit. Each train of activations is held at unit
        norm, so a weight is kept when the data's projection on that train exceeds beta / 2. By
        default each unit has its own, above what its mean rate and its noise would give.
    init : {"auto", "random"} or Decomposition, default "auto"
        Start from pairs of units that fire together at some lag, from random activations as in
        the paper, or from an earlier result whose motifs have the same shape. With each, a motif
        that dies or copies another is started afresh, if that lowers the objective.
    seed : int, optional
        By default 0, so that the same data gives the same result each time.

    Returns
    -------
    Decomposition

    Examples
    --------
    >>> import numpy as np
    >>> import elephant_scc as scc
    >>> matrix = np.zeros((6, 600))
    >>> for unit in range(4):
    ...     matrix[unit, [20 + 2 * unit + k * (k + 9) for k in range(19)]] = 1
    >>> fit = scc.decompose(matrix, n_motifs=1, motif_length=8, seed=0)
    >>> np.argwhere(fit.motifs[0]).tolist()
    [[0, 0], [1, 2], [2, 4], [3, 6]]
    """
    n_iterations, seed = as_count(n_iterations, "n_iterations"), as_seed(seed)
    entries = list_entries(as_matrix(matrix))
    problem = pose_problem(entries, n_motifs, motif_length, activation_penalty, motif_penalty)
    return solve_problem(problem, init, n_iterations, seed)


def solve_problem(problem: Problem, init: Any, n_iterations: int, seed: int) -> Decomposition:
    rng = np.random.default_rng(seed)
    fit, objective = alternate(problem, _start(problem, init, rng), n_iterations, rng)
    order = np.lexsort((-fit.worth, ~fit.motifs.any(axis=(1, 2))))
    activations = sparse.csr_matrix(
        (fit.code.amplitude, (np.argsort(order)[fit.code.motif], fit.code.time)),
        shape=(problem.n_motifs, problem.entries.edges[-1]),
    )
    return Decomposition(fit.motifs[order], activations, objective, *problem.penalties, seed)


def _start(problem: Problem, init: Any, rng: np.random.Generator) -> Fit:
    if isinstance(init, Decomposition):
        shape = problem.n_motifs, problem.entries.n_units, problem.motif_length
        if init.motifs.shape != shape:
            raise ValueError(
                f"init has motifs x units x lags of {init.motifs.shape}, but this call needs "
                f"{shape}. Keep n_motifs, motif_length and the units as they were."
            )
        cells = init.activations.tocoo()
        return resumed_start(problem, init.motifs, make_code(cells.row, cells.col, cells.data))
    expected = 'init must be "auto", "random" or an earlier Decomposition'
    if not isinstance(init, str):
        raise TypeError(f"{expected}; got {type(init).__name__}.")
    if init not in _STARTS:
        raise ValueError(f"{expected}; got {init!r}.")
    return _STARTS[init](problem, rng)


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
        By default 0, so that the same data gives the same result each time.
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

    def fit_starts(posed: Problem, label: str) -> tuple[list[Decomposition], np.ndarray]:
        """The fits, and their mean association."""
        seeds = rng.integers(2**32, size=n_starts).tolist()
        solving = (solve_problem(posed, "random", n_iterations, one) for one in seeds)
        fits = list(with_progress(solving, n_starts, label, progress))
        return fits, np.asarray(sum(associate(fit.motifs) for fit in fits)) / n_starts

    fits, association = fit_starts(problem, "Starts")
    chance = fit_starts(shuffled, "Shuffled starts")[1]
    threshold, best = bend(chance), min(fits, key=lambda fit: fit.objective[-1]).motifs
    motifs = best[best.any(axis=(1, 2))]
    shares = recurrence(motifs, [fit.motifs for fit in fits])
    recurring = associate(clear_weights(motifs[shares >= 0.5]))
    associated = np.minimum(association, recurring) > threshold
    return Stability(association, chance, threshold, associated, motifs, shares, unit_ids, seed)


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
