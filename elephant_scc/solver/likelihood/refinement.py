"""Improving a template by finding its occurrences and fitting its fields in turn."""

from dataclasses import replace

import numpy as np

from .fields import Bar, admit, fit_fields, judge_units, trim
from .kinds import own_occurrences, two_kinds
from .occurrences import Jackknife, Occurrences
from .scope import Scope
from .template import Filter, Template, box_index, make_filter
from .triggered import trigger

MAX_ROUNDS = 10


def refine(
    scope: Scope,
    template: Template,
    bar: Bar,
    max_warp: float = 0.0,
    unmix: bool = False,
) -> Template | None:
    """Alternate until the members and their evidence settle; None if fewer than three remain.

    With `unmix`, a template that turns out to blend two motifs goes on as the stronger one.
    Without, one that takes in a sibling starts again, and keeps to its own occurrences.
    A pair is returned as it is: neither of its members can be judged without the other.
    """
    if template.members.size == 2:
        return template
    start, events, seen = template, scope.events, [template.members.tobytes()]
    for round_ in range(MAX_ROUNDS):
        filter_ = make_filter(events, template, max_warp)
        found, without = own_occurrences(scope, template, filter_)
        if round_ and _is_hopeless(template, found, events.n_units):
            return None
        fitted = _refit(scope, template, filter_, found, without, bar)
        if fitted.members.size < 3:
            return None
        members, change = fitted.members.tobytes(), fitted.evidence.sum() / template.evidence.sum()
        settled = abs(change - 1) < 0.05 if members == seen[-1] else members in seen[1:]
        seen.append(members)
        previous, template = template, fitted
        if settled:
            break
    kinds = None if template.has_sibling else two_kinds(found, without)
    if kinds is None:
        return template
    if not unmix:
        if kinds.are_siblings:
            return refine(scope, replace(start, has_sibling=True), bar, max_warp)
        return template
    previous = replace(previous, has_sibling=kinds.are_siblings)
    found, without = found.subset(kinds.stronger), without.subset(kinds.stronger)
    part = _refit(scope, previous, filter_, found, without, bar)
    if part.members.size < 3:
        return template
    return refine(scope, part, bar, max_warp) or template


def _is_hopeless(template: Template, found: Occurrences, n_units: int) -> bool:
    """Whether it barely repeats, or explains no more than a choice of units could by chance."""
    by_chance = max(2 * np.log(n_units) + 5, 0.5 * template.choice_cost(n_units))
    return bool(found.probability.sum() < 2.5 or found.likelihood_gain < by_chance)


def _refit(
    scope: Scope,
    template: Template,
    filter_: Filter,
    found: Occurrences,
    without: Jackknife,
    bar: Bar,
) -> Template:
    events, triggered = scope.events, trigger(scope, filter_, found, without)
    own, distinct = judge_units(events, triggered, filter_.units)
    dispersion = events.dispersion[box_index(events, template.width.mean())]
    units = admit(own if template.collective else distinct, dispersion, bar)
    fitted = trim(fit_fields(events, triggered, units, template), events.length)
    return replace(fitted, rate=occurrence_rate(found, template.rate, scope.n_bins))


def occurrence_rate(found: Occurrences, rate: float, n_bins: int) -> float:
    """The rate at which the occurrences' probabilities, given that rate, add up to it."""
    ratio = np.exp(np.minimum(found.odds, 50)) / rate
    for _ in range(4):
        rate = max((rate * ratio / (1 + rate * ratio)).sum(), 1) / n_bins
    return float(rate)
