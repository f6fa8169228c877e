"""Elephant's surrogate methods as nulls: seeded, and on a clock that starts at zero."""

import random
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import neo
import numpy as np
import quantities as pq

from ...core.ranges import cut_up
from ...core.recording import Recording
from ...solver.events import Events, weigh
from .surrogates import Draw, Null, Sample, make_sample

ELEPHANT_METHODS = (
    "dither_spikes",
    "dither_spikes_with_refractory_period",
    "dither_spike_train",
    "jitter_spikes",
    "randomise_spikes",
    "shuffle_isis",
    "joint_isi_dithering",
    "isi_dithering",
    "bin_shuffling",
    "trial_shifting",
)
REFRACTORY = 0.004  # Seconds. Elephant keeps a train's shortest interval, if that is less.
_GLOBAL_RANDOM_STATE = threading.Lock()


def elephant_null(recording: Recording, method: str) -> Null:
    """A null that hands each unit's spikes in each stretch to Elephant."""
    if recording.is_signal:
        raise ValueError(
            f"surrogate_method={method!r} moves spikes, and the data is a signal. "
            "Use 'local_shift', 'unit_shuffle' or 'trial_shuffle'."
        )

    def null(events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator) -> Draw:
        units = np.flatnonzero(np.diff(sample.row_start)).tolist()
        stretches = np.unique(recording.stretch_of(blocks[:, 0]))

        def draw(source: np.random.Generator) -> Sample:
            with _seeded_globals(int(source.integers(2**32))):
                rows = {
                    unit: _redraw_unit(recording, events, unit, stretches, method) for unit in units
                }
            return make_sample(events.n_units, rows, blocks) if rows else sample

        return draw

    return null


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Elephant draws on both global generators; lend them to it and put them back."""
    with _GLOBAL_RANDOM_STATE, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        states = np.random.get_state(), random.getstate()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
        try:
            yield
        finally:
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])


def _redraw_unit(
    recording: Recording, events: Events, unit: int, stretches: np.ndarray, method: str
) -> tuple[np.ndarray, np.ndarray]:
    """One unit's surrogate bins and weights."""
    columns, times = recording.spikes_of(unit)
    moved = []
    for stretch in stretches:
        low, high = recording.edges[stretch : stretch + 2]
        inside = times[slice(*np.searchsorted(columns, [low, high]))] - recording.starts[stretch]
        duration = (high - low) * recording.bin_size
        inside = np.sort(inside.clip(0, duration - 1e-6 * recording.bin_size))
        if inside.size:
            train = neo.SpikeTrain(inside, units="s", t_stop=duration)
            inside = _surrogate(train, method, recording.bin_size, events.window)
        moved.append(
            low + (inside / recording.bin_size + 1e-8).astype(np.int64).clip(0, high - low - 1)
        )
    bins, counts = np.unique(np.concatenate(moved, dtype=np.int32), return_counts=True)
    return bins, weigh(bins, counts, events.n_bins, events.burst_gap, events.burst_share[unit])


def _surrogate(train: neo.SpikeTrain, method: str, bin_size: float, window: int) -> np.ndarray:
    """Surrogate spike times. Spikes move by up to half a window either way, or within a window."""
    from elephant.spike_train_surrogates import surrogates

    dt = window * bin_size / (1 if method == "jitter_spikes" else 2) * pq.s
    if method == "trial_shifting":
        return _shift_pieces(train, bin_size, window, dt)
    if method == "bin_shuffling":
        return _shuffle_bins(train, bin_size, window)
    extras: dict[str, Any] = {}
    if method == "dither_spikes_with_refractory_period":  # The name alone asks for none.
        method, extras = "dither_spikes", {"refractory_period": REFRACTORY * pq.s}
    elif method in ("dither_spikes", "dither_spike_train"):
        extras = {"edges": False}  # Or spikes that leave the stretch are lost.
    elif method in ("joint_isi_dithering", "isi_dithering"):
        extras = {"dither": dt, "truncation_limit": 4 * dt, "sigma": dt / 10}  # They ignore `dt`.
    return surrogates(train, 1, method, dt=dt, **extras)[0].rescale("s").magnitude


def _shuffle_bins(train: neo.SpikeTrain, bin_size: float, window: int) -> np.ndarray:
    """Elephant shuffles windows of an even number of bins, and drops what lands past the train's
    end. So it gets the whole windows and then the rest, on a clock that counts bins."""
    from elephant.spike_train_surrogates import bin_shuffling

    n_bins, half = round(float(train.t_stop) / bin_size), window // 2
    bins = np.minimum(np.floor(train.magnitude / bin_size + 1e-8), n_bins - 1) + 0.5
    whole = n_bins - n_bins % (2 * half)
    rest = (n_bins - whole) // 2
    for low, high, reach in (0, whole, half), (whole, whole + 2 * rest, rest):
        if (own := (low < bins) & (bins < high)).any():
            piece = neo.SpikeTrain(bins[own] - low, units="s", t_stop=high - low)
            moved = bin_shuffling(piece, reach, bin_size=1 * pq.s)[0].magnitude
            bins[own] = low + np.floor(moved) + 0.5
    return bins * bin_size


def _shift_pieces(
    train: neo.SpikeTrain, bin_size: float, window: int, dt: pq.Quantity
) -> np.ndarray:
    """Trial shifting, with a long stretch cut into trials that leave none of it over."""
    from elephant.spike_train_surrogates import surrogates

    whole = np.array([[0, round(float(train.t_stop) / bin_size)]])
    pieces, times = cut_up(whole, 32 * window)[0] * bin_size, train.magnitude
    trials = [
        neo.SpikeTrain(times[(times >= low) & (times < high)] - low, units="s", t_stop=high - low)
        for low, high in pieces
    ]
    shifted = surrogates(trials, 1, "trial_shifting", dt=dt)[0]
    return np.concatenate(
        [
            low + trial.rescale("s").magnitude
            for low, trial in zip(pieces[:, 0], shifted, strict=True)
        ]
    )
