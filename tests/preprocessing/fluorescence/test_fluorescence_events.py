"""Which signals are deconvolved, and their events against the true spikes."""

import neo
import numpy as np
import pytest
import quantities as pq
from calcium import RATE, as_signal, decayed, fluorescence, spikes_of, wave
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d
from scipy.signal import lfilter

from elephant_scc.core.workers import Workers
from elephant_scc.preprocessing import as_recording
from elephant_scc.preprocessing.fluorescence.filters import fit_steps
from elephant_scc.preprocessing.load import read_request
from elephant_scc.preprocessing.request import make_request

SPIKES = spikes_of()
TRACES = fluorescence(SPIKES)
BUSY = np.random.default_rng(0).poisson(12 + 3 * wave(SPIKES.shape, 1, 0).clip(-3)).astype(float)


def events_of(traces, **keywords):
    return as_recording(as_signal(traces), None, **keywords).counts.toarray()


def compared(events, spikes):
    """The share of spikes with an event within two frames, and the events with no such spike."""
    near_event, near_spike = (maximum_filter1d(one, 5) > 0 for one in (events, spikes))
    return near_event[spikes > 0].mean(), (events > 0) & ~near_spike


FLUORESCENCE = {
    "dff": lambda: TRACES,
    "camera": lambda: np.rint(300 + 40 * TRACES).astype(np.uint16),
    "dim": lambda: np.rint(20 + 8 * TRACES),
    "denoised": lambda: decayed(SPIKES),
    "clipped": lambda: TRACES.clip(0),
    "smoothed": lambda: gaussian_filter1d(TRACES, 1),
    "faint and dim": lambda: 5 + fluorescence(SPIKES, noise=0.8)[:, :1000],
    "faint": lambda: fluorescence(SPIKES, noise=0.8),
    "neuropil alone": lambda: fluorescence(0 * SPIKES) + 0.3 * wave(4000, 2, 0),
}
ACTIVITY = {
    "counts": lambda: SPIKES,
    "high counts": lambda: BUSY,
    "counts that adapt": lambda: np.random.default_rng(0).poisson(30 * decayed(SPIKES)),
    "rates": lambda: BUSY / 0.37,
    "smoothed rates": lambda: gaussian_filter1d(SPIKES, 3),
    "smoothed high rates": lambda: gaussian_filter1d(BUSY, 1),
    "moving average": lambda: uniform_filter1d(BUSY, 5),
    "spks": lambda: np.array([fit_steps(own, np.array([0, 4000]), 0.9, 0.0) for own in TRACES]),
    "white": lambda: np.random.default_rng(0).uniform(1, 1.1, SPIKES.shape),
}


@pytest.mark.parametrize("name", FLUORESCENCE)
def test_fluorescence_is_deconvolved(name):
    assert as_recording(as_signal(FLUORESCENCE[name]()), None).deconvolution is not None


@pytest.mark.parametrize("name", ACTIVITY)
def test_activity_passes_unchanged(name):
    values = ACTIVITY[name]()
    recording = as_recording(as_signal(values), None)
    assert np.array_equal(recording.counts.toarray(), values)
    assert "not deconvolved" in recording.reading


def test_public_recordings_are_told_apart(data_dir):
    reaches = np.load(data_dir / "reaches/centre_out.npz")["counts"][::3]
    for values in (
        loadmat(data_dir / "songbird/MackeviciusData.mat")["NEURAL"],
        reaches,
        gaussian_filter1d(reaches.astype(float), 2),
        np.load(data_dir / "head-direction/wake.npz")["counts"],
    ):
        assert as_recording(as_signal(values), None).signal_kind == "activity"
    raw = np.load(data_dir / "cortex-dff/short_raw.npz")["F"]
    assert "was deconvolved" in as_recording(as_signal(raw), None).reading
    tectum = np.load(data_dir / "tectum/zf1.npz")
    signal = neo.AnalogSignal(tectum["dff"].T, units="", sampling_rate=tectum["rate"] * pq.Hz)
    done = as_recording(signal, None).deconvolution
    assert np.nanmedian(done.decays) / done.period == pytest.approx(5.3, rel=0.25)  # Its authors'.
    assert np.isfinite(done.decays).mean() > 0.85


def test_each_cell_has_its_own_decay_noise_and_baseline():
    decays, noises = np.linspace(0.3, 1.5, 20), np.tile([0.03, 0.12], 10)
    traces = np.array(list(map(fluorescence, SPIKES, noises, decays, range(20))))
    recording = as_recording(as_signal(traces + 0.3 * wave(traces.shape, 30, 0)), None)
    found, false = compared(recording.counts.toarray(), SPIKES)
    assert found > 0.97
    assert false.sum() < 0.1 * SPIKES.sum()
    assert recording.deconvolution.decays == pytest.approx(decays, rel=0.35)


def test_without_noise_the_events_are_the_spikes_with_their_sizes():
    spikes = SPIKES * np.random.default_rng(0).choice([1, 1, 1, 1, 3], SPIKES.shape)
    np.testing.assert_allclose(events_of(decayed(spikes)), spikes, rtol=0, atol=0.02)


def test_offset_scale_threads_and_memory_layout_change_nothing():
    events, before = events_of(TRACES), TRACES.copy()
    raw = np.arange(1, 21)[:, None] * 1e3 * (5 + TRACES)
    np.testing.assert_allclose(events_of(np.asfortranarray(raw)), events, rtol=0, atol=1e-4)
    with Workers(2) as workers:
        threaded = read_request(as_signal(TRACES), make_request(), workers)
    assert np.array_equal(threaded.counts.toarray(), events)
    assert np.array_equal(TRACES, before)


def test_a_slow_indicator_and_a_long_bout_keep_their_events():
    spikes = SPIKES.copy()
    spikes[0, 1000:1090:2] = 1
    events = events_of(fluorescence(lfilter([0.3], [1, -0.7], spikes), noise=0.15))
    assert compared(events, SPIKES)[0] > 0.9
    assert np.count_nonzero(events[0, 1000:1090]) > 15


NEUROPIL = {
    "smooth": lambda: wave(6000, 2, 0),
    "with peaks": lambda: 0.3 * np.exp(wave(6000, 1.3, 0)),
    "like calcium": lambda: 0.5 * decayed(np.random.default_rng(5).random(6000) < 0.05),
    "in two patches": lambda: 0.6 * wave((2, 6000), 2, 0).repeat(24, axis=0),
    "in four fast patches": lambda: 0.5 * wave((4, 6000), 0.5, 0).repeat(12, axis=0),
    "bleaching": lambda: 8 * np.exp(-np.arange(6000) / 2000),
}


@pytest.mark.parametrize("name", NEUROPIL)
def test_a_shared_background_leaves_no_shared_events(name):
    spikes = spikes_of(48, 6000)
    spikes[::4] = 0  # Cells that never fire show nothing but the background.
    gains = np.random.default_rng(0).uniform(0.5, 1.5, (48, 1))
    found, false = compared(events_of(fluorescence(spikes) + gains * NEUROPIL[name]()), spikes)
    assert found > 0.9
    assert false.reshape(48, -1, RATE).any(axis=2).sum(axis=0).max() <= 4  # Cells in one second.


@pytest.mark.parametrize(("n_cells", "n_members"), [(3, 3), (12, 10), (40, 24), (30, 30)])
def test_an_ensemble_is_not_taken_for_neuropil(n_cells, n_members):
    together = np.zeros((n_cells, 4000))
    together[:n_members, 50::100] = 1
    assert compared(events_of(fluorescence(spikes_of(n_cells) + together)), together)[0] > 0.97


def test_shared_transients_are_not_removed_in_silence():
    shared = as_recording(as_signal(TRACES + NEUROPIL["like calcium"]()[:4000]), None)
    assert "taken for neuropil" in shared.reading
    assert "neuropil" not in as_recording(as_signal(TRACES), None).reading


def test_one_huge_artefact_costs_no_events():
    traces = TRACES.copy()
    traces[0, 2000] = 20
    assert compared(events_of(traces)[:1], SPIKES[:1])[0] > 0.9


def test_trials_gaps_and_intervals_are_never_bridged():
    jumps = np.arange(10).repeat(400) % 2 * 5.0
    traces, edges = TRACES + jumps, np.arange(0, 4001, 400)
    intervals = np.column_stack([edges[:-1], edges[1:]]) / RATE * pq.s
    events = events_of(traces, intervals=intervals)
    plain = events_of(TRACES, intervals=intervals)
    assert (np.abs(events - plain) <= np.maximum(0.1, 0.1 * plain)).all()
    assert not events[:, ::400].any()
    assert compared(events, SPIKES)[0] > 0.97
    gapped = np.insert(traces, edges[1:-1], np.nan, axis=1)
    assert np.array_equal(events_of(gapped), events)
    orders = [np.roll(np.arange(20), trial) for trial in range(10)]
    trials = [
        as_signal(part[order], array_annotations={"unit_id": order})
        for part, order in zip(np.split(traces, 10, axis=1), orders, strict=True)
    ]
    assert np.array_equal(as_recording(trials, None).counts.toarray(), events)


def test_many_dropped_frames():
    traces = TRACES.copy()
    dropped = np.random.default_rng(0).random(4000) < 0.03
    traces[:, dropped] = np.nan
    found, false = compared(events_of(traces), SPIKES[:, ~dropped])
    assert found > 0.85
    assert false.sum() < 0.08 * SPIKES.sum()


def test_flat_and_missing_cells_are_named_and_keep_their_rows():
    traces = TRACES.copy()
    traces[2], traces[5] = 7, np.nan
    names = {"channel_names": [f"C{cell}" for cell in range(20)]}
    with pytest.warns(UserWarning, match="Cells 'C2', 'C5' are flat or all NaN"):
        recording = as_recording(as_signal(traces, array_annotations=names), None)
    assert np.flatnonzero(recording.counts.getnnz(axis=1) == 0).tolist() == [2, 5]
    with pytest.warns(UserWarning, match="Cell 1 is NaN throughout"):
        assert events_of(np.array([[0.5, 0, 1], [np.nan] * 3])).tolist() == [[0.5, 0, 1], [0] * 3]


@pytest.mark.parametrize(
    ("data", "deconvolve", "error", "message"),
    [
        ([neo.SpikeTrain([0.5], 1, "s")], True, ValueError, "spike times .* events already"),
        (as_signal(TRACES), "yes", TypeError, "True, False, or None"),
        (as_signal(TRACES[:, :20]), True, ValueError, "has 20 frames"),
        (as_signal(np.ones((3, 99))), True, ValueError, "Every cell .* flat"),
    ],
)
def test_refusals(data, deconvolve, error, message):
    with pytest.raises(error, match=message):
        as_recording(data, 1 / RATE * pq.s, deconvolve=deconvolve)
