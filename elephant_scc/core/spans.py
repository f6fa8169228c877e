"""Sets of time, as n x 2 arrays of start and stop in seconds, and their place on Neo objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import quantities as pq

from .ranges import expand
from .times import in_seconds

ALWAYS = np.array([[-np.inf, np.inf]])


def merge(spans: np.ndarray) -> np.ndarray:
    """The same time as sorted spans that neither touch nor overlap."""
    spans = spans[spans[:, 1] > spans[:, 0]]
    if len(spans) < 2:
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reach[:-1]
    return np.column_stack([spans[np.r_[True, apart], 0], reach[np.r_[apart, True]]])


def cut(spans: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pieces of `spans` inside the merged spans `allowed`, and the row that each came from."""
    first = np.searchsorted(allowed[:, 1], spans[:, 0], side="right")
    last = np.maximum(first, np.searchsorted(allowed[:, 0], spans[:, 1], side="left"))
    rows = np.repeat(np.arange(len(spans)), last - first)
    bounds = allowed[expand(first, last - first)]
    pieces = np.clip(spans[rows], bounds[:, :1], bounds[:, 1:])
    kept = pieces[:, 1] > pieces[:, 0]
    return pieces[kept], rows[kept]


def intersect(sets: Sequence[np.ndarray]) -> np.ndarray:
    """The time that all of these merged sets share."""
    shared = ALWAYS
    for spans in sets:
        if not np.array_equal(shared, spans):
            shared = cut(shared, spans)[0]
    return shared


def disjoint(spans: np.ndarray) -> np.ndarray:
    """The same rows and time, each span ending where the next starts; one inside another empty."""
    result = spans.copy()
    order = np.lexsort((-spans[:, 1], spans[:, 0]))
    order = order[spans[order, 1] > spans[order, 0]]
    reach = np.maximum.accumulate(np.r_[-np.inf, spans[order, 1]])[:-1]
    inner, outer = order[spans[order, 1] <= reach], order[spans[order, 1] > reach]
    result[inner, 1] = spans[inner, 0]
    result[outer[:-1], 1] = np.minimum(spans[outer[:-1], 1], spans[outer[1:], 0])
    return result


def complement(spans: np.ndarray) -> np.ndarray:
    """All the time outside `spans`."""
    return np.r_[-np.inf, merge(spans).ravel(), np.inf].reshape(-1, 2)


def duration(spans: np.ndarray) -> float:
    return float(np.diff(spans).sum())


def annotate_observed(target: Any, spans: np.ndarray) -> None:
    """Record on a Neo object when it was observed, as two flat arrays since NIX drops 2-D ones."""
    target.annotate(observed_starts=spans[:, 0] * pq.s, observed_stops=spans[:, 1] * pq.s)


def annotated_observed(source: Any) -> np.ndarray | None:
    """The spans in which a Neo object says it was observed, if it says so."""
    if "observed_starts" not in source.annotations:
        return None
    ends = [source.annotations.get(key) for key in ("observed_starts", "observed_stops")]
    if np.size(ends[0]) == 0:
        return np.empty((0, 2))
    if not all(isinstance(end, pq.Quantity) and end.size == np.size(ends[0]) for end in ends):
        raise ValueError(
            "The annotations observed_starts and observed_stops must be time Quantities of one "
            f"length, but they are {ends!r:.120}. Correct them or delete both."
        )
    return merge(np.column_stack([in_seconds(end).ravel() for end in ends]))
