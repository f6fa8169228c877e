"""Telling apart the occurrences of two motifs that share units.

Such motifs can settle as one template. Their own members then take part in turns, which shows
as a principal component beyond the Marchenko-Pastur bound.
"""

from typing import NamedTuple

import numpy as np

from .occurrences import Jackknife, Occurrences, find_occurrences
from .scope import Scope
from .template import Filter, Template


class Kinds(NamedTuple):
    stronger: np.ndarray  # a mask over the occurrences
    weaker_lacks: bool  # whether several members of the stronger kind are absent from the weaker
    stronger_lacks: bool

    @property
    def are_siblings(self) -> bool:
        return bool(self.weaker_lacks and self.stronger_lacks)


def two_kinds(found: Occurrences, without: Jackknife, in_turns: bool = True) -> Kinds | None:
    """The two kinds into which the occurrences fall, if they do.

    With `in_turns`, occurrences that are merely stronger or weaker all round are one kind.
    """
    likely = found.odds > 0
    if likely.sum() < 20:
        return None
    support = (found.odds[:, None] - without.odds).clip(-20, 20)
    scaled = (support - support[likely].mean(0)) / (support[likely].std(0) + 1e-9)
    if in_turns:
        scaled -= scaled.mean(1, keepdims=True)
    n_likely, n_members = scaled[likely].shape
    variances, axes = np.linalg.eigh(scaled[likely].T @ scaled[likely] / n_likely)
    if variances[-1] < 1.25 * (1 + np.sqrt(n_members / n_likely)) ** 2:
        return None
    position = scaled @ axes[:, -1]
    side = position > position[likely].mean()
    for _ in range(3):
        side = position > (position[likely & side].mean() + position[likely & ~side].mean()) / 2
    if found.odds[likely & side].sum() < found.odds[likely & ~side].sum():
        side = ~side
    strong, weak = ((support[likely & kind] > 0).mean(0) for kind in (side, ~side))
    several = max(2, 0.2 * n_members)
    return Kinds(side, np.sum(3 * weak < strong) >= several, np.sum(3 * strong < weak) >= several)


def own_occurrences(
    scope: Scope, template: Template, filter_: Filter
) -> tuple[Occurrences, Jackknife]:
    """A template's occurrences, less those of a sibling, which match its shared units alone."""
    found, without = find_occurrences(scope, filter_)
    kinds = two_kinds(found, without, in_turns=False) if template.has_sibling else None
    if kinds is None or not kinds.weaker_lacks:
        return found, without
    return found.subset(kinds.stronger), without.subset(kinds.stronger)
