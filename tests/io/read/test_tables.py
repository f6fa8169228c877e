"""Any table file as a DataFrame."""

import pandas as pd
import pytest

from elephant_scc.io.read.tables import read_table

TRIALS = pd.DataFrame(
    {
        "side": ["left", "right, slow", "left", "left"],
        "onset": [0.5, 1.25, None, 1234.5],
        "trial": [101, 102, 103, 104],
    }
)
FORMS = {
    "plain": TRIALS.to_csv(index=False),
    "index": TRIALS.to_csv(),
    "German": TRIALS.to_csv(index=False, sep=";", decimal=","),
    "title": "Rat 7, day 2\nSession,3\n\n" + TRIALS.to_csv(index=False),
    "gaps": TRIALS.to_csv(index=False, sep="\t", na_rep="n/a").replace("\n", "\r\n\t\t\r\n"),
    "padded": TRIALS.to_csv(index=False, sep="|").replace("|", " | ") + "# the end\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_text_gives_the_clean_table(tmp_path, form):
    (tmp_path / "a.csv").write_text(FORMS[form], newline="")
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.csv"), TRIALS)


def test_sheets_and_parquet(tmp_path):
    pytest.importorskip("openpyxl")
    pytest.importorskip("pyarrow")
    TRIALS.to_excel(tmp_path / "a.xlsx", index=False, startrow=2, startcol=1)
    TRIALS.to_parquet(tmp_path / "a.parquet")
    for path in tmp_path.iterdir():
        pd.testing.assert_frame_equal(read_table(path), TRIALS)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("cue time\n1.5\n2.5\n", {"cue time": [1.5, 2.5]}),
        ("1.5\n2.5\n", {0: [1.5, 2.5]}),
        ("side\nleft arm\nright arm\n", {"side": ["left arm", "right arm"]}),
        ("side,won\nleft,yes\nright,no\n", {"side": ["left", "right"], "won": ["yes", "no"]}),
        ("onset,n\nms,\n5,1\n7,1\n", {"onset (ms)": [5, 7], "n": [1, 1]}),
        ("onset,n\n5 ms,1\n7 ms,1\n", {"onset (ms)": [5, 7], "n": [1, 1]}),
        ("onset,side\n-,a\n7.5,b\n8.5,a\n", {"onset": ["-", "7.5", "8.5"], "side": list("aba")}),
        ("cue,side\nnone,a\n7.5,b\n8.5,a\n", {"cue": ["none", "7.5", "8.5"], "side": list("aba")}),
    ],
)
def test_small_tables(tmp_path, text, columns):
    (tmp_path / "a.csv").write_text(text)
    assert read_table(tmp_path / "a.csv").to_dict("list") == columns
