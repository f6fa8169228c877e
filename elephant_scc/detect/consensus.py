"""From the searches at one time scale to its motifs: pool what recurs, and fit that once."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ..solver.likelihood.objective import Model
from ..solver.likelihood.placement import settle
from ..solver.likelihood.search import polish
from ..solver.likelihood.similarity import agrees, co_occurrence, is_version, member_overlap
from ..solver.likelihood.template import Template
from ..solver.thresholds import ALIKE, AMPLE, FINAL_SPIKES, RECURS, SAME, WIDER
from .alignment import exceeds_shifted_copies
from .cross_validation import Searches, anything_passes
from .paper_search import fit_by_paper
from .recurrence import reliability
from .run import Candidate, Run

NOT_CHOSEN = "fitted on all the data, it falls apart or adds too little to the other motifs"
NOT_RECURRING = "it does not recur: the other searches did not find it"
ACCIDENT = "copies with each unit shifted on its own hold patterns as strong"


def pool(searches: Searches) -> list[Candidate]:
    """One candidate for each pattern that passed in some search: the version that the other
    searches support best, whichever version it was that passed."""
    passed = [one.template for one in searches.candidates() if not one.reason]
    versions = [
        _with_recurrence(searches, replace(one, reason=""))
        for one in searches.candidates()
        if any(is_version(one.template, two) for two in passed)
    ]
    pooled: list[Candidate] = []
    for one in sorted(versions, key=_precedence):
        if not any(_is_covered(one, two) for two in pooled):
            others = (two.template for two in pooled if not two.reason)
            pooled.append(
                replace(one, reason=NOT_RECURRING) if is_unsupported(one, others) else one
            )
    return pooled


def _is_covered(candidate: Candidate, by: Candidate) -> bool:
    """Whether another speaks for it. Two of one search were fitted side by side, and must be more
    alike for that. Wide fields would agree with any brief event that holds their units."""
    one, other = candidate.template, by.template
    if candidate.fold == by.fold:
        return is_version(one, other, ALIKE)
    return agrees(one, other) and one.spread <= WIDER * other.spread


def _precedence(candidate: Candidate) -> tuple[bool, bool, float]:
    template = candidate.template
    support = (1 + 3 * candidate.recurrence) * np.sqrt(template.evidence.sum())
    return template.collective, not candidate.template.recurs, -support


def _with_recurrence(searches: Searches, candidate: Candidate) -> Candidate:
    """With the mean overlap of its members with those of its version in each other search. A
    search that found only a part of it, or more, counts by that overlap too."""
    template, overlaps = candidate.template, []
    for fold in searches.tested.keys() - {candidate.fold}:
        others = (one.template for one in searches.tested[fold])
        versions = (one for one in others if agrees(template, one) or agrees(one, template))
        overlaps.append(max((member_overlap(template, one) for one in versions), default=0.0))
    share = float(np.mean(overlaps))
    return replace(candidate, recurrence=share, template=replace(template, recurs=share >= RECURS))


def is_unsupported(candidate: Candidate, others: Iterable[Template]) -> bool:
    """Whether it neither recurs nor has units of its own. Units that are in several patterns can
    be divided among them in many ways of about equal F, and only one that recurs means much.
    Units that merely rise together are no motif's own."""
    members = candidate.template.member_set
    taken = members & set[int]().union(*(one.member_set for one in others if not one.collective))
    has_own = not candidate.template.collective and len(taken) <= SAME * len(members)
    return not candidate.template.recurs and not has_own


def fit_consensus(searches: Searches) -> list[Candidate]:
    """The motifs of one scale, fitted on all of the data; and the candidates that did not recur."""
    run, pooled = searches.run, pool(searches)
    if not pooled:
        return []
    starts = _with_best_tests(searches, [one for one in pooled if not one.reason])
    searched = [[one.template.members for one in own] for _, own in sorted(searches.tested.items())]
    motifs = [
        one
        for one in _fitted(run, starts)
        if one.placement is not None
        and one.placement.likely.sum() > 1
        and one.template.members.size >= run.options.min_members
        and _descends(one.template, starts[one.template.origin].template)
    ]
    motifs = [
        replace(one, reason=NOT_RECURRING) if _only_accompanies(run, one, motifs) else one
        for one in motifs
    ]
    overlaps, shares = reliability([one.template.members for one in motifs], searched)
    return [
        replace(motif, reliability=float(overlap), member_reliability=share)
        for motif, overlap, share in zip(motifs, overlaps, shares, strict=True)
    ] + [one for one in pooled if one.reason]


def _only_accompanies(run: Run, motif: Candidate, motifs: list[Candidate]) -> bool:
    """Whether it neither recurs nor has times of its own: it mostly overlaps or adjoins a motif
    that recurs. What comes before and after a pattern can be divided in many ways too."""
    own, recurring = motif.placement, (one.placement for one in motifs if one.template.recurs)
    return not motif.template.recurs and any(
        co_occurrence(own, one, int(own.template.span + one.template.span) // 2, run.events.n_bins)
        > SAME
        for one in recurring
        if own and one
    )


def without_accidents(run: Run, motifs: list[Candidate]) -> list[Candidate]:
    """One scale's motifs, all rejected if an accident of alignment would give as much."""
    templates, passes = (
        [one.template for one in motifs if not one.reason],
        partial(anything_passes, run),
    )
    if not templates or exceeds_shifted_copies(
        run.new_scope(), templates, run.options.alpha, run.rng, run.workers, passes
    ):
        return motifs
    return [replace(one, reason=one.reason or ACCIDENT) for one in motifs]


def _with_best_tests(searches: Searches, pooled: list[Candidate]) -> list[Candidate]:
    passed = [one for one in searches.candidates() if not one.reason]
    versions, starts = [], []
    for own in pooled:
        alike = (one for one in passed if is_version(one.template, own.template))
        versions.append(sorted(alike, key=lambda one: -member_overlap(one.template, own.template)))
    for origin, best in enumerate(searches.best_against_population(versions)):
        own = pooled[origin]
        template = replace(
            own.template,
            collective=own.template.collective or best.population_event,
            origin=origin,
            max_warp=searches.run.options.max_warp or 0.0,
        )
        verdict = min((one.verdict for one in versions[origin]), key=lambda one: one.p_value)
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
    if part is not whole:
        templates, model = [one.template for one in model.parts], Model(whole)
        model.offer(templates)
    return model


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
