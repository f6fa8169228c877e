"""The public recordings, read from the folder that SCC_DATA_DIR names."""

import os
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import quantities as pq

import elephant_scc as scc

from .generators import signal

SPIKES = {
    "songbird": "songbird/songbird_spikes.txt",
    "place_cells": "place-cells/achilles.npz",
    "linear_track": "linear-track/spikes.mat",
    "culture": "culture/hiPSN_tc75_d41_spikes6sd.h5",
    "poke": "poke-sequence/spikes.npz",
    "neuropixels": "phy-neuropixels",
    "cad": "cad/test_data.mat",
    "neuroscope": "neuroscope",
    "human": "nwb/human_mtl.nwb",
}


def path_of(name):
    if not os.environ.get("SCC_DATA_DIR"):
        raise FileNotFoundError("Set SCC_DATA_DIR to the folder of the public recordings.")
    return Path(os.environ["SCC_DATA_DIR"], name)


@cache
def trains_of(name):
    options = {"sampling_rate": 30 * pq.kHz} if name == "neuropixels" else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return scc.read_spiketrains(path_of(SPIKES[name]), **options)


def arrays_of(name):
    with np.load(path_of(name)) as stored:
        return dict(stored)


def signal_of(arrays, name):
    return signal(arrays[name].T.astype(np.float32), float(arrays["rate"]))
