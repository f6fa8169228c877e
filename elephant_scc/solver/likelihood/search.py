"""Growing seeds into candidate motifs, strongest first, until nothing more grows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..seeds import Seed
from .fields import GROWING, fit_fields, judge_units, trim
from .occurrences import find_occurrences
from .placement import Placement, place
from .refinement import refine
from .scope import Scope
from .template import MIN_WIDTH, Template, make_filter
from .triggered import trigger

PATIENCE = 20  # Ordinary seeds that may fail in a row before the search ends.
COLLECTIVE_TRIES = 4


def search(scope: Scope, seeds: list[Seed], known: list[Template], pairs: bool) -> list[Template]:
    """Candidate motifs within a scope. Their spikes are taken out as it goes, and put back after.

    Units must first stand out against the population. Only then may a seed gather units that
    merely rise together, so that such events never take the place of an ensemble. With `pairs`,
    an outstanding seed that gathers nothing is a candidate too.
    """
    templates, n_units = list(known), scope.events.n_units
    barren: list[tuple[float, Seed]] = []
    placements: list[Placement] = []

    def is_new(seed: Seed) -> bool:
        return not any(_covers(template, seed) for template in templates)

    def is_in_no_ensemble(seed: Seed) -> bool:
        return not any(_covers(one, seed) for one in templates if not one.collective)

    def keep(template: Template) -> None:
        templates.append(template)
        placements.append(place(scope, template))
        placements[-1].remove_from(scope.events)

    for seed, template, promise in _attempts(scope, seeds, is_in_no_ensemble):
        if template is None:
            barren.append((promise, seed))
        else:
            keep(template)
    promising = [seed for promise, seed in sorted(barren, reverse=True) if promise > 0]
    for _, template, _ in _attempts(scope, promising, is_new, collective=True):
        if template is not None:
            keep(template)
    for _, seed in barren if pairs else []:
        if _is_outstanding(seed, n_units) and is_new(seed):
            keep(_pair_template(seed, scope.n_bins, False))
    for placement in reversed(placements):
        placement.restore_to(scope.events)
    return templates[len(known) :]


def _attempts(
    scope: Scope, seeds: list[Seed], is_wanted: Callable[[Seed], bool], collective: bool = False
) -> Iterator[tuple[Seed, Template | None, float]]:
    """Each wanted seed with what `grow` makes of it, exactly as if they were tried in turn.

    A seed that fails changes nothing, so threads try those after it at the same time. When one
    grows, the caller changes the events, and the tries beyond it are dropped. The next seed is
    then likely to grow too, and has the threads to itself.
    """
    position, has_grown, tries = 0, False, COLLECTIVE_TRIES if collective else PATIENCE
    while tries:
        wanted = (k for k in range(position, len(seeds)) if is_wanted(seeds[k]))
        if not (turn := list(islice(wanted, 1 if has_grown else tries))):
            return
        outcomes = scope.workers.map(
            lambda k: grow(scope, seeds[k], collective), turn, until=lambda one: one[0] is not None
        )
        for k, (template, promise) in zip(turn, outcomes, strict=False):
            position, has_grown = k + 1, template is not None
            if has_grown and not collective:
                tries = PATIENCE
            elif collective or not _is_outstanding(seeds[k], scope.events.n_units):
                tries -= 1
            yield seeds[k], template, promise


def grow(scope: Scope, seed: Seed, collective: bool = False) -> tuple[Template | None, float]:
    """The motif around a seed, if any; if none, how much a collective one promises."""
    events, pair = scope.events, _pair_template(seed, scope.n_bins, collective)
    filter_ = make_filter(events, pair)
    triggered = trigger(scope, filter_, *find_occurrences(scope, filter_))
    own, distinct = judge_units(events, triggered, pair.unit)
    bar = 1.0 if _is_outstanding(seed, events.n_units) else 3.0
    units = _recruit(own if collective else distinct, pair.unit, bar)
    if units.size and (recruits := fit_fields(events, triggered, units, pair)).unit.size:
        # Many of a pair's coincidences are chance, which makes every recruit look too light.
        mass = recruits.mass * max(1, pair.mass[0] / np.median(recruits.mass))
        start = trim(pair.joined(replace(recruits, mass=mass)), events.length)
        if start.members.size > 2:
            template = refine(scope, start, GROWING, unmix=True)
            if template is not None and template.evidence.sum() > template.choice_cost(
                events.n_units
            ):
                return template, 0.0
    return None, float(np.maximum(own - np.log(events.n_units), 0).sum() - 8)


def _recruit(evidence: np.ndarray, pair: np.ndarray, bar: float) -> np.ndarray:
    """The units that may join a pair. The bar is low: the next round judges them anew."""
    order = np.argsort(-evidence, kind="stable")
    order = order[(order != pair[0]) & (order != pair[1])]
    ranked = evidence[order]
    needed = np.log(evidence.size / np.arange(3, order.size + 3)) + bar
    passing = np.flatnonzero((ranked >= needed) & (ranked > 0.3 * ranked[:1]))
    return order[: passing[-1] + 1 if passing.size else 0]


def _is_outstanding(seed: Seed, n_units: int) -> bool:
    """Whether chance is unlikely to give so good a seed among all pairs."""
    return seed.evidence >= 2 * math.log(n_units) + 3


def _covers(template: Template, seed: Seed) -> bool:
    """Whether a template already holds the seed's two units at about its lag."""
    fields = template.fields_of
    if seed.first not in fields or seed.second not in fields:
        return False
    return any(
        abs(later - earlier - seed.lag) <= seed.width / 2 + 2 * math.hypot(width, other_width)
        for earlier, width in fields[seed.first]
        for later, other_width in fields[seed.second]
    )


def _pair_template(seed: Seed, n_bins: int, collective: bool) -> Template:
    """Two fields that give the seed's excess, each unit joining 60 % of occurrences if it can."""
    excess = max(seed.excess, 1)
    count = min(excess / 0.6**2, n_bins / (8 * seed.width))
    return Template(
        unit=np.array([seed.first, seed.second]),
        lag=np.array([0, seed.lag]) - seed.lag // 2,
        width=np.full(2, max(0.27 * seed.width, MIN_WIDTH + 0.1)),
        mass=np.full(2, np.sqrt(excess / count)),
        rate=count / n_bins,
        evidence=np.full(2, seed.evidence),
        collective=collective,
    )
