"""Which scale describes each pattern best.

The motifs of all scales compete under the search's own objective. A motif that joins explains a
share of each spike, and at every other scale that share is taken out of the spike's bin.
"""

import numpy as np

from ...solver.likelihood.fields import FINAL
from ...solver.likelihood.objective import Mixture, Part
from ...solver.likelihood.template import Template
from .run import Candidate, Run


def best_across(runs: list[Run], sets: list[list[Template]]) -> list[list[Template]]:
    """Of each scale's motifs, those that pay beside the other scales' stronger ones.

    Strength is what a motif is worth alone. Were it what the others leave, a slow sequence with a
    fast rhythm inside it would fall behind its own pieces.
    """
    if sum(map(bool, sets)) < 2:
        return sets
    mixtures = [Mixture(run.new_scope(), FINAL, run.options.max_warp) for run in runs]
    alone = {(k, one): mixtures[k].weigh(one) for k, own in enumerate(sets) for one in own}
    winners: list[tuple[int, Template]] = []
    explained: list[dict[int, np.ndarray]] = [{} for _ in runs]
    for (scale, template), part in sorted(alone.items(), key=lambda item: -item[1].worth):
        if not template.member_set.isdisjoint(explained[scale]):
            part = _weigh(mixtures[scale], runs[scale], template, explained[scale])
        if part.worth > 0:
            winners.append((scale, template))
            for unit, left in _left_of_spikes(runs[scale], part).items():
                for other in (own for k, own in enumerate(explained) if k != scale):
                    other[unit] = other.get(unit, 1) * left
    return [[one for one in own if (k, one) in winners] for k, own in enumerate(sets)]


def without_repeats(runs: list[Run], chosen: list[list[Candidate]]) -> list[list[Candidate]]:
    """Less the motifs that their refit has turned into a view of another scale's."""
    kept = best_across(runs, [[one.template for one in own if not one.reason] for own in chosen])
    return [
        [one for one in own if one.reason or one.template in templates]
        for own, templates in zip(chosen, kept, strict=True)
    ]


def _weigh(mixture: Mixture, run: Run, template: Template, left: dict[int, np.ndarray]) -> Part:
    """The motif's worth on the parts of the spikes that other scales have left."""
    events, index, height = run.events, [], []
    for unit in left.keys() & template.member_set:
        event = _events_of_spikes(run, unit)
        share = np.bincount(event, left[unit]) / np.bincount(event)
        touched = np.flatnonzero(share < 1)
        index.append(events.row_start[unit] + touched)
        height.append(events.background[index[-1]] * (1 / np.maximum(share[touched], 1e-3) - 1))
    mixture.scope.expect(np.concatenate(index), np.concatenate(height))
    part = mixture.weigh(template)
    mixture.scope.expect(np.concatenate(index), -np.concatenate(height))
    return part


def _left_of_spikes(run: Run, part: Part) -> dict[int, np.ndarray]:
    """For each member, the part of each of its spikes that the motif does not explain."""
    claims, events, left = part.placement.claims, run.events, {}
    taken = part.placement.found.probability[claims.occurrence] * claims.share
    for member, unit in enumerate(part.template.members.tolist()):
        first, end = events.row_start[unit : unit + 2]
        share, own = np.ones(end - first), claims.member == member
        np.multiply.at(share, claims.event[own] - first, 1 - taken[own])
        left[unit] = share[_events_of_spikes(run, unit)]
    return left


def _events_of_spikes(run: Run, unit: int) -> np.ndarray:
    """For each spike of a unit, or each sample at the finest scale, the event that holds it."""
    counts = run.recording.counts
    row = slice(*counts.indptr[unit : unit + 2])
    if not run.recording.is_signal:
        return np.repeat(np.arange(row.stop - row.start), counts.data[row].astype(np.int64))
    fine = run.finest.counts
    bins = run.columns_of_finest[fine.indices[slice(*fine.indptr[unit : unit + 2])]]
    return counts.indices[row].searchsorted(bins)
