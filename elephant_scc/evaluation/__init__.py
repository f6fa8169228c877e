"""Simulated recordings with their ground truth, scores, and the paper's baselines."""

from .paper import (
    PaperSimulation,
    ica_motifs,
    nmf_motifs,
    pairwise_correlation,
    pca_motifs,
    simulate_paper,
)
from .scores import (
    RocCurve,
    Scores,
    association_matrix,
    association_roc,
    motif_similarity,
    oracle_f1,
    score,
)
from .workloads import (
    PlantedMotif,
    Rest,
    Simulation,
    Track,
    rank_order_test,
    simulate,
    simulate_rest,
    simulate_track,
)

__all__ = [
    "PaperSimulation",
    "PlantedMotif",
    "Rest",
    "RocCurve",
    "Scores",
    "Simulation",
    "Track",
    "association_matrix",
    "association_roc",
    "ica_motifs",
    "motif_similarity",
    "nmf_motifs",
    "oracle_f1",
    "pairwise_correlation",
    "pca_motifs",
    "rank_order_test",
    "score",
    "simulate",
    "simulate_paper",
    "simulate_rest",
    "simulate_track",
]
