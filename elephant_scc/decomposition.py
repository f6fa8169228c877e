"""The paper's solver on a plain matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .core.jit import plain_interrupts
from .core.numbers import as_count, as_seed
from .detect.paper_problem import pose_problem
from .preprocessing.matrices import as_matrix, check_dense_size
from .solver.paper.alternation import Fit, Problem, alternate
from .solver.paper.coding import list_entries, make_code
from .solver.paper.start import auto_start, random_start, resumed_start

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
        The seed that was given or drawn.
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
