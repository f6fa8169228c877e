"""Made-up spikes and traces, and small writers, for the tests of layouts."""

import numpy as np
import pandas as pd

_RNG = np.random.default_rng(25)
IDS = [3, 7, 12, 20, 31, 44]
TIMES = [np.sort(_RNG.uniform(0, 10, 40 + 5 * unit)).round(4) for unit in range(6)]
_ORDER = np.argsort(np.concatenate(TIMES))
TIME = np.concatenate(TIMES)[_ORDER]
UNIT = np.repeat(np.arange(6), list(map(len, TIMES)))[_ORDER]
TRACES = (_RNG.exponential(size=(90, 6)) * (_RNG.random((90, 6)) < 0.2)).round(3)
STAMPS = (np.arange(90) / 30).round(4)


def write(path, frame, **keywords):
    pd.DataFrame(frame).to_csv(path, **{"index": False, **keywords})
    return path


def wide(ids=IDS, **before):
    return pd.DataFrame({**before, **dict(zip(ids, TRACES.T, strict=True))})


def tidy(unit="cell", time="time", value="dff", stamps=STAMPS):
    cells, frames = np.repeat(IDS, len(stamps)), np.tile(stamps, 6)
    return pd.DataFrame({unit: cells, time: frames, value: TRACES.T.ravel()})


def assert_spikes(trains, ids=range(6), times=TIMES):
    assert [train.annotations["unit_id"] for train in trains] == list(ids)
    for train, own in zip(trains, times, strict=True):
        np.testing.assert_allclose(train.magnitude, own, atol=1e-9)


def assert_traces(signal, ids=IDS, values=TRACES, rate=30):
    assert signal.array_annotations["unit_id"].tolist() == list(ids)
    np.testing.assert_allclose(signal.magnitude, values)
    np.testing.assert_allclose(float(signal.sampling_rate.rescale("Hz")), rate, rtol=1e-3)
