"""The loop of search, test and refit that decides which motifs a recording holds."""

from dataclasses import dataclass, replace

import numpy as np

from ._workers import Workers
from .options import Options
from .solver.events import Events
from .solver.fields import FINAL
from .solver.refinement import Removal, refine, remove
from .solver.search import search
from .solver.seeds import find_seeds
from .solver.template import Template
from .statistics.folds import N_FOLDS, make_folds
from .statistics.merging import is_copy, is_fragment
from .statistics.significance import Verdict, judge
from .statistics.surrogates import Null, population_dealing


@dataclass(frozen=True, eq=False)
class Candidate:
    """A template and how its test went. `reason` says why it fell, if it did."""

    template: Template
    verdict: Verdict
    population_p_value: float
    reason: str = ""
    removal: Removal | None = None


@dataclass(frozen=True, eq=False)
class Run:
    """What stays the same throughout one analysis."""

    events: Events
    stretches: np.ndarray
    options: Options
    null: Null
    rng: np.random.Generator
    workers: Workers

    @property
    def whole_trials(self) -> bool:
        return self.options.surrogate_method == "trial_shuffle"


def discover(run: Run) -> tuple[list[Candidate], list[Candidate], Events]:
    """The motifs, the rejected candidates, and the events that the motifs leave unexplained.

    Each fold is held out in turn while the rest is searched. A candidate that passes on the
    held-out fold is refitted on all of the data, and its spikes are taken out of later searches.
    """
    folds = make_folds(run.stretches, run.events.window, run.whole_trials, run.rng)
    seeds = find_seeds(run.events, folds.blocks, folds.fold, run.workers)
    residual = run.events.copy()
    motifs: list[Candidate] = []
    rejected: list[Candidate] = []
    for fold in range(N_FOLDS):
        known = [motif.template for motif in motifs]
        templates = search(
            residual.copy(),
            folds.training(fold),
            seeds[fold],
            known,
            run.options.min_members,
            run.workers,
        )
        for candidate in test_templates(run, templates, folds.held_out(fold), N_FOLDS):
            if not candidate.reason:
                candidate = _adopt(run, candidate, motifs, residual)
            (rejected if candidate.reason else motifs).append(candidate)
    return motifs, rejected, residual


def test_templates(
    run: Run, templates: list[Template], blocks: np.ndarray, n_folds: int
) -> list[Candidate]:
    """Both tests, corrected for the templates and the folds. Population events come last."""
    alpha = run.options.alpha

    def verdicts(chosen: list[Template], null: Null) -> list[Verdict]:
        raw = judge(
            run.events, chosen, blocks, null, run.options.n_surrogates, run.rng, run.workers
        )
        return [one._replace(p_value=min(1.0, round(n_folds * one.p_value, 12))) for one in raw]

    first = verdicts(templates, run.null)
    passed = [t for t, verdict in zip(templates, first, strict=True) if verdict.p_value <= alpha]
    second = iter(verdicts(passed, population_dealing))
    candidates = [
        Candidate(template, verdict, next(second).p_value)
        if verdict.p_value <= alpha
        else Candidate(template, verdict, np.nan, "not significant on held-out data")
        for template, verdict in zip(templates, first, strict=True)
    ]
    return sorted(candidates, key=lambda candidate: candidate.population_p_value > alpha)


def _adopt(run: Run, candidate: Candidate, motifs: list[Candidate], residual: Events) -> Candidate:
    """Refit a significant candidate; if it is still itself and new, take its spikes out."""
    candidate = refit(run, candidate, residual)
    if candidate.reason:
        return candidate
    template = candidate.template
    if any(is_copy(template, motif.template) for motif in motifs):
        return replace(candidate, reason="a copy of a stronger motif")
    removal = remove(residual, template, run.stretches, run.options.max_warp)
    for motif in motifs:
        assert motif.removal is not None
        radius = max(removal.radius, motif.removal.radius)
        if is_fragment(removal.times, motif.removal.times, radius, residual.length):
            removal.undo(residual)
            return replace(candidate, reason="a fragment of a stronger motif")
    return replace(candidate, removal=removal)


def refit(run: Run, candidate: Candidate, events: Events) -> Candidate:
    """The candidate fitted on all of the data, or with the reason why that fit cannot stand."""
    options, tested = run.options, candidate.template
    template = refine(events, tested, run.stretches, FINAL, options.max_warp)
    if template is None or template.members.size < options.min_members:
        reason = f"fewer than {options.min_members} members hold up on their own evidence"
        return replace(candidate, reason=reason)
    if not is_copy(template, tested):
        return replace(candidate, reason="it became another pattern when fitted on all the data")
    return replace(candidate, template=template)
