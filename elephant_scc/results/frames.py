"""A result as pandas tables, and tables as CSV files. Times are in seconds.

The manual promises that a column keeps its position, so a new one goes last.
"""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.files import atomic_path
from .records import Findings, Motif, stack_measures, stack_part, trial_conditions

_MARKS = "significant population_event"
_EVIDENCE = f"p_value statistic population_p_value {_MARKS}"
# A result without trials, conditions or groups lacks their columns.
_COLUMNS = {
    "motifs": f"motif n_members span n_activations {_EVIDENCE} kind reliability order_p_value "
    "period bin_size motif_length order_strength population_share caution",
    "members": f"motif unit unit_id lag participation jitter {_MARKS} kind reliability caution "
    "group",
    "activations": f"motif activation trial time amplitude warp {_MARKS} kind condition trial_id",
    "spikes": f"motif activation trial unit unit_id time {_MARKS} kind trial_id",
    "rejected": f"candidate n_members span {_EVIDENCE} reason bin_size motif_length",
    "trials": "trial trial_id motif condition n_activations amplitude latency",
}
_SECONDS = ("span", "period", "bin_size", "motif_length", "lag", "jitter", "time", "latency")
_FORMULA_STARTS = ("=", "+", "-", "@")


def _per_motif(motifs: Sequence[Motif]) -> pd.DataFrame:
    """All that the tables say of whole motifs."""
    texts = {
        name: np.array([getattr(motif, name) for motif in motifs], str)
        for name in ("kind", "caution", "reason")
    }
    frame = pd.DataFrame(stack_measures(motifs) | texts).assign(
        n_members=stack_part(motifs, "members")["count"],
        span=np.array([motif.span for motif in motifs], float),
        n_activations=stack_part(motifs, "activations")["count"],
    )
    return frame.reset_index(names="motif")


def _per_entry(findings: Findings, part: str) -> pd.DataFrame:
    """The same of one of their parts, with the motif's marks and the user's own labels."""
    columns = stack_part(findings.motifs, part)
    marks = _per_motif(findings.motifs)[["motif", *_MARKS.split(), "kind", "caution"]]
    frame = marks.loc[marks.index.repeat(columns.pop("count"))].reset_index(drop=True)
    frame = frame.assign(**columns)
    for name, labels in ("unit_id", findings.unit_ids), ("group", findings.groups):
        if "unit" in frame and labels is not None:
            frame[name] = pd.Series(labels).take(frame["unit"]).to_numpy()
    if part == "activations":
        frame["activation"] = frame.groupby("motif").cumcount()
    elif part == "spikes":
        trials = [motif.activations.trial[motif.spikes.activation] for motif in findings.motifs]
        frame["trial"] = np.concatenate([np.empty(0, np.int64), *trials])
    if findings.trials is None or part == "members":
        return frame.drop(columns="trial", errors="ignore")
    if (conditions := trial_conditions(findings)) is not None:
        frame["condition"] = pd.Series([conditions[trial] for trial in frame["trial"].tolist()])
    return frame.assign(trial_id=pd.Series(findings.ids_of_trials(frame["trial"].to_numpy())))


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
    found = _per_entry(findings, "activations").groupby(["trial", "motif"])
    frame = rows.to_frame(index=False)
    labels = trial_conditions(findings) or {}
    first = found["time"].min().reindex(rows).to_numpy()
    return frame.assign(
        trial_id=pd.Series(findings.ids_of_trials(frame["trial"].to_numpy())),
        condition=pd.Series([labels.get(trial) for trial in frame["trial"].tolist()]),
        n_activations=found.size().reindex(rows, fill_value=0).to_numpy(),
        amplitude=found["amplitude"].sum().reindex(rows, fill_value=0.0).to_numpy(),
        latency=first - starts[frame["trial"]].to_numpy(),
    )


def make_frame(findings: Findings, table: str) -> pd.DataFrame:
    """One of the tables of a result, by name."""
    if table not in _COLUMNS:
        raise ValueError(f"There is no table {table!r}. Choose one of: {', '.join(_COLUMNS)}.")
    if table == "motifs":
        frame = _per_motif(findings.motifs)
    elif table == "rejected":
        frame = _per_motif(findings.rejected).rename(columns={"motif": "candidate"})
    else:
        frame = _trials(findings) if table == "trials" else _per_entry(findings, table)
    frame = frame[[name for name in _COLUMNS[table].split() if name in frame]]
    return frame.rename(columns={name: f"{name}_s" for name in _SECONDS})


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
