"""The scoreboard's kept runs, marks and tables."""

import subprocess
import sys
from functools import partial

import neo
import pytest
import quantities as pq
from board import figures, manual, runs
from board.cache import kept, key_of
from board.sources import ROOT, source_at, source_hash
from scoreboard import choose
from workloads import Case, Row
from workloads.rows import NO_WORSE, at_least, at_most


def row_of(name="one", target=NO_WORSE, **fields):
    return Row(name, "what", lambda seed: Case([seed]), lambda found, case: found, target, **fields)


def figure(scores, row=None):
    return figures.figure_of(row or row_of(), [runs.Outcome(score) for score in scores])


def test_the_key_follows_the_data_its_limits_and_the_call():
    def key(times=(1, 2), t_stop=5, units="s", call=row_of, **options):
        return key_of([neo.SpikeTrain(times, t_stop, units)], options, call)

    others = {"times": (1, 3)}, {"t_stop": 6}, {"units": "ms"}, {"bin_size": 1 * pq.s}
    others += {"call": figure}, {"call": partial(row_of, name="two")}
    assert key() == key()
    assert len({key(), *(key(**changed) for changed in others)}) == 7


def test_a_run_is_not_kept_if_the_source_changed_meanwhile(tmp_path):
    path = tmp_path / "run.pickle"
    assert kept(path, lambda: 1, still_valid=lambda: False) == 1
    assert kept(path, lambda: 2) == 2
    assert kept(path, lambda: 3) == 2


CALLS = []


def counted_call(case, seed):
    CALLS.append(seed)
    return 0.5


def test_rows_share_a_run_until_the_package_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("SCC_SCOREBOARD_CACHE", str(tmp_path))
    monkeypatch.setattr(runs, "_load_kernels", lambda: None)
    (tmp_path / "elephant_scc").mkdir()
    for code, name, seed in ("a", "one", 1), ("a", "two", 1), ("a", "one", 2), ("b", "one", 1):
        (tmp_path / "elephant_scc" / "module.py").write_text(code)
        row = row_of(name, call=counted_call)
        assert runs.measure(row, seed, tmp_path, source_hash(tmp_path)).score == 0.5
    assert CALLS == [1, 2, 1]


@pytest.mark.parametrize(
    ("new", "old", "sign", "expected"),
    [
        ([0.8, 0.9], [0.5, 0.6], 1, "better"),  # Two standard errors are 0.14.
        ([0.8, 0.9], [0.5, 0.6], -1, "worse"),
        ([0.6, 0.7], [0.5, 0.6], 1, ""),
        ([0.951, 0.951], [0.95, 0.95], 1, ""),
        ([False, False], [True, True], 1, "worse"),
        ([False, True], [True, True], 1, ""),
        ([0.2], [0.5], 1, "worse?"),
    ],
)
def test_only_a_change_beyond_the_scatter_is_marked(new, old, sign, expected):
    assert figures.mark(new, old, sign) == expected


def test_verdicts():
    rarely = row_of(target=at_most(0.05))
    assert figures.holds(figure([True] + 19 * [False], rarely), -1)
    assert not figures.holds(figure([True] + 18 * [False], rarely), -1)
    assert figures.holds(figure([0.1, 0.2]), 1) is None
    assert figures.holds(figure([0.1, 0.2]), 1, old=figure([0.8, 0.9])) is False
    beside = figures.figure_of(row_of(peer=len), [runs.Outcome(0.5, peer=0.6)])
    assert figures.holds(beside, 1) is False


def test_one_failed_seed_fails_the_row():
    outcomes = [runs.Outcome(1.0), runs.Outcome(error="TypeError")]
    failed = figures.figure_of(row_of(target=at_least(0)), outcomes)
    assert (figures.figure_text(failed), figures.holds(failed, 1)) == ("failed", False)


def test_a_row_of_the_long_run_needs_its_full_name():
    sections = {"some": [row_of("quick"), row_of("slow", seeds=(0, 5))]}

    def seeds(**given):
        return [n for _, _, n in choose(sections, **given)]

    assert seeds() == seeds(only=["some"]) == [2, 0]
    assert seeds(long=True) == [20, 5]
    assert seeds(only=["*"], n_seeds=3) == [3, 0]
    assert seeds(only=["slow"], n_seeds=3) == [3]
    with pytest.raises(ValueError, match="No row"):
        seeds(only=["other"])


def test_tables_replace_only_the_lines_that_were_measured():
    one, two = row_of("one", at_least(0.9)), row_of("two")
    both = {"one": figure([True, False], one), "two": figure([0.25])}
    page = manual.with_tables("Text.\n", {"some": [one, two]}, both) + "More text.\n"
    assert "| `one` | what | 1 of 2 | 2 | >= 90 % | no |\n| `two` | what | 0.25 | 1 |" in page
    again = manual.with_tables(page, {"some": [one, two]}, {"two": figure([0.75])})
    assert again == page.replace("0.25", "0.75")


def test_an_unknown_commit_is_refused():
    with pytest.raises(ValueError, match="no commit"):
        source_at("no-such-commit")


def test_a_failing_row_does_not_stop_the_run(tmp_path, monkeypatch):
    monkeypatch.setenv("SCC_SCOREBOARD_CACHE", str(tmp_path))
    monkeypatch.setenv("SCC_DATA_DIR", str(tmp_path))
    command = [ROOT / "benchmarks" / "scoreboard.py", "--jobs=1", "--seeds=1", "--only"]
    command += ["reaches", "tectum"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    lines = [line for line in done.stdout.splitlines() if "FileNotFoundError" in line]
    assert [line.split()[:3] for line in lines] == [[n, "1", "failed"] for n in command[-2:]]
    assert done.returncode == 1
