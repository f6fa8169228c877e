"""What the members' cross-correlograms say: how closely they fire, whether they only keep their
phases in a rhythm, and whether they are one group.

The correlograms are of the recording, and not of the activations, which were chosen for fitting the
motif. A fitted field cannot say either: it is no narrower than a bin, and no wider than its window.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.recording import Recording
from ...solver.events import Events
from ...solver.likelihood.template import Template
from .trains import Train, pool

PER_RADIUS = 0.63
"""For a Gaussian peak, the mean distance from its middle over the radius at which it stands out
most from a surround three times as wide."""
RADII = 3.0 ** (np.arange(-7, 8, 2) / 4)  # Around 1. Each is a third of the next but one.
N_BLOCKS = 32  # Of time, whose scatter gives the standard error.
CLEAR = 3.0  # Standard errors.
MOST_EVENTS = 12_000  # From which distances are measured.

MOST_BINS = 2**16  # Of the recording, in which a rhythm is sought; more would only cost time.
LONGEST = 64  # Windows in a period.
RETURNS = 0.3, 0.08  # The rise of the correlogram at one and at two periods, over its first fall.
CLEAR_RETURN = 10  # Standard errors of the first rise, which is the largest of many.
STRICT = 0.4  # That at two periods, for a period of over two windows: bouts can mimic a loose one.
DEEP = 1 / 3
"""The depth of the correlogram's trough over the height of its peak, from which phases explain it.
Phases only move spikes within a cycle, so that the trough pays for the peak. A sinusoid gives 1."""

LINKED = 0.25  # Of the usual member's strongest link. A weaker one is no link.
MOST_LINKED = 30  # Members whose links are measured.
BOX, FLANK = 4, 3  # Field widths in a box; boxes from a coincidence to where chance is measured.


class Cycle(NamedTuple):
    period: float = np.nan
    explains: bool = False
    """Whether the members' phases in it are all that they share."""


def peak_spread(trains: Sequence[Train], near: float, step: float = 0.0) -> float:
    """The mean distance in seconds between two members' events, by the correlogram's central peak.

    Only peaks from a seventh of `near` to about twice `near` are told apart, so that a slower rise
    beneath a narrow peak does not hide it. `step` is that of the grid on which the times lie, or
    0. The answer is NaN if no peak stands out.
    """
    radii = RADII * near / PER_RADIUS
    edges = (np.floor(radii / step) + 0.5) * step if step else radii
    pairs = _count_pairs(trains, edges)
    inner, outer = edges[:-2], edges[2:]
    contrast = pairs[:, :-2] / inner - (pairs[:, 2:] - pairs[:, :-2]) / (outer - inner)
    least = contrast.sum(0) - CLEAR * np.sqrt(N_BLOCKS) * contrast.std(0, ddof=1)
    return float(PER_RADIUS * radii[least.argmax()]) if least.max() > 0 else np.nan


def _count_pairs(trains: Sequence[Train], radii: np.ndarray) -> np.ndarray:
    """Blocks x radii: the summed product of sizes over pairs of events of different members that
    lie so close. Each member is scaled by the root of its total, lest the busiest decide alone."""
    trains = [
        Train(one.time, one.size / np.sqrt(one.size.sum())) for one in trains if one.time.size
    ]
    pairs = np.zeros((N_BLOCKS, radii.size))
    if len(trains) < 2:
        return pairs
    everyone, source = pool(trains)
    chosen = np.arange(0, source.size, -(-source.size // MOST_EVENTS))
    time, size = everyone.time[chosen], everyone.size[chosen]
    starts, stops = time - radii[:, None], time + radii[:, None]
    around = everyone.sum_within(starts, stops)
    for member, train in enumerate(trains):
        own = np.flatnonzero(source[chosen] == member)
        around[:, own] -= train.sum_within(starts[:, own], stops[:, own])
    np.add.at(pairs, np.arange(time.size) * N_BLOCKS // time.size, (around * size).T)
    return pairs


def find_cycle(events: Events, template: Template, times: np.ndarray, longest: float) -> Cycle:
    """The lag, in bins, at which the members' correlogram swings back, if it does.

    `times` are the bins of the occurrences, and `longest` is the limit of the period.
    """
    curve, noise = _aligned_correlogram(events, template, times)
    curve = curve[: int(2.5 * min(LONGEST * events.window, longest)) + 1]
    lowest = np.minimum.accumulate(curve)
    returns = curve - lowest > np.maximum(RETURNS[0] * (curve[0] - lowest), CLEAR_RETURN * noise)
    if not (high := np.flatnonzero(returns & (lowest < curve[0]))).size:
        return Cycle()
    peak = high[0] + int(np.argmax(curve[high[0] : 3 * high[0] // 2 + 2]))
    if 2 * peak >= curve.size:
        return Cycle()
    trough, level = lowest[peak], curve[peak // 2 : 5 * peak // 2].mean()
    is_ongoing = trough < curve[2 * peak : 4 * peak].mean()  # A few volleys in a row are not.
    explains = bool(is_ongoing and level - trough >= DEEP * (curve[0] - level))
    again = curve[7 * peak // 4 : 9 * peak // 4 + 1].max() - curve[peak : 2 * peak].min()
    needed = RETURNS[1] if peak <= 2 * events.window else STRICT
    # A slow rise and fall does not dip to chance between the peaks.
    if not explains and (again < needed * (curve[0] - trough) or trough > 0.2 * curve[0]):
        return Cycle()
    before, top, after = curve[peak - 1 : peak + 2]
    shift = np.clip((before - after) / (2 * (before - 2 * top + after) - 1e-30), -1, 1)
    return Cycle(float(peak + shift), explains)


def _aligned_correlogram(
    events: Events, template: Template, times: np.ndarray
) -> tuple[np.ndarray, float]:
    """With the members' lags removed, where the motif is most frequent; and its standard error.

    It is taken between two halves of the members, so that no unit's own regularity counts. Each
    member is scaled by the root of its total, lest the busiest decide alone.
    """
    from scipy import fft

    size = min(events.n_bins, MOST_BINS)
    busiest = times[np.argmax(times.searchsorted(times + size) - np.arange(times.size))]
    start, halves = min(int(busiest), events.n_bins - size), np.zeros((2, size), np.float32)
    for position, field in enumerate(template.main_fields):
        row = slice(*events.row_start[template.unit[field] :][:2])
        part = slice(*events.bin[row].searchsorted(np.array([start, start + size], np.int32)))
        bins, weight = events.bin[row][part] - start, events.weight[row][part]
        scaled = weight / np.sqrt(max(weight.sum(), 1))
        halves[position % 2, (bins - round(template.lag[field])) % size] += scaled
    length, width = fft.next_fast_len(size + size // 3, real=True), np.median(template.width)
    one, other = fft.rfft(halves - halves.mean(1, keepdims=True), length)
    blur = np.exp(-0.5 * (np.pi * width * fft.rfftfreq(length)) ** 2).astype(np.float32)
    curve = fft.irfft((one * other.conj()).real * blur, length)[: size // 3]
    return curve, float(np.sqrt(halves.var(1).prod() * size * np.mean(blur**2)))


def hang_together(recording: Recording, template: Template) -> bool:
    """Whether most members form one group, and are not separate pairs or groups, or cells that
    only share a partner.

    A link is two members' coincidences at the motif's lags, beyond those a little further apart.
    In a group, two members that are linked to a third are linked to each other: so only links
    that close a triangle hold it together.
    """
    from scipy.sparse.csgraph import connected_components

    main = template.main_fields
    main = main[np.argsort(-template.mass[main], kind="stable")[:MOST_LINKED]]
    box, counts = (
        max(BOX * np.median(template.width[main]), 2),
        recording.counts[template.unit[main]],
    )
    delay = np.repeat(template.lag.max() - template.lag[main], np.diff(counts.indptr))
    entries = counts.data.astype(np.float32), ((counts.indices + delay) / box).astype(np.int32)
    shape = main.size, int(entries[1].max(initial=0)) + 1 + FLANK
    boxes = sparse.csr_matrix((*entries, counts.indptr), shape)
    boxes.sum_duplicates()
    np.sqrt(boxes.data, out=boxes.data)  # So that a burst is not many coincidences.
    later, by_box = boxes.copy(), boxes.T.tocsr()
    later.indices += FLANK
    chance = (later @ by_box).toarray()
    links = (boxes @ by_box).toarray() - (chance + chance.T) / 2
    np.fill_diagonal(links, 0)
    linked = (links > LINKED * np.median(links.max(1))).astype(int)
    groups = connected_components(linked * (linked @ linked), directed=False)[1]
    return bool(np.bincount(groups).max() > max(main.size / 2, 2))
