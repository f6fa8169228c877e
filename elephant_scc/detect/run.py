"""What the steps of one analysis at one time scale hand to each other."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.ranges import expand
from ..core.recording import Recording
from ..core.workers import Workers
from ..preprocessing.binning import wider_columns
from ..solver.events import Events
from ..solver.likelihood.placement import Placement
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.template import Template
from .kinds.rules import follows_shared_rate
from .options import Options
from .significance.p_values import Verdict
from .significance.population import PopulationShuffle
from .significance.surrogates import Null


@dataclass(frozen=True, eq=False)
class Run:
    """What stays the same throughout."""

    recording: Recording
    events: Events
    options: Options
    null: Null
    n_tests: int
    """The folds times the scales: the factor by which each p-value is corrected."""
    rng: np.random.Generator
    workers: Workers
    finest: Recording
    """The same data at the finest scale of the scan."""

    @property
    def motif_length(self) -> float:
        return self.events.length * self.recording.bin_size

    @cached_property
    def first_spike(self) -> np.ndarray:
        """Where each event starts among all spikes, or all samples of a signal at the finest
        scale; and where the last one ends."""
        counts, fine = self.recording.counts, self.finest.counts
        if not self.recording.is_signal:
            first = np.zeros(counts.nnz + 1, np.int32)
            np.cumsum(counts.data, out=first[1:])
            return first
        column = wider_columns(self.finest, self.recording.bin_size)[0][fine.indices]
        is_new = np.append(np.diff(column, prepend=-1) != 0, True)
        is_new[fine.indptr] = True
        return np.flatnonzero(is_new).astype(np.int32)

    def spikes_of(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spikes that some events hold, end to end, and how many each holds."""
        first = self.first_spike[events]
        sizes = self.first_spike[events + 1] - first
        return expand(first, sizes), sizes

    @cached_property
    def stretches(self) -> np.ndarray:
        return np.column_stack((self.recording.edges[:-1], self.recording.edges[1:]))

    @cached_property
    def test_events(self) -> Events:
        """With each bin given the highest shared rate within a window of it. A surrogate must not
        gain by moving spikes out of a burst, to where they would be more of a surprise."""
        from scipy.ndimage import maximum_filter1d

        events = self.events
        return events._replace(gain=maximum_filter1d(events.gain, 2 * events.window + 1))

    @cached_property
    def population_shuffle(self) -> PopulationShuffle:
        return PopulationShuffle(self.recording, self.test_events)

    def emptied(self) -> "Run":
        """Without the events themselves. It still serves to describe a rejected candidate."""
        large = "weight", "background", "place", "key", "column_weight"
        nothing: dict[str, Any] = dict.fromkeys(large, np.empty(0))
        return replace(self, events=self.events._replace(**nothing))

    def new_scope(self) -> Scope:
        """All of the data, with no motif on it yet."""
        return Scope(self.events, self.stretches)

    @property
    def whole_trials(self) -> bool:
        return self.options.surrogate_method == "trial_shuffle"


@dataclass(frozen=True, eq=False)
class Candidate:
    """A template and how its tests went. `reason` says why it fell, if it did."""

    template: Template
    verdict: Verdict
    reason: str = ""
    fold: int = 0
    population_p_value: float = np.nan
    population_share: float = np.nan
    population_event: bool = False
    """By the second test alone. The search goes by it; a motif's kind rests on more."""
    recurrence: float = 0.0
    """The mean overlap of its members with those of its versions in the other searches."""
    reliability: float = np.nan
    member_reliability: np.ndarray | float = np.nan
    placement: Placement | None = None
    weights: np.ndarray | None = None
    """The paper's solver's own: members x lags, from one motif length before the template's 0."""
    gain: float = 0.0
    """What it adds to the objective."""

    def with_population(self, dealt: Verdict, alpha: float) -> "Candidate":
        """With the verdict of the second test, on the same blocks as the first."""
        share = float(np.clip(1 - dealt.excess / max(self.verdict.excess, 1e-12), 0, 1))
        explained = follows_shared_rate(dealt.p_value, share, alpha)
        return replace(
            self,
            population_p_value=dealt.p_value,
            population_share=share,
            population_event=explained,
        )
