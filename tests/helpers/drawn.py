"""Results whose every spike is known, for the tests of the plots and the report."""

import dataclasses

import neo
import numpy as np
import quantities as pq
from made_up import make_findings, make_motif

from elephant_scc import MotifResult
from elephant_scc.preprocessing import as_recording
from elephant_scc.results.records import Activations, ExplainedSpikes, Fields, Members
from elephant_scc.results.relations import Relation, RelationFindings, TestedEvents

MEMBERS = np.array([3, 0, 2])
LAGS = np.array([0.0, 0.05, 0.12])
START, STOP = 100.0, 160.0
AWKWARD_NAMES = (
    "$x^$",
    "<script>document.title='ran'</script>",
    '"><img src=x>',
    "海马\\_%\n1",
    "e",
)


def planted_motif(times, warps, trials, **changes):
    """A motif whose members all fire, exactly on time, in every activation."""
    activation = np.repeat(np.arange(len(times)), len(MEMBERS))
    values = np.zeros((25, len(MEMBERS)))
    values[np.rint(LAGS / 0.01).astype(int), np.arange(len(MEMBERS))] = [1.0, 0.5, 0.25]
    return make_motif(
        np.random.default_rng(0),
        5,
        values=values,
        members=Members(MEMBERS, LAGS, np.ones(3), np.zeros(3), np.ones(3)),
        fields=Fields(MEMBERS, LAGS, np.ones(3), np.ones(3)),
        activations=Activations(times, np.linspace(1, 2, len(times)), warps, trials),
        spikes=ExplainedSpikes(
            activation,
            np.tile(MEMBERS, len(times)),
            (times[:, None] + warps[:, None] * LAGS).ravel(),
        ),
        **{"kind": "sequence", **changes},
    )


def planted(
    times=(110.005, 111.005, 150.005),
    warps=None,
    trials=None,
    unit_ids="abcde",
    n_noise=40,
    intervals=None,
    **changes,
):
    """A result with one planted motif, and its data. With `trials`, each has the same clock."""
    rng, times = np.random.default_rng(1), np.array(times, float)
    warps = np.ones(len(times)) if warps is None else np.array(warps, float)
    in_trial = np.zeros(len(times), int) if trials is None else np.array(trials)
    motif = planted_motif(times, warps, in_trial, **changes)

    def train(trial, unit):
        own = (motif.spikes.unit == unit) & (in_trial[motif.spikes.activation] == trial)
        spikes = np.sort(np.r_[motif.spikes.time[own], rng.uniform(START, STOP, n_noise)])
        return neo.SpikeTrain(spikes, units="s", t_start=START, t_stop=STOP, unit_id=unit_ids[unit])

    data = [
        [train(trial, unit) for unit in range(5)] for trial in range(in_trial.max(initial=0) + 1)
    ]
    data = data[0] if trials is None else data
    return result_of(as_recording(data, 10 * pq.ms, intervals=intervals), motif), data


def result_of(recording, *motifs):
    findings = dataclasses.replace(
        make_findings(unit_ids=recording.unit_ids),
        motifs=motifs,
        starts=recording.starts,
        stops=recording.stops,
        trials=recording.trials,
        is_signal=recording.is_signal,
        n_spikes=int(recording.counts.nnz if recording.is_signal else recording.counts.sum()),
    )
    return MotifResult(findings, recording)


def changed(result, **changes):
    return MotifResult(dataclasses.replace(result.findings, **changes), result.recording)


def with_ties(result, **ties):
    """The result as if motif 0 had been related to events: by each one's name, its `Relation`."""
    times = result.findings.motifs[0].activations.time
    rows = []
    for name, changes in ties.items():
        given = {"p_value": 1e-5, "preferred": 0.3, "effect": 5.0, "direct": True, **changes}
        latency = given["preferred"]
        events = TestedEvents(name, times - latency, 10.0)
        rows.append(Relation(0, events, window=(latency - 0.1, latency + 0.1), reach=10, **given))
    result.last_relations = RelationFindings(
        result.findings,
        tuple(row.variable for row in rows),
        tuple(rows),
        (),
        {"alpha": 0.05, "seed": 0},
    )
    return result
