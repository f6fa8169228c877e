"""A replay saved by a release still loads, with the tables that the release gave."""

from pathlib import Path

import pandas as pd
import pytest
import quantities as pq
from made_up import assert_same

import elephant_scc as scc

FIXTURES = Path(__file__).parents[2] / "fixtures"
SAVED = FIXTURES / "replay_v1.nix"


@pytest.mark.parametrize("table", ["events", "motifs"])
def test_the_tables_are_those_that_the_release_gave(table):
    expected = pd.read_csv(FIXTURES / f"replay_v1_{table}.csv")
    loaded = scc.Replay.load(SAVED).to_dataframe(table)
    pd.testing.assert_frame_equal(loaded[expected.columns], expected, check_dtype=False, rtol=1e-12)


def test_the_settings_the_warnings_and_the_motifs_are_kept():
    replay = scc.Replay.load(SAVED)
    given = replay.parameters
    assert (given["seed"], given["min_members"], given["t_stop"]) == (0, 12, 1 * pq.h)
    assert ["lacks" in warning for warning in replay.warnings] == [True, True]
    assert [len(motif.annotations["members"]) for motif in scc.load(SAVED).motifs] == [48, 48]


def test_nothing_is_lost_when_it_is_saved_again(tmp_path):
    replay = scc.Replay.load(SAVED)
    replay.save(tmp_path / "again.nix")
    assert_same(scc.Replay.load(tmp_path / "again.nix").found, replay.found)
