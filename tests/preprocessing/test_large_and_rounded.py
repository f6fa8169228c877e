import tracemalloc

import neo
import numpy as np
import pytest
import quantities as pq

from elephant_scc import read_spiketrains
from elephant_scc.preprocessing import as_recording


@pytest.mark.parametrize(("step", "start"), [(0.01, 0), (1 / 30, 0), (0.001, 7.3), (0.01, -5)])
def test_float32_times_on_an_edge_go_to_the_later_bin(step, start):
    edges = (start + np.arange(2000) * step).astype(np.float32)
    train = neo.SpikeTrain(edges, units="s", t_start=start, t_stop=start + 1999.5 * step)
    for data in ([train], [[train], [train]]):
        recording = as_recording(data, step * pq.s)
        assert (recording.counts.toarray() == 1).all()
        assert np.array_equal(recording.spike_times[0][:2000], edges)


def test_a_float32_time_that_no_edge_rounds_to_stays_in_its_bin():
    before = np.nextafter((np.arange(1, 2001) * 0.01).astype(np.float32), np.float32(0))
    recording = as_recording([neo.SpikeTrain(before, units="s", t_stop=20)], 10 * pq.ms)
    assert recording.counts.toarray().tolist() == [[1] * 2000]


@pytest.mark.parametrize(("name", "scale"), [("times", 1), ("times_ms", 1000)])
def test_float32_times_from_a_file_keep_their_bins(tmp_path, name, scale):
    edges = (np.arange(2000) / 30 * scale).astype(np.float32)
    np.savez(tmp_path / "a.npz", unit=np.zeros(2000, int), **{name: edges})
    for data in (tmp_path / "a.npz", read_spiketrains(tmp_path / "a.npz")):
        counts = as_recording(data, 1 / 30 * pq.s, t_stop=60 * pq.s).counts
        assert counts.toarray().tolist() == [[1] * 1800]


@pytest.mark.parametrize("factor", [1, 3])
def test_a_large_signal_is_converted_without_a_dense_copy(factor):
    rng = np.random.default_rng(0)
    values = np.zeros((6000, 3000), dtype=np.float32)
    values[rng.integers(6000, size=50_000), rng.integers(3000, size=50_000)] = 0.5
    values[3000:3003] = np.nan
    signal = neo.AnalogSignal(values, units="", sampling_rate=30 * pq.Hz)
    tracemalloc.start()
    recording = as_recording(signal, factor / 30 * pq.s)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.size * 0.9  # Even a mask of it takes a byte a value.
    expected = np.delete(values[:, -50:], [3000, 3001, 3002], axis=0).T.reshape(50, -1, factor)
    assert np.array_equal(recording.counts[-50:].toarray(), expected.sum(axis=2))
