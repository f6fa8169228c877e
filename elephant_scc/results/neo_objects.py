"""Findings as annotated Neo objects. Each call makes new objects that share no array."""

from collections.abc import Sequence
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..core.variables import Label
from .records import Findings, Motif, measures_of


def uniform_ids(ids: Sequence[Label]) -> np.ndarray:
    """Ids as an array of one type, which files need: numbers if all are, and text otherwise."""
    if all(not isinstance(one, str) and abs(one) < 2**63 for one in ids):
        return np.array(ids, dtype=float if any(one % 1 for one in ids) else np.int64)
    return np.array([str(one) for one in ids])


def _annotations(motif: Motif, findings: Findings) -> dict[str, Any]:
    members = motif.members
    return {
        "kind": motif.kind,
        "members": np.array(members.unit, dtype=np.int64),
        "member_ids": [findings.unit_ids[unit] for unit in members.unit],
        "member_lags": members.lag * pq.s,
        "member_participation": np.array(members.participation),
        "member_jitter": members.jitter * pq.s,
        "member_reliability": np.array(members.reliability),
        **measures_of(motif),
        **{name: getattr(motif, name) * pq.s for name in ("bin_size", "motif_length", "period")},
        "caution": motif.caution,
        "surrogate_statistics": np.array(motif.surrogate_statistics),
        **({"reason": motif.reason} if motif.reason else {}),
    }


def motif_signal(
    motif: Motif, findings: Findings, name: str, members_only: bool = False
) -> neo.AnalogSignal:
    """A motif as lag x unit, over all units in input order, or over its members in firing order."""
    values = np.zeros((len(motif.values), len(findings.unit_ids)))
    values[:, motif.members.unit] = motif.values
    columns = motif.members.unit if members_only else slice(None)
    return neo.AnalogSignal(
        values[:, columns],
        units=pq.dimensionless,
        sampling_period=motif.bin_size * pq.s,
        name=name,
        array_annotations={"unit_id": uniform_ids(findings.unit_ids)[columns]},
        **_annotations(motif, findings),
    )


def activation_train(motif: Motif, findings: Findings, name: str) -> neo.SpikeTrain:
    """The activations of a motif, between the limits of the data that was analysed."""
    found = motif.activations
    columns = {"amplitude": np.array(found.amplitude), "warp": np.array(found.warp)}
    if findings.trials is not None:
        ids = uniform_ids(findings.ids_of_trials(found.trial))
        columns |= {"trial": np.array(found.trial), "trial_id": ids}
    return neo.SpikeTrain(
        np.array(found.time, dtype=np.float64),
        units=pq.s,
        t_start=found.time.min(initial=findings.starts.min()) * pq.s,
        t_stop=found.time.max(initial=findings.stops.max()) * pq.s,
        name=name,
        array_annotations=columns,
        **_annotations(motif, findings),
    )


def motif_block(findings: Findings, members_only: bool = False) -> neo.Block:
    """One segment that holds every motif and its activations, and a group for each such pair."""
    block = neo.Block(name="motifs", elephant_scc_version=str(findings.parameters.get("version")))
    segment = neo.Segment(name="motifs")
    block.segments.append(segment)
    ids = uniform_ids(findings.unit_ids)
    for index, motif in enumerate(findings.motifs):
        name = f"motif {index}"
        signal = motif_signal(motif, findings, name, members_only)
        train = activation_train(motif, findings, name)
        for part in (signal, train):  # Neo's writers fail on a list of both numbers and text.
            part.annotate(member_ids=ids[motif.members.unit].tolist())
        segment.analogsignals.append(signal)
        segment.spiketrains.append(train)
        block.groups.append(neo.Group([signal, train], name=name))
    return block


def spade_pattern(motif: Motif) -> dict[str, Any]:
    """A motif as Elephant's SPADE and CAD give a pattern: timed from its first member."""
    members, found = motif.members, motif.activations
    return {
        "neurons": members.unit.tolist(),
        "lags": (members.lag[1:] - members.lag[0]) * pq.s,
        "times": (found.time + members.lag[0] * found.warp) * pq.s,
        "signature": (len(members.unit), len(found.time)),
        "pvalue": float(motif.p_value),
        "population_event": bool(motif.is_population),
        "kind": motif.kind,
        "caution": motif.caution,
    }
