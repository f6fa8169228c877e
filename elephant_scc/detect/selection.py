"""From the candidates that passed their test to the motifs of one time scale."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from ..solver.likelihood.moves import together
from ..solver.likelihood.objective import Model
from ..solver.likelihood.placement import settle
from ..solver.likelihood.refinement import refine
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.search import combine, polish
from ..solver.likelihood.similarity import agrees, is_version, member_overlap
from ..solver.likelihood.template import Template
from ..solver.thresholds import ALIKE, AMPLE, CLEARER, FINAL_SPIKES, SAME, SHARED
from .across_scales import Entry, best_across, enter
from .alignment import exceeds_shifted_copies
from .cross_validation import Searches, anything_passes
from .matching import reliability
from .paper_search import fit_by_paper
from .run import Candidate, Run

NOT_CHOSEN = "fitted on all the data, it falls apart or adds too little to the other motifs"
ACCIDENT = "copies with each unit shifted on its own hold patterns as strong"


def shortlist(searches: Searches) -> list[Entry]:
    """The set that the candidates which passed make on all of the data, as they are. It starts
    from those of the search that reached the highest F.

    Among motifs that share units there are many sets of about equal F. So a template that one
    search alone found may not lean on those that several did.
    """
    if searches.is_dropped:
        return []
    run, everyone = searches.run, searches.candidates()
    recurring = [
        one.template
        for one in everyone
        if not one.reason
        and any(two.fold != one.fold and is_version(one.template, two.template) for two in everyone)
    ]
    sets, scope = [], run.new_scope()
    for fold in sorted(searches.tested, key=lambda fold: (-searches.values[fold], fold)):
        passed = [one.template for one in searches.tested[fold] if not one.reason]
        # Another search's version of a common motif may be a blur that holds a further pattern.
        blurs = [
            one
            for one in filter(scope.is_common, recurring)
            if one not in passed and any(is_version(one, two) for two in passed)
        ]
        others = [one for one in recurring if one not in blurs]
        kept = (one for one in passed if one in recurring or not _leans_on(scope, one, others))
        clear = dict.fromkeys(_clearest(one, recurring) for one in kept)
        sets.append([replace(one, max_warp=run.options.max_warp or 0.0) for one in clear])
    if run.options.solver == "paper":  # Its searches have no F, and may hold a motif twice.
        sets.insert(0, [])
    parts = combine(scope, sets).parts
    return enter(run, [part.placement for part in parts], run.events.n_bins)


def _leans_on(scope: Scope, template: Template, others: list[Template]) -> bool:
    """Whether it mostly consists of units that other motifs hold. A common motif, whose lags
    are well known, holds only those that it has at about the same lags."""
    members, taken = template.member_set, set[int]()
    for other in others:
        shared = members & other.member_set
        if not scope.is_common(other) or agrees(
            template, other, ALIKE * len(shared) / len(members)
        ):
            taken |= shared
    return len(taken) >= SAME * len(members)


def _clearest(template: Template, others: list[Template]) -> Template:
    """The template, or a version with far more evidence. The fit of a small motif can slide to
    many faint occurrences, which F does not show and a refit cannot undo. One that was gathered as
    an event of the population gives way to any version that stands out from that."""
    bar = 0 if template.collective else CLEARER * template.evidence.sum()
    versions = (one for one in others if is_version(one, template))
    clearer = [one for one in versions if one.evidence.sum() > bar]
    return max(clearer, key=lambda one: (not one.collective, one.evidence.sum()), default=template)


def choose(searches: Searches, starts: list[Candidate]) -> list[Candidate]:
    """The motifs that some candidates `with_evidence` become when fitted on all of the data."""
    run, options = searches.run, searches.run.options
    motifs = [
        one
        for one in _fitted(run, starts)
        if one.placement is not None
        and one.placement.likely.sum() > 1
        and one.template.members.size >= options.min_members
        and _descends(one.template, starts[one.template.origin].template)
    ]
    if not motifs:
        return []
    templates, passes = [motif.template for motif in motifs], partial(anything_passes, run)
    scope = run.new_scope()
    if not exceeds_shifted_copies(scope, templates, options.alpha, run.rng, run.workers, passes):
        return [replace(motif, reason=ACCIDENT) for motif in motifs]
    runs = [[one.template.members for one in own] for _, own in sorted(searches.tested.items())]
    overlaps, shares = reliability([one.members for one in templates], runs)
    return [
        replace(motif, reliability=float(overlap), member_reliability=share)
        for motif, overlap, share in zip(motifs, overlaps, shares, strict=True)
    ]


def without_repeats(
    runs: list[Run], picked: list[list[Entry]], chosen: list[list[Candidate]]
) -> list[list[Candidate]]:
    """Less the motifs that their refit has turned into a view of another scale's.

    Each keeps the place in the contest that it had when it was picked. Otherwise a piece that grew
    into a pattern that had lost would win after all, over the parts of a motif that was divided.
    """
    entries = []
    for run, starts, own in zip(runs, picked, chosen, strict=True):
        placements = [one.placement for one in own if one.placement and not one.reason]
        fitted = enter(run, placements, run.events.n_bins)
        entries.append(
            [replace(one, strength=starts[one.template.origin].strength) for one in fitted]
        )
    kept = [one.template for own in best_across(runs, entries, repeats_only=True) for one in own]
    return [[one for one in own if one.reason or one.template in kept] for own in chosen]


def with_evidence(searches: Searches, picked: list[Template]) -> list[Candidate]:
    """Each picked template with the best tests that any fold's version of it had."""
    passed = [one for one in searches.candidates() if not one.reason]
    versions, starts = [], []
    for own in picked:
        alike = (one for one in passed if is_version(one.template, own))
        versions.append(sorted(alike, key=lambda one: -member_overlap(one.template, own)))
    for origin, best in enumerate(searches.best_against_population(versions)):
        verdict = min((one.verdict for one in versions[origin]), key=lambda one: one.p_value)
        collective = picked[origin].collective or best.population_event
        template = replace(picked[origin], collective=collective, origin=origin)
        starts.append(replace(best, verdict=verdict, template=template))
    return starts


def _fitted(run: Run, starts: list[Candidate]) -> list[Candidate]:
    templates = [one.template for one in starts]
    if run.options.solver == "paper":
        return [
            replace(
                starts[one.template.origin],
                template=one.template,
                placement=one,
                weights=weights,
                gain=worth,
            )
            for one, weights, worth in fit_by_paper(run, templates)
        ]
    model = _polished(run, templates)
    gains = [Model(run.new_scope()).worth(part) for part in model.parts]
    placements = settle(model.scope, [part.placement for part in model.parts])
    return [
        replace(starts[one.template.origin], template=one.template, placement=one, gain=gain)
        for one, gain in zip(placements, gains, strict=True)
    ]


def _polished(run: Run, templates: list[Template]) -> Model:
    """The final fit, on a part of the recording if that holds enough of every motif."""
    whole = run.new_scope()
    parts = (whole.enough_for(one, max(FINAL_SPIKES / one.mass.sum(), AMPLE)) for one in templates)
    part = max(parts, key=lambda one: one.n_bins, default=whole)
    model = polish(part, templates, run.options.max_warp is None)
    _join_pieces(model)
    if part is not whole:
        templates, model = [one.template for one in model.parts], Model(whole)
        model.offer(templates)
    return model


def _join_pieces(model: Model) -> None:
    """List a motif that mostly occurs with a larger one, with no pause between, as part of that.

    F prefers the pieces, which follow an uneven pace better. A rare motif need only share members
    with the larger. Any other must come whenever that does, and have most members taken in by it.
    """
    ensembles = [one for one in model.parts if not one.template.collective]
    for piece, whole in combinations(sorted(ensembles, key=lambda one: one.template.mass.sum()), 2):
        if not {piece, whole} <= set(model.parts) or together(model, piece, whole) <= SAME:
            continue
        is_rare = not model.scope.is_common(piece.template)
        is_stray = is_rare and _share_held(piece.template, whole.template) > SHARED
        if is_stray or together(model, whole, piece) > SAME:
            model.remove(piece)
            model.remove(whole)
            joined = refine(model.scope, whole.template, final=True)
            holds = joined is not None and (is_stray or _share_held(piece.template, joined) > SAME)
            if not (holds and model.offer([joined])):
                model.add(whole)
                model.add(piece)


def _share_held(template: Template, other: Template) -> float:
    return len(template.member_set & other.member_set) / len(template.member_set)


def _descends(fitted: Template, tested: Template) -> bool:
    """Whether the test of one still speaks for the other: they share most of the smaller."""
    shared = np.isin(fitted.members, tested.members).sum()
    return bool(shared > SAME * min(fitted.members.size, tested.members.size))


def left_over(
    searches: list[Searches], found: list[tuple[Run, Candidate]]
) -> list[tuple[Run, Candidate]]:
    """The candidates that became no motif, less other tries at a pattern that is listed."""
    listed, least = list(found), searches[0].run.options.min_members
    candidates = [(own.run, one) for own in searches for one in own.candidates()]
    for run, one in sorted(candidates, key=lambda pair: pair[1].verdict.p_value):
        members = one.template.member_set
        if all(len(members & two.template.member_set) <= SAME * len(members) for _, two in listed):
            few = f"fewer than {least} members hold up on their own evidence"
            reason = one.reason or (few if len(members) < least else NOT_CHOSEN)
            listed.append((run, replace(one, reason=reason)))
    return [pair for pair in listed if pair[1].reason]
