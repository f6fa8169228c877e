"""Findings as tables of core NWB types, and back.

Every column of units points into the source's own table, so it holds rows of that table where
the findings hold positions in the input. A table with no rows is left out, as NWB advises.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from hdmf.common import DynamicTable, DynamicTableRegion, VectorData, VectorIndex
from pynwb.epoch import TimeIntervals

from ...results.neo_objects import uniform_ids
from ...results.records import KINDS, UNKNOWN, Findings, Motif
from . import packing
from .packing import Columns

_PER_MOTIF = {
    "p_value": "Corrected for all candidates tested.",
    "significant": "Whether it passed the test.",
    "population_event": "Whether the shared rate of all units explains it.",
    "population_p_value": "Under the null that keeps the shared rate.",
    "statistic": "The test statistic on the data.",
    "n_lags": "The motif's length in bins.",
    "reliability": "From 0 to 1: how well it comes back in disturbed data.",
    "order_p_value": "Against the null that the members have no fixed order.",
    "period": "Of the rhythm of which it is one cycle, in seconds; NaN if none.",
    "bin_size": "Of this motif's values, in seconds.",
    "motif_length": "The window in which it was found, in seconds.",
    "order_strength": "From 0 to 1: how well one occurrence shows the order.",
    "population_share": "From 0 to 1: the part that the shared rate explains.",
}
# The packed name of a column: its name in NWB, and its description.
_RAGGED = {
    "members_unit": ("members", "The member units, in firing order."),
    "members_lag": ("member_lags", "Seconds from an activation to each member's strongest firing."),
    "members_participation": ("member_participation", "Share of activations joined, above chance."),
    "members_jitter": ("member_jitter", "Standard deviation of each member's timing, in seconds."),
    "members_reliability": ("member_reliability", "From 0 to 1: how well each member comes back."),
    "fields_unit": ("field_units", "The unit of each bump by which the motif is recognised."),
    "fields_lag": ("field_lags", "The lag of each bump, in seconds."),
    "fields_width": ("field_widths", "The width of each bump, in seconds."),
    "fields_mass": ("field_masses", "The extra spikes in each bump."),
    "surrogates_statistic": ("surrogate_statistics", "The test statistic on each surrogate."),
}
_PER_ACTIVATION = {
    "activations_time": ("start_time", "When the motif's lag 0 falls, in seconds."),
    "activations_amplitude": ("amplitude", "The factor on the motif's values."),
    "activations_warp": ("warp", "Its duration over the motif's own; above 1 is slower."),
    "activations_trial": ("trial", "The trial's position in the input; 0 without trials."),
}
_EXPLAINED = {
    "spikes_unit": ("explained_units", "The unit of each spike that the activation explains."),
    "spikes_time": ("explained_times", "The time of each such spike, in seconds."),
}
_VALUES = "Member x lag: the extra spikes expected in each bin from an activation of amplitude 1."
_KIND = f"What the motif is: {', '.join(KINDS)}, or {UNKNOWN}."
_CAUTION = (
    "Why it may come from the recording or the sorting, and what to check. Empty if nothing points "
    f"that way; {UNKNOWN} if it was not checked."
)
_SCALES = {
    "bin_size": "In seconds.",
    "motif_length": "In seconds.",
    "n_candidates": "The candidates that passed the test at this scale.",
    "p_value": "The least at this scale, corrected for the whole scan.",
    "gain": "The log likelihood, in nats, that this scale's motifs add to the background.",
}
_STRETCHES = {
    "start": "In seconds.",
    "stop": "In seconds.",
    "trial": "The trial's position in the input.",
}


def _column(name: str, description: str, data: Any, target: Any = None) -> VectorData:
    if target is None:
        return VectorData(name=name, description=description, data=data)
    return DynamicTableRegion(name=name, description=description, data=data, table=target)


def _indexed(column: VectorData, counts: np.ndarray) -> list[VectorData]:
    ends = np.cumsum(counts).astype(np.uint64)
    return [column, VectorIndex(name=f"{column.name}_index", data=ends, target=column)]


def _table(name: str, description: str, columns: list[VectorData], kind: Any = DynamicTable) -> Any:
    return kind(name=name, description=description, columns=columns)


def _described(descriptions: Mapping[str, str], columns: Mapping[Any, Any]) -> list[VectorData]:
    return [
        _column(key, text, columns[key]) for key, text in descriptions.items() if key in columns
    ]


def _texts(texts: Mapping[str, str]) -> list[VectorData]:
    return [
        _column("key", "The name of the entry.", list(texts)),
        _column("value", "JSON; a list opens with the name of its type.", list(texts.values())),
    ]


def _packed(motifs: Sequence[Motif], rows: np.ndarray) -> Columns:
    packed = packing.pack_motifs(motifs)
    return {key: rows[data] if key.endswith("_unit") else data for key, data in packed.items()}


def _motif_table(
    name: str, description: str, motifs: Sequence[Motif], units: DynamicTable, rows: np.ndarray
) -> DynamicTable:
    packed = _packed(motifs, rows)
    columns = [_column("kind", _KIND, [motif.kind for motif in motifs])]
    columns += _described(_PER_MOTIF, packed)
    for key, words in _RAGGED.items():
        column = _column(*words, packed[key], units if key.endswith("_unit") else None)
        columns += _indexed(column, packed[f"{key.partition('_')[0]}_count"])
    missing = packed["n_lags"].max() - packed["n_lags"]
    values = [np.pad(m.values.T, [(0, 0), (0, n)]) for m, n in zip(motifs, missing, strict=True)]
    columns += _indexed(
        _column("member_values", _VALUES, np.vstack(values)), packed["members_count"]
    )
    if any(motif.reason for motif in motifs):
        columns.append(_column("reason", "Why it was rejected.", [m.reason for m in motifs]))
    columns.append(_column("caution", _CAUTION, [motif.caution for motif in motifs]))
    return _table(name, description, columns)


def _trial_ids(findings: Findings, trials: np.ndarray | None) -> list[VectorData]:
    if findings.trials is None or trials is None:
        return []
    ids = uniform_ids(findings.ids_of_trials(trials)).tolist()
    return [_column("trial_id", "The trial's own number or label, else its position.", ids)]


def _activation_table(
    findings: Findings, motif_table: DynamicTable, units: DynamicTable, rows: np.ndarray
) -> TimeIntervals:
    """One row an activation, in order of time."""
    packed = _packed(findings.motifs, rows)
    counts = packed["activations_count"]
    motif, first = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    order = np.argsort(packed["activations_time"], kind="stable")
    length = (packed["n_lags"] * packed["bin_size"])[motif] * packed["activations_warp"]
    start, *others = (_column(*words, packed[key][order]) for key, words in _PER_ACTIVATION.items())
    columns = [
        start,
        _column("stop_time", "When its last lag ends.", start.data + length[order]),
        _column("motif", "The motif that occurs.", motif[order], motif_table),
        _column("kind", _KIND, [findings.motifs[one].kind for one in motif[order]]),
        _column("activation", "Its position among its motif's.", order - first[motif[order]]),
        *others,
    ]
    for mark in ("significant", "population_event"):
        columns.append(_column(mark, "As in the table of motifs.", packed[mark][motif[order]]))
    columns += _trial_ids(findings, packed["activations_trial"][order])
    spike_row = np.argsort(order)[
        np.repeat(first, packed["spikes_count"]) + packed["spikes_activation"]
    ]
    by_row, per_row = (
        np.argsort(spike_row, kind="stable"),
        np.bincount(spike_row, minlength=len(order)),
    )
    for key, words in _EXPLAINED.items():
        column = _column(*words, packed[key][by_row], units if key.endswith("_unit") else None)
        columns += _indexed(column, per_row)
    name = f"{motif_table.name}_activations"
    return _table(name, "When each motif occurs.", columns, TimeIntervals)


def table_names(name: str) -> list[str]:
    """Every name that the tables of a result may take."""
    ends = ("elephant_scc", "parameters", "units", "stretches", "scales", "rejected", "activations")
    return [name, *(f"{name}_{end}" for end in ends)]


def make_tables(
    findings: Findings, name: str, units: DynamicTable, rows: np.ndarray, source_id: str
) -> list[Any]:
    """The tables of a result; `rows` holds the row in `units` of each unit that was analysed."""
    facts = {"format_version": str(packing.FORMAT_VERSION), **packing.pack_facts(findings)}
    facts |= packing.encode({"source_identifier": source_id})
    stretches = _described(_STRETCHES, packing.pack_stretches(findings))
    stretches += _trial_ids(findings, findings.trials)
    analysed = [_column("unit", "The unit.", rows, units)]
    plain = {
        "elephant_scc": ("What elephant_scc.load needs to know.", _texts(facts)),
        "parameters": ("The parameters of the run.", _texts(packing.encode(findings.parameters))),
        "units": ("The units analysed, in input order.", analysed),
        "stretches": ("The stretches of time analysed.", stretches),
    }
    if findings.scales:
        scales = _described(_SCALES, packing.pack_scales(findings.scales))
        plain["scales"] = "The time scales scanned, finest first.", scales
    tables = [_table(f"{name}_{end}", *content) for end, content in plain.items()]
    if findings.rejected:
        text = "Candidates that did not pass: these are no ensembles."
        tables.append(_motif_table(f"{name}_rejected", text, findings.rejected, units, rows))
    if findings.motifs:
        text = (
            "Motifs found by sparse convolutional coding (elephant_scc). See kind for what each is."
        )
        tables.append(_motif_table(name, text, findings.motifs, units, rows))
    if any(len(motif.activations.time) for motif in findings.motifs):
        tables.append(_activation_table(findings, tables[-1], units, rows))
    return tables


def _read(table: DynamicTable, name: str) -> np.ndarray:
    """A column's own data: flat if it is ragged, and row numbers if it points into a table."""
    return np.asarray(getattr(table[name], "target", table[name]).data[:])


def _counts(table: DynamicTable, name: str) -> np.ndarray:
    return np.diff(np.asarray(table[name].data[:], dtype=np.int64), prepend=0)


def read_texts(table: DynamicTable) -> dict[str, str]:
    """The entries of a table of keys and values."""
    return dict(zip(_read(table, "key").tolist(), _read(table, "value").tolist(), strict=True))


def _read_activations(table: TimeIntervals, n_motifs: int) -> Columns:
    motif, position = _read(table, "motif"), _read(table, "activation")
    order = np.lexsort((position, motif))
    spike_row = np.repeat(np.arange(len(motif)), _counts(table, "explained_times"))
    by_motif = np.lexsort((position[spike_row], motif[spike_row]))
    return {
        **{key: _read(table, name)[order] for key, (name, _) in _PER_ACTIVATION.items()},
        **{key: _read(table, name)[by_motif] for key, (name, _) in _EXPLAINED.items()},
        "spikes_activation": position[spike_row][by_motif],
        "activations_count": np.bincount(motif, minlength=n_motifs),
        "spikes_count": np.bincount(motif[spike_row], minlength=n_motifs),
    }


def _read_motifs(tables: Mapping[str, Any], name: str, rows: np.ndarray) -> Columns:
    packed = packing.pack_motifs([])
    if name not in tables:
        return packed
    table = tables[name]
    for key in (*_PER_MOTIF, *_RAGGED):
        column = _RAGGED[key][0] if key in _RAGGED else key
        if column not in table.colnames:  # As in an earlier format; unpacking knows which.
            del packed[key]
            continue
        packed[key] = _read(table, column)
        if key in _RAGGED:
            packed[f"{key.partition('_')[0]}_count"] = _counts(table, column)
    values = [
        np.asarray(table["member_values"][row]).T[:n] for row, n in enumerate(packed["n_lags"])
    ]
    packed["values_flat"] = np.concatenate([one.ravel() for one in values])
    packed["values_count"] = np.array([one.size for one in values])
    packed["activations_count"] = packed["spikes_count"] = np.zeros(len(table), np.int64)
    if f"{name}_activations" in tables:
        packed |= _read_activations(tables[f"{name}_activations"], len(table))
    position = {row: index for index, row in enumerate(rows.tolist())}
    for key in ("members_unit", "fields_unit", "spikes_unit"):
        packed[key] = np.array([position[row] for row in packed[key].tolist()], np.int64)
    return packed


def read_tables(tables: Mapping[str, Any], name: str) -> Findings:
    """The inverse of `make_tables`, given the tables by their names."""
    rows, stretches = _read(tables[f"{name}_units"], "unit"), tables[f"{name}_stretches"]
    facts, scales = read_texts(tables[f"{name}_elephant_scc"]), packing.pack_scales(())
    if f"{name}_scales" in tables:
        scales = {key: _read(tables[f"{name}_scales"], key) for key in scales}
    return packing.unpack_findings(
        int(facts["format_version"]),
        facts,
        read_texts(tables[f"{name}_parameters"]),
        {key: _read(stretches, key) for key in stretches.colnames},
        scales,
        _read_motifs(tables, name, rows),
        _read_motifs(tables, f"{name}_rejected", rows),
    )
