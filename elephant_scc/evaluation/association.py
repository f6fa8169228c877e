"""The paper's scores: which units a method puts together, and how like the truth its motifs are."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..detect.recurrence import associate, best_cosines
from ..preprocessing.matrices import check_dense_size


@dataclass(frozen=True, eq=False)
class RocCurve:
    """How well an association matrix tells the pairs of units that share a motif from the rest.

    Attributes
    ----------
    false_positive_rate, true_positive_rate : numpy.ndarray
        From (0, 0) to (1, 1), as the threshold falls.
    auc : float
        The area under the curve; tied pairs count half.
    """

    false_positive_rate: np.ndarray = field(repr=False)
    true_positive_rate: np.ndarray = field(repr=False)
    auc: float


def association_matrix(motifs: Any, *, normalize: bool = False) -> np.ndarray:
    """For each two units, the highest threshold at which both belong to one motif.

    A unit's weight in a motif is its largest over the lags. The positive and the negative weights
    of a principal or independent component count as two motifs.

    Parameters
    ----------
    motifs : array_like
        Motifs x units x lags, or motifs x units.
    normalize : bool, default False
        Whether to scale each motif to a largest weight of 1, so that weak ones count fully.

    Returns
    -------
    numpy.ndarray
        Units x units, symmetric, with a zero diagonal.
    """
    weights = _as_motifs(motifs, "motifs")
    check_dense_size(weights.shape[1], weights.shape[1], "Check that units are on the second axis.")
    if normalize:
        peaks = np.abs(weights).max(axis=(1, 2), keepdims=True)
        weights = weights / np.where(peaks > 0, peaks, 1)
    return associate(np.concatenate([weights, -weights]))


def association_roc(association: Any, truth: Any) -> RocCurve:
    """The ROC curve of an association matrix, over all pairs of different units.

    Parameters
    ----------
    association : array_like
        Units x units; higher means more likely together.
    truth : array_like
        Units x units, not zero for the pairs that share a motif: for example the
        :func:`association_matrix` of the planted motifs.

    Returns
    -------
    RocCurve
    """
    scores, together = _pair_values(association, truth)
    order = np.argsort(-scores)
    ends = np.flatnonzero(np.diff(scores[order], append=-np.inf))
    hits = np.r_[0, np.cumsum(together[order])[ends]] / together.sum()
    false = np.r_[0, np.cumsum(~together[order])[ends]] / (~together).sum()
    return RocCurve(false, hits, float(np.diff(false) @ (hits[1:] + hits[:-1]) / 2))


def motif_similarity(motifs: Any, truth: Any) -> np.ndarray:
    """The cosine between each true motif and each found one, at their best shift in time.

    Parameters
    ----------
    motifs, truth : array_like
        Motifs x units x lags, or motifs x units. Their numbers of lags may differ.

    Returns
    -------
    numpy.ndarray
        True motifs x found motifs; 0 for an empty motif.
    """
    found, planted = _as_motifs(motifs, "motifs"), _as_motifs(truth, "truth")
    if found.shape[1] != planted.shape[1]:
        raise ValueError(
            f"motifs has {found.shape[1]} units and truth {planted.shape[1]}; they must agree."
        )
    return best_cosines(planted, found)


def _as_motifs(motifs: Any, name: str) -> np.ndarray:
    weights = np.asarray(motifs, dtype=np.float64)
    if weights.ndim not in (2, 3) or 0 in weights.shape[1:]:
        raise ValueError(
            f"{name} must be motifs x units x lags, or motifs x units; got shape {weights.shape}."
        )
    if not np.isfinite(weights).all():
        raise ValueError(f"{name} holds NaN or infinite values; all must be finite.")
    return np.atleast_3d(weights)


def _pair_values(association: Any, truth: Any) -> tuple[np.ndarray, np.ndarray]:
    scores, together = np.asarray(association, dtype=np.float64), np.asarray(truth) != 0
    if scores.ndim != 2 or scores.shape != together.shape or scores.shape != scores.T.shape:
        raise ValueError(
            f"association and truth must both be units x units; got {scores.shape} and "
            f"{together.shape}. Turn motifs into that with association_matrix."
        )
    pairs = np.triu_indices(len(scores), 1)
    if not np.isfinite(scores[pairs]).all():
        raise ValueError("association holds NaN or infinite values; all must be finite.")
    if together[pairs].all() or not together[pairs].any():
        raise ValueError("truth must have some pairs that share a motif and some that do not.")
    return scores[pairs], together[pairs]
