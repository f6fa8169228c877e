"""Recordings of the scoreboard's workloads that need one rule of the search each."""

import pytest
from workloads import patterns, planted

ROWS = {row.name: row for row in (*patterns.ROWS, *planted.ROWS)}


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        pytest.param("brisk_shuttle", 7, id="a_split_leaves_out_the_neighbouring_laps"),
        pytest.param("brisk_shuttle", 3, id="a_lap_is_no_piece_of_there_and_back"),
        pytest.param("brisk_shuttle", 1000, id="the_one_result_of_a_split_is_divided_again"),
        pytest.param("long", 5, id="a_pattern_comes_before_what_a_window_cut_off"),
    ],
)
def test_the_default_call_gets_it_right(name, seed):
    row = ROWS[name]
    case = row.generate(seed)
    assert row.score(row.call(case, seed), case) >= 0.95
