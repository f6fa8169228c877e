"""Results that hold given activation times, so that `relate` is judged without a search."""

import numpy as np

import elephant_scc as scc
from elephant_scc.results import records

STEP = 0.01
LAGS = np.array([0.02, 0.06, 0.1])


def result_of(activations, stretches, trials=None, step=STEP):
    """Each motif is a pair: its times, and the stretch of each. Times go to the middles of bins.

    As in a search, an occurrence that does not fit into its stretch is lost.
    """
    stretches = np.asarray(stretches, float)
    motifs = tuple(_motif(*one, stretches, trials, step) for one in activations)
    return scc.MotifResult(
        records.Findings(
            motifs=motifs,
            rejected=(),
            parameters={"seed": 0},
            unit_ids=(0, 1, 2),
            bin_size=step,
            starts=stretches[:, 0],
            stops=stretches[:, 1],
            trials=trials,
            n_spikes=0,
            is_signal=False,
            n_folds=2,
            warnings=(),
        )
    )


def on_one_clock(times, stretches):
    """The pair that `result_of` takes, for sorted stretches that do not overlap."""
    times = np.sort(times)
    return times, np.maximum(np.asarray(stretches)[:, 0].searchsorted(times + LAGS[0]) - 1, 0)


def _motif(times, stretch, stretches, trials, step):
    start, stop = stretches[stretch].T
    fits = (times + LAGS[0] >= start) & (times + LAGS[-1] < stop)
    times = (start + (np.floor(np.maximum(times - start, 0) / step) + 0.5) * step)[fits]
    trial = np.zeros(times.size, np.int64) if trials is None else trials[stretch[fits]]
    units, ones, none = np.arange(3), np.ones(3), np.empty(0, np.int64)
    return records.Motif(
        values=np.zeros((25, 3)),
        members=records.Members(units, LAGS, ones, step * ones, ones),
        fields=records.Fields(units, LAGS, step * ones, ones),
        activations=records.Activations(times, np.ones(times.size), np.ones(times.size), trial),
        spikes=records.ExplainedSpikes(none, none, np.empty(0)),
        p_value=0.001,
        population_p_value=0.001,
        statistic=10.0,
        surrogate_statistics=np.zeros(0),
        significant=True,
        population_event=False,
        bin_size=step,
        motif_length=25 * step,
        kind="sequence",
    )
