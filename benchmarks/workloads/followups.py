"""The calls that follow detection: what they find, and what they claim where nothing is.

Each row learns its motifs once, at a given scale, and a seed draws only the data that is asked
about. The rows of coupling, which ask about the data that was searched, learn anew each time.
"""

import time
import warnings
from dataclasses import replace
from functools import cache, partial

import neo
import numpy as np
import quantities as pq

import elephant_scc as scc
from elephant_scc.evaluation import ica_motifs, simulate_rest, simulate_track

from .detection import run
from .generators import own_rng, poisson, signal, spike_trains
from .public import arrays_of
from .rows import NO_WORSE, Case, Row, at_least, at_most

N_UNITS, DURATION = 80, 600.0
RATES = 3 * np.random.default_rng(0).lognormal(0, 0.8, N_UNITS)
MEMBERS, LAGS = np.arange(12), np.linspace(0, 0.15, 12)
FAST, SLOW = (10 * pq.ms, 250 * pq.ms), (200 * pq.ms, 5 * pq.s)
FALSE = at_most(0.1)


def quiet(call):
    def quietly(case, seed):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return call(case, seed)

    return quietly


def detect_at(scale, data, seed=0, **options):
    return run(data, seed, bin_size=scale[0], motif_length=scale[1], **options)


def pattern(rng, units, lags, count, joining=0.8, jitter=0.004):
    """(unit, times) of `count` occurrences. `lags` may differ from one to the next."""
    times = rng.uniform(0, DURATION, (count, 1)) + lags + rng.normal(0, jitter, (count, len(units)))
    return [(unit, times[rng.random(count) < joining, k]) for k, unit in enumerate(units)]


def bursts(rng, count, rates=RATES, length=0.1, gain=10):
    """(unit, times) of bursts in which all units multiply their rates."""
    starts = rng.uniform(0, DURATION, count)
    each = [np.repeat(starts, rng.poisson(gain * length * rate, count)) for rate in rates]
    return [(unit, own + rng.uniform(0, length, own.size)) for unit, own in enumerate(each)]


def recording(rng, added=(), rates=RATES):
    return spike_trains(poisson(rng, rates, DURATION), DURATION, added)


def up_and_down(rng, added=()):
    """States of about half a second, in which all rates are 1.9 and 0.1 times the usual."""
    edges = np.cumsum(rng.exponential(0.5, int(3 * DURATION)))
    times = poisson(rng, 1.9 * RATES, DURATION)
    kept = [
        own[(edges.searchsorted(own) % 2 == 1) | (rng.random(own.size) < 0.05)] for own in times
    ]
    return spike_trains(kept, DURATION, added)


@cache
def learned(kind):
    rng = np.random.default_rng(1)
    if kind == "track":
        return detect_at(SLOW, track().spiketrains).ensembles
    lags = LAGS if kind == "sequence" else 0 * LAGS
    return detect_at(FAST, recording(rng, pattern(rng, MEMBERS, lags, 200)))[0]


@cache
def track():
    return simulate_track(0, n_laps=20)


def generator(make):
    return lambda seed: Case(make(own_rng(seed)))


def any_significant(table, case):
    return bool(table.significant.any())


# Apply ------------------------------------------------------------------------------------------


def applied(kind):
    def call(case, seed):
        return learned(kind).apply(case.data, seed=seed, n_jobs=1, progress=False).to_dataframe()

    return call


def with_pattern(units, lags):
    return lambda rng: recording(rng, pattern(rng, units, lags(rng), 200))


def small_part(size, lags):
    def make(rng):
        units = rng.choice(MEMBERS, size, replace=False)
        return recording(rng, pattern(rng, units, lags[units], 400, joining=1))

    return make


PRESENT = {
    "sequence": ("sequence", with_pattern(MEMBERS, lambda rng: LAGS)),
    "group": ("group", with_pattern(MEMBERS, lambda rng: 0 * LAGS)),
    "rare_in_up_states": (
        "sequence",
        lambda rng: up_and_down(rng, pattern(rng, MEMBERS, LAGS, 20)),
    ),
}
ABSENT = {
    "other_order": ("sequence", with_pattern(MEMBERS, lambda rng: rng.permutation(LAGS))),
    "no_order": ("sequence", with_pattern(MEMBERS, lambda rng: rng.uniform(0, 0.15, (200, 12)))),
    "one_pair": ("sequence", small_part(2, LAGS)),
    "third_of_group": ("group", small_part(4, 0 * LAGS)),
    "up_states": ("sequence", up_and_down),
    "up_states_group": ("group", up_and_down),
}


def imaged(name):
    arrays = arrays_of(f"imaged-track/{name}.npz")
    events = signal(arrays["events"].T, float(arrays["rate"]))
    events.array_annotate(unit_id=arrays["cell_id"])
    return events, arrays


def next_day(case, seed):
    (first, one), (second, two) = imaged("mouse1_day1"), imaged("mouse1_day2")
    result = detect_at(SLOW, first, seed, intervals=one["trials"] * pq.s)
    again = result.apply(second, intervals=two["trials"] * pq.s, n_jobs=1, progress=False)
    kept = [train for train in again.activations if train.annotations["significant"]]
    middles = [(own.times + own.annotations["member_lags"].mean()).magnitude for own in kept]
    scores = []
    for direction in 0, 1:
        starts, stops = two["runs"][two["direction"] == direction].T
        hits = [((own >= starts[:, None]) & (own < stops[:, None])).any(1).sum() for own in middles]
        each = [2 * hit / (own.size + starts.size) for hit, own in zip(hits, middles, strict=True)]
        scores.append(max(each, default=0.0))
    return min(scores)


# Replay -----------------------------------------------------------------------------------------


def places(n_places, rng):
    """300 bursts of 200 ms. Each shows some random places of the first map in turn."""
    starts, length, added = 1 + 1.99 * np.arange(300), 0.2 / n_places, []
    shown = rng.random((300, n_places))
    onsets = starts[:, None] + length * np.arange(n_places)
    for unit in np.flatnonzero(np.isfinite(track().places[0])):
        counts = rng.poisson(3 * np.exp(-0.5 * ((shown - track().places[0, unit]) / 0.08) ** 2))
        times = np.repeat(onsets.ravel(), counts.ravel())
        added.append((unit, times + rng.uniform(0, length, times.size)))
    return recording(rng, added, RATES), np.column_stack([starts, starts + 0.2]) * pq.s


def replayed(case, seed):
    found = learned("track").replay(*case.data, seed=seed, n_jobs=1, progress=False)
    return found.to_dataframe("motifs"), found.to_dataframe()


def any_replay(tables, case):
    return any_significant(tables[0], case)


def replays_found(tables, case):
    """The share of each lap's replays that pass for the motif with most of its cells."""
    members = [motif.annotations["members"] for motif in learned("track").motifs]
    best = np.array([np.isfinite(track().places[:, own]).sum(1) for own in members]).argmax(0)
    events = tables[1].assign(lap=case.truth[tables[1].event])
    return events[(events.lap >= 0) & (events.motif == best[events.lap])].significant.mean()


# Match ------------------------------------------------------------------------------------------


def matched(case, seed):
    return learned("group").match(detect_at(FAST, case.data, seed))


def group_sharing(n_shared):
    units = MEMBERS + MEMBERS.size - n_shared
    return generator(with_pattern(units, lambda rng: 0 * LAGS))


# Reactivation -----------------------------------------------------------------------------------


def reactivated(kind):
    return lambda case, seed: learned(kind).reactivation(*case.data, seed=seed)


def group_at_rest(rng, count, rates=RATES):
    return recording(rng, pattern(rng, MEMBERS, 0, count), rates)


def lap_at_rest(rng, count):
    """Half of the first map's cells join each replay, which lasts 200 ms."""
    cells = np.flatnonzero(np.isfinite(track().places[0]))
    lags = 0.2 * track().places[0, cells]
    return recording(rng, pattern(rng, cells, lags, count, joining=0.5, jitter=0.02))


def with_leaks(rng, share):
    """Units 4k to 4k + 3 share a tetrode, and each gets that share of the others' spikes."""
    times, added = poisson(rng, RATES, DURATION), []
    for unit in range(N_UNITS):
        others = np.concatenate(
            [times[k] for k in range(unit // 4 * 4, unit // 4 * 4 + 4) if k != unit]
        )
        leaked = others[rng.random(others.size) < share]
        added.append((unit, leaked + rng.uniform(0, 0.003, leaked.size)))
    return spike_trains(times, DURATION, added)


def other_rates(rng):
    rates = RATES * rng.lognormal(0, 0.5, N_UNITS)
    rates[MEMBERS] *= rng.choice([1 / 3, 3])
    return group_at_rest(rng, 30), group_at_rest(rng, 30, rates)


def burstier(rng):
    """The members join bursts twice as readily as other units do."""
    rates = RATES * np.where(np.arange(N_UNITS) < MEMBERS.size, 2, 1)
    return tuple(recording(rng, bursts(rng, count, rates)) for count in (60, 300))


UNCHANGED = {
    "burstier": burstier,
    "other_rates": other_rates,
    "tetrodes": lambda rng: (with_leaks(rng, 0.01), with_leaks(rng, 0.05)),
}


@cache
def maze(day):
    """The units, their tetrodes left unsaid; the arrays; and the ensembles of the task."""
    arrays = arrays_of(f"t-maze/{day}.npz")
    times, unit = arrays["times"], arrays["unit"]
    ends = {"t_start": arrays["pre"][0] - 1, "t_stop": arrays["post"][1] + 1}
    trains = [neo.SpikeTrain(times[unit == k], units="s", **ends) for k in np.unique(unit)]
    return trains, arrays, detect_at(SLOW, trains, intervals=arrays["task"][None] * pq.s).ensembles


def shuffled(trains, rng):
    """With the ids permuted among each eight units of neighbouring rates."""
    order = np.argsort([train.size for train in trains])
    drawn = np.empty_like(order)
    for alike in np.array_split(order, order.size // 8):
        drawn[alike] = rng.permutation(alike)
    return [trains[k] for k in drawn]


def in_rests(result, trains, arrays, seed):
    return result.reactivation(arrays["pre"] * pq.s, arrays["post"] * pq.s, data=trains, seed=seed)


def shuffled_maze(case, seed):
    trains, arrays, result = maze(case.data)
    return in_rests(result, shuffled(trains, own_rng(seed)), arrays, seed)


def recorded_maze(case, seed):
    trains, arrays, result = maze(case.data)
    return in_rests(result, trains, arrays, seed)


def assemblies_in_maze(case, seed):
    """PCA/ICA on the runs at 100 ms. The members have weights two deviations above the mean."""
    trains, arrays, result = maze(case.data)
    runs = [
        np.arange(start - 1, stop + 3, 0.1) for start, stop in (*arrays["left"], *arrays["right"])
    ]
    counts = [
        np.concatenate([np.diff(own.magnitude.searchsorted(e)) for e in runs]) for own in trains
    ]
    first, motifs = result.findings.motifs[0], []
    for weights in ica_motifs(np.array(counts), seed=seed)[:, :, 0]:
        units = np.flatnonzero(weights > weights.mean() + 2 * weights.std())
        members = replace(first.members, unit=units, lag=np.zeros(units.size))
        motifs += [replace(first, kind="synchrony", members=members)] * (units.size >= 3)
    return in_rests(scc.MotifResult(replace(result.findings, motifs=motifs)), trains, arrays, seed)


def share_significant(table, case):
    return table.significant.mean()


def strength_after_over_before(case, seed):
    """Of one trace over all epochs, with the ids shuffled: the mean over the ensembles."""
    trains, arrays, result = maze(case.data)
    trace = result.strength(shuffled(trains, own_rng(seed)))
    pre, post = (trace.time_slice(*arrays[rest] * pq.s).magnitude for rest in ("pre", "post"))
    return np.mean(post.std(0) / pre.std(0))


# Progress ---------------------------------------------------------------------------------------


def place_error(case, seed):
    """Motifs and a map from lag to place are learned on each direction's odd runs, and the even
    runs are read. A run counts without the second by which it was widened at each end."""
    if case.data == "shuttle":
        arrays = arrays_of("shuttle/ca1.npz")
        times, clock = arrays["times"], arrays["position_time"]
        data = spike_trains([times[arrays["unit"] == k] for k in range(61)], times.max() + 1)
    else:
        data, arrays = imaged(case.data)
        clock = data.times.magnitude
    runs, direction, position = arrays["runs"].copy(), arrays["direction"], arrays["position"]
    runs[1:, 0] = np.maximum(runs[1:, 0], runs[:-1, 1])
    place = (position - np.nanmin(position)) / (np.nanmax(position) - np.nanmin(position))
    is_odd = np.where(direction, np.cumsum(direction), np.cumsum(1 - direction)) % 2 == 1
    course = detect_at(SLOW, data, seed, intervals=runs[is_odd] * pq.s).progress(data)
    lags = course.magnitude[(course.times.magnitude.searchsorted(clock + 1e-6) - 1).clip(0)]
    running = (clock >= runs[:, :1] + 1) & (clock < runs[:, 1:] - 1) & np.isfinite(place)
    errors = []
    for way in 0, 1:
        odd, even = (running[(direction == way) & own].any(0) for own in (is_odd, ~is_odd))
        each = [_read_place(lag, place, odd & np.isfinite(lag)) for lag in lags.T]
        errors.append(min(each, key=lambda error: error[odd].mean())[even])
    return np.concatenate(errors).mean()


def _read_place(lag, place, known):
    """The error at each time, which is 50 % where no occurrence covers it."""
    if known.sum() < 12:
        return np.full(lag.size, 0.5)
    parts = np.array_split(np.column_stack([lag, place])[known][np.argsort(lag[known])], 12)
    knots = np.transpose([np.median(part, 0) for part in parts])
    return np.nan_to_num(np.abs(np.interp(lag, *knots) - place), nan=0.5)


# Coupling ---------------------------------------------------------------------------------------


def two_areas(same, rng):
    """Ten units of each of two areas answer 60 % of 190 stimuli, the second area 40 ms later."""
    stimuli, added = 2 + 3.0 * np.arange(190), []
    answers = rng.random((2, stimuli.size)) < 0.6
    for area in 0, 1:
        for unit in 40 * area + np.arange(10):
            times = stimuli[answers[0 if same else area] & (rng.random(stimuli.size) < 0.8)]
            added.append((unit, rng.normal(times + 0.04 * area + rng.uniform(0.02, 0.08), 0.005)))
    return recording(rng, added), np.column_stack([stimuli - 0.3, stimuli + 0.7]) * pq.s


def coupled(case, seed):
    trains, trials = case.data
    groups = np.repeat(["first", "second"], 40)
    return detect_at(FAST, trains, seed, intervals=trials, groups=groups).coupling(seed=seed)


def many_areas(case, seed):
    """With `case.data`, each area's trials are permuted within stimulus."""
    arrays, rng = arrays_of("many-areas/session3.npz"), own_rng(seed)
    counts, areas = arrays["counts"], arrays["area"]
    stimulus = np.unique(
        10 * arrays["contrast_left"] + arrays["contrast_right"], return_inverse=True
    )[1]
    for area in np.unique(areas) if case.data else ():
        for own in (np.flatnonzero(stimulus == one) for one in np.unique(stimulus)):
            counts[np.ix_(own, areas == area)] = counts[np.ix_(rng.permutation(own), areas == area)]
    trials = [signal(own.T, float(arrays["rate"])) for own in counts]
    result = detect_at(FAST, trials, seed, groups=areas, conditions=stimulus)
    return result.coupling(seed=seed)


# Time -------------------------------------------------------------------------------------------


def slowest_over_detection(case, seed):
    """After the default call on a maze's task, with the units in two groups."""
    trains, arrays, _ = maze(case.data)
    options = {"intervals": arrays["task"][None] * pq.s, "groups": np.arange(len(trains)) % 2}

    def timed(call, *arguments, **keywords):
        start = time.process_time()
        return call(*arguments, **keywords), time.process_time() - start

    result, detection = timed(run, trains, seed, **options)
    calls = result.progress, result.coupling, partial(in_rests, result, trains, arrays, seed)
    return max(timed(call)[1] for call in calls) / detection


def fixed(value):
    return lambda seed: Case(value)


def itself(value, case):
    return value


def rests_of_track(seed):
    rest = simulate_rest(track(), seed)
    return Case((rest.spiketrains, rest.events), truth=rest.replayed)


def row(name, measure, generate, call, score, target, seeds=(2, 20)):
    return Row(name, measure, generate, score, target, seeds, call=quiet(call))


def found(name, generate, call, least=0.9, seeds=(2, 20)):
    return row(name, "share found", generate, call, any_significant, at_least(least), seeds)


def false(name, generate, call, score=any_significant, seeds=(2, 20)):
    return row(name, "share with a false claim", generate, call, score, FALSE, seeds)


def real(name, measure, data, call, target, score=itself):
    return row(name, measure, fixed(data), call, score, target, (0, 3))


def before_and_after(rest):
    return generator(lambda rng: (rest(rng, 10), rest(rng, 90)))


DAYS = "day18", "day19"
ROWS = [
    *(
        found(f"apply_{k}", generator(make), applied(kind), 0.95)
        for k, (kind, make) in PRESENT.items()
    ),
    *(false(f"apply_{k}", generator(make), applied(kind)) for k, (kind, make) in ABSENT.items()),
    real("apply_next_day", "F1 of the worse direction", None, next_day, at_least(0.8)),
    row("replay_rest", "replays found", rests_of_track, replayed, replays_found, at_least(0.74)),
    *(
        false(f"replay_{n}_places", generator(partial(places, n)), replayed, any_replay)
        for n in (1, 2, 3)
    ),
    found("match_most_shared", group_sharing(9), matched),
    false("match_third_shared", group_sharing(4), matched),
    real(
        "strength_shuffled",
        "deviation after the task, over that before",
        "day18",
        strength_after_over_before,
        at_most(1.2),
    ),
    found("reactivation_group", before_and_after(group_at_rest), reactivated("group")),
    found("reactivation_lap", before_and_after(lap_at_rest), reactivated("track")),
    *(
        false(f"reactivation_{k}", generator(make), reactivated("group"))
        for k, make in UNCHANGED.items()
    ),
    *(false(f"reactivation_shuffled_{day}", fixed(day), shuffled_maze) for day in DAYS),
    *(
        real(
            f"reactivation_{day}{suffix}",
            f"share of {what} reactivated",
            day,
            call,
            NO_WORSE,
            share_significant,
        )
        for day in DAYS
        for suffix, what, call in (
            ("", "ensembles", recorded_maze),
            ("_ica", "PCA/ICA assemblies", assemblies_in_maze),
        )
    ),
    *(
        real(f"progress_{name}", "mean error, of the track", name, place_error, at_most(0.06))
        for name in ("shuttle", "mouse1_day1", "mouse2")
    ),
    found("coupling_same_stimuli", generator(partial(two_areas, True)), coupled),
    false("coupling_own_stimuli", generator(partial(two_areas, False)), coupled),
    real(
        "coupling_areas_recorded",
        "share of pairs coupled",
        False,
        many_areas,
        NO_WORSE,
        share_significant,
    ),
    false("coupling_areas_permuted", fixed(True), many_areas, seeds=(0, 20)),
    real(
        "followups_time",
        "the slowest call's time, over the detection's",
        "day19",
        slowest_over_detection,
        at_most(1),
    ),
]
