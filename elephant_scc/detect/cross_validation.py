"""Up to four searches at one time scale, each tested on the part that it left out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..solver.events import Events
from ..solver.likelihood.placement import place_jointly
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.search import search
from ..solver.likelihood.similarity import is_version
from ..solver.likelihood.template import Template
from ..solver.seeds import Seed, find_seeds
from ..solver.thresholds import ALIKE, FAINT_GAIN, FEW_OCCURRENCES, LAST_EFFORT
from .across_scales import Entry, best_across, enter
from .paper_search import search_by_paper
from .run import Candidate, Run
from .scales import is_cut_off
from .significance.p_values import Test, Verdict, judge
from .significance.surrogates import N_FOLDS, local_shift, make_folds

NOT_SIGNIFICANT = "not significant on held-out data"
ALL_SHARED = 0.9  # With such a `population_share` in one fold, no other will clear a motif.


class Searches:
    """For each fold, what the other folds hold, as tested on it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.folds = make_folds(run.stretches, run.events.window, run.whole_trials)
        self.tested: dict[int, list[Candidate]] = {}
        """By the folds that have been searched."""
        self.entries: list[Entry] = []
        """What the first search found, to be compared with the other scales'."""
        self.rarest = 0.0
        """The lowest sure rate among the motifs that further searches must find again."""
        self._sources, self._seeds = run.rng.spawn(N_FOLDS), dict[int, list[Seed]]()

    def prepare(self, fold: int) -> None:
        """Find the seeds for a fold's search, and with them those for its neighbour's."""
        if fold not in self._seeds and self.run.options.solver != "paper":
            folds, pair = self.folds, [fold, fold ^ 1]
            parts = [*map(folds.held_out, pair), folds.blocks[~np.isin(folds.fold, pair)]]
            seeds = find_seeds(self.run.events, parts, effort=_effort(fold))
            self._seeds.update(zip(pair, seeds, strict=True))

    def search(self, fold: int) -> None:
        """Search outside a fold and test on it."""
        run, training, rng = self.run, self.folds.training(fold), self._sources[fold]
        scope = Scope(run.events, training)
        if run.options.solver == "paper":
            placements = place_jointly(scope, search_by_paper(run, training, rng))
        else:
            self.prepare(fold)
            pairs = run.options.min_members == 2
            model = search(scope, self._seeds[fold], pairs, self.rarest, _effort(fold))
            placements = [part.placement for part in model.parts]
        templates = [one.template for one in placements]
        # The last two searches need no settled verdict on a pattern that the first two showed.
        known = [one for k in range(fold // 2 * 2) for one in self.tested[k] if not one.reason]
        is_new = [not any(is_version(one, two.template) for two in known) for one in templates]
        tested = judge_templates(run, templates, self.folds.held_out(fold), rng, np.array(is_new))
        self.tested[fold] = [replace(candidate, fold=fold) for candidate in tested]
        if fold == 0:
            self.entries = [
                replace(entry, passed=not one.reason)
                for one, entry in zip(tested, enter(run, placements, scope.n_bins), strict=True)
                if not one.reason or _may_have_been_absent(scope, one.template)
            ]

    def drop(self) -> None:
        """Forget this scale: others describe all that it holds better."""
        self.run, self.tested = self.run.emptied(), {}

    def is_settled(self) -> bool:
        """Whether two searches are enough: both hold the same motifs, all common and clear."""
        scope = self.run.new_scope()
        first, second = ([one.template for one in self.tested[k] if not one.reason] for k in (0, 1))
        return bool(first) and all(
            scope.is_common(one)
            and one.evidence.sum() > FAINT_GAIN
            and any(is_version(one, two, ALIKE) for two in others)
            for own, others in ((first, second), (second, first))
            for one in own
        )

    def candidates(self) -> list[Candidate]:
        return [one for fold in sorted(self.tested) for one in self.tested[fold]]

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


def _effort(fold: int) -> float:
    """The last two searches count more pairs, and try more faint seeds."""
    return 1 if fold < 2 else LAST_EFFORT


def _may_have_been_absent(scope: Scope, template: Template) -> bool:
    """Whether a candidate may have failed only because the part that was left out lacked it. One
    that hardly occurs is what a search fits to noise, and a common one had its chance."""
    occurs = template.sure_rate * scope.events.n_bins > FEW_OCCURRENCES
    return occurs and not scope.is_common(template)


def search_scales(scales: list[Searches]) -> None:
    """Search each time scale once; twice unless other scales describe all of its motifs better;
    and four times unless that settles it. The scale after one that is too short always stays."""
    # A lone scale is never dropped, so its second search need not wait for the first.
    _search(scales, [0] if len(scales) > 1 else [0, 1], "First searches")
    winners = best_across([own.run for own in scales], [own.entries for own in scales])
    is_needed = False
    for own, best in zip(scales, winners, strict=True):
        if own.entries and not best and not is_needed:
            own.drop()
        own.rarest = min((one.template.sure_rate * one.passed for one in best), default=0.0)
        own.entries, is_needed = (
            [],
            is_cut_off([one.template for one in best], own.run.events.length),
        )
    scales = [own for own in scales if own.tested]
    _search(scales, [1], "Second searches")
    _search([own for own in scales if not own.is_settled()], range(N_FOLDS), "Last searches")


def _search(scales: list[Searches], folds: Sequence[int], label: str) -> None:
    if tasks := [(own, fold) for own in scales for fold in folds if fold not in own.tested]:
        workers = scales[0].run.workers
        workers.map(lambda own: own.prepare(tasks[0][1]), scales, "Pairs of units")
        workers.map(lambda task: Searches.search(*task), tasks, label)


def anything_passes(run: Run, events: Events, rng: np.random.Generator) -> bool:
    """Whether other events, in place of a run's, give a candidate that passes the default test."""
    options = replace(run.options, solver="likelihood", surrogate_method="local_shift")
    searches = Searches(replace(run, events=events, options=options, null=local_shift, rng=rng))
    for fold in range(N_FOLDS):
        searches.search(fold)
        if any(not one.reason for one in searches.tested[fold]):
            return True
    return False


def judge_templates(
    run: Run,
    templates: list[Template],
    blocks: np.ndarray,
    rng: np.random.Generator,
    matters: np.ndarray | bool = True,
) -> list[Candidate]:
    """The test against the run's null, corrected for the templates, folds and scales."""
    candidates = []
    for template, raw in zip(
        templates, judge(_test(run), templates, blocks, run.null, rng, matters), strict=True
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
    negligible = (1 - ALL_SHARED) * np.array([one.verdict.excess for one in candidates])
    verdicts = judge(test, templates, blocks, run.population_shuffle, rng, wanted, negligible)
    return [
        one if one.reason else one.with_population(_corrected(run, dealt), alpha)
        for one, dealt in zip(candidates, verdicts, strict=True)
    ]


def _test(run: Run) -> Test:
    level = run.options.alpha / run.n_tests
    return Test(run.test_events, run.options.n_surrogates, level, run.workers)


def _corrected(run: Run, verdict: Verdict) -> Verdict:
    return verdict._replace(p_value=min(1.0, round(run.n_tests * verdict.p_value, 12)))
