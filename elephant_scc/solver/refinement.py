"""Improving a template by finding its occurrences and fitting its fields in turn."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .events import Events
from .fields import Bar, admit, fit_fields, judge_units, trim
from .occurrences import Occurrences, find_claims, find_occurrences
from .template import Template, make_filter
from .triggered import Triggered, trigger

MAX_ROUNDS = 10
DEBUG = 0


def observe(
    events: Events, template: Template, stretches: np.ndarray, max_warp: float = 0.0
) -> tuple[Triggered, Occurrences]:
    filter_ = make_filter(events, template, max_warp)
    found, without = find_occurrences(events, filter_, stretches)
    return trigger(events, filter_, stretches, found, without), found


def refine(
    events: Events, template: Template, stretches: np.ndarray, bar: Bar, max_warp: float = 0.0
) -> Template | None:
    """Alternate until the members and their evidence settle; None if fewer than three remain.

    A pair is returned as it is: neither of its members can be judged without the other.
    """
    if template.members.size == 2:
        return template
    n_bins = np.diff(stretches).sum()
    for _ in range(MAX_ROUNDS):
        triggered, found = observe(events, template, stretches, max_warp)
        profile, evidence = judge_units(events, triggered, template.members, template.collective)
        fitted = fit_fields(events, triggered, profile, admit(evidence, bar), template)
        fitted = replace(
            trim(fitted, events.length), rate=occurrence_rate(found, template.rate, n_bins)
        )
        if DEBUG:
            print(
                "   ",
                fitted.unit,
                fitted.evidence.round(),
                fitted.mass.round(1),
                round(fitted.rate * n_bins),
            )
        if fitted.members.size < 3:
            return None
        change = abs(fitted.evidence.sum() / template.evidence.sum() - 1)
        settled = change < 0.03 and np.array_equal(fitted.members, template.members)
        template = fitted
        if settled:
            break
    return template


def occurrence_rate(found: Occurrences, rate: float, n_bins: int) -> float:
    """The rate at which the occurrences' probabilities, given that rate, add up to it."""
    ratio = np.exp(np.minimum(found.odds, 50)) / rate
    for _ in range(4):
        rate = max((rate * ratio / (1 + rate * ratio)).sum(), 1) / n_bins
    return rate


class Removal(NamedTuple):
    """What `remove` did: the events it scaled, by how much, and around which occurrences."""

    event: np.ndarray
    factor: np.ndarray
    times: np.ndarray
    radius: int

    def undo(self, events: Events) -> None:
        events.scale(self.event, 1 / self.factor)


def remove(
    events: Events, template: Template, stretches: np.ndarray, max_warp: float = 0.0
) -> Removal:
    """Scale the events down, in place, to what the template leaves unexplained."""
    filter_ = make_filter(events, template, max_warp)
    found = find_occurrences(events, filter_, stretches)[0]
    claims = find_claims(events, filter_, stretches, found)
    factor = np.maximum(1 - found.probability[claims.occurrence] * claims.share, 1e-2)
    events.scale(claims.event, factor)
    return Removal(claims.event, factor, found.time[found.odds > 0], filter_.radius)
