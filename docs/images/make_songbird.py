"""Draw the overview of the zebra finch recording of Mackevicius et al. (eLife 2019).

python docs/images/make_songbird.py songbird_spikes.txt
"""

import sys
from pathlib import Path

import quantities as pq

import elephant_scc as scc

result = scc.detect_motifs(sys.argv[1], pq.s / 30, 1 * pq.s, seed=0)
result.plot()["raster"].figure.savefig(Path(__file__).with_name("songbird.png"), dpi=100)
