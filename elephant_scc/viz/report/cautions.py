"""The caution of a motif in the report, with the correlogram that it asks the reader to look at."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from ...detect.kinds.fine_timing import LEAST_REACH, close_pairs
from ...detect.kinds.trains import Train, train_of
from ...results import claims
from ...results.records import UNKNOWN, Motif
from ..plots import style
from . import pictures

if TYPE_CHECKING:
    from ...result import MotifResult

STEP = 0.0001  # Seconds in a bin of the correlogram.
MOST_SPIKES = 200_000  # The first so many show its shape well enough.


def caution_part(result: MotifResult, index: int, pictured: bool = True) -> str:
    """A fragment of the page; empty for a motif that was checked and has no caution."""
    motif = result.findings.motifs[index]
    if motif.caution == UNKNOWN:
        return '<p class="note">It was not checked for faults of recording and sorting.</p>'
    if not claims.has_caution(motif):
        return ""
    text = f'<p class="caution">Caution: {escape(motif.caution)}</p>'
    if not pictured:
        return text
    trains, which = _trains(result, motif)
    caption = (
        f"The correlograms of all pairs of members, summed, from {which}, in bins of 0.1 ms. "
        "Separate neurons give a curve that is smooth over a millisecond. A narrow peak or a hole "
        "at zero points to one cell in several clusters, or to shared noise."
    )
    image = _picture(*summed_correlogram(trains), index)
    return f"{text}<figure>{image}<figcaption>{caption}</figcaption></figure>"


def summed_correlogram(trains: list[Train]) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of spikes of different trains at each lag, both ways; and the edges in seconds."""
    last = round(LEAST_REACH / STEP)
    # A sample clock puts many lags on the very edge of a bin: round those all one way.
    bins = np.floor(close_pairs(trains, LEAST_REACH + STEP)[0] / STEP + 0.501).astype(np.int64)
    half = np.bincount(bins, minlength=last + 1)[: last + 1]
    counts = np.concatenate((half[:0:-1], [2 * half[0]], half[1:]))
    return counts, (np.arange(-last, last + 2) - 0.5) * STEP


def _trains(result: MotifResult, motif: Motif) -> tuple[list[Train], str]:
    """The members' spikes, and which they are. A loaded result has the motif's own alone."""
    recording, spikes = result.recording, motif.spikes
    if recording is not None and recording.spike_times is not None:
        times, which = (
            [train_of(recording, unit).time for unit in motif.members.unit],
            "their spikes",
        )
    else:
        clock = spikes.time + spikes.activation * (
            1 + (np.ptp(spikes.time) if spikes.time.size else 0)
        )
        times = [np.sort(clock[spikes.unit == unit]) for unit in motif.members.unit]
        which = "only the spikes that the motif explains"
    if (pooled := np.concatenate(times)).size > MOST_SPIKES:
        end = np.partition(pooled, MOST_SPIKES)[MOST_SPIKES]
        times, which = [own[own < end] for own in times], f"{which} (the first {MOST_SPIKES:,})"
    return [Train(own, np.ones(own.size)) for own in times], which


def _picture(counts: np.ndarray, edges: np.ndarray, index: int) -> str:
    figure = pictures.blank_figure(2.0)
    ax = style.tidy_axes(figure.add_subplot())
    ax.stairs(counts, 1000 * edges, fill=True, color=style.INK)
    ax.set_xlim(1000 * edges[[0, -1]])
    style.label(ax, "lag between two members (ms)", "pairs of spikes")
    return pictures.embed(figure, f"Summed correlogram of the members of motif {index}")
