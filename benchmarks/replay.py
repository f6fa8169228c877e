"""Replay: what is found, what passes falsely, real recordings, two epochs, and the time taken.

python benchmarks/replay.py [recovery recordings epochs matches speed] [--seeds 10]

The recordings are read from the folder that SCC_DATA_DIR names.
"""

import argparse
import dataclasses
import os
import time
import warnings
from pathlib import Path

import neo
import numpy as np
import quantities as pq
from common import detect, header, row

import elephant_scc as scc
from elephant_scc.evaluation import rank_order_test, simulate, simulate_rest, simulate_track

SCALES = (200 * pq.ms, 6 * pq.s)


def percent(values):
    values = np.concatenate([np.ravel(one) for one in values])
    return f"{100 * values.mean():.1f} % of {values.size:,}"


def learn(seed, **settings):
    track = simulate_track(seed, **settings)
    return track, detect(track.spiketrains, *SCALES, seed=seed)


def column(replay, name):
    """Events x motifs."""
    return replay.to_dataframe().pivot(index="event", columns="motif", values=name).to_numpy()


def motif_of(result, places):
    """The motif that shares most with a map, by the Jaccard overlap of members."""
    cells = set(np.flatnonzero(np.isfinite(places)))
    members = [set(motif.annotations["members"]) for motif in result.motifs]
    return int(np.argmax([len(cells & own) / len(cells | own) for own in members]))


def first_half(track, seed):
    """A rest that replays half of each lap, while the other half's cells join at random."""
    places = np.where(track.places < 0.5, 2 * track.places, np.nan)
    return simulate_rest(dataclasses.replace(track, places=places), seed, n_events=200)


def recovery(seeds):
    figures = {}

    def note(name, values):
        figures.setdefault(name, []).append(values)

    for seed in seeds:
        track, result = learn(seed)
        rest = simulate_rest(track, seed)
        replay = result.replay(rest.spiketrains, rest.events, seed=seed)
        passed, direction, speed = (
            column(replay, n) for n in ("significant", "direction", "speed")
        )
        own = result.replay(rest.spiketrains, seed=seed)
        starts, stops = (column(own, name)[:, :1] for name in ("start_s", "stop_s"))
        meets = (starts < rest.events.magnitude[:, 1]) & (stops > rest.events.magnitude[:, 0])
        in_own, verdicts = column(own, "significant").T @ meets, replay.to_dataframe("motifs")
        note("bursts that it finds itself", meets.any(0))
        half = first_half(track, seed)
        in_half = column(result.replay(half.spiketrains, half.events, seed=seed), "significant")
        for index, places in enumerate(track.places):
            motif, true = motif_of(result, places), rest.replayed == index
            found = passed[:, motif] & true
            ranked = rank_order_test(rest, places, seed) <= 0.05
            ratio = speed[found, motif] * np.diff(rest.events.magnitude)[found, 0] / 4
            note("replays found", found[true])
            note("replays found in its own bursts", in_own[motif, true])
            note("replays found by rank order, told the fields", ranked[true])
            note("replays of half a lap found", in_half[half.replayed == index, motif])
            note(
                "replays of half a lap found by rank order",
                rank_order_test(half, places, seed)[half.replayed == index] <= 0.05,
            )
            note("direction right", direction[found, motif] == rest.direction[found])
            note("speed within a factor of 1.5", np.abs(np.log(ratio)) < np.log(1.5))
            note("bursts without replay that pass", passed[rest.replayed < 0, motif])
            note("the same, by rank order", ranked[rest.replayed < 0])
            note("replays of the other lap that pass", passed[~true & (rest.replayed >= 0), motif])
            note("laps with more replay than chance", verdicts.significant[motif])
    header(f"Track and rest, {len(seeds)} seeds, at p <= 0.05", "figure", "measured")
    for name, values in figures.items():
        row(name, percent(values))


def with_ids(trains, ids):
    return [
        neo.SpikeTrain(train.times, train.t_stop, t_start=train.t_start, unit_id=one)
        for train, one in zip(trains, ids, strict=True)
    ]


def recordings(seeds):
    folder = Path(os.environ["SCC_DATA_DIR"])
    with np.load(folder / "place-cells" / "achilles.npz") as arrays:
        times, unit = arrays["times"], arrays["unit"]
    ends = {"t_start": times.min(), "t_stop": times.max()}
    cells = [neo.SpikeTrain(times[unit == one], units="s", **ends) for one in np.unique(unit)]
    real_recording("place-cells", cells, {}, {}, seeds)
    cells = scc.read_spiketrains(folder / "linear-track" / "spikes.mat")
    turn = cells[0].t_start + 15 * pq.min
    real_recording("linear-track, all", cells, {}, {}, seeds)
    real_recording("linear-track, after 15 min", cells, {"t_stop": turn}, {"t_start": turn}, seeds)


def real_recording(name, trains, learning, testing, seeds):
    ids = np.arange(len(trains))
    result = detect(with_ids(trains, ids), *SCALES, seed=0, **learning)
    if not result.motifs:
        print(f"\n## {name}\n\n{result}")
        return
    replay = result.replay(with_ids(trains, ids), seed=0, **testing)
    print(f"\n## {name}\n\n{replay}\n")
    print("Members:", [len(motif.annotations["members"]) for motif in result.motifs])
    print("Share of all bursts that pass:", column(replay, "significant").mean(0).round(3))
    shuffled = [
        result.replay(
            with_ids(trains, np.random.default_rng(seed).permutation(ids)), seed=seed, **testing
        )
        for seed in seeds
    ]
    frames = [one.to_dataframe().dropna() for one in shuffled]
    print("With all ids shuffled, pass:", percent([one.significant for one in frames]))
    claims = [one.to_dataframe("motifs").significant.any() for one in shuffled]
    print("With all ids shuffled, runs with more replay than chance:", percent(claims))


def epochs(seeds):
    """Ten pairs of rests for each track. In the second of a pair, 1.5 times as many units join."""
    claims, differences, gains = [], [], []
    for seed in seeds:
        track, result = learn(seed)

        def search(number, track=track, result=result, **settings):
            rest = simulate_rest(track, number, **settings)
            return result.replay(rest.spiketrains, rest.events, seed=number)

        for number in range(1000 + 30 * seed, 1000 + 30 * (seed + 1), 3):
            before = search(number, replay_share=0)
            busier = search(number + 1, replay_share=0, joining=0.45)
            claims += [one.to_dataframe("motifs").significant.any() for one in (before, busier)]
            differences.append(before.compare(busier).significant.any())
            gains.append(before.compare(search(number + 2, joining=0.45)).significant)
    header("Two epochs", "figure", "measured")
    row("rests without replay in which any motif has more than chance", percent(claims))
    row("pairs without replay, at unequal rates, that differ for any motif", percent(differences))
    row("motifs that differ when only the second rest holds replay", percent(gains))


def matches(seeds):
    """Ten-minute recordings of the standard workload, and the two halves of each."""
    unrelated, again, results = [], [], []
    for seed in range(3 * len(seeds)):
        trains = simulate(seed=seed).spiketrains
        first = detect(trains, seed=seed, t_stop=300 * pq.s)
        second = detect(trains, seed=seed, t_start=300 * pq.s)
        again.append(np.arange(len(first.motifs)) < first.match(second).significant.sum())
        unrelated += [first.match(other).significant.any() for other in results]
        results.append(first)
    header("Matching motifs", "figure", "measured")
    row("motifs of a recording's first half that match one of its second", percent(again))
    row("pairs of unrelated results with any match", percent(unrelated))


def speed(_):
    track, result = learn(0, n_units=100, n_maps=5)
    rest = simulate_rest(track, 0, n_events=10_000)
    result.replay(rest.spiketrains, rest.events[:20], seed=0)  # Compiles the kernels.
    header(f"10,000 events, 100 units, {len(result.motifs)} motifs", "threads", "s", "CPU s")
    for n_jobs in (1, 2):
        wall, cpu = time.perf_counter(), time.process_time()
        result.replay(rest.spiketrains, rest.events, seed=0, n_jobs=n_jobs)
        row(n_jobs, f"{time.perf_counter() - wall:.1f}", f"{time.process_time() - cpu:.1f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (recovery, recordings, epochs, matches, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.parts:
        parts[name](range(arguments.seeds))
