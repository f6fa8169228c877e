"""The report of some motifs, with a section on their replay."""

from __future__ import annotations

import base64
import io
import os
from html import escape
from typing import TYPE_CHECKING

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...core.files import atomic_path
from ...core.messages import printable
from ...followup.replay import bursts as population_bursts
from ...results import replay_tables
from ...results.replay_records import ReplayFindings
from ...results.tables import html_table
from ..plots.replay_rasters import choose_events, plot_replay, size_for
from .page import write_report

if TYPE_CHECKING:
    from ...result import MotifResult

_N_PICTURED = 8
_END_OF_LINKS = "</nav>"


def write_replay_report(
    replay: ReplayFindings, result: MotifResult, path: str | os.PathLike[str]
) -> None:
    """Write the result's page, with the replay as its first section."""
    with atomic_path(path) as scratch:
        write_report(result, scratch)
        added = f' <a href="#replay">Replay</a>{_END_OF_LINKS}\n{_section(replay)}'
        page = scratch.read_text(encoding="utf-8").replace(_END_OF_LINKS, added, 1)
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")


def _section(replay: ReplayFindings) -> str:
    table = html_table(replay_tables.HEADER, replay_tables.summary_rows(replay))
    return "\n".join(
        [
            '<section id="replay"><h2>Replay</h2>',
            f"<p><b>{escape(replay_tables.headline(replay))}</b></p>",
            *(f'<p class="caution">Warning: {escape(printable(w))}</p>' for w in replay.warnings),
            f'<div class="table">{table}</div>',
            f"<p>{'<br>'.join(map(escape, replay_tables.summary_notes(replay)))}</p>",
            _picture(replay) if replay.passed.any() else "",
            f'<p class="note">{escape(_method(replay))}</p></section>',
        ]
    )


def _picture(replay: ReplayFindings) -> str:
    width, height = size_for(len(choose_events(replay, None, _N_PICTURED)))
    figure, stream = Figure(figsize=(width, height), dpi=150, layout="constrained"), io.BytesIO()
    plot_replay(replay, None, _N_PICTURED, figure)
    FigureCanvasAgg(figure).print_png(stream)
    return (
        f'<figure><img alt="The best replay events" style="max-width:{10 * width:.0f}%" '
        f'src="data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}">'
        "<figcaption>The best events, with each member at the height of its lag. The best of many "
        "events look orderly even by chance, so the evidence is the table.</figcaption></figure>"
    )


def _method(replay: ReplayFindings) -> str:
    shortest, longest = (f"{1000 * one:g}" for one in population_bursts.DURATIONS)
    bursts = (
        f"Events were bursts of {shortest} to {longest} ms in which the summed rate, smoothed "
        f"over {1000 * population_bursts.SMOOTHING:g} ms, rose {population_bursts.THRESHOLD:g} "
        "standard deviations above its mean. "
    )
    return (
        f"{bursts if replay.parameters['events'] is None else ''}An event's score was the "
        "likelihood of the members' spike times along a line through their lags, averaged over "
        "speeds, offsets and both directions. It was compared with shuffles of the lags among the "
        "members that fired. A motif's p-value is the larger of a binomial test on the events "
        "that passed and a test of all events together against shuffled orders, with Holm's "
        "correction for the motifs."
    )
