"""Four searches at one time scale, each tested on the part that it left out."""

from dataclasses import replace

import numpy as np

from ...solver.events import Events
from ...solver.likelihood.placement import place_jointly
from ...solver.likelihood.scope import Scope
from ...solver.likelihood.search import search
from ...solver.likelihood.template import Template
from ...solver.seeds import find_seeds
from ...solver.thresholds import FEW_OCCURRENCES
from ...statistics.folds import N_FOLDS, make_folds
from ...statistics.significance import Test, Verdict, judge
from ...statistics.surrogates import local_shift
from .across_scales import Entry, best_across, enter
from .paper_search import search_by_paper
from .run import Candidate, Run
from .windows import is_cut_off

NOT_SIGNIFICANT = "not significant on held-out data"
ALL_SHARED = 0.9  # With such a `population_share` in one fold, no other will clear a motif.


class Searches:
    """For each fold, what the other folds hold, as tested on it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.folds = folds = make_folds(run.stretches, run.events.window, run.whole_trials, run.rng)
        self.tested: list[list[Candidate]] = [[] for _ in range(N_FOLDS)]
        self.values = np.zeros(N_FOLDS)
        """The F that each search reached."""
        self.entries: list[Entry] = []
        """What the first search brings to the contest. What failed its test counts too, unless it
        hardly occurs: the part that was left out may just have lacked it."""
        self.is_dropped = False
        self.rarest = 0.0
        """The lowest sure rate among the motifs that further searches must find again."""
        by_paper, self._sources = run.options.solver == "paper", run.rng.spawn(N_FOLDS)
        self._seeds = (
            [] if by_paper else find_seeds(run.events, folds.blocks, folds.fold, run.workers)
        )

    def search(self, fold: int) -> None:
        """Search outside a fold and test on it."""
        run, training, rng = self.run, self.folds.training(fold), self._sources[fold]
        scope = Scope(run.events, training)
        if run.options.solver == "paper":
            placements = place_jointly(scope, search_by_paper(run, training, rng))
        else:
            model = search(scope, self._seeds[fold], run.options.min_members == 2, self.rarest)
            placements, self.values[fold] = [part.placement for part in model.parts], model.value
        templates = [one.template for one in placements]
        tested = judge_templates(run, templates, self.folds.held_out(fold), rng)
        self.tested[fold] = [replace(candidate, fold=fold) for candidate in tested]
        if not fold:
            self.entries = [
                replace(entry, passed=not one.reason)
                for one, entry in zip(tested, enter(run, placements, scope.n_bins), strict=True)
                if not one.reason or one.template.sure_rate * run.events.n_bins > FEW_OCCURRENCES
            ]

    def is_large(self) -> bool:
        """Whether a search begins with a part of its data."""
        scope = Scope(self.run.events, self.folds.training(0))
        return scope.first_part() is not scope

    def plan(self, kept: list[Entry], is_needed: bool) -> None:
        """Decide on the other searches, given what the contest has `kept` of the first one's.

        The scale is dropped if all that it found is better described at other scales, unless it
        `is_needed`. If all that it keeps has passed, a part of a large recording may be enough.
        """
        self.is_dropped = bool(self.entries) and not kept and not is_needed
        self.rarest = min((one.template.sure_rate * one.passed for one in kept), default=0.0)
        self.run, self.entries = self.run.emptied() if self.is_dropped else self.run, []

    def candidates(self) -> list[Candidate]:
        return [one for fold in self.tested for one in fold]

    def best_against_population(self, versions: list[list[Candidate]]) -> list[Candidate]:
        """Of each motif's versions, the one that does best in the second test. A fold takes that
        test only while some motif is still in doubt. The first version is the motif itself, and
        no other can settle that the shared rate explains it."""
        dealt: dict[Candidate, Candidate] = {}
        wanted, best = [one for own in versions for one in own], []
        for own in versions:
            for version in sorted(own, key=lambda one: one not in dealt):
                if version not in dealt:
                    fold, blocks = self.tested[version.fold], self.folds.held_out(version.fold)
                    rng, matters = self._sources[version.fold], [one in wanted for one in fold]
                    judged = judge_population(self.run, fold, blocks, rng, matters)
                    dealt.update(zip(fold, judged, strict=True))
                all_shared = version is own[0] and dealt[version].population_share > ALL_SHARED
                if all_shared or not dealt[version].population_event:
                    break
            tested = (dealt[one] for one in own if one in dealt)
            best.append(min(tested, key=lambda one: (one.population_event, one.population_p_value)))
        return best


def search_scales(scales: list[Searches]) -> None:
    """Run the first search of each time scale, and then the others as planned. The scale after one
    that kept pieces of a longer pattern is never dropped."""
    workers = scales[0].run.workers
    # A lone scale is never dropped, so it waits for its first search only to learn its `rarest`.
    n_first = 1 if len(scales) > 1 else 2 if scales[0].is_large() else N_FOLDS
    tasks = [(own, fold) for own in scales for fold in range(n_first)]
    workers.map(lambda task: Searches.search(*task), tasks, "First searches")
    winners = best_across([own.run for own in scales], [own.entries for own in scales])
    has_pieces = False
    for own, kept in zip(scales, winners, strict=True):
        own.plan(kept, has_pieces)
        has_pieces = is_cut_off(kept)
    del winners, kept  # They hold every occurrence.
    tasks = [(own, k) for own in scales if not own.is_dropped for k in range(n_first, N_FOLDS)]
    workers.map(lambda task: Searches.search(*task), tasks, "Searches")


def anything_passes(run: Run, events: Events) -> bool:
    """Whether other events, in place of a run's, give a candidate that passes the default test."""
    options = replace(run.options, solver="likelihood", surrogate_method="local_shift")
    searches = Searches(replace(run, events=events, options=options, null=local_shift))
    for fold in range(N_FOLDS):
        searches.search(fold)
        if any(not one.reason for one in searches.tested[fold]):
            return True
    return False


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
    run: Run,
    candidates: list[Candidate],
    blocks: np.ndarray,
    rng: np.random.Generator,
    matters: list[bool] | bool = True,
) -> list[Candidate]:
    """The candidates of one test, those that passed with the second: against the shared rate.
    All count in the correction, but only one whose answer `matters` gets extra surrogates."""
    if all(candidate.reason for candidate in candidates):
        return candidates
    test, alpha = _test(run)._replace(events=run.population_shuffle.events), run.options.alpha
    templates = [one.template for one in candidates]
    wanted = np.array([not one.reason for one in candidates]) & matters
    verdicts = judge(test, templates, blocks, run.population_shuffle, rng, wanted)
    return [
        one if one.reason else one.with_population(_corrected(run, dealt), alpha)
        for one, dealt in zip(candidates, verdicts, strict=True)
    ]


def _test(run: Run) -> Test:
    level = run.options.alpha / run.n_tests
    return Test(run.test_events, run.options.n_surrogates, level, run.workers)


def _corrected(run: Run, verdict: Verdict) -> Verdict:
    return verdict._replace(p_value=min(1.0, round(run.n_tests * verdict.p_value, 12)))
