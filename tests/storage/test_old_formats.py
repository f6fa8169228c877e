"""Files saved by earlier releases still load, with the values they were saved with."""

from pathlib import Path

import pytest
import quantities as pq
from made_up import assert_same

import elephant_scc as scc

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_version_1_loads_from_nix():
    result = scc.load(FIXTURES / "result_v1.nix")
    (motif,), (train,), (rejected,) = result.motifs, result.activations, result.rejected
    assert motif.shape == (10, 16)
    assert motif.magnitude.sum() == pytest.approx(3.039281191)
    assert list(motif.annotations["members"]) == [14, 7, 8, 5, 6]
    assert motif.annotations["member_ids"] == [86, 93, 92, 95, 94]
    assert float(motif.annotations["member_lags"][-1]) == pytest.approx(0.05734651)
    assert motif.annotations["p_value"] == pytest.approx(0.01)
    assert (len(train), train.array_annotations["trial"].sum()) == (48, 22)
    assert train.magnitude[:2] == pytest.approx([0.215, 0.965])
    assert train.array_annotations["amplitude"].sum() == pytest.approx(66.09289645)
    assert result._findings.motifs[0].fields.mass.sum() == pytest.approx(2.781106594)
    assert len(result.to_dataframe("spikes")) == 249
    assert rejected.annotations["reason"] == "not significant (p = 0.6)"
    assert result.warnings == ["Größe."]
    assert_same(result.parameters["intervals"], [[0.0, 28.0], [30.0, 59.0]] * pq.s)
    assert str(result).startswith("1 significant motif in 16 units, 2,762 spikes, 2 trials, 57 s.")


def test_version_1_loads_the_same_from_nwb():
    from_nix, from_nwb = (scc.load(FIXTURES / f"result_v1.{end}") for end in ("nix", "nwb"))
    assert_same(from_nwb._findings, from_nix._findings)
