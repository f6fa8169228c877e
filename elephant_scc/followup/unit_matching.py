"""Lining up the units of other data with those in which the motifs were found."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..core.recording import Recording, UnitId
from ..results.records import Findings


def match_units(recording: Recording, findings: Findings, notes: list[str]) -> Recording:
    """The recording with the original units as its rows. A missing non-member is left silent."""
    old, new = findings.unit_ids, recording.unit_ids
    if len(old) != len(new) and all(ids == tuple(range(len(ids))) for ids in (old, new)):
        raise ValueError(
            f"The motifs were found among {len(old)} units and the data has {len(new)}. The units "
            "are known by position only, so they cannot be matched. Pass the same units in the "
            "same order, or annotate each with its `unit_id`."
        )
    row_of = {str(unit_id): row for row, unit_id in enumerate(new)}
    rows = np.array([row_of.get(str(unit_id), len(new)) for unit_id in old])
    members = {unit for motif in findings.motifs for unit in motif.members.unit.tolist()}
    missing = np.flatnonzero(rows == len(new)).tolist()
    needed = missing if len(missing) == len(old) else sorted(members.intersection(missing))
    if needed:
        raise ValueError(
            f"The data lacks the units {_listed([old[unit] for unit in needed])}, which the motifs "
            f"need; it has {_listed(list(new))}. Units are matched by id: pass the same units."
        )
    if missing:
        absent = _listed([old[unit] for unit in missing])
        notes.append(f"The data lacks the units {absent}. No motif has them as members.")
    if extra := len(new) - len(old) + len(missing):
        notes.append(f"The data has {extra} units that the original lacked; they were left out.")
    silent = sparse.csr_matrix((1, recording.n_bins), dtype=recording.counts.dtype)
    times = recording.spike_times and (*recording.spike_times, np.empty(0))
    groups = recording.groups
    if groups is not None:
        groups = np.unique(np.append(groups, groups[0])[rows], return_inverse=True)[1]
    return replace(
        recording,
        counts=sparse.vstack([recording.counts, silent], format="csr")[rows],
        unit_ids=old,
        groups=groups,
        spike_times=times and tuple(times[row] for row in rows),
    )


def _listed(unit_ids: list[UnitId]) -> str:
    more = f" and {len(unit_ids) - 10} more" if len(unit_ids) > 10 else ""
    return ", ".join(map(repr, unit_ids[:10])) + more
