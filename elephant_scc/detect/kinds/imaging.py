"""What the fluorescence says of a motif: how slowly its cells rise, and whether they only carry
copies of one signal, as from motion, neuropil or crosstalk."""

from typing import NamedTuple

import numpy as np

from ...core.recording import Deconvolution, Recording
from ...results.records import Motif
from .cautions import Fault, named
from .trains import evenly, stretch_at

AROUND = 0.5  # Seconds either side of an event, in which a cell's rise lies; two frames at least.
RISE, SMOOTHING = 0.25, 0.1  # Seconds either side: over which a rise is taken, and of each mean.
LEAST_NOISE = 0.05  # Of a trace's deviation, for traces without noise.
OWN_VARIATION = 0.4
"""A member's own scatter between activations, over its mean rise, under which it may be a copy. A
cell that skips one activation in seven reaches that, however equal its responses."""
AS_NOISE = 1.5  # Times that at other moments: scatter up to here shows nothing of a cell's own.
VARIES = 0.15  # Of the mean size, by which large activations exceed small ones beyond noise.
DIP, MANY_DIPS = 0.25, 0.25  # Of the members' rise, and of the other cells. Spikes make no dips.
NEAR = 0.5  # Of the usual distance between cells: the members lie in one patch.
MOST_CELLS, MOST_MOMENTS = 60, 400  # That are looked at.


class _Traces(NamedTuple):
    done: Deconvolution
    rows: np.ndarray  # of the recording's units; -1 for one that was not imaged

    @property
    def period(self) -> float:
        return self.done.period * self.done.frames_a_sample

    def at(self, units: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Units x the shape of `samples`."""
        traces, rows = self.done.traces, self.rows[units]
        values = [traces[row].take(samples, mode="clip") * (row >= 0) for row in rows]
        return np.array(values, np.float32)

    def rises(self, units: np.ndarray, samples: np.ndarray) -> np.ndarray:
        half, blur = max(round(RISE / self.period), 1), int(SMOOTHING / self.period)
        near = samples[..., None] + np.arange(-blur, blur + 1)
        return np.asarray((self.at(units, near + half) - self.at(units, near - half)).mean(-1))


def rise_time(recording: Recording, motif: Motif) -> float:
    """The seconds in which the usual member's mean transient goes from 10 to 90 % of its height;
    0 without traces. It is aligned on the member's own events, so that no jitter lengthens it."""
    if recording.deconvolution is None or not motif.spikes.time.size:
        return 0.0
    traces, spikes = _traces_of(recording, recording.deconvolution), motif.spikes
    samples = _samples(recording, traces, spikes.time, motif.activations.trial[spikes.activation])
    reach, units, lengths = max(round(AROUND / traces.period), 2), np.unique(spikes.unit), []
    for unit in units[evenly(units.size, MOST_CELLS)]:
        own = np.flatnonzero(spikes.unit == unit)
        onsets = samples[own[np.unique(spikes.activation[own], return_index=True)[1]]]
        mean = traces.at(np.array([unit]), onsets[:, None] + np.arange(-reach, reach + 1))[0].mean(
            0
        )
        rising = np.maximum.accumulate(np.maximum(mean - np.median(mean[:reach]), 0))
        lengths.append(np.count_nonzero((rising > 0.1 * rising[-1]) & (rising < 0.9 * rising[-1])))
    return float((np.median(lengths) + 1) * traces.period)


def look_for_copies(recording: Recording, motif: Motif, has_order: bool) -> Fault:
    """Copies of one signal keep their ratios, while cells vary on their own.

    Fixed ratios show nothing if all activations are alike. So their size must vary, or other cells
    must dip, as when the tissue moves. Copies that only vary in size cannot have an order.
    """
    if recording.deconvolution is None or motif.activations.time.size < 3:
        return Fault()
    traces, members = _traces_of(recording, recording.deconvolution), motif.members.unit
    others = np.setdiff1d(np.flatnonzero(traces.rows >= 0), members)
    cells, others = (own[evenly(own.size, MOST_CELLS)] for own in (members, others))
    anywhere = evenly(traces.done.traces.shape[1], MOST_MOMENTS)
    usual = traces.rises(cells, anywhere)
    noise = _noise(usual)
    moments = _moments(recording, traces, motif, cells, noise)
    rises = traces.rises(cells, moments) / noise
    gains = rises.mean(1)
    height = float(np.median(np.abs(gains)))
    if np.count_nonzero(gains) < 2 or not height:
        return Fault()
    scatter, by_noise = _scatter(rises, gains), _scatter(usual / noise, gains)
    own = np.sqrt(np.maximum(scatter**2 - by_noise**2, 0)) / np.maximum(np.abs(gains), 1e-9)
    if np.median(own) >= OWN_VARIATION:
        return Fault()
    is_artefact, near = (
        bool(np.median(scatter / by_noise) < AS_NOISE),
        _are_near(recording, members),
    )
    small, large = np.quantile(gains @ rises / (gains @ gains), [0.25, 0.9])
    varies = large - small > VARIES + 3 * np.median(by_noise) / np.linalg.norm(gains)
    if (
        is_artefact
        and others.size
        and _share_that_dip(traces, others, moments, height) >= MANY_DIPS
    ):
        sign = "while many other cells dip, as when the tissue moves: check the registration"
    elif varies and not has_order and (is_artefact or near is not False):
        sign = (
            "like copies of one signal, as from neuropil, crosstalk or a split cell: compare "
            "their traces and outlines"
        )
    else:
        return Fault()
    names = named([recording.unit_ids[unit] for unit in np.sort(members)])
    where = ", all in one patch," if near else ""
    return Fault(f"Cells {names}{where} rise in fixed ratios, {sign}.", is_artefact)


def _traces_of(recording: Recording, done: Deconvolution) -> _Traces:
    rows = {str(unit): row for row, unit in enumerate(done.unit_ids)}
    return _Traces(done, np.array([rows.get(str(unit), -1) for unit in recording.unit_ids]))


def _samples(
    recording: Recording, traces: _Traces, time: np.ndarray, trial: np.ndarray
) -> np.ndarray:
    stretch = stretch_at(recording, time, trial)
    frames = traces.done.edges[stretch] + (time - recording.starts[stretch]) / traces.done.period
    return np.asarray(frames // traces.done.frames_a_sample, np.int64)


def _noise(rises: np.ndarray) -> np.ndarray:
    return np.maximum(1.4826 * np.median(np.abs(rises), axis=1, keepdims=True), LEAST_NOISE)


def _moments(
    recording: Recording, traces: _Traces, motif: Motif, cells: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """The sample at which the cells rise most, for each of some activations."""
    some = evenly(motif.activations.time.size, MOST_MOMENTS)
    time = motif.activations.time[some] + np.median(motif.members.lag)
    samples = _samples(recording, traces, time, motif.activations.trial[some])
    reach = max(round(AROUND / traces.period), 1)
    near = samples[:, None] + np.arange(-reach, reach + 1, max(reach // 5, 1))
    rises = traces.rises(cells, near) / noise[..., None]
    mean = rises.mean(1)
    gains = mean[:, mean.sum(0).argmax()]
    return np.asarray(near[np.arange(some.size), np.tensordot(gains, rises, 1).argmax(1)])


def _scatter(rises: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Of each cell's rises about what the other cells predict, if all keep the ratios `gains`."""
    weights = gains * (1 - np.eye(gains.size))
    errors = rises - (gains / (weights @ gains))[:, None] * (weights @ rises)
    return np.maximum(np.quantile(np.abs(errors), 0.85, axis=1) / 1.44, LEAST_NOISE)


def _share_that_dip(
    traces: _Traces, cells: np.ndarray, moments: np.ndarray, height: float
) -> float:
    noise = _noise(traces.rises(cells, evenly(traces.done.traces.shape[1], MOST_MOMENTS)))
    changes = np.median(traces.rises(cells, moments) / noise, axis=1)
    return float(np.mean(changes < -max(DIP * height, 1)))


def _are_near(recording: Recording, members: np.ndarray) -> bool | None:
    """None if it is not known where they lie."""
    points = recording.positions
    if points is None or np.isnan(points[members]).any():
        return None
    own, everyone = (
        np.nanmedian(np.linalg.norm(some - np.nanmedian(some, axis=0), axis=1))
        for some in (points[members], points)
    )
    return bool(own < NEAR * everyone)
