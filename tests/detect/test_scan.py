"""With no time scale given, each pattern comes back once, at the scale that suits it."""

import neo
import numpy as np
import pytest
import quantities as pq
from planted import chain, members, plant

import elephant_scc as scc
from elephant_scc.preprocessing import as_recording
from elephant_scc.preprocessing.binning import rebin

FAST, SLOW = chain(range(8), 0.002, 0.9), chain(range(4, 12), 0.11, 0.9)


def two_scales(seed):
    fast = plant(FAST, jitter=0.0005, rate=0.7, seed=seed)[0]
    slow = plant(SLOW, jitter=0.025, rate=0.7, seed=seed + 1)[0]
    pairs = zip(fast, slow, strict=True)
    return [neo.SpikeTrain(np.sort(np.r_[a.magnitude, b.magnitude]), 200, "s") for a, b in pairs]


@pytest.fixture(scope="module")
def scanned():
    return scc.detect_motifs(two_scales(0), seed=0)


def test_patterns_of_shared_units_at_two_scales_are_each_reported_once(scanned):
    assert members(scanned) == [list(range(8)), list(range(4, 12))]
    scales = sorted(float(m.annotations["bin_size"].rescale("ms")) for m in scanned.motifs)
    assert scales == pytest.approx([2, 40])
    assert scanned.parameters["bin_size"] is scanned.parameters["motif_length"] is None
    assert [m.annotations["p_value"] for m in scanned.motifs] == pytest.approx([16 / 4000] * 2)


def test_everything_downstream_copes_with_both_scales(scanned, tmp_path):
    applied = scanned.apply(two_scales(5))
    assert [m.annotations["significant"] for m in applied.motifs] == [True, True]
    assert [len(train) for train in applied.activations] == pytest.approx([100, 100], rel=0.2)
    assert scanned.strength().shape[1] == 2
    scanned.save(tmp_path / "scan.nix")
    assert repr(scc.load(tmp_path / "scan.nix")) == repr(scanned)
    scanned.report(tmp_path / "scan.html")
    assert "40 ms" in (tmp_path / "scan.html").read_text(encoding="utf-8")


def test_apply_at_another_bin_size_says_what_to_use(scanned):
    with pytest.raises(ValueError, match=r"its own bin_size.*result\.replay"):
        scanned.apply(two_scales(5), bin_size=5 * pq.ms)


def test_a_scan_does_not_depend_on_the_threads(scanned, monkeypatch):
    monkeypatch.setattr("elephant_scc.detect.setup.SIZE_A_THREAD", 2000)
    again = scc.detect_motifs(two_scales(0), seed=0, n_jobs=3)
    assert again.to_dataframe().equals(scanned.to_dataframe())


@pytest.mark.parametrize("given", [{"bin_size": 10 * pq.ms}, {"motif_length": 250 * pq.ms}])
def test_one_value_chooses_the_other(given):
    result = scc.detect_motifs(plant(chain(range(6)))[0], seed=0, **given)
    assert members(result) == [list(range(6))]
    chosen = [float(result.parameters[name].rescale("s")) for name in ("bin_size", "motif_length")]
    assert chosen == pytest.approx([0.01, 0.25])


def test_the_ladder_keeps_within_the_frames_and_the_trials():
    trains = [neo.SpikeTrain(np.floor(t.magnitude * 30) / 30, 200, "s") for t in two_scales(0)]
    trials = (2 * np.arange(100)[:, None] + [0, 2]) * pq.s
    scales = scc.detect_motifs(trains, intervals=trials, seed=0).findings.scales
    assert min(one.bin_size for one in scales) == pytest.approx(1 / 30)
    assert 1 < max(one.motif_length for one in scales) <= 2.04


def test_rebinning_gives_what_binning_does():
    trains, trials = two_scales(0), np.array([[0, 33.37], [50, 50.13], [70.5, 200]]) * pq.s
    direct = as_recording(trains, 40 * pq.ms, intervals=trials)
    wide = rebin(as_recording(trains, 2 * pq.ms, intervals=trials), 0.04)
    assert np.array_equal(wide.edges, direct.edges)
    assert (wide.counts != direct.counts).nnz == 0
