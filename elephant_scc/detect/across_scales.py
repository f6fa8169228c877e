"""Which time scale describes each pattern best.

The motifs of all scales are taken strongest first. One that is kept explains a share of each
spike, and at every other scale that share is no longer evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..solver.likelihood.fields import beyond_doubt
from ..solver.likelihood.occurrences import motif_gain
from ..solver.likelihood.placement import Placement, place
from ..solver.likelihood.similarity import agrees
from ..solver.likelihood.template import Template
from ..solver.thresholds import (
    ALIKE,
    CUT_OFF,
    ENOUGH,
    FINER,
    OWN_SHARE,
    VERSION_SHARE,
    WHOLE,
    WIDE_FIELD,
)
from .run import Run


@dataclass(frozen=True, eq=False)
class Entry:
    """A motif in the contest, as it was placed among those of its own scale."""

    template: Template
    sample: Placement
    """Some of its activations, enough to show what the other scales take from it."""
    whole: Placement | None
    """All of its occurrences, if it was placed on the whole recording."""
    gain: float
    """Its log likelihood ratio, but no more than its members' evidence bears out. The likelihood
    counts overlapping occurrences twice, which flatters a faint and very frequent motif."""
    strength: float
    """The gain over the square root of the number of occurrences; by gain alone, a blurred view of
    several motifs would come before each of them. It is more at a finer scale, in proportion to
    what all motifs of its scale gain on its members, and in inverse proportion to the variance of
    fields that are too wide for their window."""
    passed: bool = True


def enter(run: Run, placements: Sequence[Placement], n_bins: int) -> list[Entry]:
    """The motifs of one scale, which were placed on `n_bins` bins of the recording."""
    entries = []
    for one in placements:
        factor = max(one.found.n_sure / ENOUGH, 1)  # Its evidence comes from about `ENOUGH`.
        most = 2 * factor * float(one.template.evidence.sum())
        gain = min(max(motif_gain(n_bins, *one[:3]), 0), most)
        sample = one.subset(one.likely & (np.cumsum(one.likely) % int(factor) == 0))
        whole = one if n_bins == run.events.n_bins else None
        strength = gain / np.sqrt(max(one.found.probability.sum(), 1))
        strength /= max(np.median(one.template.width) / (WIDE_FIELD * run.events.window), 1) ** 2
        strength /= run.recording.bin_size**FINER
        entries.append(Entry(one.template, sample, whole, gain, strength))
    return [replace(one, strength=one.strength * _gain_on(one, entries)) for one in entries]


def _gain_on(entry: Entry, entries: list[Entry]) -> float:
    """The gains of some motifs, each by the share of this one's members that it holds."""
    members = entry.template.member_set
    return sum(one.gain * len(one.template.member_set & members) for one in entries) / len(members)


def best_across(runs: list[Run], sets: list[list[Entry]]) -> list[list[Entry]]:
    """Of each scale's motifs, those that keep enough beside the other scales' stronger ones.

    Motifs of the whole population come after the rest, and those that failed their test last. A
    pattern comes before its pieces in shorter windows. A motif loses nothing
    to a scale whose window is far too short to hold it.
    """
    run_of = {one: run for run, own in zip(runs, sets, strict=True) for one in own}
    queue = sorted(run_of, key=lambda one: (not one.passed, one.template.collective, -one.strength))
    for whole in [one for one in queue if one.passed and not one.template.collective]:
        earlier = queue[: queue.index(whole)]
        if pieces := [one for one in earlier if _is_piece(run_of[one], one, run_of[whole], whole)]:
            queue.remove(whole)
            queue.insert(queue.index(pieces[0]), whole)
    left: dict[Run, np.ndarray] = {}  # Of each spike, the part that one scale's winners leave.
    winners: list[Entry] = []
    waiting: list[Entry] = []  # The latest winners, of one scale, not yet taken from `left`.
    for one in queue:
        run = run_of[one]
        if waiting and (home := run_of[waiting[0]]) is not run:
            if home not in left:
                left[home] = np.ones(home.first_spike[-1], np.float32)
            _take(home, waiting, left[home])
            waiting = []
        needed = np.sqrt(max(one.template.spread**2 - 1, 0)) * run.recording.bin_size
        rivals = [home for home in left if home is not run and home.motif_length > needed]
        lost = _share_lost(run, one.sample, [left[home] for home in rivals])
        cost = one.template.description(run.events.n_units)
        if lost and (1 - lost - OWN_SHARE) * one.gain < cost:
            continue
        # Chance gives a blurred view most of its activations, and no other motif takes those away.
        if 1 - lost < VERSION_SHARE and any(
            agrees(_in_seconds(run, one), _in_seconds(run_of[other], other), ALIKE)
            for other in winners
            if run_of[other].recording.bin_size < run.recording.bin_size
        ):
            continue
        winners.append(one)
        waiting.append(one)
    return [[one for one in own if one in winners] for own in sets]


def _is_piece(run: Run, entry: Entry, longer_run: Run, whole: Entry) -> bool:
    """Whether a motif is part of a pattern whose clear fields need a longer window.

    It is more than a piece if it mostly occurs without the other, or if the other gains far less.
    If it ends within its window, nor is it a piece of what fills most of the time, such as the
    laps there and back on a track.
    """
    if run.motif_length >= longer_run.motif_length or whole.gain < WHOLE * entry.gain:
        return False
    piece, pattern = _in_seconds(run, entry), _in_seconds(longer_run, whole)
    is_cycle = pattern.rate * pattern.span >= WHOLE and not entry.template.fills(run.events.length)
    if is_cycle or not WHOLE < pattern.rate / piece.rate < 1 / WHOLE:
        return False
    is_clear = pattern.evidence > beyond_doubt(run.events.n_units)
    lacking = is_clear & ~np.isin(pattern.unit, piece.members)
    if lacking.sum() <= CUT_OFF * is_clear.sum():
        return False
    return np.ptp(pattern.lag[is_clear]) >= run.motif_length and agrees(piece, pattern, ALIKE)


def _in_seconds(run: Run, entry: Entry) -> Template:
    template, step = entry.template, run.recording.bin_size
    lag, width = step * template.lag, step * template.width
    return replace(template, lag=lag, width=width, rate=template.rate / step)


def _take(run: Run, entries: list[Entry], left: np.ndarray) -> None:
    """Take from each spike the share that some motifs explain."""

    def shares(entry: Entry) -> tuple[np.ndarray, np.ndarray]:
        _, _, found, claims = entry.whole or place(run.new_scope(), entry.template)
        spikes, sizes = run.spikes_of(claims.event)
        kept = (1 - found.probability[claims.occurrence] * claims.share).astype(np.float32)
        return spikes.astype(np.int32), kept.repeat(sizes)

    for spikes, kept in run.workers.map(shares, entries):
        np.multiply.at(left, spikes, kept)


def _share_lost(run: Run, placement: Placement, others: list[np.ndarray]) -> float:
    """The share of its activations' log odds that a motif loses if only the part of each spike
    that the `others` leave is evidence."""
    _, filter_, found, claims = placement
    if not others or not claims.event.size:
        return 0.0
    spikes, sizes = run.spikes_of(claims.event)
    left = np.prod([own[spikes] for own in others], axis=0)
    taken = 1 - np.add.reduceat(left, np.cumsum(sizes) - sizes) / sizes
    weight = run.events.weight[claims.event] * filter_.precision[claims.member]
    loss = -weight * np.log1p(-np.minimum(taken * claims.share, 1 - 1e-6))
    lost = np.minimum(np.bincount(claims.occurrence, loss, found.odds.size), found.odds)
    return float(lost.sum() / found.odds.sum())
