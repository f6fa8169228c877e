"""Changes to a set of motifs: split, merge, death and refit. Each stands only if it pays."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .objective import Mixture, Part, is_entangled
from .placement import Placement, place
from .refinement import refit
from .scope import Scope
from .template import Template

MIN_TO_SPLIT = 12  # Occurrences.
APART = 0.73  # Of the variance along an axis, between its two sides. One bell curve gives 0.64.
TOGETHER = 0.5  # The share of a motif's explained weight, or occurrences, that invites a merge.


def exchange(mixture: Mixture, old: list[Part], propose: Callable[[], list[Part]]) -> list[Part]:
    """Take some motifs out, and put back whichever is worth more: they, or what `propose` adds.

    An old motif that no longer pays its way dies here. Returns the parts that stand.
    """
    for part in old:
        mixture.remove(part)
    kept = old
    if len(old) > 1 or not mixture.is_current(old[0]):
        kept = mixture.offer_all(part.template for part in old)
        for part in kept:
            mixture.remove(part)
    new = propose()
    if sum(part.worth for part in new) > sum(part.worth for part in kept):
        return new
    for part in new:
        mixture.remove(part)
    for part in kept:
        mixture.add(part)
    return kept


def refit_jointly(mixture: Mixture) -> None:
    """Fit anew, weakest first, each motif whose neighbours have changed, given all the others."""
    for part in sorted(mixture.parts, key=lambda part: part.worth):
        if not mixture.is_current(part):
            exchange(mixture, [part], partial(_refined, mixture, part.template))


def settle(scope: Scope, placements: list[Placement], max_warp: float) -> list[Placement]:
    """Place each motif again beside all the others, which settles whose an occurrence is where
    two motifs both match it. The scope expects them before and after."""
    placements, templates = list(placements), [one.template for one in placements]
    for position, template in enumerate(templates):
        if is_entangled(template, (one for one in templates if one is not template)):
            placements[position].expect_in(scope, -1)
            placements[position] = place(scope, template, max_warp)
            placements[position].expect_in(scope)
    return placements


def place_jointly(scope: Scope, templates: list[Template], max_warp: float) -> list[Placement]:
    """Place the motifs in turn, and settle them. The scope is left expecting them."""
    placements: list[Placement] = []
    for template in templates:
        placements.append(place(scope, template, max_warp))
        placements[-1].expect_in(scope)
    return settle(scope, placements, max_warp)


def merge_all(mixture: Mixture) -> None:
    """Where two motifs mostly occur together, see whether the stronger can do the work of both."""
    for weaker in sorted(mixture.parts, key=lambda part: part.worth):
        rivals = [part for part in mixture.parts if part.worth > weaker.worth]
        if not rivals or not any(part is weaker for part in mixture.parts):
            continue
        shares = [_co_occurrence(weaker, part, mixture) for part in rivals]
        if max(shares) > TOGETHER:
            stronger = rivals[int(np.argmax(shares))]
            exchange(mixture, [stronger, weaker], partial(_refined, mixture, stronger.template))


def split(mixture: Mixture, part: Part) -> None:
    """Where a motif's fields take part in turns, see whether two motifs do better; and so on."""
    side = two_sides(part.placement, mixture.scope.events.bin)
    if side is None:
        return

    def propose() -> list[Part]:
        halves = (part.placement.subset(keep) for keep in (side, ~side))
        starts = [refit(mixture.scope, *half[:4], mixture.bar) for half in halves]
        children = mixture.offer_all(one for one in starts if one.members.size > 2)
        grown: list[Template | None] = []
        for child in children:  # Each grows beside the other, or it would take in both kinds.
            mixture.remove(child)
            grown.append(mixture.refine(child.template))
            mixture.add(child)
        for child in children:
            mixture.remove(child)
        pair = mixture.offer_all(grown)
        if len(pair) == 2 and _co_occurrence(pair[1], pair[0], mixture) > TOGETHER:
            mixture.remove(pair.pop())  # They are two ends of one pattern, not two kinds.
        return pair

    standing = exchange(mixture, [part], propose)
    for child in standing if len(standing) == 2 else []:
        split(mixture, child)


def two_sides(placement: Placement, bins: np.ndarray) -> np.ndarray | None:
    """A mask that parts the occurrences along the main axis on which their fields differ.

    None if that axis holds no more variance than the Marchenko-Pastur law gives to chance, or
    if the occurrences lie along it in one heap, which could be cut anywhere.
    """
    template, _, found, _, claims = placement
    likely, n_fields = placement.likely, template.unit.size
    if likely.sum() < MIN_TO_SPLIT or n_fields < 4:
        return None
    apart = 4 * placement.filter.reach
    centres = np.sort(template.members.searchsorted(template.unit) * apart + template.lag)
    lag = (bins[claims.event] - found.time[claims.occurrence]) / found.mean_warp[claims.occurrence]
    field = ((centres[1:] + centres[:-1]) / 2).searchsorted(claims.member * apart + lag)
    cells = np.bincount(claims.occurrence * n_fields + field, claims.share, likely.size * n_fields)
    support = np.minimum(cells, 1).reshape(-1, n_fields)
    scaled = (support - support[likely].mean(0)) / (support[likely].std(0) + 1e-9)
    scaled -= scaled.mean(1, keepdims=True)  # Stronger or weaker all round is one kind.
    sample = scaled[likely]
    axis = sample[np.argmax((sample**2).sum(1))]
    for _ in range(12):
        axis = (sample @ axis) @ sample
        axis /= np.linalg.norm(axis) + 1e-300
    position = scaled @ axis
    if position[likely].var() < 1.25 * (1 + np.sqrt(n_fields / len(sample))) ** 2:
        return None
    side = position > 0
    for _ in range(4):  # Two means. Of three heaps, they part one from the others.
        means = scaled[likely & side].mean(0), scaled[likely & ~side].mean(0)
        position = (scaled - (means[0] + means[1]) / 2) @ (means[0] - means[1])
        side = position > 0
    within = sum(
        np.var(part) * part.size for part in (position[likely & side], position[likely & ~side])
    )
    if within > (1 - APART) * position[likely].var() * len(sample):
        return None
    return side if found.odds[likely & side].sum() > found.odds[likely & ~side].sum() else ~side


def _refined(mixture: Mixture, template: Template) -> list[Part]:
    return mixture.offer_all([mixture.refine(template)])


def _co_occurrence(one: Part, other: Part, mixture: Mixture) -> float:
    """The share of one motif's occurrences that lie near the other's, beyond chance."""
    times, others = (part.placement.found.time[part.placement.likely] for part in (one, other))
    reach = mixture.scope.events.length // 2
    near = others.searchsorted(times + reach, side="right") > others.searchsorted(times - reach)
    chance = 1 - np.exp(-others.size * (2 * reach + 1) / mixture.scope.n_bins)
    return float((near.sum() / max(times.size, 1) - chance) / (1 - chance + 1e-9))
