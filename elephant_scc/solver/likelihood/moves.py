"""Changes to a set of motifs. Each is a proposal, which stands only if it raises F."""

from itertools import permutations

import numpy as np

from ..thresholds import ALIKE, MIN_TO_SPLIT, PAUSE_CHANCE, SAME, SEPARATION
from .fields import trim
from .objective import Model, Part
from .placement import Placement
from .refinement import refine, refit
from .similarity import agreement, co_occurrence


def fit_again(model: Model, part: Part, *absorbed: Part) -> None:
    """Fit a motif anew, given all others but the `absorbed`. One that no longer pays is removed."""
    model.attempt([part, *absorbed], lambda: model.offer([refine(model.scope, part.template)]))


def merge_all(model: Model) -> None:
    """Where two motifs mostly occur together, see whether the larger can do the work of both."""
    by_size = sorted(model.parts, key=lambda one: one.template.mass.sum())
    for position, part in enumerate(by_size):
        larger = [one for one in by_size[position + 1 :] if one in model.parts]
        shares = [_together(model, part, one) for one in larger]
        if part in model.parts and max(shares, default=0) > SAME:
            fit_again(model, larger[int(np.argmax(shares))], part)


def divide(model: Model, part: Part) -> None:
    """Try two motifs in the place of one, by a cut or else by a split; and so on with each."""
    before = set(model.parts)
    if part in before and (_cut(model, part) or _split(model, part)):
        children = [one for one in model.parts if one not in before]
        for child in children if len(children) == 2 else []:
            divide(model, child)


def _cut(model: Model, part: Part) -> bool:
    """Cut a motif in time, at a pause that evenly scattered lags would not leave."""
    template, events = part.template, model.scope.events
    lags = np.sort(template.lag)
    gaps, span = np.diff(lags), np.ptp(lags) + 4 * template.width.mean()
    if gaps.size * (1 - gaps.max() / span) ** (gaps.size - 1) > PAUSE_CHANCE:
        return False
    early = template.lag <= lags[gaps.argmax()]
    ends = [trim(template.subset(keep), events.n_units, events.length) for keep in (early, ~early)]
    smaller, larger = sorted(ends, key=lambda end: end.mass.sum())
    near = [one for one in model.parts if one is not part and _together(model, part, one, 1) > SAME]

    def propose() -> None:
        children = model.offer([larger])
        for other in near:  # The smaller end may belong to a motif that comes before or after.
            fit_again(model, other)
        for child in children + model.offer([smaller] * (smaller.members.size > 2)):
            fit_again(model, child)

    return larger.members.size > 2 and model.attempt([part], propose)


def _split(model: Model, part: Part) -> bool:
    """Part a motif's occurrences into two kinds, if they show two patterns."""
    side = two_sides(part.placement, model.scope.events.bin, model.scope.events.weight)
    before, value = set(model.parts), model.value

    def propose() -> None:
        halves = [refit(model.scope, *part.placement.subset(keep)[:4]) for keep in (side, ~side)]
        children = model.offer(one for one in halves if one.members.size > 2)
        for child in children if model.value > value else []:
            fit_again(model, child)  # Beside the other: alone, it would take in both kinds.
        children = [one for one in model.parts if one not in before]
        if any(
            agreement(one.template, other.template) > ALIKE or _together(model, one, other) > SAME
            for one, other in permutations(children, 2)
        ):
            model.remove(children[0])  # One pattern, or two views of the same occurrences.

    return bool(side.any()) and model.attempt([part], propose)


def two_sides(placement: Placement, bins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A mask that parts the occurrences along the main axis on which their fields differ.

    It is empty if that axis holds no more variance than the Marchenko-Pastur law gives to chance,
    or if the occurrences lie along it in one heap, which could be cut anywhere.
    """
    template, _, found, _, claims = placement
    likely, n_fields, none = placement.likely, template.unit.size, np.zeros(found.time.size, bool)
    if likely.sum() < MIN_TO_SPLIT:
        return none
    apart = 4 * placement.filter.reach
    centres = np.sort(template.members.searchsorted(template.unit) * apart + template.lag)
    lag = (bins[claims.event] - found.time[claims.occurrence]) / found.mean_warp[claims.occurrence]
    field = ((centres[1:] + centres[:-1]) / 2).searchsorted(claims.member * apart + lag)
    held = claims.share * weights[claims.event]
    cells = np.bincount(claims.occurrence * n_fields + field, held, likely.size * n_fields)
    support = np.sqrt(cells).reshape(-1, n_fields)
    scaled = (support - support[likely].mean(0)) / (support[likely].std(0) + 1e-9)
    scaled -= scaled.mean(1, keepdims=True)  # Stronger or weaker all round is one kind.
    sample = scaled[likely]
    axis = sample[np.argmax((sample**2).sum(1))]
    for _ in range(12):
        axis = (sample @ axis) @ sample
        axis /= np.linalg.norm(axis) + 1e-300
    position = scaled @ axis
    if position[likely].var() < (1 + np.sqrt(n_fields / len(sample))) ** 2:
        return none
    side = position > 0
    for _ in range(4):  # Two means. Of three heaps, they part one from the others.
        means = scaled[likely & side].mean(0), scaled[likely & ~side].mean(0)
        position = (scaled - (means[0] + means[1]) / 2) @ (means[0] - means[1])
        side = position > 0
    within = sum(np.var(position[likely & one]) * np.sum(likely & one) for one in (side, ~side))
    return none if within > (1 - SEPARATION) * position[likely].var() * len(sample) else side


def _together(model: Model, one: Part, other: Part, lengths: float = 0.5) -> float:
    """The share of one motif's occurrences within so many motif lengths of the other's."""
    reach = int(lengths * model.scope.events.length)
    return co_occurrence(one.placement, other.placement, reach, model.scope.n_bins)
