"""Improving a template by finding its occurrences and fitting its fields in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .fields import MOST_CORRECTION, Bar, admit, fit_fields, judge_units, trim
from .occurrences import Jackknife, Occurrences, find_occurrences, likelihood_gain
from .scope import Scope
from .template import Filter, Template, box_index, make_filter
from .triggered import trigger

MAX_ROUNDS = 10
MIN_OCCURRENCES = 2.5


def refine(
    scope: Scope,
    template: Template,
    bar: Bar,
    max_warp: float,
    failed: Sequence[Template] = (),
) -> Template | None:
    """Alternate until the members and their evidence settle; None if the motif falls apart, or
    turns into one that has `failed` before.

    A pair is returned as it is: neither of its members can be judged without the other.
    """
    if template.members.size == 2:
        return template
    events, seen = scope.events, [template.members.tobytes()]
    for round_ in range(MAX_ROUNDS):
        filter_ = make_filter(events, template, max_warp)
        found, without = find_occurrences(scope, filter_)
        by_chance = max(2 * np.log(events.n_units) + 5, 0.5 * template.choice_cost(events.n_units))
        if round_ and (
            found.probability.sum() < MIN_OCCURRENCES
            or likelihood_gain(scope, filter_, found) < by_chance
        ):
            return None
        previous, template = template, refit(scope, template, filter_, found, without, bar)
        if template.members.size < 3 or any(template.overlap(one) > 0.5 for one in failed):
            return None
        if template.overlap(previous) > 0.85:
            if abs(template.evidence.sum() / previous.evidence.sum() - 1) < 0.05:
                break
        elif template.members.tobytes() in seen[1:]:
            break
        seen.append(template.members.tobytes())
    return template


def refit(
    scope: Scope,
    template: Template,
    filter_: Filter,
    found: Occurrences,
    without: Jackknife,
    bar: Bar,
) -> Template:
    """The members and fields that these occurrences show."""
    events, triggered = scope.events, trigger(scope, filter_, found, without)
    own, distinct = judge_units(events, triggered, filter_.units)
    dispersion = events.dispersion[box_index(events, template.width.mean())]
    units = admit(own if template.collective else distinct, dispersion, bar)
    fitted = trim(fit_fields(events, triggered, units, template), events.length)
    return replace(fitted, rate=occurrence_rate(found, template, scope.n_bins))


def occurrence_rate(found: Occurrences, template: Template, n_bins: int) -> float:
    """The rate at which the occurrences' probabilities, given that rate, add up to it.

    One in which fewer than two members fire is never found, and in a small motif that is common.
    """
    rate, mass = template.rate, np.bincount(template.unit, template.mass)
    silent = np.exp(-mass.sum())
    unseen = silent + (np.exp(mass - mass.sum()) - silent).sum()
    # Members fire more regularly than these Poisson counts, so a strong motif misses none.
    seen = np.clip(1.2 - 1.5 * unseen, 1 / MOST_CORRECTION, 1)
    ratio = np.exp(np.minimum(found.odds, 50)) / rate
    for _ in range(4):
        rate = max((rate * ratio / (1 + rate * ratio)).sum(), 1) / (seen * n_bins)
    return float(rate)
