"""The result as one HTML page that needs no network. `templates/report.html` lays it out."""

from __future__ import annotations

import os
import platform
import re
from collections import Counter
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import quantities as pq

from ...core.files import atomic_path, writing
from ...core.messages import printable
from ...results import relations, tables
from ...results.phrases import format_estimate, format_p, format_time
from ...results.records import Findings
from ...results.relations import RelationFindings
from ...results.replay import ReplayFindings, summarise
from .. import pages
from ..pages import render
from ..plots.followups import N_SHOWN, plot_relations, plot_replay
from ..plots.overview import activations_height, plot_activations
from ..plots.raster import plot_raster, raster_height
from ..plots.spikes import Spikes
from . import methods, pictures
from .pictures import Album

if TYPE_CHECKING:
    from ...result import MotifResult

FIGURE_FORMATS = ("svg", "pdf")
MOST_PICTURED = 60  # Later motifs have words and tables alone, which keeps the page small.
_MOST_IN_RASTER = 12
_N_REPLAYS = 8
_OWN_FIGURE = re.compile(r"(motif-\d+|raster|activations|traces|relations|replay)\.(svg|pdf)")
_LIBRARIES = ("elephant", "neo", "quantities", "numpy", "scipy", "numba", "matplotlib")


def figure_folder(path: str | os.PathLike[str]) -> Path:
    """Where the figures of the page at `path` are saved: `report_figures` for `report.html`."""
    return Path(path).with_name(f"{Path(path).stem}_figures")


def write_report(
    result: MotifResult,
    path: str | os.PathLike[str],
    figures: str | None = None,
    replay: ReplayFindings | None = None,
) -> None:
    """Write the page and, if `figures` names a format, each figure in `figure_folder(path)`.

    All are written under temporary names, and then renamed.
    """
    if figures is not None and figures not in FIGURE_FORMATS:
        raise ValueError(f'figures must be "svg", "pdf" or None; got {figures!r}.')
    with atomic_path(path) as scratch:
        album = Album(figure_folder(scratch), figures)
        album.folder.mkdir()
        page = render("report/templates/report.html", **_content(result, replay, album))
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
        if figures:
            _replace_figures(album.folder, figure_folder(path))


def _replace_figures(new: Path, folder: Path) -> None:
    """Those of an earlier report in this format go, since they may show motifs that are gone."""
    made = list(new.iterdir())
    with writing(folder):
        folder.mkdir(exist_ok=True)
        for old in folder.iterdir():
            if _OWN_FIGURE.fullmatch(old.name) and old.suffix in {one.suffix for one in made}:
                old.unlink()
        for file in made:
            os.replace(file, folder / file.name)


def _content(result: MotifResult, replay: ReplayFindings | None, album: Album) -> dict[str, Any]:
    findings, spikes = result.findings, Spikes(result)
    found, failure = pages.relations_of(result)
    return {
        "name": printable(findings.name),
        "warnings": [*map(printable, findings.warnings), *filter(None, [failure])],
        "summary": tables.summarise(findings),
        "motifs": [_motif(spikes, index, found, album) for index in range(len(findings.motifs))],
        "most_pictured": MOST_PICTURED,
        "what": spikes.noun,
        "has_course": any(map(spikes.follows_course, range(len(findings.motifs)))),
        "by_trial": findings.trials is not None,
        "relations": found and _relations(found, album),
        "replay": replay and _replay(replay, album),
        "scales": _scales(findings),
        "rejected": _rejected(findings),
        "reasons": Counter(motif.reason for motif in findings.rejected).most_common(),
        "methods": methods.methods_paragraph(findings),
        "parameters": _parameters(findings),
        "version": findings.parameters["version"],
        "versions": [
            ("Python", platform.python_version()),
            *((name, metadata.version(name)) for name in _LIBRARIES),
        ],
        **_overview(result, album),
    }


def _motif(
    spikes: Spikes, index: int, found: RelationFindings | None, album: Album
) -> dict[str, Any]:
    findings, motif = spikes.findings, spikes.findings.motifs[index]
    picture, members = None, pages.members_of(motif)
    if index < MOST_PICTURED:
        tie = next(iter(pages.ties_of(found, index)), None)
        figure = pictures.motif_figure(spikes, index, found, tie)
        picture = album.add(figure, f"motif-{index}", f"Motif {index}: occurrences and test")
    return {
        "index": index,
        **pages.facts_of(findings, index, found),
        "is_ensemble": motif.is_ensemble,
        "sentence": pages.sentence_of(findings, index, found),
        "picture": picture,
        "has_correlogram": pictures.has_correlogram(spikes, index),
        "members": (
            ["unit", *members[0]],
            [
                [printable(findings.unit_ids[unit]), *member.values()]
                for unit, member in zip(motif.members.unit, members, strict=True)
            ],
        ),
    }


def _overview(result: MotifResult, album: Album) -> dict[str, Any]:
    findings, recording = result.findings, result.recording
    every = list(range(len(findings.motifs)))
    raster = activations = traces = None
    if every or recording is not None:
        shown = (pages.ensembles_of(findings) or every)[:_MOST_IN_RASTER]
        ax = pictures.wide_axes(raster_height(findings, shown) + 0.3)
        plot_raster(result, shown, ax=ax)
        raster = album.add(ax, "raster", "Raster of the units, sorted by motif")
    if every:
        shown = every[:MOST_PICTURED]
        ax = pictures.wide_axes(activations_height(len(shown), findings.trials is not None))
        plot_activations(result, shown, ax=ax)
        activations = album.add(ax, "activations", "Activations of each motif")
    if recording is not None and recording.deconvolution is not None:
        figure = pictures.traces_figure(findings, recording, recording.deconvolution)
        traces = album.add(figure, "traces", "Fluorescence traces and their events")
    return {"raster": raster, "activations": activations, "traces": traces}


def _relations(found: RelationFindings, album: Album) -> dict[str, Any]:
    """Each ensemble's surest tie is in its own picture, so the next ones are drawn here."""
    picture, every = None, pages.ensembles_of(found.findings)
    if rows := [row for index in every for row in pages.ties_of(found, index)[1:3]][:N_SHOWN]:
        ax, *_ = plot_relations(found, rows, None, pictures.blank_figure).values()
        picture = album.add(ax, "relations", "Further ties")
    return {
        "headline": relations.headline(found),
        "header": relations.HEADER[:-1],
        "rows": [row[:-1] for row in relations.summary_rows(found, found.ties)],
        "picture": picture,
        "notes": relations.summary_notes(found),
        "method": methods.RELATE,
    }


def _replay(replay: ReplayFindings, album: Album) -> dict[str, Any]:
    picture = None
    if replay.passed.any():
        ax, *_ = plot_replay(replay, None, _N_REPLAYS, None, pictures.blank_figure)
        picture = album.add(ax, "replay", "The best replay events")
    summary = summarise(replay)._replace(warnings=list(map(printable, replay.warnings)))
    return {**summary._asdict(), "picture": picture, "method": methods.replay_paragraph(replay)}


def _scales(findings: Findings) -> list[tuple[object, ...]]:
    own = np.array([(one.bin_size, one.motif_length) for one in findings.motifs]).reshape(-1, 2)
    rows: list[tuple[object, ...]] = []
    for scale in findings.scales:
        # A motif's length may be that of its scale, rounded up to whole bins.
        here = np.isclose(own[:, 0], scale.bin_size)
        here &= np.abs(own[:, 1] - scale.motif_length) < 0.999 * scale.bin_size
        rows.append(
            (
                format_time(scale.bin_size),
                format_time(scale.motif_length),
                scale.n_candidates,
                format_p(scale.p_value),
                f"{float(f'{scale.gain:.2g}'):,.0f}",
                ", ".join(map(str, np.flatnonzero(here))) or "none",
            )
        )
    return rows


def _rejected(findings: Findings) -> list[tuple[object, ...]]:
    return [
        (
            index,
            len(motif.members.unit),
            format_estimate(motif.span, motif.bin_size),
            format_time(motif.bin_size),
            format_p(motif.p_value),
            motif.reason,
            tables.format_ids([findings.unit_ids[unit] for unit in motif.members.unit]),
        )
        for index, motif in enumerate(findings.rejected)
    ]


def _parameters(findings: Findings) -> list[tuple[str, str]]:
    """The keywords. What else the parameters hold has a place of its own on the page."""
    scanned = ("bin_size", "motif_length") if findings.scales else ()
    return [
        (name, "chosen by the scan" if name in scanned and value is None else _format_value(value))
        for name, value in findings.parameters.items()
        if name not in ("version", "reading", "decays")
    ]


def _format_value(value: Any) -> str:
    if isinstance(value, pq.Quantity) and value.ndim:
        numbers = np.array2string(value.magnitude, threshold=20, separator=", ")
        return f"{' '.join(numbers.split())} {value.dimensionality.string}"
    if isinstance(value, list | tuple) and len(value) > 20:
        counts = ", ".join(f"{one} ({n:,})" for one, n in Counter(map(str, value)).most_common(20))
        return printable(f"{len(value):,} values; the most frequent: {counts}")
    return printable(value)
