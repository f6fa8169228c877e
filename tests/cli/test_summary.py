"""What a batch says of each recording."""

import json

import pytest
from made_up import measured_findings, scanned_findings

from elephant_scc.cli.folder import SUMMARY, is_ours
from elephant_scc.cli.job import describe, summary_frame
from elephant_scc.results.frames import write_csv

COUNTS = ["n_sequences", "n_synchronous", "n_comodulated", "n_population_events", "n_artefacts"]


def test_the_json_has_kinds_reliability_and_scales():
    summary = json.loads(json.dumps(describe(scanned_findings()), allow_nan=False))
    assert [motif["kind"] for motif in summary["motifs"]] == [
        m.kind for m in scanned_findings().motifs
    ]
    slow, fast = summary["motifs"][:2]
    assert (slow["bin_size_s"], slow["reliability"], slow["period_s"]) == (0.25, 0.9375, None)
    assert (fast["period_s"], fast["member_reliability"]) == (0.12513, [1, 0.75, 1, 0.25])
    assert [scale["motif_length_s"] for scale in summary["scales"]] == [0.05, 0.25, 1.5, 10]


def test_the_summary_counts_the_ensembles_that_have_a_caution():
    summary = describe(measured_findings())
    assert [bool(motif["caution"]) for motif in summary["motifs"]] == [0, 1, 0, 0, 1]
    assert summary_frame([summary]).loc[0, ["n_ensembles", "n_cautioned"]].tolist() == [1, 1]
    assert summary["found"].startswith("1 ensemble")


def test_the_table_counts_each_kind_and_nothing_for_a_failure(tmp_path):
    motifs = scanned_findings().motifs
    done = describe(scanned_findings(motifs=motifs[:1] * 2 + motifs[2:]))
    frame = summary_frame([done, {"status": "failed", "error": "Bad."}])
    assert frame.loc[0, ["n_motifs", *COUNTS]].tolist() == [4, 2, 0, 1, 1, 1]
    assert frame.loc[1, COUNTS].isna().all()
    write_csv(frame, tmp_path / SUMMARY)
    assert is_ours(tmp_path / SUMMARY)


@pytest.mark.parametrize(
    ("more", "ours"),
    [
        ("", True),
        (",n_sequences,n_synchronous,n_comodulated,n_artefacts", True),
        (",my_notes", False),
    ],
)
def test_a_table_of_an_earlier_release_is_ours_unless_it_was_added_to(more, ours, tmp_path):
    header = "recording,folder,status,n_units,n_motifs,n_population_events,seed,warnings,error"
    (tmp_path / SUMMARY).write_bytes(f"{header}{more}\r\n".encode())
    assert is_ours(tmp_path / SUMMARY) == ours
