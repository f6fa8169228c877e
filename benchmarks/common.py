"""What the scripts on speed and replay share: a call at a given scale, and Markdown tables."""

import warnings

import quantities as pq

import elephant_scc as scc

BIN_SIZE, MOTIF_LENGTH = 10 * pq.ms, 250 * pq.ms


def detect(data, bin_size=BIN_SIZE, motif_length=MOTIF_LENGTH, n_jobs=1, **keywords):
    """`detect_motifs` at one time scale, on one thread and without its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return scc.detect_motifs(
            data, bin_size, motif_length, n_jobs=n_jobs, progress=False, **keywords
        )


def header(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
