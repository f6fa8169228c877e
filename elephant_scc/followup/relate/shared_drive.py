"""Whether a motif's members share more than the drive of some events.

Units that each answer a stimulus on their own repeat a pattern. But once each one's mean response
is taken away, what is left of them is independent.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, ndimage, sparse, special

from ...core.recording import Recording
from ...results.records import Motif
from ...results.relations import TestedEvents
from .clock import Clock, MotifTimes
from .event_ties import count_near, pair_up
from .nulls import ObservedTime, Tie

MOST_MEMBERS = 32  # The strongest stand for the rest.
_MOST_BINS = 1_000_000
_MOST_KNOTS = 200  # Of the mean response to one kind of event.
_LOCAL = 15  # Bins. What the members share more slowly than this is no part of the motif.
_PARTS = 8  # Of the recording, in each of which a member may answer more or less strongly.
_BLOCKS = 200  # Whose sums count as independent.


class AlignedMembers:
    """The members' activity over the time that was analysed, each moved back by its lag, so that
    an occurrence is a coincidence. A bin is as wide as a field."""

    def __init__(self, motif: Motif, own: MotifTimes, recording: Recording, clock: Clock) -> None:
        fields, time = motif.fields, ObservedTime(own.possible)
        self.step = max(2 * float(np.median(fields.width)), own.step, time.total / _MOST_BINS)
        size = max(int(time.total / self.step), 2)
        self.times = time.time(np.arange(size) * self.step)
        self._length, self._activations = motif.motif_length, own.times
        order = np.argsort(-fields.mass / fields.width, kind="stable")
        strongest = order[np.sort(np.unique(fields.unit[order], return_index=True)[1])]
        self.rows = []
        for field in strongest[:MOST_MEMBERS]:
            counts = recording.counts[fields.unit[field]]
            times = clock.time_of(recording, counts.indices) - fields.lag[field]
            seen = time.holds(times)
            bins = _between_knots(time.position(times[seen]) / self.step, size)
            self.rows.append(sparse.csr_matrix(bins.T @ np.sqrt(counts.data[seen])))
        rows = sparse.vstack(self.rows)
        # Members x members: the products of their fast parts. The filter is symmetric.
        self._coincidences = np.array(
            [rows @ _fast_part(_fast_part(row.toarray().ravel())) for row in self.rows]
        )
        np.fill_diagonal(self._coincidences, 0)

    def _latencies(self, tie: Tie) -> tuple[np.ndarray, float, float]:
        """The events, and the latencies within which the members may answer them."""
        assert isinstance(tie.row.variable, TestedEvents)
        assert tie.row.window is not None
        low, high = tie.row.window
        margin = high - low + self._length
        return tie.row.variable.times, low - margin, high + margin

    def share_near(self, ties: Sequence[Tie]) -> float:
        """Of the activations, at those latencies."""
        near = [count_near(self._activations, *self._latencies(tie)) for tie in ties]
        return float(np.any(near, axis=0).mean())

    def beyond(self, ties: Sequence[Tie], conditions: Sequence[Tie]) -> tuple[float, float]:
        """The p-value of the null that each answers the events of `ties` on its own, with a
        strength that may differ between parts of the recording and the labels of `conditions`;
        and an upper bound on the share of their coincidences that this leaves unexplained."""
        size = self.times.size
        design = sparse.hstack(list(map(self._design, ties)), "csr")
        near = np.flatnonzero(np.diff(design.indptr))  # Elsewhere there is no response to fit.
        design, sums = design[near], np.asarray(design.sum(0))
        gram = np.block([[(design.T @ design).toarray(), sums.T], [sums, size]])
        factor = linalg.cho_factor(gram + 1e-6 * np.eye(len(gram)))
        strata = [near * _PARTS // size, *(tie.stratum_of(self.times[near]) for tie in conditions)]
        n_blocks = int(np.clip(size // (2 * _LOCAL), 2, _BLOCKS))
        firsts = -(-np.arange(n_blocks) * size // n_blocks)
        total, squares, weights = np.zeros(size), np.zeros(n_blocks), np.empty(len(self.rows))
        for member, row in enumerate(self.rows):
            rest = row.toarray().ravel()
            fit = linalg.cho_solve(factor, np.append(design.T @ rest[near], row.sum()))
            values, response = rest[near] - fit[-1], design @ fit[:-1]
            for stratum in strata:
                power = np.maximum(np.bincount(stratum, response**2), 1e-12)
                response *= (np.bincount(stratum, values * response) / power)[stratum]
            rest[near] -= response
            rest = _fast_part(rest)
            weights[member] = max(rest @ rest / size, 1e-24) ** -0.5
            rest *= weights[member]
            total += rest
            squares += np.add.reduceat(np.square(rest, out=rest), firsts)
        products = np.add.reduceat(total**2, firsts) - squares
        error = max(products.std(ddof=1) / np.sqrt(n_blocks), 1e-12)
        # Chernoff's bound, as for the ties. The members and lags were fitted to this same data.
        score = -special.ndtri(special.stdtr(n_blocks - 1, -products.mean() / error))
        whole = weights @ self._coincidences @ weights
        most_left = (products.sum() + 2 * error * n_blocks) / max(whole, 1e-12)
        return float(np.exp(-(max(score, 0) ** 2) / 2)), float(most_left)

    def _design(self, tie: Tie) -> sparse.csr_matrix:
        """Bins x latencies. The responses to events that come close together add up."""
        events, low, high = self._latencies(tie)
        n_knots = int(min(3 * (high - low) / self.step, _MOST_KNOTS)) + 2
        bins, _, lags = pair_up(self.times, events, low, high)
        pairs = np.ones(bins.size), (bins, np.arange(bins.size))
        knots = _between_knots((lags - low) / (high - low) * (n_knots - 1), n_knots)
        return sparse.csr_matrix(pairs, (self.times.size, bins.size)) @ knots


def _fast_part(values: np.ndarray) -> np.ndarray:
    return values - ndimage.uniform_filter1d(values, _LOCAL)


def _between_knots(positions: np.ndarray, n_knots: int) -> sparse.csr_matrix:
    """Positions x knots: each shared between its two neighbours, as in linear interpolation."""
    first = np.minimum(positions.astype(np.int64), n_knots - 2)
    late = np.minimum(positions - first, 1)
    entries = np.column_stack([1 - late, late]).ravel(), (first[:, None] + [0, 1]).ravel()
    return sparse.csr_matrix((*entries, 2 * np.arange(first.size + 1)), (first.size, n_knots))
