"""What the benchmark scripts share: the standard call, a process pool and Markdown tables."""

import warnings

import quantities as pq
from joblib import Parallel, delayed

import elephant_scc as scc

BIN_SIZE, MOTIF_LENGTH = 10 * pq.ms, 250 * pq.ms
BACKGROUNDS = ("poisson", "bursty", "regular", "gain", "drift", "updown")
FAST, SLOW = (BIN_SIZE, MOTIF_LENGTH), (200 * pq.ms, 6 * pq.s)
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


def as_text(scales):
    return ", ".join(f"{float(one.rescale('ms')):.0f} ms" for one in scales) or "none given"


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


def ensembles(result):
    """The activations of the motifs that are not marked as population events."""
    return [train for train in result.activations if not train.annotations["population_event"]]


def for_each(function, items, **keywords):
    return Parallel(n_jobs=-1)(delayed(function)(item, **keywords) for item in items)


def header(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
