"""Whether a motif's members share more than the drive of some events.

Units that each answer a stimulus on their own repeat a pattern. But once each one's mean response
is taken away, what is left of them is independent.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, ndimage, sparse, special

from ...core.recording import Recording
from ...results.records import Motif
from ...results.relation_records import TestedEvents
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
        design = sparse.hstack([*map(self._design, ties), np.ones((size, 1))], "csr")
        gram = (design.T @ design).toarray()
        factor = linalg.cho_factor(gram + 1e-6 * np.eye(len(gram)))
        strata = [np.arange(size) * _PARTS // size]
        for tie in conditions:
            at = self.times + tie.lag
            strata.append(np.where(tie.observed.holds(at), tie.strata(at) + 1, 0))
        total, squares = np.zeros((2, 2, size))  # Without the responses, and with them.
        for row in self.rows:
            values = row.toarray().ravel()
            fit = linalg.cho_solve(factor, design.T @ values)
            values, response = values - fit[-1], design @ fit - fit[-1]
            for stratum in strata:
                power = np.maximum(np.bincount(stratum, response**2), 1e-12)
                response *= (np.bincount(stratum, values * response) / power)[stratum]
            rest = np.array([values - response, values])
            rest -= ndimage.uniform_filter1d(rest, _LOCAL)
            rest /= max(rest[0].std(), 1e-12)
            total += rest
            squares += rest**2
        n_blocks = int(np.clip(size // (2 * _LOCAL), 2, _BLOCKS))
        left, whole = total**2 - squares
        products = np.bincount(np.arange(size) * n_blocks // size, left)
        error = max(products.std(ddof=1) / np.sqrt(n_blocks), 1e-12)
        # Chernoff's bound, as for the ties. The members and lags were fitted to this same data.
        score = -special.ndtri(special.stdtr(n_blocks - 1, -products.mean() / error))
        most_left = (left.sum() + 2 * error * n_blocks) / max(whole.sum(), 1e-12)
        return float(np.exp(-(max(score, 0) ** 2) / 2)), float(most_left)

    def _design(self, tie: Tie) -> sparse.csr_matrix:
        """Bins x latencies. The responses to events that come close together add up."""
        events, low, high = self._latencies(tie)
        n_knots = int(min(3 * (high - low) / self.step, _MOST_KNOTS)) + 2
        bins, _, lags = pair_up(self.times, events, low, high)
        pairs = np.ones(bins.size), (bins, np.arange(bins.size))
        knots = _between_knots((lags - low) / (high - low) * (n_knots - 1), n_knots)
        return sparse.csr_matrix(pairs, (self.times.size, bins.size)) @ knots


def _between_knots(positions: np.ndarray, n_knots: int) -> sparse.csr_matrix:
    """Positions x knots: each shared between its two neighbours, as in linear interpolation."""
    first = np.minimum(positions.astype(np.int64), n_knots - 2)
    late = np.minimum(positions - first, 1)
    entries = np.column_stack([1 - late, late]).ravel(), (first[:, None] + [0, 1]).ravel()
    return sparse.csr_matrix((*entries, 2 * np.arange(first.size + 1)), (first.size, n_knots))
