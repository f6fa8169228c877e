"""From the candidates that passed their test to the motifs of one time scale."""

from dataclasses import replace

import numpy as np

from ...solver.likelihood.moves import settle
from ...solver.likelihood.search import pick, polish
from ...solver.likelihood.template import Template
from ...statistics.alignment import exceeds_shifted_copies
from ...statistics.matching import agreement, reliability
from .cross_validation import Searches
from .paper_search import fit_by_paper
from .run import Candidate, Run

NOT_CHOSEN = "fitted on all the data, it falls apart or adds too little to the other motifs"
ACCIDENT = "copies with each unit shifted on its own hold patterns as strong"
SAME = 0.5  # The overlap from which two templates are versions of one motif.


def shortlist(searches: Searches) -> list[Template]:
    """The best set that the candidates which passed make on all of the data, as they are.

    Among motifs that share units there are many sets of about equal worth. So a template that
    one search alone found may not lean on the units of those that several did.
    """
    run, everyone = searches.run, searches.candidates()
    recurring = [
        one.template
        for one in everyone
        if not one.reason
        and any(
            two.fold != one.fold and two.template.overlap(one.template) >= SAME for two in everyone
        )
    ]
    taken = np.concatenate([np.empty(0, np.int64), *(one.members for one in recurring)])
    sets = [
        [
            one.template
            for one in fold
            if not one.reason
            and (one.template in recurring or np.isin(one.template.members, taken).mean() < 0.5)
        ]
        for fold in searches.tested
    ]
    return pick(run.new_scope(), sets, run.options.max_warp)


def choose(searches: Searches, picked: list[Template]) -> list[Candidate]:
    """The picked templates fitted on all of the data, with the evidence on each."""
    run, options = searches.run, searches.run.options
    starts = [_with_evidence(searches, one, origin) for origin, one in enumerate(picked)]
    motifs = [
        one
        for one in _fitted(run, starts)
        if one.placement is not None
        and one.placement.likely.any()
        and one.template.members.size >= options.min_members
        and _descends(one.template, picked[one.template.origin])
    ]
    if not motifs:
        return []
    templates = [motif.template for motif in motifs]
    if not exceeds_shifted_copies(run.new_scope(), templates, options.alpha, run.rng, run.workers):
        return [replace(motif, reason=ACCIDENT) for motif in motifs]
    runs = [[one.template.members for one in fold] for fold in searches.tested]
    overlaps, shares = reliability([one.members for one in templates], runs)
    return [
        replace(motif, reliability=float(overlap), member_reliability=share)
        for motif, overlap, share in zip(motifs, overlaps, shares, strict=True)
    ]


def _with_evidence(searches: Searches, template: Template, origin: int) -> Candidate:
    """A picked template with the best tests that any fold's version of it had."""
    passed = (one for one in searches.candidates() if not one.reason)
    versions = [one for one in passed if agreement(one.template, template) >= SAME]
    verdict = min((one.verdict for one in versions), key=lambda one: one.p_value)
    best = searches.best_against_population(versions)
    collective = template.collective or best.population_event
    template = replace(template, collective=collective, origin=origin)
    return replace(best, verdict=verdict, template=template)


def _fitted(run: Run, starts: list[Candidate]) -> list[Candidate]:
    templates, max_warp = [one.template for one in starts], run.options.max_warp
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
    scope = run.new_scope()
    parts = polish(scope, templates, max_warp)
    placements = settle(scope, [part.placement for part in parts], max_warp)
    return [
        replace(starts[one.template.origin], template=one.template, placement=one, gain=part.worth)
        for one, part in zip(placements, parts, strict=True)
    ]


def _descends(fitted: Template, tested: Template) -> bool:
    """Whether the test of one still speaks for the other: they share most of the smaller."""
    shared = np.isin(fitted.members, tested.members).sum()
    return bool(shared >= 0.6 * min(fitted.members.size, tested.members.size))


def left_over(
    searches: list[Searches], found: list[tuple[Run, Candidate]]
) -> list[tuple[Run, Candidate]]:
    """The candidates that became no motif, less other tries at a pattern that is listed."""
    listed, least = list(found), searches[0].run.options.min_members
    candidates = [(own.run, one) for own in searches for one in own.candidates()]
    for run, one in sorted(candidates, key=lambda pair: pair[1].verdict.p_value):
        members = one.template.members
        if all(np.isin(members, other.template.members).mean() <= SAME for _, other in listed):
            few = f"fewer than {least} members hold up on their own evidence"
            reason = one.reason or (few if members.size < least else NOT_CHOSEN)
            listed.append((run, replace(one, reason=reason)))
    return [pair for pair in listed if pair[1].reason]
