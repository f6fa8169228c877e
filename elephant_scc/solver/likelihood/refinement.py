"""Improving a template by finding its occurrences and fitting its fields in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.workers import checkpoint
from .. import thresholds as tuned
from .fields import admit, fit_fields, judge_units, member_cost, trim
from .occurrences import Occurrences, find_occurrences, likelihood_gain, motif_gain
from .scope import Scope
from .similarity import member_overlap
from .template import Filter, Template, make_filter
from .triggered import trigger


def refine(
    scope: Scope, template: Template, failed: Sequence[Template] = (), final: bool = False
) -> Template | None:
    """Alternate until the members and their evidence settle; None if the motif falls apart, or
    turns into one that has `failed` before.

    A common motif is fitted on a part of the scope that holds enough of its occurrences. A pair
    is returned as it is: neither of its members can be judged without the other.
    """
    if template.members.size == 2:
        return template
    events, care = scope.events, tuned.FINAL_CARE if final else 1
    enough = max(tuned.FINAL_SPIKES * final / template.mass.sum(), tuned.ENOUGH)
    for round_ in range(tuned.FINAL_ROUNDS if final else tuned.MAX_ROUNDS):
        checkpoint()
        scope, filter_ = scope.enough_for(template, enough), make_filter(events, template)
        found = find_occurrences(scope, filter_)
        gain = motif_gain(scope.n_bins, template, filter_, found)
        if round_ and 2 * gain < template.description(events.n_units):
            return None
        previous, template = template, refit(scope, template, filter_, found, found)
        has_failed = (member_overlap(template, one) > tuned.SAME for one in failed)
        if template.members.size < 3 or any(has_failed):
            return None
        change = abs(np.log(template.evidence.sum() / previous.evidence.sum()))
        change = care * max(change, 1 - member_overlap(template, previous))
        if max(change, abs(np.log(template.rate / previous.rate))) < tuned.CONVERGED:
            break
    return template


def with_best_warp(scope: Scope, template: Template) -> Template:
    """The template, free to vary in speed if a few occurrences show beyond doubt that it does."""
    if template.collective or template.max_warp:
        return template
    part = scope.enough_for(template, tuned.FEW_SURE)
    free = replace(template, max_warp=tuned.USUAL_WARP)
    fixed, warped = (
        likelihood_gain(part.n_bins, filter_, find_occurrences(part, filter_, jackknife=False))
        for filter_ in (make_filter(scope.events, one) for one in (template, free))
    )
    return free if warped > fixed + tuned.BEYOND_DOUBT else template


def refit(
    scope: Scope, template: Template, filter_: Filter, found: Occurrences, among: Occurrences
) -> Template:
    """The members and fields that these occurrences show. They are some of those `among`."""
    events, triggered = scope.events, trigger(scope, filter_, found)
    own, distinct = judge_units(events, triggered, template, member_cost(found.n_sure))
    # A longer motif would hold parts of its own next occurrence.
    times = np.concatenate((among.time[among.odds > 0], [events.n_bins]))
    intervals = np.sort(times[1:] - times[:-1])
    length = min([events.length, *intervals[3 * intervals.size // 4 :][:1]])
    units = admit(own if template.collective else distinct, found.n_sure)
    fitted = trim(fit_fields(events, triggered, units, template), events.n_units, length)
    if not fitted.unit.size:
        return fitted
    # Where most occurrences are in doubt, more and fainter ones fit about as well as fewer and
    # stronger ones, and masses and rate would drive each other off. So the rate then moves little.
    step = (found.n_sure / max(found.probability.sum(), 1)) ** 2
    rate = template.rate ** (1 - step) * occurrence_rate(found, fitted, scope.n_bins) ** step
    clipped = fitted.clipped and length == events.length
    return replace(fitted, rate=rate, sure_rate=found.n_sure / scope.n_bins, clipped=clipped)


def occurrence_rate(found: Occurrences, template: Template, n_bins: int) -> float:
    """The rate at which the occurrences' probabilities, given that rate, add up to it.

    One in which fewer than two members fire is never found, and in a small motif that is common.
    """
    rate, mass = template.rate, np.bincount(template.unit, template.mass)
    silent = np.exp(-mass.sum())
    unseen = silent + (np.exp(mass - mass.sum()) - silent).sum()
    seen = 1 if unseen < tuned.FEW_UNSEEN else max(1 - unseen, 1 / tuned.MAX_CORRECTION)
    against = rate * np.exp(-found.odds)
    for _ in range(4):
        rate = max((rate / (rate + against)).sum(), 1) / (seen * n_bins)
    return float(rate)
