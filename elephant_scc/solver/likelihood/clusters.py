"""Whether the occurrences of a motif form clusters, by which of its fields take part."""

import numpy as np

from ..events import Events
from ..thresholds import AMPLE, CLUSTER_SIZE, MANY_SCATTER, SCATTER
from .placement import Placement


def find_clusters(events: Events, placement: Placement, many: bool) -> list[np.ndarray]:
    """Ways to label the occurrences, each of which leaves clearly less scatter than it would of one
    Gaussian heap: with `many`, three and two clusters for each axis; two in all; and with `many`,
    the weak and the strong. Another route that shares only a stem looks like a weak occurrence.

    Only the axes count that hold more variance than the Marchenko-Pastur law gives to chance.
    """
    from scipy.special import ndtri

    if (n := placement.found.time.size) < CLUSTER_SIZE:
        return []
    table = _field_table(events, placement)
    strength = table.mean(1)
    table = table - strength[:, None]  # Or this axis would hide the others.
    by_strength = _in_two(strength[:, None]) if many else []
    variance, axes = np.linalg.eigh(table.T @ table / n)
    if not (k := min(np.sum(variance > (1 + np.sqrt(len(axes) / n)) ** 2), len(axes) // 2)):
        return by_strength
    points, labels = table @ axes[:, -k:], []
    if counts := [one for one in (3 * k, 2 * k) if many and 3 < one <= n / CLUSTER_SIZE]:
        ranks = (table @ axes[:, -2 * k : -k]).argsort(0).argsort(0)  # These axes hold noise.
        heap = ndtri((ranks + 0.5) / n) * points.std(0)
    for count in counts:
        label, scatter = k_means(points, count)
        labels += [label] * (scatter < MANY_SCATTER * k_means(heap, count)[1])
    return labels + _in_two(points) + by_strength


def _in_two(points: np.ndarray) -> list[np.ndarray]:
    """The labels of two clusters, if there are two. The points have mean 0."""
    line, n = points[:, -1], len(points)
    sizes = np.arange(1, n)
    for _ in range(3):  # Cut the line where that leaves least scatter; join the sides' means.
        ordered = np.sort(line)
        between = ordered.cumsum()[:-1] ** 2 * n / (sizes * (n - sizes)) / (line @ line + 1e-12)
        side = line > ordered[between.argmax()]
        line = points @ (side @ points)
    return [side] * bool(1 - between.max() < SCATTER * (1 - 2 / np.pi))


def _field_table(events: Events, placement: Placement) -> np.ndarray:
    """Occurrences x fields: z-scores of the root of the weight that each field explains."""
    template, filter_, found, claims = placement
    n_fields, apart = template.unit.size, 4 * filter_.reach
    centres = np.sort(template.members.searchsorted(template.unit) * apart + template.lag)
    time, warp = found.time[claims.occurrence], found.mean_warp[claims.occurrence]
    lag = claims.member * apart + (events.bin[claims.event] - time) / warp
    cell = claims.occurrence * n_fields + ((centres[1:] + centres[:-1]) / 2).searchsorted(lag)
    held = np.bincount(cell, claims.share * events.weight[claims.event], found.time.size * n_fields)
    table = np.sqrt(held).reshape(-1, n_fields)
    return (table - table.mean(0)) / (table.std(0) + 1e-9)


def k_means(points: np.ndarray, count: int) -> tuple[np.ndarray, float]:
    """Labels, and the sum of squared distances to their means. It starts from Ward's clusters."""
    from scipy.cluster import hierarchy, vq

    sample = points[:: 1 + len(points) // AMPLE]
    label = hierarchy.fcluster(hierarchy.ward(sample), count, "maxclust")
    for _ in range(3):
        means = np.array([sample[label == one].mean(0) for one in np.unique(label)])
        sample, (label, distance) = points, vq.vq(points, means)
    return label, float(distance @ distance)
