"""The report's figures. They never pass through pyplot."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, zip_longest
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy
from PIL import Image

from ...core.messages import printable
from ...core.ranges import pairs_within
from ...core.recording import Deconvolution, Recording
from ...results.claims import has_caution
from ...results.records import Findings, Motif
from ...results.relations import Relation, RelationFindings
from ..plots import style
from ..plots.followups import plot_relations
from ..plots.motifs import draw_members, draw_occurrences, motif_height, plot_surrogates
from ..plots.spikes import Spikes

_WIDTH = 10  # Inches.
_TICK_ROOM = 0.45
_TEST_WIDTH = 1.35
_MOTIF_NAME = re.compile(r"^motif \d+(, |.*\n)")
_DPI = 150
_N_TRACES = 6
_LAG_STEP = 0.0001  # Seconds in a bin of the correlogram.
_N_LAGS = 50  # On each side of 0.
_MOST_CORRELATED = 200_000  # The first so many spikes show a correlogram's shape well enough.


class Picture(NamedTuple):
    """A figure as the page holds it."""

    description: str
    png: str
    """In base 64."""
    width: int
    height: int


class Album:
    """Turns figures into pictures and, given a format, also saves each in `folder`."""

    def __init__(self, folder: Path, file_format: str | None) -> None:
        self.folder, self.file_format = folder, file_format

    def add(self, drawn: Figure | Axes, name: str, description: str) -> Picture:
        """A PNG of 256 colours keeps the page small."""
        figure = drawn.figure.figure
        canvas, stream = FigureCanvasAgg(figure), io.BytesIO()
        with _any_glyphs():
            canvas.draw()
            image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            if self.file_format:
                figure.savefig(self.folder / f"{name}.{self.file_format}", dpi=2 * _DPI)
        _quantize(image).save(stream, "PNG", compress_level=3)
        return Picture(description, base64.b64encode(stream.getvalue()).decode(), *image.size)


def _quantize(image: Image.Image) -> Image.Image:
    """The quick method takes the mean of like colours, so the paper is made white again."""
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) > 250] = 255
    image.putpalette(palette.ravel().tolist())
    return image


@contextmanager
def _any_glyphs() -> Iterator[None]:
    """No warning about names that the font cannot draw: the tables give them in full."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def blank_figure(
    width: float, height: float, layout: Literal["constrained", "tight", "none"] = "constrained"
) -> Figure:
    """An empty figure of this size in inches."""
    figure = style.EditableFigure(figsize=(width, height), dpi=_DPI)
    figure.set_layout_engine(layout)
    FigureCanvasAgg(figure)
    return figure


def wide_axes(height: float) -> Axes:
    """Empty axes across the page."""
    return blank_figure(_WIDTH, height, "tight").add_subplot()


def motif_figure(
    spikes: Spikes, index: int, found: RelationFindings | None, tie: Relation | None
) -> Figure:
    """Side by side: its occurrences, its map, its tie, its caution's correlogram and its test."""
    findings = spikes.findings
    height = min(motif_height(findings, [index]), 3.2)
    figure = blank_figure(_WIDTH, height, "none")
    figure.subplots_adjust(left=0, right=1, bottom=0.55 / height, top=1 - 0.4 / height)
    shares = {
        "occurrences": 5,
        "map": 3 * _has_map(findings),
        "tie": 4 * (tie is not None),
        "correlogram": 3 * has_correlogram(spikes, index),
    }
    places = _places({name: share for name, share in shares.items() if share}, findings)
    for name, (left, width) in places.items():
        if name == "tie" and found and tie:
            axes = list(plot_relations(found, [tie], figure).values())
        else:
            axes = [style.tidy_axes(figure.add_subplot())]
        for ax in axes:
            box = ax.get_position(original=True)
            ax.set_position((left, box.y0, width, box.height))
        if name == "occurrences":
            draw_occurrences(ax, spikes, index)
        elif name == "map" and findings.positions is not None:
            draw_members(ax, findings, index, findings.positions)
        elif name == "correlogram":
            _draw_correlogram(ax, spikes, findings.motifs[index])
        elif name == "test":
            plot_surrogates(spikes.result, index, ax=ax)
        for one in axes:
            _place_labels(one, _room_for_ids(findings) if name == "occurrences" else _TICK_ROOM)
        if name in ("map", "tie", "test"):  # The first panel has named the motif.
            style.set_title(ax, _MOTIF_NAME.sub("", ax.get_title("left")))
    return figure


def _has_map(findings: Findings) -> bool:
    """Where most units share their place, as on tetrodes, their dots would hide each other."""
    points = findings.positions
    if points is None:
        return False
    return 2 * len(np.unique(points[np.isfinite(points).all(axis=1)], axis=0)) > len(points)


def _room_for_ids(findings: Findings) -> float:
    return 0.1 + 0.08 * max(len(style.shortened(one)) for one in findings.unit_ids)


def _place_labels(ax: Axes, left: float) -> None:
    """At fixed distances in inches, which spares matplotlib the measuring of every tick's label."""
    ax.xaxis.set_label_coords(0.5, 0, offset_copy(ax.transAxes, ax.figure.figure, y=-0.25))
    ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, ax.figure.figure, x=-left))


def _places(shares: dict[str, int], findings: Findings) -> dict[str, tuple[float, float]]:
    """Each panel's left and width, and then the test's. A layout engine would double the time."""
    before = 0.25 + np.array([_room_for_ids(findings), *[_TICK_ROOM] * len(shares)])
    after = np.array([*(0.45 * (name == "map") for name in shares), 0.1])
    free = _WIDTH - _TEST_WIDTH - before.sum() - after.sum()
    widths = np.r_[np.array(list(shares.values())) * free / sum(shares.values()), _TEST_WIDTH]
    lefts = np.cumsum(before + widths + after) - widths - after
    places = zip(lefts / _WIDTH, widths / _WIDTH, strict=True)
    return dict(zip([*shares, "test"], places, strict=True))


def has_correlogram(spikes: Spikes, index: int) -> bool:
    """Whether a motif has a caution that the exact times of spikes can bear out."""
    return has_caution(spikes.findings.motifs[index]) and not spikes.is_sampled


def _draw_correlogram(ax: Axes, spikes: Spikes, motif: Motif) -> None:
    """A result without its recording has only the spikes that the motif explains."""
    whole = spikes.recording is not None
    trains = [
        (spikes.of_unit(unit) if whole else spikes.explained(motif, unit)[1]).position
        for unit in motif.members.unit
    ]
    counts, edges = summed_correlogram(trains)
    ax.stairs(counts, 1000 * edges, fill=True, color=style.INK)
    ax.set_xlim(1000 * edges[[0, -1]])
    ax.locator_params(nbins=4)
    title = "correlogram" if whole else "correlogram,\nexplained spikes only"
    style.label(ax, "lag between members (ms)", "pairs of spikes", title)


def summed_correlogram(trains: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of spikes of different trains at each lag, both ways; and the edges in seconds."""
    times, train = np.concatenate(trains), np.repeat(range(len(trains)), list(map(len, trains)))
    order = np.argsort(times)[:_MOST_CORRELATED]
    times, train = times[order], train[order]
    first, second = pairs_within(times, (_N_LAGS + 1) * _LAG_STEP)
    lags = (times[second] - times[first])[train[first] != train[second]]
    # A sample clock puts many lags on the very edge of a bin: round those all one way.
    half = np.bincount((lags / _LAG_STEP + 0.501).astype(int), minlength=_N_LAGS + 1)[: _N_LAGS + 1]
    counts = np.concatenate((half[:0:-1], [2 * half[0]], half[1:]))
    return counts, (np.arange(-_N_LAGS, _N_LAGS + 2) - 0.5) * _LAG_STEP


def traces_figure(findings: Findings, recording: Recording, done: Deconvolution) -> Figure:
    """Some traces with their events: a member of each motif in turn, then the busiest cells."""
    rows = {str(unit_id): row for row, unit_id in enumerate(done.unit_ids)}
    members = chain(*zip_longest(*(motif.members.unit.tolist() for motif in findings.motifs)))
    busiest = np.argsort(-np.diff(recording.counts.indptr), kind="stable").tolist()
    units = [
        unit
        for unit in dict.fromkeys(chain(members, busiest))
        if unit is not None and str(recording.unit_ids[unit]) in rows
    ][:_N_TRACES]
    figure = blank_figure(_WIDTH, 0.85 * len(units) + 0.5, "tight")
    axes = figure.subplots(len(units), sharex=True, squeeze=False)[:, 0]
    for ax, unit in zip(axes, units, strict=True):
        draw_trace(style.tidy_axes(ax), recording, done, unit, rows[str(recording.unit_ids[unit])])
    axes[-1].set_xlabel("time (s)", fontsize=style.FONT_SIZE)
    axes[-1].ticklabel_format(axis="x", useOffset=False, style="plain")
    return figure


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
