"""Changes to a set of motifs. Each is a proposal, which stands only if it raises F."""

from functools import partial
from itertools import combinations, permutations

import numpy as np

from .. import thresholds as tuned
from .clusters import find_clusters
from .fields import phases, trim
from .objective import Model, Part
from .refinement import refine, refit
from .similarity import agrees, co_occurrence, in_same_order, is_near, is_successor, is_version


def fit_again(model: Model, part: Part, *absorbed: Part) -> None:
    """Fit a motif anew, given all others but the `absorbed`. One that no longer pays is removed."""
    model.attempt([part, *absorbed], lambda: model.offer([refine(model.scope, part.template)]))


def fit_fainter(model: Model, part: Part) -> None:
    """Fit a rare motif anew from a fainter and more frequent start. Fitted to its strongest
    occurrences, it expects so many spikes that it overlooks the others."""
    if part.template.mass.sum() > tuned.HEAVY and not model.scope.is_common(part.template):
        start = part.template.dimmed(tuned.FAINTEST)
        model.attempt([part], lambda: model.offer([refine(model.scope, start, final=True)]))


def prune(model: Model) -> None:
    """Remove what no longer pays, such as a blur of motifs that have since been found one by one.
    Those that mostly consist of its members were fitted to what it left, and are fitted anew."""
    gone = [part.template for part in model.parts[:] if model.attempt([part], lambda: None)]
    for part in model.parts[:]:
        if any(np.isin(part.template.members, one.members).mean() > tuned.SAME for one in gone):
            fit_again(model, part)


def merge_all(model: Model) -> None:
    """List each pattern once. Of two motifs that are one pattern, the one that does not recur,
    or else tells the time less precisely, goes; unless it shows that the other has two variants.
    F is not asked: it gains from any second motif that follows slower runs or weaker members."""
    by_precision = sorted(
        model.parts, key=lambda one: (not one.template.recurs, -one.template.precision)
    )
    for whole, piece in combinations(by_precision, 2):
        if {whole, piece} <= set(model.parts) and _is_one_pattern(model, whole, piece):
            model.remove(piece)
            known = set(model.parts)
            with_piece = is_near(whole.placement, piece.placement, _reach(whole, piece))
            if not _split(model, whole, [with_piece]):
                fit_again(model, whole)
            if set(model.parts) != known:
                return merge_all(model)


def divide(model: Model, part: Part, many: bool = False) -> None:
    """Try several motifs in the place of one, by a cut or else by a split; and so on with each, if
    that gained much. With `many` it goes on in any case, and a split may give more than two."""
    before, enough = set(model.parts), model.value + tuned.FAINT_GAIN * (not many)
    if part not in before:
        return
    if not _cut(model, part):
        likely = part.placement.subset(part.placement.likely)
        _split(model, part, find_clusters(model.scope.events, likely, many), many)
    if model.value > enough:
        for child in [one for one in model.parts if one not in before]:
            divide(model, child, many)


def _cut(model: Model, part: Part) -> bool:
    """Cut a motif in time, at each of its pauses."""
    template, events = part.template, model.scope.events
    phase, length = phases(template), events.length
    if template.collective or not phase.any():
        return False
    pieces = [template.subset(phase == k) for k in range(phase[-1] + 1)]
    pieces = [trim(one, events.n_units, length) for one in pieces]
    largest, *rest = sorted(pieces, key=lambda one: -one.mass.sum())
    others = (one for one in model.parts if one is not part)
    near = [one for one in others if together(model, part, one, length) > tuned.SAME]
    rest = [one for one in rest if one.members.size > 2]

    def propose() -> None:
        children = model.offer([largest])
        for other in near:  # A smaller piece may belong to a motif that comes before or after.
            fit_again(model, other)
        for piece in rest:  # One by one: two pieces may be the start and the end of one motif.
            for child in model.offer([piece]):
                fit_again(model, child)
        for child in children:
            fit_again(model, child)

    is_cut = (
        largest.members.size > 2 and largest.mass.sum() < (1 - tuned.CUT_OFF) * template.mass.sum()
    )
    return is_cut and bool(rest or near) and model.attempt([part], propose)


def _split(model: Model, part: Part, labels: list[np.ndarray], final: bool = False) -> bool:
    """Give each cluster of a motif's occurrences a motif of its own, by the first of some
    labellings that raises F and gives motifs that differ. In the `final` fit, the two halves of a
    rare motif get several rounds to find their own members, and a tie in F goes to the split."""
    scope, placement = model.scope, part.placement.subset(part.placement.likely)
    before, value = model.parts[:], model.value

    def propose(label: np.ndarray) -> None:
        common = np.flatnonzero(np.bincount(label) >= tuned.CLUSTER_SIZE / 2)
        kinds = [refit(scope, *placement.subset(label == k)[:3], placement.found) for k in common]
        children = model.offer(one for one in kinds if one.members.size > 2)
        naming = sum(one.template.description(scope.events.n_units) for one in children[2:])
        is_rare = final and len(children) == 2 and not scope.is_common(part.template)
        for _ in range(tuned.SPLIT_ROUNDS if is_rare else int(model.value + naming > value)):
            for child in [one for one in model.parts if one not in before]:
                fit_again(model, child)  # Beside the others: alone, it would take in every kind.
        children = [one for one in model.parts if one not in before]
        if all(_is_alike(model, children[0], other) for other in children[1:]):
            for child in children[:-1]:
                model.remove(child)

    labels = [one for one in labels if np.sum(np.bincount(one) >= tuned.CLUSTER_SIZE / 2) > 1]
    return any(
        model.attempt([part], partial(propose, label), tuned.TIE * final) for label in labels
    )


def _is_alike(model: Model, *pair: Part) -> bool:
    """Whether the results of a split fail to differ: either could pass for a part of the other."""
    return any(
        agrees(one.template, other.template, tuned.ALIKE) or _is_one_pattern(model, one, other)
        for one, other in permutations(pair)
    )


def _is_one_pattern(model: Model, whole: Part, piece: Part) -> bool:
    """Whether a motif mostly occurs within another, has its members and lags, or has most of them
    and takes over from it, as when units drift out of the recording and others into it."""
    if is_version(piece.template, whole.template, tuned.ALIKE) or in_same_order(
        piece.template, whole.template
    ):
        return True
    if piece.template.collective != whole.template.collective:
        return False
    return together(model, piece, whole) > tuned.SAME or (
        is_version(piece.template, whole.template)
        and is_successor(piece.placement, whole.placement)
    )


def together(model: Model, one: Part, other: Part, reach: float | None = None) -> float:
    """The share of one motif's occurrences within `reach` bins of the other's; by default, so near
    that the middle of the shorter lies within the longer."""
    reach = reach or _reach(one, other)
    return co_occurrence(one.placement, other.placement, int(reach), model.scope.n_bins)


def _reach(*pair: Part) -> int:
    return int(max(one.template.span for one in pair) / 2)
