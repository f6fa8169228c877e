"""Changes to a set of motifs. Each is a proposal, which stands only if it raises F."""

from functools import partial
from itertools import permutations

import numpy as np

from .. import thresholds as tuned
from .clusters import find_clusters
from .fields import trim
from .objective import Model, Part
from .refinement import refine, refit
from .similarity import agrees, co_occurrence, is_version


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
    """Where two motifs mostly occur together or are one pattern, see whether the larger can do
    the work of both."""
    by_size = sorted(model.parts, key=lambda one: one.template.mass.sum())
    for position, part in enumerate(by_size):
        larger = [one for one in by_size[position + 1 :] if one in model.parts]
        shares = [
            together(model, part, one) + is_version(part.template, one.template, tuned.ALIKE)
            for one in larger
        ]
        if part in model.parts and max(shares, default=0) > tuned.SAME:
            fit_again(model, larger[int(np.argmax(shares))], part)


def divide(model: Model, part: Part, many: bool = False) -> None:
    """Try several motifs in the place of one, by a cut or else by a split; and so on with each, if
    that gained much. With `many` it goes on in any case, and a split may give more than two."""
    before, enough = set(model.parts), model.value + tuned.FAINT_GAIN * (not many)
    if part in before and (_cut(model, part) or _split(model, part, many)) and model.value > enough:
        for child in [one for one in model.parts if one not in before]:
            divide(model, child, many)


def _cut(model: Model, part: Part) -> bool:
    """Cut a motif in time, at each pause that evenly scattered lags would not leave."""
    template, events = part.template, model.scope.events
    lags = np.sort(template.lag)
    gaps, length = np.diff(lags), events.length
    ends = lags[:-1][gaps.size * (1 - gaps / template.span) ** (gaps.size - 1) < tuned.PAUSE_CHANCE]
    if template.collective or not ends.size:
        return False
    pieces = [template.subset(ends.searchsorted(template.lag) == k) for k in range(ends.size + 1)]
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


def _split(model: Model, part: Part, many: bool) -> bool:
    """Give each cluster of a motif's occurrences a motif of its own."""
    scope, placement = model.scope, part.placement.subset(part.placement.likely)
    before, value = model.parts[:], model.value

    def propose(label: np.ndarray) -> None:
        common = np.flatnonzero(np.bincount(label) >= tuned.CLUSTER_SIZE / 2)
        kinds = [refit(scope, *placement.subset(label == k)[:3], placement.found) for k in common]
        children = model.offer(one for one in kinds if one.members.size > 2)
        naming = sum(one.template.description(scope.events.n_units) for one in children[2:])
        for child in children if model.value + naming > value else []:
            fit_again(model, child)  # Beside the others: alone, it would take in every kind.
        children = [one for one in model.parts if one not in before]
        if all(_is_alike(model, children[0], other) for other in children[1:]):
            for child in children[:-1]:
                model.remove(child)

    labels = find_clusters(scope.events, placement, many)
    return any(model.attempt([part], partial(propose, label)) for label in labels)


def _is_alike(model: Model, *pair: Part) -> bool:
    """Whether two motifs are one pattern, or two views of the same occurrences."""
    return any(
        agrees(one.template, other.template, tuned.ALIKE)
        or together(model, one, other) > tuned.SAME
        for one, other in permutations(pair)
    )


def together(model: Model, one: Part, other: Part, reach: float | None = None) -> float:
    """The share of one motif's occurrences within `reach` bins of the other's; by default, so near
    that no pause lies between the two."""
    reach = reach or min((one.template.span + other.template.span), model.scope.events.length) / 2
    return co_occurrence(one.placement, other.placement, int(reach), model.scope.n_bins)
