"""Activations for given motifs: convolutional matching pursuit under an l0 penalty.

The recording is coded block by block, skipping silence. The residual is never formed: its
correlation with the motifs is kept up to date from their overlaps with each other.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from .coding import Code, Entries, overlaps, spans_of

_MIN_BLOCK = 256
_MAX_PASSES = 8  # Of choosing activations and then refitting their amplitudes.
_MAX_SWEEPS = 20
_NEGLIGIBLE = 1e-10  # A gain, relative to the square of the largest entry.
_WORK_PER_CALL = 50_000_000  # Multiplications; Python sees Ctrl-C between kernel calls.


class _Dictionary(NamedTuple):
    """The motifs' weights listed by unit, with what the pursuit needs to know of them."""

    first: np.ndarray
    """Unit u's weights are at first[u]:first[u + 1] in the next three."""
    motif: np.ndarray
    lag: np.ndarray
    weight: np.ndarray
    spans: np.ndarray
    energies: np.ndarray
    overlaps: np.ndarray
    penalty: float
    negligible: float


def pursue(entries: Entries, motifs: np.ndarray, penalty: float) -> Code:
    """Add, best first, every activation that lowers the squared error by more than `penalty`."""
    live = np.flatnonzero(motifs.any(axis=(1, 2)))
    code = _blank(0)
    if len(live) == 0 or len(entries.time) == 0:
        return code
    dictionary = _list_weights(motifs[live], penalty, _NEGLIGIBLE * entries.value.max() ** 2)
    block = max(_MIN_BLOCK, 4 * motifs.shape[2])
    cursor = count = 0
    while cursor <= entries.time[-1]:
        if len(code.time) < count + block * len(live):
            room = _blank(count + 2 * block * len(live))
            code = Code(*(np.concatenate(pair) for pair in zip(code, room, strict=True)))
        cursor, count = _code_blocks(
            entries, dictionary, code, cursor, count, block, _WORK_PER_CALL
        )
    return Code(live[code.motif[:count]], code.time[:count].copy(), code.amplitude[:count].copy())


def _blank(size: int) -> Code:
    return Code(np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size))


def _list_weights(motifs: np.ndarray, penalty: float, negligible: float) -> _Dictionary:
    unit, motif, lag = (np.array(index) for index in np.nonzero(motifs.transpose(1, 0, 2)))
    return _Dictionary(
        np.searchsorted(unit, np.arange(motifs.shape[1] + 1)),
        motif,
        lag,
        motifs[motif, unit, lag],
        spans_of(motifs),
        np.sum(motifs**2, axis=(1, 2)),
        overlaps(motifs),
        float(max(penalty, negligible)),
        float(negligible),
    )


@kernel
def _code_blocks(
    entries: Entries,
    dictionary: _Dictionary,
    code: Code,
    cursor: int,
    count: int,
    block: int,
    work: int,
) -> tuple[int, int]:
    """Append to the `count` activations in `code`, from the bin `cursor`; return both anew.

    Each block is solved together with two motif lengths beyond it, so that an occurrence just
    past its end is not claimed by a poorer match inside.
    """
    n_motifs, reach = len(dictionary.spans), dictionary.overlaps.shape[2] // 2
    while cursor <= entries.time[-1] and work > 0 and count + block * n_motifs <= len(code.time):
        start = max(cursor, entries.time[np.searchsorted(entries.time, cursor)] - reach)
        last = np.searchsorted(entries.time, start + block + 2 * reach) - 1
        match = np.zeros((n_motifs, entries.time[last] + 1 - start))
        work -= _correlate(entries, dictionary, start, match)
        _forbid_crossing(entries.edges, dictionary.spans, start, match)
        for index in range(np.searchsorted(code.time[:count], start - reach), count):
            time = code.time[index] - start
            _explain(dictionary, match, code.motif[index], time, code.amplitude[index])
        amplitudes, steps = _solve_block(dictionary, match)
        work -= match.size + steps * (n_motifs * (2 * reach + 1) + block)
        count = _append(code, count, amplitudes, start, block)
        cursor = start + block
    return cursor, count


@kernel
def _correlate(entries: Entries, dictionary: _Dictionary, start: int, match: np.ndarray) -> int:
    """Fill in the data's inner product with each motif at each bin; return the work done."""
    stop = start + match.shape[1] + dictionary.overlaps.shape[2] // 2
    work = 0
    for entry in range(np.searchsorted(entries.time, start), np.searchsorted(entries.time, stop)):
        unit = entries.unit[entry]
        for cell in range(dictionary.first[unit], dictionary.first[unit + 1]):
            time = entries.time[entry] - dictionary.lag[cell] - start
            if 0 <= time < match.shape[1]:
                product = dictionary.weight[cell] * entries.value[entry]
                match[dictionary.motif[cell], time] += product
            work += 1
    return work


@kernel
def _forbid_crossing(edges: np.ndarray, spans: np.ndarray, start: int, match: np.ndarray) -> None:
    for edge in edges[np.searchsorted(edges, start, side="right") :]:
        if edge - start >= match.shape[1] + spans.max():
            break
        for motif, span in enumerate(spans):
            for time in range(max(edge - start - span + 1, 0), min(edge - start, match.shape[1])):
                match[motif, time] = -np.inf


@kernel
def _explain(
    dictionary: _Dictionary, match: np.ndarray, motif: int, time: int, amplitude: float
) -> None:
    """Take one activation out of the residual."""
    reach = dictionary.overlaps.shape[2] // 2
    for other in range(len(match)):
        first = max(time - dictionary.spans[other] + 1, 0)
        for near in range(first, min(time + dictionary.spans[motif], match.shape[1])):
            match[other, near] -= amplitude * dictionary.overlaps[motif, other, reach + near - time]


@kernel
def _solve_block(dictionary: _Dictionary, match: np.ndarray) -> tuple[np.ndarray, int]:
    """The amplitudes of one block, and the number of changes that it took to reach them."""
    amplitudes = np.zeros(match.shape)
    steps = 0
    for _ in range(_MAX_PASSES):
        added = _choose(dictionary, match, amplitudes)
        refitted = _refit(dictionary, match, amplitudes) if added else 0
        steps += added + refitted
        if refitted == 0:
            break
    return amplitudes, steps


@kernel
def _choose(dictionary: _Dictionary, match: np.ndarray, amplitudes: np.ndarray) -> int:
    """Matching pursuit proper: add the best new activation for as long as it pays."""
    reach, n_bins = dictionary.overlaps.shape[2] // 2, match.shape[1]
    gains, best = np.zeros(n_bins), np.zeros(n_bins, np.int64)
    first, stop, added = 0, n_bins, 0
    while True:
        gains[first:stop] = 0.0
        for motif in range(len(match)):
            scale = 1.0 / dictionary.energies[motif]
            for near in range(first, stop):
                gain = max(match[motif, near], 0.0) ** 2 * scale
                if gain > gains[near] and amplitudes[motif, near] == 0:
                    gains[near], best[near] = gain, motif
        time = int(np.argmax(gains))
        if gains[time] <= dictionary.penalty:
            return added
        motif = best[time]
        amplitudes[motif, time] = match[motif, time] / dictionary.energies[motif]
        _explain(dictionary, match, motif, time, amplitudes[motif, time])
        first, stop, added = max(time - reach, 0), min(time + reach + 1, n_bins), added + 1


@kernel
def _refit(dictionary: _Dictionary, match: np.ndarray, amplitudes: np.ndarray) -> int:
    """Adjust overlapping activations to each other, and drop those that no longer pay."""
    motifs, times = np.nonzero(amplitudes)
    steps = 0
    for _ in range(_MAX_SWEEPS):
        before = steps
        for index in range(len(motifs)):
            motif, time = motifs[index], times[index]
            energy, old = dictionary.energies[motif], amplitudes[motif, time]
            new = max(old + match[motif, time] / energy, 0.0)
            if new**2 * energy <= dictionary.penalty:
                new = 0.0
            if (new - old) ** 2 * energy > dictionary.negligible:
                amplitudes[motif, time] = new
                _explain(dictionary, match, motif, time, new - old)
                steps += 1
        if steps == before:
            break
    return steps


@kernel
def _append(code: Code, count: int, amplitudes: np.ndarray, start: int, block: int) -> int:
    for time in range(min(block, amplitudes.shape[1])):
        for motif in range(len(amplitudes)):
            if amplitudes[motif, time] > 0:
                code.motif[count], code.time[count] = motif, start + time
                code.amplitude[count] = amplitudes[motif, time]
                count += 1
    return count
