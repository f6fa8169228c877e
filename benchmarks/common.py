"""What the benchmark scripts share: the standard call, a process pool and Markdown tables."""

import argparse
import subprocess
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import quantities as pq
from joblib import Parallel, delayed

import elephant_scc as scc

RELEASE = "d84b633"
BIN_SIZE, MOTIF_LENGTH = 10 * pq.ms, 250 * pq.ms
BACKGROUNDS = ("poisson", "bursty", "regular", "gain", "drift", "updown")
FAST, SLOW, SCAN = (BIN_SIZE, MOTIF_LENGTH), (200 * pq.ms, 6 * pq.s), (None, None)
SONGBIRD, PLACE_CELLS = "songbird/songbird_spikes.txt", "place-cells/achilles.npz"
CULTURE, TRACK = "culture/hiPSN_tc75_d41_spikes6sd.h5", "linear-track/spikes.mat"
RECORDINGS = [
    (SONGBIRD, (pq.s / 30, 1 * pq.s)),
    (PLACE_CELLS, FAST),
    (PLACE_CELLS, SLOW),
    (TRACK, FAST),
    (TRACK, SLOW),
    (CULTURE, FAST),
    (CULTURE, (50 * pq.ms, 2 * pq.s)),
    ("phy-neuropixels", FAST),
    ("cad/test_data.mat", (10 * pq.ms, 300 * pq.ms)),
    ("neuroscope", FAST),
    ("nwb/human_mtl.nwb", FAST),
]


@contextmanager
def release():
    """Variables under which a new process imports the first release, from this clone's history."""
    with tempfile.TemporaryDirectory() as folder:
        command, root = ["git", "archive", RELEASE, "elephant_scc"], Path(__file__).parents[1]
        archive = subprocess.check_output(command, cwd=root)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield {"PYTHONPATH": folder}


def as_text(scales):
    given = [f"{float(one.rescale('ms')):.0f} ms" for one in scales if one is not None]
    return ", ".join(given) or "none given"


def read(folder, name):
    options = {"sampling_rate": 30 * pq.kHz} if name == "phy-neuropixels" else {}
    return scc.read_spiketrains(folder / name, **options)


def detect(data, bin_size=BIN_SIZE, motif_length=MOTIF_LENGTH, n_jobs=1, **keywords):
    """`detect_motifs` with its defaults, on one thread and without its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return scc.detect_motifs(
            data, bin_size, motif_length, n_jobs=n_jobs, progress=False, **keywords
        )


def notes(result, name):
    return [motif.annotations[name] for motif in result.motifs]


def ensembles(result):
    """The activations of the motifs that are not marked as population events."""
    return [train for train in result.activations if not train.annotations["population_event"]]


def for_each(function, items, **keywords):
    return Parallel(n_jobs=-1)(delayed(function)(item, **keywords) for item in items)


def run_tables(description, tables, recordings=20, folder=False):
    """Print the tables asked for. Each takes the seeds, and then the folder of real recordings."""
    tables = {table.__name__: table for table in tables}
    parser = argparse.ArgumentParser(description=description)
    if folder:
        parser.add_argument("folder", type=Path, help="the folder of public recordings")
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--recordings", type=int, default=recordings)
    parser.add_argument("--first-seed", type=int, default=1000)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.recordings)
    for name in given.only:
        tables[name](seeds, *[given.folder] if folder else [])


def header(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
