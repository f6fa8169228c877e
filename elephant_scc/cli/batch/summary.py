"""What the outcome of each recording says, for programs and in the table of all recordings."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import quantities as pq

from ...results.records import ENSEMBLE_KINDS, Findings, Motif, Scale
from ...results.tables import describe_outcome, span_of
from .folder import SUMMARY_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

_KIND_COLUMNS = {
    "sequence": "n_sequences",
    "synchrony": "n_synchronous",
    "comodulation": "n_comodulated",
    "rhythm": "n_rhythms",
    "population": "n_population_events",
    "artefact": "n_artefacts",
}


def _plain(value: Any) -> Any:
    """A value as strict JSON holds it: no NaN, and a Quantity as its value and units."""
    if isinstance(value, pq.Quantity):
        return {"value": _plain(value.magnitude), "units": value.dimensionality.string}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _describe_motif(motif: Motif, findings: Findings) -> dict[str, Any]:
    return {
        "kind": motif.kind,
        "members": motif.members.unit,
        "member_ids": [findings.unit_ids[unit] for unit in motif.members.unit],
        "member_lags_s": motif.members.lag,
        "member_reliability": motif.members.reliability,
        "reliability": motif.reliability,
        "span_s": span_of(motif),
        "bin_size_s": motif.bin_size,
        "motif_length_s": motif.motif_length,
        "period_s": motif.period,
        "n_activations": len(motif.activations.time),
        "p_value": motif.p_value,
        "order_p_value": motif.order_p_value,
        "order_strength": motif.order_strength,
        "population_share": motif.population_share,
        "caution": motif.caution,
        "significant": motif.significant,
        "population_event": motif.is_population,
        **({"reason": motif.reason} if motif.reason else {}),
    }


def _describe_scale(scale: Scale) -> dict[str, Any]:
    seconds = ("bin_size", "motif_length")
    return {f"{name}_s" if name in seconds else name: value for name, value in vars(scale).items()}


def describe(findings: Findings) -> dict[str, Any]:
    """The summary of one result, ready for JSON."""
    passed = [motif for motif in findings.motifs if motif.significant]
    kinds = Counter("population" if motif.is_population else motif.kind for motif in passed)
    n_ensembles = sum(motif.is_ensemble for motif in passed)
    summary = {
        "found": describe_outcome(findings),
        "n_ensembles": n_ensembles,
        "n_units": len(findings.unit_ids),
        "n_spikes": findings.n_spikes,
        "duration_s": np.sum(findings.stops - findings.starts),
        "n_motifs": len(findings.motifs) - kinds["population"],
        **{column: kinds[kind] for kind, column in _KIND_COLUMNS.items()},
        "n_cautioned": sum(kinds[kind] for kind in ENSEMBLE_KINDS) - n_ensembles,
        "motifs": [_describe_motif(motif, findings) for motif in findings.motifs],
        "rejected": [_describe_motif(motif, findings) for motif in findings.rejected],
        "scales": [_describe_scale(scale) for scale in findings.scales],
        "parameters": findings.parameters,
    }
    return {name: _plain(value) for name, value in summary.items()}


def summary_frame(outcomes: Sequence[Mapping[str, Any]]) -> "pd.DataFrame":
    """One row a recording. The numbers of one that failed are missing, never zero."""
    import pandas as pd

    rows = [
        {
            **outcome,
            "folder": outcome.get("folder", ""),
            "seed": outcome.get("parameters", {}).get("seed"),
            "warnings": " ".join(outcome.get("warnings", [])),
            "error": outcome.get("error", ""),
        }
        for outcome in outcomes
    ]
    # As objects, seeds keep every digit beside a missing one.
    frame = pd.DataFrame(rows, columns=list(SUMMARY_COLUMNS), dtype=object)
    return frame.astype({name: "Int64" for name in SUMMARY_COLUMNS if name.startswith("n_")})
