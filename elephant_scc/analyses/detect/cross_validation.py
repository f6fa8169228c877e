"""Four searches at one time scale, each tested on the part that it left out."""

from dataclasses import replace

import numpy as np

from ...solver.likelihood.scope import Scope
from ...solver.likelihood.search import search
from ...solver.likelihood.template import Template
from ...solver.seeds import find_seeds
from ...statistics.folds import N_FOLDS, Folds, make_folds
from ...statistics.significance import Test, Verdict, judge
from .paper_search import search_by_paper
from .run import Candidate, Run

NOT_SIGNIFICANT = "not significant on held-out data"


class Searches:
    """For each fold, what the other folds hold, as tested on it."""

    def __init__(self, run: Run, folds: Folds, tested: list[list[Candidate]]) -> None:
        self.run, self.folds, self.tested = run, folds, tested
        self._sources = run.rng.spawn(N_FOLDS)
        self._dealt: dict[Candidate, Candidate] = {}

    def candidates(self) -> list[Candidate]:
        return [one for fold in self.tested for one in fold]

    def best_against_population(self, versions: list[Candidate]) -> Candidate:
        """The version of a motif that does best in the second test. A fold takes that test only
        while no version has passed it."""
        for version in sorted(versions, key=lambda one: one not in self._dealt):
            if version not in self._dealt:
                fold, blocks = self.tested[version.fold], self.folds.held_out(version.fold)
                judged = judge_population(self.run, fold, blocks, self._sources[version.fold])
                self._dealt.update(zip(fold, judged, strict=True))
            if not self._dealt[version].population_event:
                return self._dealt[version]
        return min((self._dealt[one] for one in versions), key=lambda one: one.population_p_value)


def search_folds(run: Run) -> Searches:
    folds = make_folds(run.stretches, run.events.window, run.whole_trials, run.rng)
    by_paper, sources = run.options.solver == "paper", run.rng.spawn(N_FOLDS)
    seeds = [] if by_paper else find_seeds(run.events, folds.blocks, folds.fold, run.workers)

    def task(fold: int) -> list[Candidate]:
        training, pairs = folds.training(fold), run.options.min_members == 2
        if by_paper:
            templates = search_by_paper(run, training, sources[fold])
        else:
            templates = search(Scope(run.events, training), seeds[fold], pairs)
        tested = judge_templates(run, templates, folds.held_out(fold), sources[fold])
        return [replace(candidate, fold=fold) for candidate in tested]

    return Searches(run, folds, run.workers.map(task, range(N_FOLDS), "Searches"))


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
    test, alpha = _test(run)._replace(events=run.population_shuffle.events), run.options.alpha
    verdicts = judge(
        test, [one.template for one in candidates], blocks, run.population_shuffle, rng
    )
    return [
        one if one.reason else one.with_population(_corrected(run, dealt), alpha)
        for one, dealt in zip(candidates, verdicts, strict=True)
    ]


def _test(run: Run) -> Test:
    level = run.options.alpha / run.n_tests
    return Test(run.test_events, run.options.n_surrogates, level, run.workers)


def _corrected(run: Run, verdict: Verdict) -> Verdict:
    return verdict._replace(p_value=min(1.0, round(run.n_tests * verdict.p_value, 12)))
