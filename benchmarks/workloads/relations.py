"""Rows for `result.relate`: no tie where there is none, and the true ones found."""

from types import SimpleNamespace

import neo
import numpy as np
import pandas as pd
import quantities as pq
from scipy.ndimage import gaussian_filter1d
from scipy.stats import fisher_exact

from .activations import STEP, on_one_clock, result_of
from .detection import run
from .generators import poisson, sequence_spikes, spike_trains
from .public import arrays_of, path_of, signal_of
from .rows import NO_WORSE, Case, Row, at_least, at_most

LENGTH, RATE = 1200.0, 10.0
CLOCK = np.arange(0, LENGTH, 1 / RATE)
WHOLE = np.array([[0, LENGTH]])
N_MOTIFS = 3


def draw(rng, course, count):
    """About `count` times, at a rate that follows `course` along `CLOCK`."""
    times = np.repeat(CLOCK, rng.poisson(count * course / course.sum()))
    return np.sort(times + rng.uniform(0, 1 / RATE, times.size))


def in_bursts(rng, times, size, spread):
    times = np.repeat(times, rng.geometric(1 / size, times.size))
    return np.sort(times + rng.uniform(0, spread, times.size))


def smooth(rng, seconds):
    noise = gaussian_filter1d(rng.normal(size=CLOCK.size // 10), seconds, mode="wrap")
    return np.interp(CLOCK, CLOCK[::10], noise / noise.std())


def series(values, unit="dimensionless"):
    return neo.AnalogSignal(values, units=unit, sampling_rate=RATE * pq.Hz)


def epochs(starts, durations, labels):
    durations = np.broadcast_to(durations, len(starts))
    return neo.Epoch(starts * pq.s, durations * pq.s, np.asarray(labels).astype(str))


def long_blocks(rng):
    n_blocks = rng.choice([2, 3, 4, 6, 10, 20])
    labels = np.arange(n_blocks) % rng.integers(2, 5)
    if rng.random() < 0.5:
        return epochs(np.arange(n_blocks) * LENGTH / n_blocks, LENGTH / n_blocks, labels)
    return epochs(np.arange(120) * 10.0, 6.0, np.repeat(labels, 120 // n_blocks))


def drifting(rng):
    """An unrelated random walk, events that thin out, and labels in long blocks."""
    return {
        "walk": series(np.cumsum(rng.normal(size=CLOCK.size))),
        "thinning": draw(rng, np.exp(-3 * CLOCK / LENGTH), 200) * pq.s,
        "blocks": long_blocks(rng),
    }


def case(motifs, to, stretches=WHOLE, trials=None, truth=None):
    pairs = [one if isinstance(one, tuple) else on_one_clock(one, stretches) for one in motifs]
    return Case(SimpleNamespace(made=(pairs, stretches, trials), to=to), truth=truth)


def fading(seed):
    rng = np.random.default_rng(seed)
    courses = np.exp(-4 * CLOCK / LENGTH), 1 - CLOCK / LENGTH, 1 / (1 + np.exp(CLOCK / 30 - 15))
    motifs = [draw(rng, one, rng.choice([100, 500, 3000])) for one in courses]
    return case(motifs, drifting(rng))


def wandering(seed):
    """Both sides have slow courses of their own, and come in bursts."""
    rng = np.random.default_rng(seed)
    scale = rng.choice([3, 10, 30, 100])
    courses = [np.exp(smooth(rng, scale)) for _ in range(N_MOTIFS + 1)]
    motifs = [in_bursts(rng, draw(rng, one, 400), 3, 1.0) for one in courses[1:]]
    stays = rng.random(200) < rng.choice([0.1, 0.3, 0.6, 0.9])
    labels = rng.integers(0, 2, 200)[np.maximum.accumulate(np.where(stays, 0, np.arange(200)))]
    to = {
        "smooth": series(smooth(rng, scale)),
        "place": series(np.column_stack([smooth(rng, scale), smooth(rng, scale)]), "cm"),
        "licks": in_bursts(rng, draw(rng, courses[0], 150), 6, 1.0) * pq.s,
        "labels": epochs(np.arange(200) * 6.0, 5.0, labels),
        "blocks": long_blocks(rng),
    }
    return case(motifs, to)


def shared(seed):
    """Both sides follow one slow course, smooth or in states, and are otherwise independent."""
    rng = np.random.default_rng(seed)
    slow = smooth(rng, rng.choice([15, 30, 60]))
    course = np.exp(slow) if rng.random() < 0.5 else 0.05 + (slow > 0)
    motifs = [draw(rng, course, count) for count in (100, 500, 2000)]
    return case(motifs, {count: draw(rng, course, count) * pq.s for count in (100, 600)})


def gapped(seed):
    """Brief stretches, whose own edges and ramps are the variables."""
    rng = np.random.default_rng(seed)
    starts, lengths = np.arange(400) * 3.0 + rng.uniform(0, 1, 400), rng.uniform(0.3, 1.0, 400)
    stretches = np.column_stack([starts, starts + lengths])
    motifs = [draw(rng, np.exp(-CLOCK / LENGTH), 6000) for _ in range(N_MOTIFS)]
    table = pd.DataFrame(stretches, columns=["start_time", "stop_time"])
    since = CLOCK - starts[np.maximum(starts.searchsorted(CLOCK) - 1, 0)]
    to = {"trials": table.assign(is_long=lengths > 0.6), "since": series(since, "s")}
    return case(motifs, to, stretches, np.arange(400))


def own_clocks(seed):
    """Motifs that keep time with their trials and fade; events that keep time too, unrelated."""
    rng = np.random.default_rng(seed)
    n_trials, motifs = 100, []
    for latency in 0.3, 0.9, 1.4:
        gain = np.exp(rng.normal(0, 0.5, n_trials) - 2 * np.arange(n_trials) / n_trials)
        trial = np.repeat(np.arange(n_trials), rng.poisson(3 * gain))
        motifs.append((rng.normal(latency, rng.choice([0.01, 0.1]), trial.size), trial))
    table = {
        "cue_time": rng.normal(0.8, 0.2, n_trials),
        "lick_time": rng.uniform(0, 2, n_trials),
        "odour": rng.integers(0, 4, n_trials),
        "block": np.arange(n_trials) // 25,
    }
    stretches = np.tile([0.0, 2.0], (n_trials, 1))
    return case(motifs, pd.DataFrame(table), stretches, np.arange(n_trials))


def rhythm(rng, period, wander):
    return np.cumsum(np.r_[rng.uniform(0, period), rng.normal(period, wander * period, 5000)])


def periodic(seed):
    """A design that repeats exactly, against rhythms of its period that go their own way."""
    rng = np.random.default_rng(seed)
    period = rng.choice([2.0, 5.0, 10.0])
    onsets = np.arange(1, LENGTH - period, period)
    to = {
        "onsets": onsets * pq.s,
        "phase": series(CLOCK / period % 1 * 360, "deg"),
        "cycle": epochs(onsets, period / 2, np.arange(onsets.size) % 4),
    }
    return case([rhythm(rng, period, wander) for wander in (0.03, 0.05, 0.2)], to)


def unrelated(rng, count):
    found = [one for _ in range(-(-count // 3)) for one in drifting(rng).values()]
    return {f"other {index}": one for index, one in enumerate(found[:count])}


def locked(seed, regular=False):
    """A fifth of 100 occurrences follow 100 events, among 50 unrelated variables."""
    rng = np.random.default_rng(seed)
    events = np.arange(100) * 11.0 + 5 if regular else rng.uniform(2, LENGTH - 2, 100)
    latency = rng.uniform(-0.5, 1.5)
    tied = rng.choice(events, 20, replace=False) + rng.normal(latency, STEP, 20)
    times = np.r_[tied, rng.uniform(0, LENGTH, 80)]
    return case([times], {"true": events * pq.s, **unrelated(rng, 50)}, truth=(latency, STEP))


def tuned(seed):
    """150 occurrences, four times as many at one heading as at the opposite one."""
    rng = np.random.default_rng(seed)
    heading, best = np.cumsum(rng.normal(0, 15, CLOCK.size)) % 360, rng.uniform(30, 330)
    course = 1 + 3 * np.exp(4 * (np.cos(np.radians(heading - best)) - 1))
    to = {"true": series(heading, "deg"), **unrelated(rng, 10)}
    return case([draw(rng, course, 150)], to, truth=(best, 20))


def selective(seed, in_blocks=False):
    """100 occurrences in 120 trials, five times as many under one of three labels."""
    rng = np.random.default_rng(seed)
    labels = np.arange(120) // 8 % 3 if in_blocks else rng.integers(0, 3, 120)
    course = np.where(labels[(CLOCK // 10).astype(int)] == 1, 5, 1)
    to = {"true": epochs(np.arange(120) * 10.0, 10.0, labels), **unrelated(rng, 10)}
    return case([draw(rng, course, 100)], to, truth=(1, 0))


def suppressed(seed):
    """A motif at 1.5 Hz is silenced for 2 s after events that are 3 to 5 s apart."""
    rng = np.random.default_rng(seed)
    events = np.cumsum(rng.uniform(3, 5, 140))
    times = rng.uniform(0, 600, 900)
    times = times[~is_after(times, events, 2.0)]
    return case([times], {"true": events * pq.s}, np.array([[0, 600.0]]))


def is_after(times, events, duration):
    return events.searchsorted(times) > events.searchsorted(times - duration)


def found_suppressed(table, case):
    row = table[table["variable"] == "true"].iloc[0]
    return bool(row["significant"] and row["effect"] < 1 and 0 < row["preferred"] < 2)


def relate(case, seed):
    return result_of(*case.data.made).relate(case.data.to, seed=seed, n_jobs=1).to_dataframe()


def any_tie(table, case):
    return bool(table["significant"].any())


def found_in_place(table, case):
    row, (value, tolerance) = table[table["variable"] == "true"].iloc[0], case.truth
    return bool(row["significant"] and abs(float(row["preferred"]) - value) <= tolerance)


def detect_and_relate(case, seed):
    """The rows of the ties, with each one's members."""
    result = run(case.data.recording, seed, **case.options)
    table = result.relate(case.data.to, n_jobs=1).to_dataframe()
    motifs = [result.findings.motifs[motif] for motif in table["motif"]]
    ties = table.assign(
        members=[motif.members.unit for motif in motifs],
        spikes=[motif.values.sum(0) for motif in motifs],
    )
    return ties[ties["significant"]], [train.magnitude for train in result.activations]


SCALE = {"bin_size": 10 * pq.ms, "motif_length": 250 * pq.ms}


def background(rng):
    """The rates of 80 units, and their spikes over 600 s."""
    rates = 3 * rng.lognormal(0, 0.8, 80)
    return rates, poisson(rng, rates, 600)


def in_states(seed, rates=(0.5, 0.5)):
    """A sequence at these rates in rest and in runs. In runs, all background is five times as
    high. Each bout lasts 5 to 15 s."""
    rng = np.random.default_rng(seed)
    edges = np.r_[0, np.cumsum(rng.uniform(5, 15, 120))]
    edges = np.r_[edges[edges < 595], 600]
    usual, spikes = background(rng)

    def runs(times):
        return edges.searchsorted(times) % 2 == 0

    added = [(unit, own[runs(own)]) for unit, own in enumerate(poisson(rng, 4 * usual, 600))]
    rest, run_ = poisson(rng, rates, 600)
    onsets = np.r_[rest[~runs(rest)], run_[runs(run_)]]
    added += sequence_spikes(rng, range(12), onsets, 0.15, 0.005, 0.6)
    to = epochs(edges[:-1], np.diff(edges), np.resize(["rest", "run"], edges.size - 1))
    return Case(SimpleNamespace(recording=spike_trains(spikes, 600, added), to=to), options=SCALE)


def prefers_rest(found, case):
    return bool((found[0]["preferred"] == "rest").any())


def stimulated(seed, together=False):
    """20 units each answer 60 % of 190 stimuli, at latencies of 20 to 120 ms: on their own, or as
    a sequence that 60 % of the stimuli start."""
    rng = np.random.default_rng(seed)
    stimuli = np.sort(rng.uniform(1, 598, 190)) if seed % 2 else np.cumsum(rng.uniform(2, 4, 190))
    onsets = stimuli[rng.random(190) < (0.6 if together else 1)] + 0.02
    added = sequence_spikes(rng, range(20), onsets, 0.1, 0.005, 0.6)
    trains = spike_trains(background(rng)[1], 600, added)
    return Case(SimpleNamespace(recording=trains, to=stimuli * pq.s), options=SCALE)


def is_beyond(found, case):
    return bool((found[0]["beyond_p_value"] <= 0.05).any())


def is_not_beyond(found, case):
    return bool(len(found[0]) and (found[0]["beyond_p_value"] > 0.05).all())


def maze(name, start, stop, trials, labels, **options):
    arrays = arrays_of(name)
    times, unit = arrays["times"], arrays["unit"]
    kept = (times >= start) & (times < stop)
    trains = [
        neo.SpikeTrain(np.sort(times[kept & (unit == one)]), stop, "s", t_start=start)
        for one in np.unique(unit)
    ]
    table = pd.DataFrame({"start_time": trials[:, 0], "stop_time": trials[:, 1], "side": labels})
    data = SimpleNamespace(recording=trains, to=table.sort_values("start_time"))
    return Case(data, truth=table, options=options)


def t_maze(seed):
    arrays = arrays_of(name := f"t-maze/day{18 + seed % 2}.npz")
    labels = np.repeat(["left", "right"], [len(arrays["left"]), len(arrays["right"])])
    trials = np.vstack([arrays["left"], arrays["right"]])
    return maze(name, *arrays["task"], trials, labels, bin_size=0.2 * pq.s, motif_length=5 * pq.s)


def w_track(seed):
    arrays = arrays_of(name := "w-track/ca1_pfc.npz")
    trials = arrays["trials"]
    return maze(name, trials.min(), trials.max(), trials, arrays["side"], intervals=trials * pq.s)


def sides_are_tied(found, case):
    """A motif is selective if Fisher's test on the trials that hold it gives under 0.001."""
    (ties, activations), table = found, case.truth
    is_left, selective = table["side"] == "left", {}
    for motif, times in enumerate(activations):
        ends = np.sort(times).searchsorted([table["start_time"] - 1, table["stop_time"] + 3])
        holds = ends[1] > ends[0]
        cells = [[np.sum(one & two) for one in (is_left, ~is_left)] for two in (holds, ~holds)]
        odds, p_value = fisher_exact(cells)
        if p_value < 0.001:
            selective[motif] = "left" if odds > 1 else "right"
    sides = ties[ties["variable"] == "side"]
    return selective.items() <= dict(zip(sides["motif"], sides["preferred"], strict=True)).items()


def human(seed):
    return Case(SimpleNamespace(recording=path_of("nwb/human_mtl.nwb"), to=None))


def boundary_cells(found, case):
    ties = found[0][found[0]["variable"] == "encoding_table/boundary1_time"]
    return any({0, 1, 2, 3} <= set(members) for members in ties["members"])


def only_echoes(found, case):
    ties = found[0][[{0, 1, 2, 3} <= set(members) for members in found[0]["members"]]]
    direct = set(ties["variable"][ties["direct"]].str.removeprefix("encoding_table/"))
    return "boundary1_time" in direct and not direct & {"start_time", "stop_time", "fixcross_time"}


def reaches(seed):
    arrays = arrays_of("reaches/centre_out.npz")
    table = pd.DataFrame({"start_time": arrays["trial_start"], "target": arrays["target_degrees"]})
    return Case(SimpleNamespace(recording=signal_of(arrays, "counts"), to=table))


def targets_preferred(found, case):
    return found[0][found[0]["variable"] == "target"]["preferred"].nunique()


def heading(seed):
    arrays = arrays_of("head-direction/wake.npz")
    to = neo.AnalogSignal(arrays["heading"], units="rad", sampling_rate=arrays["rate"] * pq.Hz)
    data = SimpleNamespace(recording=signal_of(arrays, "counts"), to=to)
    return Case(data, truth=arrays["preferred"])


def near_members(found, case):
    """Each member counts by the spikes that it gives to the motif, as in a population vector."""
    ties, n_motifs = found[0], len(found[1])
    errors = [
        np.angle(np.exp(1j * (case.truth[members] - value)) @ spikes, deg=True)
        for members, spikes, value in ties[["members", "spikes", "preferred"]].to_numpy()
    ]
    return np.sum(np.abs(errors) <= 20) / max(n_motifs, 1)


def tectum(seed):
    arrays = arrays_of("tectum/zf1.npz")
    table = pd.DataFrame({name: arrays[name] for name in ("stimulus_onset", "spot")})
    return Case(SimpleNamespace(recording=signal_of(arrays, "dff"), to=table))


def both_sides(found, case):
    spots = found[0][found[0]["variable"] == "spot"]["preferred"]
    return bool((spots <= 6).any() and (spots >= 8).any())


def null_row(generate):
    name = f"relate_{generate.__name__}"
    return Row(name, "any tie", generate, any_tie, at_most(0.05), (10, 200), relate)


def power_row(name, generate, target):
    measure = "tied, at the right latency, label or value"
    return Row(f"relate_{name}", measure, generate, found_in_place, target, (5, 100), relate)


def real_row(generate, measure, score, target):
    name = f"relate_{generate.__name__}"
    return Row(name, measure, generate, score, target, (0, 3), detect_and_relate)


def searched_row(name, measure, generate, score, target):
    return Row(f"relate_{name}", measure, generate, score, target, (1, 20), detect_and_relate)


ROWS = [
    *map(null_row, (fading, wandering, shared, gapped, own_clocks, periodic)),
    power_row("locked", locked, at_least(0.9)),
    power_row("locked_regular", lambda seed: locked(seed, regular=True), at_least(0.9)),
    power_row("tuned", tuned, at_least(0.8)),
    power_row("selective", selective, at_least(0.8)),
    power_row("selective_blocks", lambda seed: selective(seed, in_blocks=True), at_least(0.8)),
    Row(
        "relate_suppressed",
        "tied, with an effect below 1, after the event",
        suppressed,
        found_suppressed,
        at_least(0.9),
        (5, 100),
        relate,
    ),
    searched_row("hidden", "any tie", in_states, lambda found, _: len(found[0]) > 0, at_most(0.1)),
    searched_row(
        "prefers_rest",
        "tied to rest, where it is three times as frequent",
        lambda seed: in_states(seed, (0.75, 0.25)),
        prefers_rest,
        NO_WORSE,
    ),
    searched_row("response", "tied, and not beyond", stimulated, is_not_beyond, at_least(0.9)),
    searched_row(
        "evoked",
        "tied, and beyond the event's drive",
        lambda seed: stimulated(seed, together=True),
        is_beyond,
        at_least(0.9),
    ),
    real_row(t_maze, "each selective motif is tied to its arm", sides_are_tied, at_least(1)),
    real_row(w_track, "each selective motif is tied to its side", sides_are_tied, at_least(1)),
    Row(
        "relate_human_echoes",
        "the ties to the trial's start, stop and cross are not direct",
        human,
        only_echoes,
        at_least(1),
        (0, 3),
        detect_and_relate,
    ),
    real_row(human, "units 0 to 3 are tied to boundary1_time", boundary_cells, at_least(1)),
    real_row(reaches, "targets that some motif prefers", targets_preferred, at_least(6)),
    real_row(
        heading,
        "tied within 20 degrees of the members' population vector",
        near_members,
        at_least(0.7),
    ),
    real_row(tectum, "a tie to the spots of each side", both_sides, at_least(1)),
]
