"""`scc.deconvolve`, and what a result says of deconvolution."""

import neo
import numpy as np
import pytest
import quantities as pq
from scipy.signal import lfilter

import elephant_scc as scc
from elephant_scc.preprocessing import as_recording

RNG = np.random.default_rng(0)
EVENTS = (RNG.random((3000, 4)) < 0.01) * RNG.uniform(1, 2, (3000, 4))
TRACES = lfilter([1], [1, -0.9], EVENTS, axis=0) + RNG.normal(0, 0.05, EVENTS.shape)


def signal_of(values):
    signal = neo.AnalogSignal(values, units="", sampling_rate=10 * pq.Hz, t_start=5 * pq.s)
    signal.array_annotate(unit_id=[9, 7, 8, 6], x=np.arange(4), y=np.arange(4))
    return signal


def test_the_events_lie_on_the_frames_of_the_signal_and_are_what_would_be_searched():
    traces = TRACES.copy()
    traces[1000:1100] = np.nan
    events = scc.deconvolve(signal_of(traces))
    assert (events.shape, events.t_start, float(events.sampling_rate)) == ((3000, 4), 5 * pq.s, 10)
    assert list(events.array_annotations["unit_id"]) == [9, 7, 8, 6]
    np.testing.assert_allclose(events.array_annotations["decay"].magnitude, 0.95, rtol=0.3)
    np.testing.assert_array_equal(np.isnan(events.magnitude), np.isnan(traces))
    assert np.corrcoef(events.magnitude[:1000].ravel(), EVENTS[:1000].ravel())[0, 1] > 0.9
    direct, again = as_recording(signal_of(traces), None), as_recording(events, None)
    assert (direct.counts != again.counts).nnz == 0
    np.testing.assert_array_equal(direct.positions, again.positions)


def test_a_signal_that_is_not_deconvolved_says_so():
    with pytest.warns(UserWarning, match="not deconvolved"):
        events = scc.deconvolve(signal_of(EVENTS))
    np.testing.assert_array_equal(events.magnitude, EVENTS)
    assert "not deconvolved" in as_recording(signal_of(EVENTS), None).reading


def test_what_makes_no_signal_of_events_is_refused():
    with pytest.raises(ValueError, match="holds spike times"):
        scc.deconvolve([neo.SpikeTrain([1.0], units="s", t_stop=4)])
    with pytest.raises(ValueError, match="trials overlap"):
        scc.deconvolve([signal_of(TRACES)] * 2)
