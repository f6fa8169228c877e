"""The search for the set of motifs with the highest F."""

from dataclasses import replace
from functools import partial

from ..seeds import Seed
from ..thresholds import ENOUGH, FEW_TRIES, PATIENCE, PROGRESS, SAME, SHARED
from .fields import beyond_doubt
from .moves import divide, fit_again, fit_fainter, merge_all, prune
from .objective import Model
from .refinement import refine, with_best_warp
from .scope import Scope
from .similarity import agrees, member_overlap
from .starts import recruit, seed_template, window_starts
from .template import Template


def search(
    scope: Scope, seeds: list[Seed], pairs: bool = False, rarest: float = 0.0, effort: float = 1
) -> Model:
    """Candidate motifs within a scope, which is left expecting them.

    In a large scope, the common motifs are found in a part, and only the rest is sought in the
    whole. If a part holds enough of the `rarest` motif, given by its sure rate, it alone is
    searched. With `pairs`, a failed seed's first two units may be a motif. A faint seed that fails
    takes 1 / `effort` as much of the patience as any other.
    """
    events, n_bins, model, hopeless = scope.events, scope.n_bins, Model(scope), None
    if not pairs and (part := scope.first_part(rarest)) is not scope:
        _add_motifs(model := Model(Scope(events, part.stretches)), seeds, n_bins, None)
        return model
    if (part := scope.first_part()) is not scope:
        failed = _add_motifs(model := Model(Scope(events, part.stretches)), seeds, n_bins, None)
        hopeless = {k for k, start in failed.items() if part.is_common(start)}
        templates, model = [one.template for one in model.parts], Model(scope)
        for one in model.offer(templates):
            if not part.is_common(one.template):
                fit_again(model, one)
    for k in _add_motifs(model, seeds, n_bins, hopeless, effort):
        pair = seed_template(seeds[k].first_pair(), n_bins)
        if pairs and not _is_known(model, pair):
            model.offer([pair])
    return model


def _add_motifs(
    model: Model, seeds: list[Seed], n_bins: int, hopeless: set[int] | None, effort: float = 1
) -> dict[int, Template]:
    """Try the starts from seeds, which come from `n_bins` bins, and then those from windows.
    Returns the starts that led to nothing, by their seed's position. After the search of a part,
    its `hopeless` seeds are not tried again, nor frequent events of the population.

    Units must first stand out against the population. Only then may a seed gather units that
    merely rise together, so that such events never take the place of an ensemble.
    """
    scope, tries = model.scope, float(PATIENCE)
    failed: list[Template] = []
    unused, collective = {}, []
    for k, seed in enumerate(seed_template(one, n_bins) for one in seeds):
        if tries <= 0:
            break
        if _is_known(model, seed):
            continue
        is_open = k not in (hopeless or ())
        start, is_collective = recruit(scope, seed) if is_open else (seed, False)
        if is_open and _try_add_motif(model, start, failed):
            tries = PATIENCE
            continue
        is_faint = seeds[k].evidence < beyond_doubt(scope.events.n_units)
        tries, unused[k] = tries - (1 + (start.members.size > 2)) / effort**is_faint, start
        if is_collective and (hopeless is None or seed.rate * n_bins < ENOUGH):
            collective.append(replace(seed, collective=True))
    while any(_try_add_motif(model, start, failed) for start in window_starts(scope, FEW_TRIES)):
        pass
    prune(model)
    merge_all(model)
    for seed in collective[:FEW_TRIES]:
        if not _is_known(model, seed):
            _try_add_motif(model, recruit(scope, seed)[0], failed)
    return unused


def polish(scope: Scope, templates: list[Template], may_warp: bool = False) -> Model:
    """Fit each motif of a set anew beside the others; then try every move but birth. With
    `may_warp`, a motif whose speed is seen to vary, before or after that fit, is fitted so."""

    def fit(template: Template, is_needed: bool = True) -> None:
        start = with_best_warp(scope, template) if may_warp else template
        if is_needed or start is not template:
            model.offer([refine(scope, start, final=True)])

    model = Model(scope)
    placed = {part.template: part for part in model.offer(templates)}
    for template in templates:
        if template in placed:
            model.remove(placed[template])
        fit(template)
    for move in fit_fainter, partial(divide, many=True):
        for part in list(model.parts):
            move(model, part)
    for part in list(model.parts):  # Those that share units were fitted to what has since changed.
        shares = sum(member_overlap(part.template, one.template) > SHARED for one in model.parts)
        if shares > 1 or not scope.is_common(part.template):
            model.attempt([part], partial(fit, part.template, shares > 1))
    merge_all(model)
    return model


def _is_known(model: Model, template: Template) -> bool:
    return any(agrees(template, part.template) for part in model.parts)


def _try_add_motif(model: Model, start: Template, failed: list[Template]) -> bool:
    """Add the motif that a start grows into, whole or divided, if it pays. Returns whether that
    was progress: a motif that adds little to F, on the units of others, is none."""
    before, known = model.value, set[int]().union(*(one.template.member_set for one in model.parts))
    grown = refine(model.scope, start, failed) if start.members.size > 2 else None
    if grown is None:
        return False
    if not (added := model.offer([grown])):
        failed.append(grown)
        return False
    # A common motif in a large scope is slow to divide, and the final fit will try that once.
    if model.scope in (model.scope.first_part(), model.scope.enough_for(grown)):
        divide(model, added[0])
    is_new = len(grown.member_set - known) > SAME * grown.members.size
    return is_new or model.value > (1 + PROGRESS) * before
