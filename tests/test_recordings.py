"""What is known of the public recordings comes out, and nothing comes out of shifted copies."""

import neo
import numpy as np
import pytest
import quantities as pq
from scipy.stats import spearmanr

import elephant_scc as scc

pytestmark = pytest.mark.filterwarnings("ignore:Motif.* whole window")
SONG = pq.s / 30, 1 * pq.s
FAST = 10 * pq.ms, 250 * pq.ms


def member_sets(result):
    return [set(motif.annotations["members"].tolist()) for motif in result.motifs]


def test_songbird_has_two_sequences_in_spikes_and_in_calcium(data_dir):
    spikes = scc.detect_motifs(data_dir / "songbird/songbird_spikes.txt", *SONG, seed=0)
    options = {"sampling_rate": 30 * pq.Hz, "table": "NEURAL"}
    calcium = scc.detect_motifs(data_dir / "songbird/MackeviciusData.mat", *SONG, seed=0, **options)
    for result in spikes, calcium:
        assert sum(len(units) >= 10 for units in member_sets(result)) >= 2
    # The files list their units in different orders, so the times of the main motif are compared.
    one, other = (
        train.magnitude + float(np.median(train.annotations["member_lags"]))
        for train in (max(spikes.activations, key=len), max(calcium.activations, key=len))
    )
    assert np.mean(np.abs(one[:, None] - other).min(1) < 0.1) >= 0.8


def test_one_motif_marks_the_runs_in_the_order_of_the_place_fields(data_dir):
    path = data_dir / "place-cells/achilles.npz"
    stored = np.load(path)

    def order_on_runs(train):
        """The order of a motif that marks the runs, and 0 for any other."""
        lags = train.annotations["member_lags"].rescale("s").magnitude
        middle = train.magnitude[:, None] + np.median(lags)
        on_run = (middle >= stored["runs_up"][:, 0]) & (middle <= stored["runs_up"][:, 1])
        order = spearmanr(lags, stored["ratemap_up"].argmax(1)[train.annotations["members"]])[0]
        return order * (on_run.any(0).sum() >= 40 and on_run.any(1).mean() >= 0.85)

    result = scc.detect_motifs(path, 200 * pq.ms, 6 * pq.s)
    assert max(map(order_on_runs, result.activations)) >= 0.9


def test_the_default_call_gives_one_sequence_for_each_direction(data_dir):
    stored = np.load(path := data_dir / "shuttle/ca1.npz")
    marked = []
    for train in scc.detect_motifs(path).ensembles.activations:
        lags = train.annotations["member_lags"].rescale("s").magnitude
        middle = train.magnitude[:, None] + np.ptp(lags) / 2
        on_run = ((middle >= stored["runs"][:, 0]) & (middle <= stored["runs"][:, 1])).any(0)
        if np.ptp(lags) > 1:
            marked.append(
                [
                    on_run[stored["direction"] == one].mean()
                    for one in np.unique(stored["direction"])
                ]
            )
    np.testing.assert_allclose(sorted(marked), [[0, 1], [1, 0]], atol=0.15)


def test_the_five_assemblies_of_cad(data_dir):
    trains = scc.read_spiketrains(data_dir / "cad/test_data.mat")
    found = sorted(map(sorted, member_sets(scc.detect_motifs(trains, seed=0))))
    assert found == np.arange(25).reshape(5, 5).tolist()


@pytest.mark.parametrize(
    ("name", "scales", "n_copies"),
    [
        ("songbird/songbird_spikes.txt", SONG, 2),
        ("neuroscope", FAST, 1),
        ("nwb/human_mtl.nwb", FAST, 1),
    ],
)
def test_shifted_copies_give_nothing(data_dir, name, scales, n_copies):
    trains = scc.read_spiketrains(data_dir / name)
    duration, rng = float(trains[0].t_stop - trains[0].t_start), np.random.default_rng(0)
    for seed in range(n_copies):
        times = [np.sort((t.magnitude + rng.uniform(0, duration)) % duration) for t in trains]
        copy = [neo.SpikeTrain(one, units="s", t_stop=duration) for one in times]
        assert not scc.detect_motifs(copy, *scales, seed=seed).motifs
