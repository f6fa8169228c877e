"""Motifs in fluorescence: rise times, copies of one signal, and events of most cells."""

import numpy as np
import pytest
import quantities as pq
from calcium import RATE, as_signal, decayed, fluorescence, spikes_of
from scipy.signal import lfilter

import elephant_scc as scc

pytestmark = pytest.mark.filterwarnings("ignore:Motifs? .* whole window")
N_CELLS, N_FRAMES = 30, 3000
ONSETS = np.arange(40, N_FRAMES - 100, 90) + np.random.default_rng(1).integers(40, size=32)


def motifs_with(added, **keywords):
    """`added` is laid on the first cells."""
    traces = fluorescence(spikes_of(N_CELLS, N_FRAMES) * 0.8, noise=0.1)
    traces[: len(added)] += added
    signal = as_signal(traces, **keywords)
    result = scc.detect_motifs(signal, 1 / RATE * pq.s, 2 * pq.s, seed=0, n_jobs=1)
    return [motif.annotations for motif in result.motifs]


def together(n_cells, gap=0, joining=0.8):
    rng, spikes = np.random.default_rng(0), np.zeros((n_cells, N_FRAMES))
    for cell in range(n_cells):
        spikes[cell, ONSETS + gap * cell] = rng.random(ONSETS.size) < joining
    return spikes


@pytest.mark.parametrize(("gap", "kind"), [(0, "synchrony"), (2, "sequence")])
def test_an_order_must_exceed_the_cells_rise_times(gap, kind):
    slowness = np.linspace(0.3, 0.7, 8)
    rising = map(lambda s, own: lfilter([1 - s], [1, -s], own), slowness, 3 * together(8, gap))
    (motif,) = motifs_with(decayed(np.array(list(rising))))
    assert (motif["kind"], motif["caution"]) == (kind, "")


def test_cells_that_always_give_the_same_response_are_no_copies():
    (motif,) = motifs_with(decayed(together(8, joining=1)))
    assert (motif["kind"], motif["caution"]) == ("synchrony", "")


def test_copies_of_one_signal_are_an_artefact_and_their_patch_is_named():
    sizes = np.random.default_rng(0).uniform(1, 3, N_FRAMES)
    copies = np.linspace(1, 0.5, 5)[:, None] * decayed(together(1, joining=1) * sizes)
    places = {"x": 20.0 * np.arange(N_CELLS), "y": np.zeros(N_CELLS)}
    (motif,) = motifs_with(copies, array_annotations=places)
    assert motif["kind"] == "artefact"
    assert motif["caution"].startswith("Cells 0, 1, 2, 3 and 4, all in one patch, rise in fixed")
    assert "crosstalk" in motif["caution"]


def test_motion_is_an_artefact():
    pulses = lfilter(np.hanning(7), [1], together(1, joining=1))
    motifs = motifs_with(np.linspace(1.5, -1.5, N_CELLS)[:, None] * pulses)
    assert {motif["kind"] for motif in motifs} == {"artefact"}
    assert "other cells dip" in motifs[0]["caution"]


def test_an_event_of_most_cells_is_reported():
    (motif,) = motifs_with(decayed(together(26, joining=1)))
    assert (motif["kind"], len(motif["members"])) == ("population", 26)
