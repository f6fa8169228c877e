"""A result as pandas tables, and tables as CSV files. Times are in seconds.

The manual promises that a column keeps its position, so a new one goes last.
"""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.files import atomic_path
from .records import Findings, Motif, trial_conditions
from .tables import span_of

_FORMULA_STARTS = ("=", "+", "-", "@")


def _column(motifs: Sequence[Motif], name: str, dtype: type = float) -> np.ndarray:
    return np.array([getattr(motif, name) for motif in motifs], dtype)


def _time_scales(motifs: Sequence[Motif]) -> dict[str, np.ndarray]:
    return {f"{name}_s": _column(motifs, name) for name in ("bin_size", "motif_length")}


def _stack(findings: Findings, part: str, dtypes: dict[str, type]) -> pd.DataFrame:
    """The arrays of one part of every motif, end to end, beside the motif and its marks."""
    parts = [getattr(motif, part) for motif in findings.motifs]
    columns = {
        name: np.concatenate([np.empty(0, dtype), *(getattr(one, name) for one in parts)])
        for name, dtype in dtypes.items()
    }
    sizes = [len(getattr(one, next(iter(dtypes)))) for one in parts]
    index = np.repeat(np.arange(len(parts)), sizes)
    marks = {name: column[index] for name, column in _marks(findings.motifs).items()}
    kinds = _column(findings.motifs, "kind", str)[index]
    return pd.DataFrame({"motif": index, **columns, **marks, "kind": kinds})


def _marks(motifs: Sequence[Motif]) -> dict[str, np.ndarray]:
    return {
        "significant": _column(motifs, "significant", bool),
        "population_event": _column(motifs, "is_population", bool),
    }


def _trial_ids(findings: Findings, trials: pd.Series) -> pd.Series:
    return pd.Series(findings.ids_of_trials(trials.to_numpy()))


def _add_unit_ids(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    ids = pd.Series(findings.unit_ids).take(frame["unit"]).to_numpy()
    frame.insert(list(frame.columns).index("unit") + 1, "unit_id", ids)
    return frame


def _evidence(motifs: Sequence[Motif], label: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            label: np.arange(len(motifs)),
            "n_members": np.array([len(motif.members.unit) for motif in motifs], np.int64),
            "span_s": np.array([span_of(motif) for motif in motifs], float),
            "n_activations": np.array([len(motif.activations.time) for motif in motifs], np.int64),
            "p_value": _column(motifs, "p_value"),
            "statistic": _column(motifs, "statistic"),
            "population_p_value": _column(motifs, "population_p_value"),
            **_marks(motifs),
        }
    )


def _motifs(findings: Findings) -> pd.DataFrame:
    motifs = findings.motifs
    return _evidence(motifs, "motif").assign(
        kind=_column(motifs, "kind", str),
        reliability=_column(motifs, "reliability"),
        order_p_value=_column(motifs, "order_p_value"),
        period_s=_column(motifs, "period"),
        **_time_scales(motifs),
        order_strength=_column(motifs, "order_strength"),
        population_share=_column(motifs, "population_share"),
        caution=_column(motifs, "caution", str),
    )


def _rejected(findings: Findings) -> pd.DataFrame:
    frame = _evidence(findings.rejected, "candidate").drop(columns="n_activations")
    reasons = _column(findings.rejected, "reason", str)
    return frame.assign(reason=reasons, **_time_scales(findings.rejected))


def _members(findings: Findings) -> pd.DataFrame:
    dtypes: dict[str, type] = {
        "unit": np.int64,
        "lag": float,
        "participation": float,
        "jitter": float,
    }
    frame = _add_unit_ids(_stack(findings, "members", dtypes), findings)
    reliability = [motif.members.reliability for motif in findings.motifs]
    frame["reliability"] = np.concatenate([np.empty(0), *reliability])
    frame["caution"] = _column(findings.motifs, "caution", str)[frame["motif"]]
    if findings.groups is not None:
        frame["group"] = pd.Series(findings.groups).take(frame["unit"]).to_numpy()
    return frame.rename(columns={"lag": "lag_s", "jitter": "jitter_s"})


def _activations(findings: Findings) -> pd.DataFrame:
    trial: dict[str, type] = {} if findings.trials is None else {"trial": np.int64}
    dtypes = {**trial, "time": float, "amplitude": float, "warp": float}
    frame = _stack(findings, "activations", dtypes)
    frame.insert(1, "activation", frame.groupby("motif").cumcount())
    if (labels := trial_conditions(findings)) is not None:
        frame["condition"] = pd.Series([labels[trial] for trial in frame["trial"].tolist()])
    if trial:
        frame["trial_id"] = _trial_ids(findings, frame["trial"])
    return frame.rename(columns={"time": "time_s"})


def _spikes(findings: Findings) -> pd.DataFrame:
    frame = _stack(findings, "spikes", {"activation": np.int64, "unit": np.int64, "time": float})
    if findings.trials is not None:
        trials = [motif.activations.trial[motif.spikes.activation] for motif in findings.motifs]
        frame.insert(2, "trial", np.concatenate([np.empty(0, np.int64), *trials]))
        frame["trial_id"] = _trial_ids(findings, frame["trial"])
    return _add_unit_ids(frame, findings).rename(columns={"time": "time_s"})


def _trials(findings: Findings) -> pd.DataFrame:
    """Every trial that was analysed beside every motif, whether or not it occurs there."""
    if findings.trials is None:
        raise ValueError(
            "The table 'trials' needs a result with trials, and this data has none. Pass trials "
            "or intervals to detect_motifs, or to apply."
        )
    starts = pd.Series(findings.starts).groupby(findings.trials).min()
    rows = pd.MultiIndex.from_product(
        [starts.index, range(len(findings.motifs))], names=["trial", "motif"]
    )
    found = _activations(findings).groupby(["trial", "motif"])
    frame = rows.to_frame(index=False)
    frame.insert(1, "trial_id", _trial_ids(findings, frame["trial"]))
    labels = trial_conditions(findings) or {}
    first = found["time_s"].min().reindex(rows).to_numpy()
    return frame.assign(
        condition=pd.Series([labels.get(trial) for trial in frame["trial"].tolist()]),
        n_activations=found.size().reindex(rows, fill_value=0).to_numpy(),
        amplitude=found["amplitude"].sum().reindex(rows, fill_value=0.0).to_numpy(),
        latency_s=first - starts[frame["trial"]].to_numpy(),
    )


_TABLES = {
    "motifs": _motifs,
    "members": _members,
    "activations": _activations,
    "spikes": _spikes,
    "rejected": _rejected,
    "trials": _trials,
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
