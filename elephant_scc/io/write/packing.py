"""Findings as flat arrays and short texts: what the NIX and NWB layouts share.

Saved files are kept for years. Any change to these names or encodings needs a new
`FORMAT_VERSION`, and the files of every earlier version must still load.
"""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

import numpy as np
import quantities as pq

from ...core.variables import Label
from ...results.records import (
    FORMAT_VERSION,
    MEASURES,
    PARTS,
    Findings,
    Motif,
    Scale,
    stack_measures,
    stack_part,
)
from ..read.variables.arrays import as_labels

_TEXTS = ("kind", "reason", "caution")  # Kept among the facts, as "motifs_kinds" and so on.
_PACKED = ("motifs", "rejected", "parameters", "starts", "stops", "trials", "scales")
_FACTS = [one.name for one in fields(Findings) if one.name not in _PACKED]
# What each version added to the records. For an older file, their defaults say "unknown".
_ADDED = {
    2: ("kind", "order_p_value", "period", "reliability"),
    3: ("caution", "order_strength", "population_share", "conditions"),
    4: ("groups", "trial_ids", "positions", "name", "n_left_out"),
}

Columns = dict[str, np.ndarray]


def check_version(version: int, path: object, newest: int | None = None) -> None:
    """Refuse a layout that this release cannot know. A replay has a `newest` of its own."""
    if version > (newest := newest or FORMAT_VERSION):
        raise ValueError(
            f"{path} was saved by a newer elephant_scc, in format version {version}; this one "
            f"reads up to version {newest}. Upgrade elephant_scc to load it."
        )


@contextmanager
def damage_reported(path: object) -> Iterator[None]:
    """Turn whatever an incomplete result raises while it is unpacked into one clear error."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"The result in {path} is incomplete or was rewritten by another program "
            f"({type(error).__name__}: {error}). Load the file as elephant_scc saved it."
        ) from error


def pack_motifs(motifs: Sequence[Motif]) -> Columns:
    """One-dimensional numeric arrays that hold all of some motifs but their texts.

    A part's columns hold the entries of every motif end to end; "<part>_count" says how many each.
    """
    columns = stack_measures(motifs)
    for part in PARTS:
        columns |= {f"{part}_{name}": one for name, one in stack_part(motifs, part).items()}
    for part, name, arrays in (
        ("surrogates", "statistic", [motif.surrogate_statistics for motif in motifs]),
        ("values", "flat", [motif.values.ravel() for motif in motifs]),
    ):
        columns[f"{part}_{name}"] = np.concatenate([np.empty(0), *arrays])
        columns[f"{part}_count"] = np.array(list(map(len, arrays)), np.int64)
    return columns | {"n_lags": np.array([len(motif.values) for motif in motifs], np.int64)}


def _unpack_motifs(
    columns: Columns, texts: Mapping[str, Sequence[str]], lacking: set[str]
) -> tuple[Motif, ...]:
    def pieces(part: str, name: str) -> list[np.ndarray]:
        column, counts = columns[f"{part}_{name}"], columns[f"{part}_count"]
        if counts.sum() != len(column):
            raise ValueError(f"{len(column)} entries where {counts.sum()} were expected")
        return np.split(column, np.cumsum(counts))[:-1]

    own: dict[str, Any] = {**texts, "surrogate_statistics": pieces("surrogates", "statistic")}
    own |= {name: map(MEASURES[name], columns[name]) for name in MEASURES.keys() - lacking}
    for part, record in PARTS.items():
        own[part] = map(record, *(pieces(part, one.name) for one in fields(record)))
    shapes = zip(columns["n_lags"], columns["members_count"], strict=True)
    own["values"] = map(np.reshape, pieces("values", "flat"), shapes)
    rows = zip(*own.values(), strict=True)
    return tuple(Motif(**dict(zip(own, row, strict=True))) for row in rows)


def _tagged(value: Any) -> Any:
    """A JSON scalar, or a list that opens with the name of a type that JSON lacks."""
    if isinstance(value, pq.Quantity):
        if not value.dimensionality.string.isalpha():
            value = value.simplified
        return ["quantity", value.magnitude.tolist(), value.dimensionality.string]
    if isinstance(value, np.generic):
        return repr(value) if isinstance(value.item(), np.generic) else _tagged(value.item())
    if hasattr(value, "__array__"):  # Labels may come as a column of pandas.
        array = np.asarray(value)
        return ["array", array.tolist()] if array.dtype.kind in "biufU" else _tagged(array.tolist())
    if isinstance(value, bytes):
        return ["bytes", value.decode("latin-1")]
    if isinstance(value, Mapping):
        return ["dict", [[_tagged(key), _tagged(item)] for key, item in value.items()]]
    if isinstance(value, list | tuple | set | frozenset | range):
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return ["tuple" if isinstance(value, tuple) else "list", [_tagged(item) for item in items]]
    if value is None or isinstance(value, str | int | float):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def _unit(name: str) -> pq.Quantity:
    """Look a unit up, for `quantities` would evaluate the text."""
    unit = getattr(pq, name.removeprefix("1/"))
    if not isinstance(unit, pq.UnitQuantity):
        raise ValueError(f"{name!r} is not a unit")
    return 1 / unit if name.startswith("1/") else unit


def _untagged(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    tag, content, *unit = value
    if tag == "quantity":
        return pq.Quantity(content, _unit(*unit))
    if tag == "array":
        return np.array(content)
    if tag == "bytes":
        return content.encode("latin-1")
    if tag == "dict":
        return {_untagged(key): _untagged(item) for key, item in content}
    return {"list": list, "tuple": tuple}[tag](_untagged(item) for item in content)


def encode(values: Mapping[str, Any]) -> dict[str, str]:
    """Each value as JSON text, which keeps None, large integers and Quantities."""
    return {name: json.dumps(_tagged(value)) for name, value in values.items()}


def decode(texts: Mapping[str, str]) -> dict[str, Any]:
    """The inverse of `encode`."""
    return {name: _untagged(json.loads(text)) for name, text in texts.items()}


def pack_facts(findings: Findings) -> dict[str, str]:
    """All that is left of the findings beside the parameters and the arrays."""
    facts = {name: getattr(findings, name) for name in _FACTS}
    for name in ("motifs", "rejected"):
        for text in _TEXTS:
            facts[f"{name}_{text}s"] = [getattr(motif, text) for motif in getattr(findings, name)]
    return encode(facts)


def pack_stretches(findings: Findings) -> Columns:
    """The stretches of time that were analysed."""
    trials = {} if findings.trials is None else {"trial": findings.trials}
    return {"start": findings.starts, "stop": findings.stops, **trials}


def pack_scales(scales: Sequence[Scale]) -> Columns:
    """The time scales that were scanned."""
    return {
        one.name: np.array([getattr(scale, one.name) for scale in scales], one.type)
        for one in fields(Scale)
    }


def _labels_as_written(given: Any, rows: np.ndarray | None) -> tuple[Label | None, ...] | None:
    """Older formats kept labels only among the parameters, and so only if they came as a list."""
    is_list = isinstance(given, list | tuple | np.ndarray)
    if rows is None or not is_list or len(given) <= rows.max():
        return None
    return as_labels(given[row] for row in rows)


def unpack_findings(
    version: int,
    facts: Mapping[str, str],
    parameters: Mapping[str, str],
    stretches: Columns,
    scales: Columns,
    motifs: Columns,
    rejected: Columns,
) -> Findings:
    """Put together what `encode` and the `pack_` functions made, in that format version."""
    known, lists = decode(facts), {"motifs": motifs, "rejected": rejected}
    given, trials = decode(parameters), stretches.get("trial")
    lacking = {name for later, names in _ADDED.items() if later > version for name in names}
    if version == 1:  # All motifs had the recording's bins.
        known["first_format"], scales = 1, pack_scales(())
        for columns in lists.values():
            columns["members_reliability"] = np.full(len(columns["members_unit"]), np.nan)
            columns["bin_size"] = np.full(len(columns["n_lags"]), known["bin_size"])
            columns["motif_length"] = columns["n_lags"] * known["bin_size"]
    parts = {name: known[name] for name in _FACTS if name not in lacking}
    # After `apply`, the labels were in the order of the other data's units.
    units = np.arange(len(known["unit_ids"])) if known["n_folds"] > 1 else None
    for name, rows in ("groups", units), ("conditions", trials):
        if name in lacking:
            parts[name] = _labels_as_written(given.get(name), rows)
    for name, columns in lists.items():
        texts = {text: known[f"{name}_{text}s"] for text in _TEXTS if text not in lacking}
        parts[name] = _unpack_motifs(columns, texts, lacking)
    scanned = zip(*(scales[one.name].tolist() for one in fields(Scale)), strict=True)
    parts |= {"starts": stretches["start"], "stops": stretches["stop"], "trials": trials}
    return Findings(parameters=given, scales=tuple(Scale(*row) for row in scanned), **parts)
