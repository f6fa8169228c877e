"""Real recordings with behaviour: whether each route comes once, and whether reruns agree.

A seed changes the call, and not the data. The rows `*later_*` also cut some seconds off
the start, which moves every bin, block and fold.
"""

import warnings
from dataclasses import replace
from functools import cache

import neo
import numpy as np
import quantities as pq

import elephant_scc as scc

from .detection import run, summarise
from .public import arrays_of, path_of, signal_of, trains_of
from .recordings import field_order, place_cells
from .rows import Case, Row, at_least, at_most
from .scores import agreement_with_the_rest, ensembles, interval_f1, paired

MARKS = 0.85  # The F1 against a route's runs from which a sequence marks it.


def _trains(stored, start, stop):
    times, unit = stored["times"], stored["unit"]
    inside = (start <= times) & (times < stop)
    return [
        neo.SpikeTrain(times[inside & (unit == one)], units="s", t_start=start, t_stop=stop)
        for one in np.unique(unit)
    ]


def _directions(stored):
    return [stored["runs"][stored["direction"] == one] for one in np.unique(stored["direction"])]


def shuttle():
    stored = arrays_of("shuttle/ca1.npz")
    trains = _trains(stored, stored["times"].min(), stored["times"].max() + 1e-3)
    return Case(trains, truth=_directions(stored))


def t_maze(day):
    stored = arrays_of(f"t-maze/{day}.npz")
    arms = [stored[arm] + [-1, 3] for arm in ("left", "right")]
    return Case(_trains(stored, *stored["task"]), truth=arms)


def imaged(name):
    stored = arrays_of(f"imaged-track/{name}.npz")
    options = {"intervals": stored["trials"] * pq.s}
    return Case(signal_of(stored, "events"), truth=_directions(stored), options=options)


MAZES = {
    "shuttle": shuttle,
    **{name: lambda name=name: imaged(name) for name in ("mouse1_day1", "mouse1_day2", "mouse2")},
    **{day: lambda day=day: t_maze(day) for day in ("day18", "day19")},
}
RECORDINGS = MAZES | {
    name: lambda name=name: Case(trains_of(name)) for name in ("place_cells", "neuropixels")
}


@cache
def recording(name):
    return RECORDINGS[name]()


def started_later(name, seed):
    """Without its first 1 to 5 s."""
    case = recording(name)
    first = case.options["intervals"][0, 0] if case.options else case.data[0].t_start
    start = first + np.random.default_rng(seed).uniform(1, 5) * pq.s
    return replace(case, options=case.options | {"t_start": start})


def route_table(found, case):
    """F1, route x sequence of over a second."""
    slow = [one for one in ensembles(found, ["sequence"]) if np.ptp(one.member_lags) > 1]
    return interval_f1(slow, case.truth)


def both_marked(found, case):
    return bool(paired(route_table(found, case)).min() >= MARKS)


def sequences_a_route(found, case):
    """Of the routes that are marked. A piece, or the early runs alone, counts from an F1 of 0.5."""
    table = route_table(found, case)
    counts = (table >= 0.5).sum(axis=1)[table.max(axis=1, initial=0) >= MARKS]
    return counts.mean() if counts.size else 1.0


def member_sets(found, case):
    return [motif.members.tolist() for motif in found.motifs]


def odour_trials(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Case(scc.read_spiketrains(path_of("trials/pinene_data.npz"), time_unit="ms"))


def trials_with_an_activation(case, seed):
    result = run(case.data, seed)
    found = summarise(result)
    trials = [set(train.array_annotations["trial"]) for train in result.activations]
    found.n_trials = len(set().union(*trials))
    return found


def place_cells_at_one_scale(seed):
    return replace(place_cells(seed), options={"bin_size": 200 * pq.ms, "motif_length": 6 * pq.s})


def _rows_of(prefix, names, generate, measure, score, target, **more):
    return [
        Row(f"{prefix}_{name}", measure, generate(name), score, target, (2, 5), **more)
        for name in names
    ]


def _same(name):
    return lambda seed: recording(name)


def _later(name):
    return lambda seed: started_later(name, seed)


AGREE = {"score": member_sets, "compare": agreement_with_the_rest}

ROWS = [
    *_rows_of("routes", MAZES, _same, "both routes marked", both_marked, at_least(0.9)),
    *_rows_of("routes_later", MAZES, _later, "both routes marked", both_marked, at_least(0.9)),
    *_rows_of("once", MAZES, _same, "sequences a route", sequences_a_route, at_most(1.2)),
    *_rows_of("seeds", RECORDINGS, _same, "agreement between seeds", target=at_least(0.9), **AGREE),
    *_rows_of(
        "later", RECORDINGS, _later, "agreement between copies", target=at_least(0.85), **AGREE
    ),
    Row(
        "odour_trials",
        "trials with an activation, of 45",
        odour_trials,
        lambda found, case: found.n_trials,
        at_least(40),
        (2, 5),
        call=trials_with_an_activation,
    ),
    Row(
        "place_cells_one_scale",
        "an order of 0.9, at 200 ms and 6 s",
        place_cells_at_one_scale,
        lambda found, case: bool(field_order(found, case) >= 0.9),
        at_least(1),
        (2, 5),
    ),
]
