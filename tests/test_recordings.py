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

    results = (scc.detect_motifs(path, 200 * pq.ms, 6 * pq.s, seed=seed) for seed in range(5))
    orders = [max(map(order_on_runs, one.activations)) for one in results]
    # A few cells also fire where the rat waits, and some seeds give them that lag.
    assert min(orders) >= 0.8
    assert np.median(orders) >= 0.9


def test_the_scan_keeps_the_slow_sequence_beside_its_fast_pieces(data_dir):
    result = scc.detect_motifs(data_dir / "place-cells/achilles.npz", seed=1)
    lags = [motif.annotations["member_lags"].rescale("s").magnitude for motif in result.motifs]
    assert any(one.size >= 25 and np.ptp(one) > 2 for one in lags)


def test_the_five_assemblies_of_cad(data_dir):
    trains = scc.read_spiketrains(data_dir / "cad/test_data.mat")
    found = sorted(map(sorted, member_sets(scc.detect_motifs(trains, seed=0))))
    assert found == np.arange(25).reshape(5, 5).tolist()


@pytest.mark.parametrize(
    ("name", "scales", "options", "n_copies"),
    [
        ("songbird/songbird_spikes.txt", SONG, {}, 8),
        ("phy-neuropixels", FAST, {"sampling_rate": 30 * pq.kHz}, 1),
        ("neuroscope", FAST, {}, 2),
        ("nwb/human_mtl.nwb", FAST, {}, 2),
    ],
)
def test_shifted_copies_give_nothing(data_dir, name, scales, options, n_copies):
    trains = scc.read_spiketrains(data_dir / name, **options)
    duration, rng = float(trains[0].t_stop - trains[0].t_start), np.random.default_rng(0)
    for seed in range(n_copies):
        times = [np.sort((t.magnitude + rng.uniform(0, duration)) % duration) for t in trains]
        copy = [neo.SpikeTrain(one, units="s", t_stop=duration) for one in times]
        assert not scc.detect_motifs(copy, *scales, seed=seed).motifs
