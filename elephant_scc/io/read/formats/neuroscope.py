"""Neuroscope and Klusters sessions: a .res and a .clu file for each shank."""

import filecmp
from pathlib import Path
from xml.etree import ElementTree

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import check_text_size, choose, foreign_errors
from ..clock import Clock
from ..options import ReadOptions
from ..registry import shank_files, shank_names
from ..tables import load_table
from ..to_neo import from_unit_times, split_by_unit

_FIRST_UNIT = 2
"""Cluster 0 holds artefacts and cluster 1 unsorted spikes."""


def read(path: Path, options: ReadOptions) -> list[neo.SpikeTrain]:
    """The sorted clusters. Their numbers repeat across shanks, so ids read "s1c2"."""
    options.allow("a Neuroscope session", "table")
    sessions = {base.name: (base, shanks) for base, shanks in shank_files(path).items()}
    base, shanks = choose(sessions, options.table, "session")
    rate = _sampling_rate(base.with_name(f"{base.name}.xml"), options)
    units: dict[tuple[int, int], np.ndarray] = {}
    for shank in shanks:
        samples, clusters = _shank_spikes(base, shank)
        for cluster, times in zip(*split_by_unit(clusters, samples / rate), strict=True):
            if cluster >= _FIRST_UNIT:
                units[shank, cluster] = times
        limits.check_spikes(sum(map(len, units.values())))
    if not units:
        raise ValueError(
            "It has only clusters 0 and 1, which are not units. Sort the spikes first."
        )
    notes.describe(f"a Neuroscope session at {rate:g} Hz")
    notes.add("Clusters 0 and 1 are not units, and are left out.")
    return from_unit_times(
        [f"s{shank}c{cluster}" for shank, cluster in units],
        list(units.values()),
        options,
        Clock("s"),
        columns={"shank": [key[0] for key in units], "cluster": [key[1] for key in units]},
    )


def _sampling_rate(xml: Path, options: ReadOptions) -> float:
    if not xml.is_file():
        return options.rate(None, f"{xml.name} is missing")
    check_text_size(xml.stat().st_size)
    try:
        stated = float(ElementTree.parse(xml).findtext("acquisitionSystem/samplingRate", ""))
    except (ElementTree.ParseError, ValueError):
        stated = None
    return options.rate(stated, f"{xml.name} has no readable samplingRate")


def _shank_spikes(base: Path, shank: int) -> tuple[np.ndarray, np.ndarray]:
    """The sample and the cluster of each spike on a shank."""
    res, clu = (_shank_file(base, shank, kind) for kind in ("res", "clu"))
    samples, clusters = _numbers(res), _numbers(clu)[1:]
    if len(samples) != len(clusters):
        raise ValueError(
            f"{res.name} has {len(samples):,} spikes and {clu.name} has {len(clusters):,} after "
            "its opening count of clusters. They must come from the same sorting."
        )
    return samples, clusters


def _shank_file(base: Path, shank: int, kind: str) -> Path:
    names = shank_names(base, shank, kind)
    present = [file for file in names if file.is_file()]
    if len(present) > 1 and not filecmp.cmp(names[0], names[1], shallow=False):
        raise ValueError(f"{names[0].name} and {names[1].name} differ. Move the stale one away.")
    return (present or names)[0]


def _numbers(file: Path) -> np.ndarray:
    if not file.is_file():
        raise ValueError(f"{file.name} is missing. Each shank needs both its .res and its .clu.")
    check_text_size(file.stat().st_size)
    with foreign_errors(f"a list of whole numbers in {file.name}"):
        numbers = load_table(file).rows[0].dropna()
        whole = numbers.to_numpy(dtype=np.int64)
    if numbers.dtype.kind == "f" and (whole != numbers).any():
        raise ValueError(f"{file.name} must hold one whole number a line. Use it as it was sorted.")
    return whole
