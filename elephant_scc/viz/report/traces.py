"""The report's picture of some fluorescence traces with their events."""

from __future__ import annotations

from html import escape
from itertools import chain, zip_longest
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ...core.messages import printable
from ...core.recording import Deconvolution, Recording
from ...results.records import Findings
from ..plots import style
from . import pictures

if TYPE_CHECKING:
    from ...result import MotifResult

N_TRACES = 6
_CAPTION = (
    "The start of some traces as they were given, motifs' members first. Below each are its "
    "events; height is size. Each clear transient should open with an event, and there should be "
    "few elsewhere. A rise that most cells share is taken for neuropil, and has none."
)


def traces_body(result: MotifResult) -> str:
    """Empty unless the result still holds a recording that was deconvolved."""
    recording = result.recording
    if recording is None or recording.deconvolution is None:
        return ""
    done = recording.deconvolution
    rows = {str(unit_id): row for row, unit_id in enumerate(done.unit_ids)}
    units = [
        unit
        for unit in _units_by_interest(result.findings, recording)
        if str(recording.unit_ids[unit]) in rows
    ][:N_TRACES]
    figure = pictures.blank_figure(0.85 * len(units) + 0.5)
    axes = figure.subplots(len(units), sharex=True, squeeze=False)[:, 0]
    for ax, unit in zip(axes, units, strict=True):
        draw_trace(style.tidy_axes(ax), recording, done, unit, rows[str(recording.unit_ids[unit])])
    axes[-1].set_xlabel("time (s)", fontsize=style.FONT_SIZE)
    axes[-1].ticklabel_format(axis="x", useOffset=False, style="plain")
    image = pictures.embed(figure, "Fluorescence traces and their events")
    return f"<figure>{image}<figcaption>{escape(_CAPTION)}</figcaption></figure>"


def draw_trace(ax: Axes, recording: Recording, done: Deconvolution, unit: int, row: int) -> None:
    """`unit` is the cell's row in the recording, and `row` that in `done`."""
    trace = done.examples[row].astype(np.float64)
    times = recording.starts[done.example_stretch] + (np.arange(trace.size) + 0.5) * done.period
    ax.plot(times, (trace - trace.min()) / (np.ptp(trace) or 1), color=style.INK, linewidth=0.5)
    events = recording.counts[unit]
    at = recording.time_of(events.indices)
    shown = (recording.stretch_of(events.indices) == done.example_stretch) & (at <= times[-1])
    sizes = events.data[shown] / events.data[shown].max(initial=1)
    ax.vlines(at[shown], -0.5, -0.45 + 0.4 * sizes, color=style.PALETTE[1], linewidth=1)
    decay = f"decay {done.decays[row]:.2g} s" if np.isfinite(done.decays[row]) else "no event"
    label = f"{printable(recording.unit_ids[unit]):.18}\n{decay}"
    ax.set_ylabel(
        label, rotation=0, ha="right", va="center", fontsize=style.FONT_SIZE, parse_math=False
    )
    ax.set(yticks=[], ylim=(-0.55, 1.05), xmargin=0)


def _units_by_interest(findings: Findings, recording: Recording) -> list[int]:
    """A member of each motif in turn, then the other units, those with most events first."""
    members = chain(*zip_longest(*(motif.members.unit.tolist() for motif in findings.motifs)))
    busiest = np.argsort(-np.diff(recording.counts.indptr), kind="stable").tolist()
    return [unit for unit in dict.fromkeys(chain(members, busiest)) if unit is not None]
