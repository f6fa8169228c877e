"""Simulated recordings with their ground truth, scores, and the paper's baselines."""

from .oracle import oracle_f1
from .scores import Scores, score
from .workloads import PlantedMotif, Simulation, simulate

__all__ = [
    "PlantedMotif",
    "Scores",
    "Simulation",
    "oracle_f1",
    "score",
    "simulate",
]
