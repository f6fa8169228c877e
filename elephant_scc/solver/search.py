"""Growing seeds into candidate motifs, strongest first, until nothing more grows."""

from dataclasses import replace
from itertools import islice

import numpy as np

from .._workers import Workers
from .events import Events
from .fields import GROWING, fit_fields, judge_units, trim
from .refinement import observe, refine, remove
from .seeds import Seed
from .template import MIN_WIDTH, Template

PATIENCE = 20  # Ordinary seeds that may fail in a row before the search ends.
BATCH = 4  # Seeds grown side by side. Fixed, so that the result is the same on any threads.
COLLECTIVE_TRIES = 4
DEBUG = 0


def search(
    events: Events,
    stretches: np.ndarray,
    seeds: list[Seed],
    known: list[Template],
    min_members: int = 3,
    workers: Workers | None = None,
) -> list[Template]:
    """Candidate motifs in the given stretches. Their spikes are taken out of `events`.

    Units must first stand out against the population. Only then may a seed gather units that
    merely rise together, so that such events never take the place of an ensemble.
    """
    workers = workers or Workers()
    templates, barren, failures = list(known), [], 0
    outstanding = 2 * np.log(events.n_units) + 3

    def is_new(seed: Seed) -> bool:
        return not any(_covers(template, seed) for template in templates)

    def keep(template: Template) -> None:
        templates.append(template)
        remove(events, template, stretches)

    waiting = filter(is_new, seeds)
    while failures < PATIENCE and (batch := list(islice(waiting, BATCH))):
        for seed, (template, promise) in zip(
            batch, workers.map(lambda seed: grow(events, seed, stretches), batch), strict=True
        ):
            if DEBUG:
                print(seed, promise, template and (template.unit, template.evidence.round()))
            if template is None:
                failures += seed.evidence < outstanding
                barren.append((promise, seed))
            elif is_new(seed) and not any(_overlap(template, t) for t in templates[len(known) :]):
                failures = 0
                keep(template)
    promising = (seed for promise, seed in sorted(barren, reverse=True) if promise > 0)
    for seed in islice(filter(is_new, promising), COLLECTIVE_TRIES):
        if template := grow(events, seed, stretches, collective=True)[0]:
            keep(template)
        if DEBUG:
            print("C", seed, template and (template.unit, template.evidence.round()))
    if min_members == 2:
        for _, seed in barren:
            if seed.evidence >= outstanding and is_new(seed):
                keep(_pair_template(seed, stretches, False))
    return templates[len(known) :]


def _overlap(one, other):
    from ..statistics.merging import is_copy

    return is_copy(one, other)


def grow(
    events: Events, seed: Seed, stretches: np.ndarray, collective: bool = False
) -> tuple[Template | None, float]:
    """The motif around a seed, if any; if none, how much a collective one promises."""
    pair = _pair_template(seed, stretches, collective)
    triggered = observe(events, pair, stretches)[0]
    profile, evidence = judge_units(events, triggered, pair.unit, collective)
    recruits = fit_fields(events, triggered, profile, _recruit(evidence, pair.unit), pair)
    if recruits.unit.size:
        # Many of a pair's coincidences are chance, which makes every recruit look too light.
        mass = recruits.mass * max(1, pair.mass[0] / np.median(recruits.mass))
        start = trim(pair.joined(replace(recruits, mass=mass)), events.length)
        template = refine(events, start, stretches, GROWING) if start.members.size > 2 else None
        if template is not None and _worth(template, events.n_units) > 0:
            return template, 0.0
    evidence = judge_units(events, triggered, pair.unit, True)[1]
    return None, float(np.maximum(evidence - np.log(events.n_units), 0).sum() - 8)


def _recruit(evidence: np.ndarray, pair: np.ndarray) -> np.ndarray:
    """The units that may join a pair. The bar is low: the next round judges them anew."""
    order = np.argsort(-evidence, kind="stable")
    order = order[(order != pair[0]) & (order != pair[1])]
    ranked = evidence[order]
    bar = np.log(evidence.size / np.arange(3, order.size + 3)) + GROWING.lowest
    passing = np.flatnonzero((ranked >= bar) & (ranked > 0.3 * ranked[:1]))
    return order[: passing[-1] + 1 if passing.size else 0]


def _worth(template: Template, n_units: int) -> float:
    """Evidence beyond what choosing these units among all would give by chance.

    Each coincidence is evidence for both of its units, so the sum counts half.
    """
    choices = n_units / np.arange(1, template.members.size + 1)
    return float(template.evidence.sum() / 2 - np.log(choices).sum())


def _covers(template: Template, seed: Seed) -> bool:
    """Whether a template already holds the seed's two units at about its lag."""
    first, second = template.unit == seed.first, template.unit == seed.second
    if not (first.any() and second.any()):
        return False
    lags = template.lag[second][:, None] - template.lag[first]
    slack = seed.width / 2 + 2 * np.hypot(template.width[second][:, None], template.width[first])
    return bool((np.abs(lags - seed.start - (seed.width - 1) / 2) <= slack).any())


def _pair_template(seed: Seed, stretches: np.ndarray, collective: bool) -> Template:
    """Two fields that give the seed's excess, each unit joining 60 % of occurrences if it can."""
    n_bins, excess = np.diff(stretches).sum(), max(seed.excess, 1)
    count = min(excess / 0.6**2, n_bins / (8 * seed.width))
    gap = seed.start + (seed.width - 1) / 2
    return Template(
        unit=np.array([seed.first, seed.second]),
        lag=np.array([0, gap]) - gap // 2,
        width=np.full(2, max(0.27 * seed.width, MIN_WIDTH + 0.1)),
        mass=np.full(2, np.sqrt(excess / count)),
        rate=count / n_bins,
        evidence=np.full(2, seed.evidence),
        collective=collective,
    )
