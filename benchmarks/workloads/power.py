"""How many occurrences in ten minutes it takes to find the standard workload's motifs."""

import quantities as pq

from .generators import simulated
from .rows import NO_WORSE, Row
from .scores import share_found

OCCURRENCES = {90: (10, 20, 30), 70: (10, 20, 45), 50: (30, 60, 120), 30: (60, 120, 360)}

ROWS = [
    Row(
        f"joining_{percent}_times_{count}",
        "share found, at Jaccard 0.5",
        simulated(participation=percent / 100, occurrence_rate=count / 600 * pq.Hz),
        share_found,
        NO_WORSE,
        (0, 10),
    )
    for percent, counts in OCCURRENCES.items()
    for count in counts
]
