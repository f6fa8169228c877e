"""Findings as flat arrays and short texts: what the NIX and NWB layouts share.

Saved files are kept for years. Any change to these names or encodings needs a new
`FORMAT_VERSION`, and the files of every earlier version must still load.
"""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import quantities as pq

from ...core.variables import Label
from ...results.records import (
    FORMAT_VERSION,
    UNKNOWN,
    Activations,
    ExplainedSpikes,
    Fields,
    Findings,
    Members,
    Motif,
    Scale,
)
from ..read.variables.arrays import as_labels

SCALARS: dict[str, type] = {
    "p_value": float,
    "population_p_value": float,
    "statistic": float,
    "significant": bool,
    "population_event": bool,
    "order_p_value": float,
    "period": float,
    "reliability": float,
    "bin_size": float,
    "motif_length": float,
    "order_strength": float,
    "population_share": float,
}
_TEXTS = ("kind", "reason", "caution")  # Kept among the facts, as "motifs_kinds" and so on.
# A part's columns hold the entries of every motif end to end; "<part>_count" says how many each.
PARTS: dict[str, dict[str, type]] = {
    "members": {
        "unit": np.int64,
        "lag": float,
        "participation": float,
        "jitter": float,
        "reliability": float,
    },
    "fields": {"unit": np.int64, "lag": float, "width": float, "mass": float},
    "activations": {"time": float, "amplitude": float, "warp": float, "trial": np.int64},
    "spikes": {"activation": np.int64, "unit": np.int64, "time": float},
}
_CLASSES = {
    "members": Members,
    "fields": Fields,
    "activations": Activations,
    "spikes": ExplainedSpikes,
}
_SCALES: dict[str, type] = {
    "bin_size": float,
    "motif_length": float,
    "n_candidates": int,
    "p_value": float,
    "gain": float,
}
_FACTS = (
    "unit_ids",
    "bin_size",
    "n_spikes",
    "is_signal",
    "n_folds",
    "warnings",
    "first_format",
    "conditions",
    "trial_ids",
    "groups",
    "positions",
    "name",
    "n_left_out",
)

Columns = dict[str, np.ndarray]


def check_version(version: int, path: object) -> None:
    """Refuse a layout that this release cannot know."""
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} was saved by a newer elephant_scc, in format version {version}; this one "
            f"reads up to version {FORMAT_VERSION}. Upgrade elephant_scc to load it."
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


def _join(arrays: Sequence[np.ndarray], dtype: type) -> np.ndarray:
    return np.concatenate([np.empty(0, dtype), *arrays]).astype(dtype)


def _split(column: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
    if counts.sum() != len(column):
        raise ValueError(f"{len(column)} entries where {counts.sum()} were expected")
    return np.split(column, np.cumsum(counts))[:-1]


def pack_motifs(motifs: Sequence[Motif]) -> Columns:
    """One-dimensional numeric arrays that hold all of some motifs but their texts."""
    columns: Columns = {
        name: np.array([getattr(motif, name) for motif in motifs], dtype)
        for name, dtype in SCALARS.items()
    }
    columns["population_event"] = np.array([motif.is_population for motif in motifs], bool)
    ragged: dict[str, dict[str, list[np.ndarray]]] = {
        part: {name: [getattr(getattr(motif, part), name) for motif in motifs] for name in names}
        for part, names in PARTS.items()
    }
    ragged["surrogates"] = {"statistic": [motif.surrogate_statistics for motif in motifs]}
    ragged["values"] = {"flat": [motif.values.ravel() for motif in motifs]}
    for part, named in ragged.items():
        for name, arrays in named.items():
            columns[f"{part}_{name}"] = _join(arrays, PARTS.get(part, {}).get(name, float))
        columns[f"{part}_count"] = np.array([len(array) for array in arrays], np.int64)
    columns["n_lags"] = np.array([len(motif.values) for motif in motifs], np.int64)
    return columns


def unpack_motifs(columns: Columns, texts: Mapping[str, Sequence[str]]) -> tuple[Motif, ...]:
    """The inverse of `pack_motifs`."""

    def pieces(part: str, name: str) -> list[np.ndarray]:
        return _split(columns[f"{part}_{name}"], columns[f"{part}_count"])

    parts = {part: {name: pieces(part, name) for name in names} for part, names in PARTS.items()}
    values, surrogates = pieces("values", "flat"), pieces("surrogates", "statistic")
    return tuple(
        Motif(
            values=values[row].reshape(columns["n_lags"][row], columns["members_count"][row]),
            surrogate_statistics=surrogates[row],
            **dict(zip(texts, words, strict=True)),
            **{name: dtype(columns[name][row]) for name, dtype in SCALARS.items()},
            **{
                part: _CLASSES[part](**{name: arrays[row] for name, arrays in named.items()})
                for part, named in parts.items()
            },
        )
        for row, words in enumerate(zip(*texts.values(), strict=True))
    )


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
        name: np.array([getattr(scale, name) for scale in scales], dtype)
        for name, dtype in _SCALES.items()
    }


def _unpack_scales(columns: Columns) -> tuple[Scale, ...]:
    rows = zip(*(columns[name].tolist() for name in _SCALES), strict=True)
    return tuple(Scale(**dict(zip(_SCALES, row, strict=True))) for row in rows)


def _unknown(columns: Columns, *names: str) -> Columns:
    return {name: np.full(len(columns["n_lags"]), np.nan) for name in names}


def _lacking_in_version_1(columns: Columns, bin_size: float) -> Columns:
    """All motifs had the recording's bins. Nothing else follows from such a file."""
    n_lags = columns["n_lags"]
    return {
        **_unknown(columns, "order_p_value", "period", "reliability"),
        "members_reliability": np.full(len(columns["members_unit"]), np.nan),
        "bin_size": np.full(len(n_lags), bin_size),
        "motif_length": n_lags * bin_size,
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
    if version == 1:
        known["first_format"], scales = 1, pack_scales(())
        for name, columns in lists.items():
            known[f"{name}_kinds"] = [UNKNOWN] * len(columns["n_lags"])
            lists[name] = columns | _lacking_in_version_1(columns, known["bin_size"])
    if version <= 3:
        # After `apply`, the labels were in the order of the other data's units.
        units = np.arange(len(known["unit_ids"])) if known["n_folds"] > 1 else None
        known["groups"] = _labels_as_written(given.get("groups"), units)
        known |= {"trial_ids": None, "positions": None, "name": "", "n_left_out": 0}
    if version <= 2:
        known["conditions"] = _labels_as_written(given.get("conditions"), trials)
        for name, columns in lists.items():
            known[f"{name}_cautions"] = [UNKNOWN] * len(columns["n_lags"])
            lists[name] = columns | _unknown(columns, "order_strength", "population_share")
    motifs_of = {
        name: unpack_motifs(columns, {text: known[f"{name}_{text}s"] for text in _TEXTS})
        for name, columns in lists.items()
    }
    return Findings(
        motifs=motifs_of["motifs"],
        rejected=motifs_of["rejected"],
        scales=_unpack_scales(scales),
        parameters=given,
        starts=stretches["start"],
        stops=stretches["stop"],
        trials=trials,
        **{name: known[name] for name in _FACTS},
    )
