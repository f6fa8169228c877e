"""Search, test and refit at one time scale: which motifs a recording holds."""

from dataclasses import replace
from itertools import chain

import numpy as np

from ..solver.likelihood.moves import place_jointly
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.search import pick, polish, search
from ..solver.likelihood.template import Template
from ..solver.seeds import find_seeds
from ..statistics.alignment import exceeds_shifted_copies
from ..statistics.folds import N_FOLDS, Folds, make_folds
from ..statistics.matching import agreement, reliability
from ..statistics.significance import Test, Verdict, judge
from .run import Candidate, Run

NOT_SIGNIFICANT = "not significant on held-out data"
NOT_CHOSEN = "fitted on all the data, it falls apart or adds too little to the other motifs"
ACCIDENT = "copies with each unit shifted on its own hold patterns as strong"
SAME = 0.5  # The agreement from which a candidate's test speaks for a motif.


def discover(run: Run) -> tuple[list[Candidate], list[Candidate]]:
    """The motifs, each with its placement, and the rejected candidates.

    Each fold is held out while the rest is searched, and tests what that search found. The best
    set is then made of the candidates that passed, fitted on all of the data.
    """
    folds = make_folds(run.stretches, run.events.window, run.whole_trials, run.rng)
    tested = search_folds(run, folds)
    motifs = choose(run, folds, tested)
    templates, alpha = [motif.template for motif in motifs], run.options.alpha
    if motifs and not exceeds_shifted_copies(
        run.new_scope(), templates, alpha, run.rng, run.workers
    ):
        rejected = [replace(motif, reason=ACCIDENT) for motif in motifs]
        return [], rejected + left_over(tested, motifs, run.options.min_members)
    return motifs, left_over(tested, motifs, run.options.min_members)


def search_folds(run: Run, folds: Folds) -> list[list[Candidate]]:
    """For each fold, what the others hold, as tested on it."""
    seeds = find_seeds(run.events, folds.blocks, folds.fold, run.workers)
    sources = run.rng.spawn(N_FOLDS)

    def task(fold: int) -> list[Candidate]:
        training = Scope(run.events, folds.training(fold))
        templates = search(training, seeds[fold], run.options.min_members == 2)
        tested = judge_templates(run, templates, folds.held_out(fold), sources[fold])
        return [replace(candidate, fold=fold) for candidate in tested]

    return run.workers.map(task, range(N_FOLDS), "Folds")


def judge_templates(
    run: Run, templates: list[Template], blocks: np.ndarray, rng: np.random.Generator
) -> list[Candidate]:
    """The test against the run's null, corrected for the templates, folds and scales."""
    candidates = []
    for template, raw in zip(
        templates, judge(_test(run), templates, blocks, run.null, rng), strict=True
    ):
        verdict = _corrected(run, raw)
        reason = NOT_SIGNIFICANT if verdict.p_value > run.options.alpha else ""
        candidates.append(Candidate(template, verdict, reason))
    return candidates


def judge_population(
    run: Run, candidates: list[Candidate], blocks: np.ndarray, rng: np.random.Generator
) -> list[Candidate]:
    """The candidates of one test, those that passed with the second: against the shared rate."""
    if all(candidate.reason for candidate in candidates):
        return candidates
    test, alpha = _test(run)._replace(events=run.dealer.events), run.options.alpha
    verdicts = judge(test, [one.template for one in candidates], blocks, run.dealer, rng)
    return [
        one if one.reason else one.with_population(_corrected(run, dealt), alpha)
        for one, dealt in zip(candidates, verdicts, strict=True)
    ]


def _test(run: Run) -> Test:
    level = run.options.alpha / run.n_tests
    return Test(run.test_events, run.options.n_surrogates, level, run.workers)


def _corrected(run: Run, verdict: Verdict) -> Verdict:
    return verdict._replace(p_value=min(1.0, round(run.n_tests * verdict.p_value, 12)))


def choose(run: Run, folds: Folds, tested: list[list[Candidate]]) -> list[Candidate]:
    """The motifs: the best set from the candidates that passed, with the evidence on each."""
    options, passed = run.options, [one for one in chain(*tested) if not one.reason]
    picked = pick(run.new_scope(), _dependable(passed, tested), options.max_warp)
    dealt = _PopulationTests(run, folds, tested)
    motifs = [_with_evidence(one, passed, dealt) for one in picked]
    starts = [replace(one.template, origin=k) for k, one in enumerate(motifs)]
    parts = [
        part
        for part in polish(run.new_scope(), starts, options.max_warp)
        if part.template.members.size >= options.min_members
        and _descends(part.template, starts[part.template.origin])
    ]
    templates = [part.template for part in parts]
    placements = place_jointly(run.new_scope(), templates, options.max_warp)
    motifs = [
        replace(motifs[one.template.origin], template=one.template, placement=one, gain=part.worth)
        for one, part in zip(placements, parts, strict=True)
        if one.likely.any()
    ]
    return _with_reliability(motifs, tested) if motifs else []


def _dependable(passed: list[Candidate], tested: list[list[Candidate]]) -> list[list[Template]]:
    """Among motifs that share units there are many sets of about equal worth. So a template that
    one search alone found may not lean on the units of those that several did."""
    recurring = [
        one.template
        for one in passed
        if any(
            other.fold != one.fold and other.template.overlap(one.template) >= SAME
            for other in chain(*tested)
        )
    ]
    taken = np.concatenate([np.empty(0, np.int64), *(one.members for one in recurring)])
    sets = [[one.template for one in fold if not one.reason] for fold in tested]
    return [
        [one for one in own if one in recurring or np.isin(one.members, taken).mean() < 0.5]
        for own in sets
    ]


def _with_evidence(
    template: Template, passed: list[Candidate], dealt: "_PopulationTests"
) -> Candidate:
    """A picked template with the best tests that any fold's version of it had."""
    versions = [one for one in passed if agreement(one.template, template) >= SAME]
    verdict, best = (
        min((one.verdict for one in versions), key=lambda one: one.p_value),
        dealt.best(versions),
    )
    collective = template.collective or best.population_event
    return replace(best, verdict=verdict, template=replace(template, collective=collective))


def _with_reliability(motifs: list[Candidate], tested: list[list[Candidate]]) -> list[Candidate]:
    runs = [[one.template.members for one in fold] for fold in tested]
    overlaps, shares = reliability([motif.template.members for motif in motifs], runs)
    return [
        replace(motif, reliability=float(overlap), member_reliability=share)
        for motif, overlap, share in zip(motifs, overlaps, shares, strict=True)
    ]


def _descends(fitted: Template, tested: Template) -> bool:
    """Whether the test of one still speaks for the other: they share most of the smaller."""
    shared = np.isin(fitted.members, tested.members).sum()
    return bool(shared >= 0.6 * min(fitted.members.size, tested.members.size))


class _PopulationTests:
    """The second test of each fold's candidates, run only when some motif needs it."""

    def __init__(self, run: Run, folds: Folds, tested: list[list[Candidate]]) -> None:
        self.run, self.folds, self.tested = run, folds, tested
        self.sources = run.rng.spawn(N_FOLDS)
        self.known: dict[Candidate, Candidate] = {}

    def best(self, versions: list[Candidate]) -> Candidate:
        """The version of a motif that does best, looking no further than one that passes."""
        for version in sorted(versions, key=lambda one: one not in self.known):
            if version not in self.known:
                fold, blocks = self.tested[version.fold], self.folds.held_out(version.fold)
                judged = judge_population(self.run, fold, blocks, self.sources[version.fold])
                self.known.update(zip(fold, judged, strict=True))
            if not self.known[version].population_event:
                return self.known[version]
        return min((self.known[one] for one in versions), key=lambda one: one.population_p_value)


def left_over(
    tested: list[list[Candidate]], motifs: list[Candidate], least: int
) -> list[Candidate]:
    """The candidates that became no motif, less other folds' tries at a pattern that is listed."""
    listed = list(motifs)
    for candidate in sorted(chain(*tested), key=lambda one: one.verdict.p_value):
        if all(candidate.template.overlap(one.template) < SAME for one in listed):
            few = candidate.template.members.size < least
            reason = (
                f"fewer than {least} members hold up on their own evidence" if few else NOT_CHOSEN
            )
            listed.append(replace(candidate, reason=candidate.reason or reason))
    return listed[len(motifs) :]
