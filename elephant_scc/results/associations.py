"""The outcome of the paper's stability analysis."""

from dataclasses import dataclass

import numpy as np

from ..core.recording import UnitId


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """What fits from different random starts agree on.

    Attributes
    ----------
    association, shuffled_association : numpy.ndarray
        Units x units: the mean over the starts of
        :func:`~elephant_scc.evaluation.association_matrix`, for the data and for its shuffle.
    threshold : float
        The shuffled value just after the bend of their sorted curve; 0 if no start found a motif
        in the shuffle.
    associated : numpy.ndarray
        Units x units: whether a pair is above the threshold, both in `association` and in one of
        the `motifs` that at least half of the starts found. Weights under a tenth of their
        motif's largest do not count.
    motifs : numpy.ndarray
        Motifs x units x lags: those of the start that reached the lowest objective.
    recurrence : numpy.ndarray
        For each of them, the share of all starts that found it, at a cosine of 0.9 or more.
    unit_ids : tuple
        The id of each unit; for a matrix, its row.
    seed : int
        The seed that was used.
    """

    association: np.ndarray
    shuffled_association: np.ndarray
    threshold: float
    associated: np.ndarray
    motifs: np.ndarray
    recurrence: np.ndarray
    unit_ids: tuple[UnitId, ...]
    seed: int

    def __repr__(self) -> str:
        shares = ", ".join(f"{share:.0%}" for share in self.recurrence)
        return (
            f"<Stability: {self.associated.sum() // 2} associated pairs at a threshold of "
            f"{self.threshold:.3g}; recurrence of the motifs: {shares or 'none found'}>"
        )
