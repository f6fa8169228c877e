"""One time axis for a whole recording, even if each trial has a clock of its own."""

import numpy as np

from ...results.records import Findings, Motif

_COMPACT_GAP = 0.1  # Between trials, as a share of their median length.


class Timeline:
    """Turns a trial and a time into a position, in seconds.

    Where the stretches follow each other on one clock, the position is the time. Otherwise the
    trials are laid end to end, with room between them: so much that a window around an activation
    never reaches the next trial or, if `compact`, just enough to tell them apart.
    """

    def __init__(self, findings: Findings, compact: bool = False) -> None:
        starts, stops = findings.starts, findings.stops
        self.trials = np.zeros(len(starts), int) if findings.trials is None else findings.trials
        self.own_clocks = bool(np.any(starts[1:] < stops[:-1] - findings.bin_size / 2))
        self.trial_starts = np.full(self.trials.max() + 1, np.inf)
        self.trial_stops = np.full(self.trials.max() + 1, -np.inf)
        np.minimum.at(self.trial_starts, self.trials, starts)
        np.maximum.at(self.trial_stops, self.trials, stops)
        self.offsets = np.zeros(len(self.trial_starts))
        if self.own_clocks and compact:
            used = np.unique(self.trials)
            lengths = (self.trial_stops - self.trial_starts)[used]
            room = lengths + _COMPACT_GAP * np.median(lengths)
            self.offsets[used] = np.cumsum(room) - room - self.trial_starts[used]
        elif self.own_clocks:
            self.offsets = np.arange(len(self.offsets)) * 2 * (stops.max() - starts.min())
        self.starts = self.position(self.trials, starts)
        self.stops = self.position(self.trials, stops)

    def position(self, trial: np.ndarray, time: np.ndarray) -> np.ndarray:
        return time + self.offsets[trial]

    def of_activations(self, motif: Motif) -> np.ndarray:
        return self.position(motif.activations.trial, motif.activations.time)

    def of_explained(self, motif: Motif) -> np.ndarray:
        return self.position(motif.activations.trial[motif.spikes.activation], motif.spikes.time)

    def gaps(self, start: float, stop: float) -> np.ndarray:
        """The parts of a window that were not analysed, as rows of a start and a stop."""
        low = np.r_[start, np.sort(self.stops)].clip(start, stop)
        high = np.r_[np.sort(self.starts), stop].clip(start, stop)
        return np.column_stack((low, high))[high - low > 1e-4 * (stop - start)]
