"""From Neo signals to their samples, deconvolved if that was asked for or is needed."""

from collections.abc import Sequence

import neo
import numpy as np
from scipy import sparse

from ...core.identity import choose_ids, trial_order
from ...core.ranges import expand
from ...core.recording import Deconvolution, SignalKind
from ...core.workers import Workers, single_threaded_blas
from ..request import Request, Window
from ..sampled import (
    Samples,
    choose_samples,
    frame_of_signal,
    samples_of_signal,
    warn_of_unused_cells,
)
from .decision import LEAST_FRAMES, judge_signal
from .population import CellEvents, deconvolve_cells, excerpts, kept_traces

MOST_JUDGED = 64  # Cells from which the kind of signal is told.
EXAMPLE_FRAMES = 1500  # Of each trace, kept for the report.
_FRAMES_A_COPY = 512  # Few enough to stay in the cache while they are transposed.


class ChosenFrames:
    """The frames of one or more signals that lie in the window, with their stretches end to end."""

    def __init__(self, signals: Sequence[neo.AnalogSignal], window: Window):
        self.arrays = [np.asarray(signal) for signal in signals]
        self.parts, _, absent = zip(*map(frame_of_signal, signals), strict=True)
        ids, names = [part.stated_ids for part in self.parts], [part.names for part in self.parts]
        self.channels = np.array(trial_order(ids, names))
        self.stretches, self.first, last = choose_samples(self.parts, window)
        self.offsets = np.cumsum([0, *map(len, self.arrays)])
        self.edges = np.append(0, np.cumsum(last - self.first))
        self.absent = np.take_along_axis(np.array(absent), self.channels, axis=1)

    def of_stretch(self, stretch: int) -> tuple[np.ndarray, np.ndarray]:
        """A view of its frames x channels, and the channel of each cell."""
        part = self.stretches.parts[stretch]
        start = self.first[stretch] - self.offsets[part]
        length = self.edges[stretch + 1] - self.edges[stretch]
        return self.arrays[part][start : start + length], self.channels[part]

    def read(self, cells: np.ndarray) -> np.ndarray:
        """Cells x frames."""
        kind = np.result_type(np.float32, *{array.dtype for array in self.arrays})
        traces = np.empty((cells.size, self.edges[-1]), kind)
        for stretch in range(self.edges.size - 1):
            frames, channels = self.of_stretch(stretch)
            own = traces[:, self.edges[stretch] : self.edges[stretch + 1]]
            for start in range(0, len(frames), _FRAMES_A_COPY):
                some = slice(start, start + _FRAMES_A_COPY)
                own[:, some] = frames[some, channels[cells]].T
        return traces

    def varying_cells(self) -> np.ndarray:
        """Those that are neither flat throughout nor NaN for a whole trial."""
        varies = np.zeros(self.channels.shape[1], bool)
        for stretch in range(self.edges.size - 1):
            frames, channels = self.of_stretch(stretch)
            varies |= (frames.max(axis=0) > frames.min(axis=0))[channels]
        return np.flatnonzero(varies & ~self.absent[np.unique(self.stretches.parts)].any(axis=0))


@single_threaded_blas()  # Its threads would change the last digits of the events.
def treat_signals(
    signals: Sequence[neo.AnalogSignal], request: Request, window: Window, workers: Workers
) -> tuple[list[Samples], SignalKind, Deconvolution | None]:
    """The samples of each signal, what the signals hold, and how they were deconvolved, if so."""
    chosen = ChosenFrames(signals, window)
    cells = chosen.varying_cells()
    judged, edges = excerpts(chosen.edges)
    some = np.array_split(cells[:: max(-(-cells.size // MOST_JUDGED), 1)], 8)
    traces = np.concatenate([chosen.read(few)[:, judged] for few in some])
    kind = judge_signal(traces[traces.max(axis=1) > traces.min(axis=1)], edges)
    if not request.deconvolves(kind):
        return [samples_of_signal(signal) for signal in signals], kind, None
    first = chosen.parts[0]
    ids = choose_ids(first.stated_ids, first.names)
    if chosen.edges[-1] < LEAST_FRAMES:
        raise ValueError(
            f"The signal has {chosen.edges[-1]} frames, and deconvolving needs {LEAST_FRAMES} to "
            "measure a cell's noise. Give more data, or pass deconvolve=False."
        )
    if not cells.size:
        raise ValueError(
            "Every cell of the signal is flat or NaN, so there is nothing to deconvolve. Check "
            "that it holds the fluorescence traces."
        )
    if unused := np.setdiff1d(np.arange(len(ids)), cells).tolist():
        warn_of_unused_cells([ids[cell] for cell in unused], "flat or all NaN")
    found, lost_shared = deconvolve_cells(chosen.read, cells, chosen.edges, first.period, workers)
    decays = np.full(len(ids), np.nan)
    decays[cells] = [one.decay for one in found]
    longest = int(np.diff(chosen.edges).argmax())
    frames, channels = chosen.of_stretch(longest)
    examples = frames[:EXAMPLE_FRAMES, channels].T.astype(np.float32)
    traces, n_averaged = kept_traces(chosen.read, cells, len(ids), int(chosen.edges[-1]))
    record = Deconvolution(
        ids, decays, examples, longest, first.period, traces, n_averaged, chosen.edges, lost_shared
    )
    return _as_samples(chosen, cells, found), kind, record


def _as_samples(chosen: ChosenFrames, cells: np.ndarray, found: list[CellEvents]) -> list[Samples]:
    """The events back on each signal's own frames and channels."""
    columns = expand(chosen.first, np.diff(chosen.edges))
    rows = np.repeat(cells, [one.frames.size for one in found])
    frames, sizes, _ = (np.hstack(column) for column in zip(*found, strict=True))
    shape = chosen.channels.shape[1], chosen.offsets[-1]
    events = sparse.csc_matrix((sizes, (rows, columns[frames])), shape)
    limits = zip(chosen.offsets[:-1], chosen.offsets[1:], strict=True)
    return [
        part._replace(values=events[:, start:stop].tocsr()[np.argsort(channels)])
        for part, channels, (start, stop) in zip(chosen.parts, chosen.channels, limits, strict=True)
    ]
