"""Draw the overview of the zebra finch recording of Mackevicius et al. (eLife 2019).

SCC_DATA_DIR=... python docs/images/make_songbird.py
"""

import os
from pathlib import Path

import quantities as pq

import elephant_scc as scc

source = Path(os.environ["SCC_DATA_DIR"], "songbird", "songbird_spikes.txt")
result = scc.detect_motifs(source, pq.s / 30, 1 * pq.s, seed=0)
result.plot()["raster"].figure.savefig(Path(__file__).with_name("songbird.png"), dpi=100)
