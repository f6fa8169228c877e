"""Each contender: given spike trains, a call to time and a way to read members off its answer.

Binning is done beforehand for the peers that take a matrix, and is not counted against them.
"""

import tempfile
from datetime import datetime
from pathlib import Path

import neo
import numpy as np
import quantities as pq
from common import BIN_SIZE, MOTIF_LENGTH, detect
from elephant.conversion import BinnedSpikeTrain

from elephant_scc import detect_many


def top_units(weights):
    """Every set of the k heaviest units of each component (a row), for scoring at the best k."""
    return [set(order[:k].tolist()) for order in np.argsort(-weights) for k in range(2, 31)]


def members(result):
    return [set(motif.annotations["members"].tolist()) for motif in result.motifs]


def one_scale(trains):
    return lambda: detect(trains, seed=0, n_jobs=None), members


def default_call(trains):
    return lambda: detect(trains, None, None, seed=0, n_jobs=None), members


def signal(trains):
    """The spikes as deconvolved imaging gives them: frames at 30 Hz, with uneven heights."""
    rng, n_frames = np.random.default_rng(0), int(30 * float(trains[0].t_stop))
    values = np.zeros((n_frames, len(trains)), np.float32)
    for unit, train in enumerate(trains):
        frames, heights = (30 * train.magnitude).astype(int), rng.gamma(4, 0.25, train.size)
        values[:, unit] = np.bincount(frames, heights, n_frames)
    data = neo.AnalogSignal(values, units="", sampling_rate=30 * pq.Hz)
    return lambda: detect(data, None, 300 * pq.ms, seed=0, n_jobs=None), members


def whole_job(trains):
    """What a batch does with one NWB file on one core: read, detect, and write every output."""
    from pynwb import NWBHDF5IO, NWBFile

    folder = tempfile.TemporaryDirectory()
    source = Path(folder.name, "session.nwb")
    session = NWBFile("simulated", "probe", datetime.now().astimezone())
    for train in trains:
        session.add_unit(spike_times=train.magnitude)
    with NWBHDF5IO(source, "w") as io:
        io.write(session)

    def job():
        out = tempfile.mkdtemp(dir=folder.name)
        summary = detect_many(source, BIN_SIZE, MOTIF_LENGTH, out=out, seed=0, n_jobs=1)
        if summary.status[0] != "done":
            raise RuntimeError(summary.error[0])

    return job, None


def binning(trains):
    from elephant.utils import logger

    logger.disabled = True
    return lambda: BinnedSpikeTrain(trains, bin_size=BIN_SIZE), None


def nmfd(trains):
    import torch
    from torchnmf.nmf import NMFD

    counts = BinnedSpikeTrain(trains, bin_size=BIN_SIZE).to_array()
    target = torch.tensor(counts, dtype=torch.float32)[None]

    def fit():
        torch.manual_seed(0)
        model = NMFD(target.shape, rank=8, T=25)
        model.fit(target, beta=2, max_iter=100)
        return model

    return fit, lambda model: top_units(model.W.detach().numpy().max(2).T)


def seqnmf(trains):
    from seqnmf import seqnmf as fit

    counts = BinnedSpikeTrain(trains, bin_size=BIN_SIZE).to_array().astype(float)
    return lambda: fit(counts, K=8, L=25), lambda answer: top_units(answer[0].max(2).T)


def spade(trains):
    from elephant.spade import spade as mine

    settings = {"min_spikes": 4, "min_neu": 4, "min_occ": 5, "n_surr": 100, "alpha": 0.05}
    return (
        lambda: mine(trains, BIN_SIZE, 16, dither=125 * pq.ms, **settings),
        lambda answer: [set(pattern["neurons"]) for pattern in answer["patterns"]],
    )


def cad(trains):
    from elephant.cell_assembly_detection import cell_assembly_detection

    binned = BinnedSpikeTrain(trains, bin_size=BIN_SIZE)
    return (
        lambda: cell_assembly_detection(binned, max_lag=15),
        lambda patterns: [set(pattern["neurons"]) for pattern in patterns],
    )
