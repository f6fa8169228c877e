"""The loop of search, test and refit that decides which motifs a recording holds."""

from dataclasses import dataclass, replace
from itertools import chain, groupby

import numpy as np

from ..core.workers import with_progress
from ..solver.events import Events
from ..solver.likelihood.fields import FINAL
from ..solver.likelihood.placement import Placement, place
from ..solver.likelihood.refinement import refine
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.search import search
from ..solver.likelihood.template import Template
from ..solver.seeds import find_seeds
from ..statistics.alignment import exceeds_shifted_copies
from ..statistics.folds import N_FOLDS, make_folds
from ..statistics.merging import is_copy, is_fragment
from ..statistics.significance import Verdict, judge
from ..statistics.surrogates import Null, population_dealing
from .run_options import Options

NOT_SIGNIFICANT = "not significant on held-out data"


@dataclass(frozen=True, eq=False)
class Candidate:
    """A template and how its test went. `reason` says why it fell, if it did."""

    template: Template
    verdict: Verdict
    population_p_value: float = np.nan
    population_event: bool = False
    reason: str = ""
    placement: Placement | None = None

    def priority(self) -> tuple[bool, float]:
        """Sorts the strongest first, and population events last."""
        return self.population_event, -self.template.evidence.sum()


@dataclass(frozen=True, eq=False)
class Run:
    """What stays the same throughout one analysis."""

    scope: Scope
    options: Options
    null: Null
    rng: np.random.Generator

    @property
    def events(self) -> Events:
        return self.scope.events

    @property
    def whole_trials(self) -> bool:
        return self.options.surrogate_method == "trial_shuffle"


def discover(run: Run) -> tuple[list[Candidate], list[Candidate]]:
    """The motifs, each with its placement, and the rejected candidates.

    Each fold is held out in turn while the rest is searched. A candidate that passes on the
    held-out fold is refitted on all of the data, and its spikes are taken out of later searches.
    """
    folds = make_folds(run.scope.stretches, run.events.window, run.whole_trials, run.rng)
    seeds = find_seeds(run.events, folds.blocks, folds.fold, run.scope.workers)
    residual = run.scope.copy()
    motifs: list[Candidate] = []
    rejected: list[Candidate] = []
    for fold in with_progress(range(N_FOLDS), N_FOLDS, "Folds", run.scope.workers.progress):
        known = [motif.template for motif in motifs]
        training = Scope(residual.events, folds.training(fold), run.scope.workers)
        templates = search(training, seeds[fold], known, run.options.min_members == 2)
        tested = judge_templates(run, templates, folds.held_out(fold), N_FOLDS)
        for candidate in sorted(tested, key=Candidate.priority):
            if not candidate.reason:
                candidate = _adopt(run, candidate, motifs, residual)
            (rejected if candidate.reason else motifs).append(candidate)
    refitted = _settle(run, motifs, residual)
    motifs = [candidate for candidate in refitted if not candidate.reason]
    motifs.sort(key=lambda motif: (motif.population_event, motif.verdict.p_value, motif.priority()))
    rejected += [candidate for candidate in refitted if candidate.reason]
    templates = [motif.template for motif in motifs]
    if motifs and not exceeds_shifted_copies(run.scope, templates, run.options.alpha, run.rng):
        reason = "copies with each unit shifted on its own hold patterns as strong"
        motifs, rejected = [], rejected + [replace(motif, reason=reason) for motif in motifs]
    return motifs, _distinct(rejected, motifs)


def judge_templates(
    run: Run, templates: list[Template], blocks: np.ndarray, n_folds: int
) -> list[Candidate]:
    """Both tests, corrected for the templates and the folds."""
    alpha = run.options.alpha

    def verdicts(chosen: list[Template], null: Null) -> list[Verdict]:
        raw = judge(
            run.events, chosen, blocks, null, run.options.n_surrogates, run.rng, run.scope.workers
        )
        return [one._replace(p_value=min(1.0, round(n_folds * one.p_value, 12))) for one in raw]

    first = verdicts(templates, run.null)
    passed = [t for t, verdict in zip(templates, first, strict=True) if verdict.p_value <= alpha]
    second = iter(verdicts(passed, population_dealing))
    candidates = []
    for template, verdict in zip(templates, first, strict=True):
        if verdict.p_value > alpha:
            candidates.append(Candidate(template, verdict, reason=NOT_SIGNIFICANT))
            continue
        dealt = next(second)
        # A weak motif may miss the second test by chance, so the population must also do the work.
        marked = dealt.p_value > alpha and dealt.excess < 2 / 3 * verdict.excess
        template = replace(template, collective=template.collective or marked)
        candidates.append(Candidate(template, verdict, dealt.p_value, marked))
    return candidates


def _settle(run: Run, motifs: list[Candidate], residual: Scope) -> list[Candidate]:
    """Refit the motifs, strongest first, so that the order of their discovery leaves no mark.

    Only population events keep their turn: an ensemble may have been hidden under one.
    """
    for placement in (motif.placement for motif in reversed(motifs) if motif.placement):
        placement.restore_to(residual.events)
    settled: list[Candidate] = []
    turns = groupby(motifs, lambda motif: motif.population_event)
    for motif in chain.from_iterable(sorted(turn, key=Candidate.priority) for _, turn in turns):
        standing = [other for other in settled if not other.reason]
        settled.append(_adopt(run, motif, standing, residual))
    return settled


def _distinct(rejected: list[Candidate], motifs: list[Candidate]) -> list[Candidate]:
    """The rejected candidates, less other folds' tries at a pattern that is listed."""
    listed = list(motifs)
    for candidate in sorted(rejected, key=lambda one: one.verdict.p_value):
        alike = (one for one in listed if candidate.reason in (NOT_SIGNIFICANT, one.reason))
        if not any(is_copy(candidate.template, one.template) for one in alike):
            listed.append(candidate)
    return listed[len(motifs) :]


def _adopt(run: Run, candidate: Candidate, motifs: list[Candidate], residual: Scope) -> Candidate:
    """Refit a significant candidate; if it is still itself and new, take its spikes out."""
    options, tested = run.options, candidate.template
    peers = [motif for motif in motifs if motif.population_event == candidate.population_event]
    template = refine(residual, tested, FINAL, options.max_warp)
    if template is None or template.members.size < options.min_members:
        reason = f"fewer than {options.min_members} members hold up on their own evidence"
        return replace(candidate, reason=reason)
    if not is_copy(template, tested):
        return replace(candidate, reason="it became another pattern when fitted on all the data")
    if any(is_copy(template, motif.template) for motif in peers):
        return replace(candidate, reason="a copy of a stronger motif")
    placement = place(residual, template, options.max_warp)
    if not placement.likely.any():
        return replace(candidate, reason="no single occurrence is clear")
    others = (motif.placement for motif in peers if motif.placement is not None)
    if any(is_fragment(placement, other, run.events.length) for other in others):
        return replace(candidate, reason="a fragment of a stronger motif")
    placement.remove_from(residual.events)
    return replace(candidate, template=template, placement=placement)
