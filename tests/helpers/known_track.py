"""A result that holds a simulated track's true fields, so that tests of replay need no search."""

import dataclasses

import neo
import numpy as np
from made_up import make_findings, make_motif

import elephant_scc as scc
from elephant_scc.results.records import Fields, Members


def motif_of(units, lags, jitter=0.2, kind="sequence", bin_size=0.2):
    order, ones = np.argsort(lags, kind="stable"), np.ones(len(units))
    units, lags = np.asarray(units)[order], np.asarray(lags, float)[order]
    motif = make_motif(np.random.default_rng(0), len(units), n_members=len(units))
    return dataclasses.replace(
        motif,
        members=Members(units, lags, ones, jitter * ones, ones),
        fields=Fields(units, lags, jitter * ones, ones),
        spikes=dataclasses.replace(motif.spikes, unit=units[motif.spikes.unit]),
        kind=kind,
        bin_size=bin_size,
        motif_length=25 * bin_size,
    )


def result_of(*motifs, unit_ids=range(80)):
    return scc.MotifResult(make_findings(unit_ids=tuple(unit_ids), motifs=motifs))


def known_track(seed=0):
    track = scc.evaluation.simulate_track(seed, n_laps=1)
    cells = [np.flatnonzero(np.isfinite(places)) for places in track.places]
    motifs = [motif_of(own, 4 * row[own]) for own, row in zip(cells, track.places, strict=True)]
    return track, result_of(*motifs)


def renamed(trains, ids):
    return [
        neo.SpikeTrain(train.times, train.t_stop, t_start=train.t_start, unit_id=one)
        for train, one in zip(trains, ids, strict=True)
    ]
