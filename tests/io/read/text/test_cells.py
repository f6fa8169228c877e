import numpy as np
import pytest

from elephant_scc.io.read.text.cells import SEPARATORS, Dialect, read_columns, read_rows, split


def test_a_line_is_cut_outside_its_quotes():
    assert split(' a , "b, c",,"d ""e"""\r\n', ",") == ["a", "b, c", "", 'd "e"']
    assert split('  1 \t "cell 2"  3 ', " ") == ["1", "cell 2", "3"]
    assert split("", ",") == []


@pytest.mark.parametrize("separator", SEPARATORS)
def test_the_quick_way_gives_the_same_cells(tmp_path, separator):
    words = ["1", "2.5", "x", '"a b"', f'"c{separator}d"', " 7", "ä"]
    rows = np.random.default_rng(0).choice(words, (50, 3))
    (tmp_path / "a.txt").write_text("\n".join(map(separator.join, rows)), "utf-8")
    dialect = Dialect("utf-8", separator)
    frame = read_columns(tmp_path / "a.txt", dialect, 3, n_skipped=2, as_text=[0, 1, 2])
    quick = list(zip(frame.index, frame.to_numpy().tolist(), strict=True))
    assert quick == list(read_rows(tmp_path / "a.txt", dialect))[2:]
