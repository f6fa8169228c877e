"""Starts for new motifs from seeds: their units, and whoever fires around their coincidences."""

import math
from dataclasses import replace

import numpy as np

from ..seeds import Seed
from ..thresholds import BEYOND_DOUBT, ENOUGH, FAINT_JOINING, JOINING, MIN_WIDTH, SEED_SPACING
from .fields import admit, fit_fields, judge_units, member_cost, trim
from .occurrences import Occurrences, find_occurrences, likelihood_gain
from .scope import Scope
from .template import Template, make_filter
from .triggered import trigger_at


def seed_template(seed: Seed, n_bins: int) -> Template:
    """A field for each unit, at the rate that gives the seed's excess of coincidences."""
    excess, ones = max(seed.excess, 1), np.ones(seed.units.size)
    count = min(excess / JOINING**2, n_bins / (SEED_SPACING * seed.width))
    return Template(
        unit=seed.units,
        lag=ones * seed.lags - (seed.lags.min() + seed.lags.max()) // 2,
        width=ones * math.hypot(seed.width / 12**0.5, MIN_WIDTH),
        mass=ones * math.sqrt(excess / count),
        rate=count / n_bins,
        evidence=ones * seed.evidence,
    )


def recruit(scope: Scope, seed: Template) -> tuple[Template, bool]:
    """The seed with the units that fire around its occurrences, and whether many units rise there
    that do not stand out from their group."""
    events, (seed, found) = scope.events, _likeliest_strength(scope, seed)
    seed = replace(seed, sure_rate=found.n_sure / scope.n_bins)
    found = found.subset(np.arange(0, found.time.size, max(int(found.n_sure / ENOUGH), 1)))
    triggered = trigger_at(scope, found.time, found.stretch, found.mean_warp, found.probability)
    least = min(member_cost(found.n_sure), math.log(events.n_units))
    own, distinct = judge_units(events, triggered, seed, least)
    own[seed.unit] = distinct[seed.unit] = 0
    is_collective = np.maximum(own - math.log(events.n_units), 0).sum() > BEYOND_DOUBT
    units = admit(own if seed.collective else distinct, found.n_sure, seed.unit.size)
    recruits = fit_fields(events, triggered, units, seed)
    if not recruits.unit.size:
        return seed, is_collective
    # Many of a seed's coincidences are chance, which makes every recruit look too light.
    mass = recruits.mass * max(1, seed.mass[0] / np.median(recruits.mass))
    start = seed.joined(replace(recruits, mass=mass))
    return trim(start, events.n_units, events.length), is_collective


def _likeliest_strength(scope: Scope, seed: Template) -> tuple[Template, Occurrences]:
    """The seed, or a fainter and more frequent one with the same correlograms; and its occurrences.

    That is tried only for several units whose pairs do not stand out. Otherwise it could pass for
    two plain motifs at once.
    """
    is_plain, tried = seed.evidence[0] > BEYOND_DOUBT * math.comb(seed.unit.size, 2), []
    may_be_faint = not is_plain and seed.unit.size * FAINT_JOINING > 1 > seed.mass[0]
    for one in [seed, seed.dimmed(FAINT_JOINING / JOINING)] if may_be_faint else [seed]:
        filter_ = make_filter(scope.events, one)
        found = find_occurrences(scope, filter_, jackknife=False)
        tried.append((likelihood_gain(scope.n_bins, filter_, found), one, found))
    return max(tried, key=lambda one: one[0])[1:]
