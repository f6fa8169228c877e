"""Which units go together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import ArrayLike

from ...core.recording import UnitId
from ...preprocessing.matrices import check_dense_size
from ...results.claims import count_kinds, describe_kinds
from ...results.records import Findings, Stability
from . import style

if TYPE_CHECKING:
    from ...result import MotifResult


def plot_association(
    association: MotifResult | Stability | ArrayLike,
    *,
    unit_ids: Sequence[UnitId] | None = None,
    sort: bool = True,
    other_units: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the association of every two units.

    Parameters
    ----------
    association : MotifResult, Stability or array_like
        A result gives the :func:`~elephant_scc.evaluation.association_matrix` of its ensembles,
        each scaled to a peak of 1. A stability analysis gives its mean association, with the
        pairs that are not ``associated`` left white. A units x units matrix is drawn as it is.
    unit_ids : sequence, optional
        A name for each unit. By default the units' own ids or, for a matrix, its rows.
    sort : bool, default True
        Whether to bring associated units together, by average-linkage clustering.
    other_units : bool, default True
        Whether to keep the units that are associated with none, unless all of them are.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    matrix, own_ids, title = _as_matrix(association)
    ids = list(own_ids if unit_ids is None else unit_ids)
    if len(ids) != len(matrix):
        raise ValueError(f"Got {len(ids)} unit_ids for {len(matrix)} units. Give one for each.")
    order = _cluster(matrix) if sort else np.arange(len(matrix))
    paired = np.any((matrix != 0) & ~np.eye(len(matrix), dtype=bool), axis=1)
    if not other_units and paired.any():
        order = order[paired[order]]
    ax = style.prepare(ax, 6.4, 5.8)
    peak, signed = np.abs(matrix).max() or 1, bool(matrix.min() < 0)
    colours = [style.PALETTE[1]] * signed + ["white", style.PALETTE[0]]
    image = ax.imshow(
        matrix[np.ix_(order, order)],
        cmap=LinearSegmentedColormap.from_list("", colours),
        vmin=-peak * signed,
        vmax=peak,
        origin="upper",
    )
    style.label(ax, "unit", "unit", title)
    room = style.size_in_points(ax).min() / len(order)
    for axis in "xy":
        style.name_units(ax, [ids[unit] for unit in order], np.arange(len(order)), room, axis)
    ax.tick_params(axis="x", labelrotation=90)
    ax.spines[:].set_visible(True)
    style.add_scale(ax, image, "association")
    return ax


def _as_matrix(
    source: MotifResult | Stability | ArrayLike,
) -> tuple[np.ndarray, Sequence[UnitId], str]:
    """The matrix, the units' ids and a title."""
    if isinstance(findings := getattr(source, "findings", None), Findings):
        return _matrix_of_motifs(findings)
    if isinstance(source, Stability):
        title = f"associated pairs, at a threshold of {source.threshold:.3g}"
        return source.association * source.associated, source.unit_ids, title
    matrix = np.asarray(source)
    expected = "Expected a result, a Stability or a units x units matrix of finite numbers"
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{expected}; got a {type(source).__name__} of {matrix.dtype}.")
    if matrix.ndim != 2 or matrix.shape != matrix.T.shape or not matrix.size:
        raise ValueError(f"{expected}; got the shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{expected}; got NaN or infinite values. Set them to 0 first.")
    return matrix.astype(float), range(len(matrix)), ""


def _matrix_of_motifs(findings: Findings) -> tuple[np.ndarray, Sequence[UnitId], str]:
    from ...detect.recurrence import associate

    motifs = [motif for motif in findings.motifs if motif.is_ensemble]
    n_units = len(findings.unit_ids)
    check_dense_size(n_units, n_units, "Analyse a selection of the units.")
    peaks = np.zeros((max(len(motifs), 1), n_units))
    for row, motif in zip(peaks, motifs, strict=False):
        row[motif.members.unit] = motif.values.max(axis=0) / (motif.values.max() or 1)
    title = f"from {describe_kinds(count_kinds(motifs)) or 'no ensemble'}"
    if others := count_kinds(findings.motifs) - count_kinds(motifs):
        title += f"\nleft out: {describe_kinds(others)}"
    return associate(peaks[:, :, None]), findings.unit_ids, title


def _cluster(matrix: np.ndarray) -> np.ndarray:
    """An order that keeps associated units together, and puts those with no partner last."""
    from scipy.cluster import hierarchy

    similarity = np.maximum(matrix + matrix.T, 0)
    np.fill_diagonal(similarity, 0)
    linked = np.flatnonzero(similarity.any(axis=1))
    if len(linked) > 2:
        pairs = similarity[np.ix_(linked, linked)][np.triu_indices(len(linked), 1)]
        linked = linked[hierarchy.leaves_list(hierarchy.average(pairs.max() - pairs))]
    return np.concatenate([linked, np.flatnonzero(~similarity.any(axis=1))])
