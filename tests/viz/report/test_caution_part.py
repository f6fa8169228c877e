"""A motif's caution in the report."""

import numpy as np
from made_up import measured_findings

import elephant_scc as scc
from elephant_scc.detect.kinds.trains import Train
from elephant_scc.viz.report.cautions import caution_part, summed_correlogram


def test_the_correlogram_counts_each_pair_of_different_members_both_ways():
    trains = [Train(np.array(own), np.ones(2)) for own in ([1, 1.002], [1, 5], [1.0003, 9])]
    counts, edges = summed_correlogram(trains)
    lags = np.round(500 * (edges[1:] + edges[:-1]), 1)
    expected = {0: 2, 0.3: 2, -0.3: 2, 1.7: 1, -1.7: 1, 2: 1, -2: 1}
    assert dict(zip(lags[counts > 0], counts[counts > 0], strict=True)) == expected


def test_only_a_cautioned_motif_gets_its_sentence_and_a_picture():
    result = scc.MotifResult(measured_findings())
    clean, cautioned = (caution_part(result, index) for index in (0, 1))
    assert clean == ""
    for part in "Units 20 and &lt;µ&gt; fire", "<img", "only the spikes that the motif explains":
        assert part in cautioned
