"""A result as pandas tables, and tables as CSV files. Times are in seconds."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.files import atomic_path
from .records import Findings, Motif
from .tables import span_of

_FORMULA_STARTS = ("=", "+", "-", "@")


def _stack(findings: Findings, part: str, dtypes: dict[str, type]) -> pd.DataFrame:
    """The arrays of one part of every motif, end to end, beside the motif and its marks."""
    parts = [getattr(motif, part) for motif in findings.motifs]
    columns = {
        name: np.concatenate([np.empty(0, dtype), *(getattr(one, name) for one in parts)])
        for name, dtype in dtypes.items()
    }
    sizes = [len(getattr(one, next(iter(dtypes)))) for one in parts]
    index = np.repeat(np.arange(len(parts)), sizes)
    marks = {
        mark: np.array([getattr(motif, mark) for motif in findings.motifs], dtype=bool)[index]
        for mark in ("significant", "population_event")
    }
    return pd.DataFrame({"motif": index, **columns, **marks})


def _add_unit_ids(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    ids = pd.Series(findings.unit_ids).take(frame["unit"]).to_numpy()
    frame.insert(list(frame.columns).index("unit") + 1, "unit_id", ids)
    return frame


def _evidence(motifs: Sequence[Motif], label: str) -> pd.DataFrame:
    def column(read: Callable[[Motif], Any], dtype: type) -> np.ndarray:
        return np.array([read(motif) for motif in motifs], dtype=dtype)

    return pd.DataFrame(
        {
            label: np.arange(len(motifs)),
            "n_members": column(lambda motif: len(motif.members.unit), np.int64),
            "span_s": column(span_of, float),
            "n_activations": column(lambda motif: len(motif.activations.time), np.int64),
            "p_value": column(lambda motif: motif.p_value, float),
            "statistic": column(lambda motif: motif.statistic, float),
            "population_p_value": column(lambda motif: motif.population_p_value, float),
            "significant": column(lambda motif: motif.significant, bool),
            "population_event": column(lambda motif: motif.population_event, bool),
        }
    )


def _motifs(findings: Findings) -> pd.DataFrame:
    return _evidence(findings.motifs, "motif")


def _rejected(findings: Findings) -> pd.DataFrame:
    frame = _evidence(findings.rejected, "candidate").drop(columns="n_activations")
    return frame.assign(reason=[motif.reason for motif in findings.rejected])


def _members(findings: Findings) -> pd.DataFrame:
    dtypes: dict[str, type] = {
        "unit": np.int64,
        "lag": float,
        "participation": float,
        "jitter": float,
    }
    frame = _add_unit_ids(_stack(findings, "members", dtypes), findings)
    return frame.rename(columns={"lag": "lag_s", "jitter": "jitter_s"})


def _activations(findings: Findings) -> pd.DataFrame:
    trial: dict[str, type] = {} if findings.trials is None else {"trial": np.int64}
    dtypes = {**trial, "time": float, "amplitude": float, "warp": float}
    frame = _stack(findings, "activations", dtypes)
    frame.insert(1, "activation", frame.groupby("motif").cumcount())
    return frame.rename(columns={"time": "time_s"})


def _spikes(findings: Findings) -> pd.DataFrame:
    frame = _stack(findings, "spikes", {"activation": np.int64, "unit": np.int64, "time": float})
    if findings.trials is not None:
        trials = [motif.activations.trial[motif.spikes.activation] for motif in findings.motifs]
        frame.insert(2, "trial", np.concatenate([np.empty(0, np.int64), *trials]))
    return _add_unit_ids(frame, findings).rename(columns={"time": "time_s"})


_TABLES = {
    "motifs": _motifs,
    "members": _members,
    "activations": _activations,
    "spikes": _spikes,
    "rejected": _rejected,
}


def make_frame(findings: Findings, table: str) -> pd.DataFrame:
    """One of the tables of a result, by name."""
    if table not in _TABLES:
        raise ValueError(f"There is no table {table!r}. Choose one of: {', '.join(_TABLES)}.")
    return _TABLES[table](findings)


def _as_text(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running text that starts like a formula."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    ):
        return f"'{cell}"
    return cell


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table in UTF-8, with its text safe to open in a spreadsheet."""
    text = {
        name: pd.Series(map(_as_text, column), index=frame.index, dtype=object)
        for name, column in frame.items()
        if column.dtype.kind == "O"
    }
    with atomic_path(path) as scratch:
        # With this line ending, a cell that holds either of its characters is quoted.
        frame.assign(**text).to_csv(
            scratch, index=False, lineterminator="\r\n", errors="backslashreplace"
        )
