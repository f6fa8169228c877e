"""One set of made-up spikes, and what any reading of it must give."""

import numpy as np

_rng = np.random.default_rng(3)
TIME = np.sort(_rng.choice(400_000, 300, replace=False)) / 20_000
UNIT = _rng.integers(6, size=300)
TRIAL, IN_TRIAL = (TIME // 2).astype(int), TIME % 2
SITE, ON_SITE = UNIT // 2 + 1, UNIT % 2 + 1
BY_UNIT = [TIME[unit == UNIT] for unit in range(6)]
COUNTS = np.array([np.histogram(own, 200, (0, 20))[0] for own in BY_UNIT])


def ids_of(trains):
    """The ids, once the trains are found to hold the six units."""
    assert [len(train) for train in trains] == [len(own) for own in BY_UNIT]
    for train, own in zip(trains, BY_UNIT, strict=True):
        assert np.allclose(train.rescale("s").magnitude, own, rtol=0, atol=2e-9)
    return [train.annotations["unit_id"] for train in trains]


def assert_ten_trials(recording):
    assert recording.trials.tolist() == list(range(10))
    assert recording.starts.tolist() == [0] * 10
    for unit, own in enumerate(BY_UNIT):
        bins, times = recording.spikes_of(unit)
        assert np.allclose(times + 2 * recording.stretch_of(bins), own)
