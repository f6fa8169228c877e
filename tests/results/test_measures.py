"""The measures behind a kind, and the caution, reach every form of a result."""

import neo
import pytest
from made_up import CAUTION, assert_same, measured_findings

import elephant_scc as scc
from elephant_scc.results import claims

ORDERS, SHARES = [0.81, 0.02, 0, 0.1, 0], [0.125, 0.25, 0.5, 1, 0]
CAUTIONS = ["", CAUTION, "", "", CAUTION]
EXPECTED = {"order_strength": ORDERS, "population_share": SHARES, "caution": CAUTIONS}


@pytest.fixture(scope="module")
def result():
    return scc.MotifResult(measured_findings())


@pytest.mark.parametrize("name", EXPECTED)
def test_annotations_and_the_table_of_motifs_hold_them(result, name):
    for parts in result.motifs, result.activations:
        assert [part.annotations[name] for part in parts] == EXPECTED[name]
    assert list(result.to_dataframe()[name]) == EXPECTED[name]


def test_members_and_patterns_carry_the_caution_of_their_motif(result):
    assert set(result.to_dataframe("members").query("caution == ''")["motif"]) == {0, 2, 3}
    assert [pattern["caution"] for pattern in result.to_patterns()] == CAUTIONS


def test_the_printed_result_counts_marks_and_spells_out_the_cautions(result):
    first, _, header, clean, cautioned, *rest = str(result).splitlines()
    assert "(1 ensemble with a caution)" in first
    assert "order  shared  caution" in header
    assert "0.81    0.12" in clean
    assert ("yes" in clean, "yes" in cautioned) == (False, True)
    assert [line for line in rest if "Caution" in line] == [
        f"Caution, motif {k}: {CAUTION}" for k in (1, 4)
    ]
    assert "&lt;µ&gt;" in result._repr_html_()


def test_the_claim_of_a_cautioned_ensemble_is_conditional(result):
    clean, cautioned = map(claims.claim_of, result.findings.motifs[:2])
    assert ("only once" in clean, "only once" in cautioned) == (False, True)


def test_a_nix_file_keeps_them_for_load_and_for_neo(result, tmp_path):
    result.save(tmp_path / "a.nix")
    assert_same(scc.load(tmp_path / "a.nix").findings, result.findings)
    with neo.io.NixIO(str(tmp_path / "a.nix"), "ro") as file:
        signals = [group.analogsignals[0] for group in file.read_block().groups]
    for name, values in EXPECTED.items():
        assert [signal.annotations[name] for signal in signals] == values
