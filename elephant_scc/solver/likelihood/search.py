"""The search for the set of motifs with the highest F."""

from dataclasses import replace

import numpy as np

from ..seeds import Seed
from ..thresholds import ENOUGH, FEW_SURE, FEW_TRIES, FIRST_EVENTS, PATIENCE, SAME
from .moves import divide, fit_again, merge_all
from .objective import Model
from .refinement import refine
from .scope import Scope
from .seed_starts import recruit, seed_template
from .similarity import agreement
from .template import Template
from .window_starts import window_starts


def search(scope: Scope, seeds: list[Seed], pairs: bool = False) -> Model:
    """Candidate motifs within a scope, which is left expecting them.

    In a large scope, the common motifs are found in a part, and only the rest is sought in the
    whole. With `pairs`, the first two units of a seed that led to nothing may be a motif too.
    """
    events, model = scope.events, Model(scope)
    starts = [seed_template(one, scope.n_bins) for one in seeds]
    part = scope.thinned(events.bin.size * scope.n_bins / events.n_bins / FIRST_EVENTS)
    if part is not scope:
        first = Model(Scope(events, part.stretches))
        _add_motifs(first, starts)
        model.offer(one.template for one in first.parts)
        for one in [one for one in model.parts if one.template.sure_rate * part.n_bins < FEW_SURE]:
            fit_again(model, one)
    unused = _add_motifs(model, starts)
    for pair in (seed.subset(np.arange(2)) for seed in unused if pairs):
        if not _is_known(model, pair):
            model.offer([pair])
    return model


def _add_motifs(model: Model, seeds: list[Template]) -> list[Template]:
    """Try the starts from seeds, then those from windows. Returns the seeds that led to nothing.

    Units must first stand out against the population. Only then may a seed gather units that
    merely rise together, so that such events never take the place of an ensemble.
    """
    scope, tries = model.scope, PATIENCE
    failed: list[Template] = []
    unused, collective = [], []
    for seed in seeds:
        if tries <= 0:
            break
        if _is_known(model, seed):
            continue
        start, is_collective = recruit(scope, seed)
        if _try_add_motif(model, start, failed):
            tries = PATIENCE
            continue
        tries -= 1 + (start.members.size > 2)
        unused.append(seed)
        collective += [replace(seed, collective=True)] * int(is_collective)
    while any(_try_add_motif(model, start, failed) for start in window_starts(scope, FEW_TRIES)):
        pass
    for seed in collective[:FEW_TRIES]:
        if not _is_known(model, seed):
            _try_add_motif(model, recruit(scope, seed)[0], failed)
    return unused


def combine(scope: Scope, sets: list[list[Template]]) -> Model:
    """The first set of motifs, and those of the others that add to it; all as they are."""
    model = Model(scope)
    model.offer(sets[0])
    others = sorted((one for own in sets[1:] for one in own), key=lambda one: -one.evidence.sum())
    for template in sorted(others, key=lambda one: one.collective):
        if not _is_known(model, template):
            model.offer([template])
    return model


def polish(scope: Scope, templates: list[Template]) -> Model:
    """Fit each motif of a set anew beside the others; then try every move but birth."""
    model = Model(scope)
    for part in model.offer(templates):
        model.remove(part)
        model.offer([refine(scope, part.template, enough=2 * ENOUGH)])
    for part in list(model.parts):
        divide(model, part)
    merge_all(model)
    return model


def _is_known(model: Model, template: Template) -> bool:
    return any(agreement(template, part.template) > SAME for part in model.parts)


def _try_add_motif(model: Model, start: Template, failed: list[Template]) -> bool:
    """Whether the start grows into a motif that joins the set, whole or divided."""
    grown = refine(model.scope, start, failed) if start.members.size > 2 else None
    if grown is None:
        return False
    if not (added := model.offer([grown])):
        failed.append(grown)
        return False
    divide(model, added[0])
    return True
