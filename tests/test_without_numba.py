"""The package with NUMBA_DISABLE_JIT=1, as used for a debugger or for coverage."""

import os
import subprocess
import sys

SEARCH = """
import quantities as pq, elephant_scc as scc
simulation = scc.evaluation.simulate(
    seed=0, n_units=8, n_motifs=1, n_members=5, duration=10 * pq.s, span=50 * pq.ms,
    occurrence_rate=2 * pq.Hz,
)
result = scc.detect_motifs(
    simulation.spiketrains, 10 * pq.ms, 100 * pq.ms, seed=0, n_jobs=1, n_surrogates=19, alpha=0.4
)
print([sorted(motif.annotations["members"].tolist()) for motif in result.motifs])
"""


def test_the_plain_kernels_find_what_the_compiled_ones_find(capsys):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SEARCH]
    plain = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True)
    exec(SEARCH, {})
    assert plain == capsys.readouterr().out != "[]\n"
