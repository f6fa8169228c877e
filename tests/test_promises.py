"""Every name, keyword, column and flag that the user docs show exists."""

import ast
import inspect
import re
from functools import reduce
from pathlib import Path

import pytest

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.io.read.options import ReadOptions

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
HOLDERS = {
    "scc": scc,
    "result": scc.MotifResult,
    "relations": scc.Relations,
    "replay": scc.Replay,
}
FILE_ENDINGS = {"nix", "nwb", "html", "py", "md", "csv"}


def named(dotted):
    holder, *names = dotted.split(".")
    return reduce(getattr, names, HOLDERS[holder])


def test_every_name_that_is_shown_exists():
    shown = set(re.findall(rf"(?<![\w./-])(?:{'|'.join(HOLDERS)})(?:\.[A-Za-z_]\w*)+", TEXT))
    shown |= {f"scc.{name}" for name in re.findall(r":: elephant_scc\.([\w.]+)", TEXT)}
    assert len(shown) > 30
    for dotted in shown:
        holder, name, *_ = dotted.split(".")
        if name not in FILE_ENDINGS:
            named(dotted if holder == "scc" else f"{holder}.{name}")


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert set(scc.__all__) - set(re.findall(r"elephant_scc\.(\w+)", reference)) == {"__version__"}


def test_every_keyword_in_an_example_is_taken():
    passed_on = {*inspect.signature(scc.detect_motifs).parameters, *ReadOptions.__annotations__}
    blocks = re.findall(r"^```python\n(.*?)^```", TEXT, re.DOTALL | re.MULTILINE)
    calls = [node for one in blocks for node in ast.walk(ast.parse(one)) if type(node) is ast.Call]
    for call in calls:
        if re.fullmatch(rf"({'|'.join(HOLDERS)})\.\w+", dotted := ast.unparse(call.func)):
            taken = inspect.signature(named(dotted)).parameters
            more = passed_on if any(one.kind == one.VAR_KEYWORD for one in taken.values()) else ()
            given = {keyword.arg for keyword in call.keywords} - {None}
            assert given <= {*taken, *more} or dotted == "result.plot", ast.unparse(call)


@pytest.mark.parametrize("table", ["motifs", "members", "activations", "spikes", "trials"])
def test_a_table_has_the_columns_that_are_listed(table):
    page = (ROOT / "docs/output.md").read_text(encoding="utf-8")
    (row,) = re.findall(rf'^\| `"{table}"`.*', page, re.MULTILINE)
    frame = scc.load(ROOT / "tests/fixtures/result_v4.nix").to_dataframe(table)
    assert set(re.findall(r"`(\w+)`", row)) - {"conditions", "groups"} <= set(frame)


def test_every_command_and_flag_that_is_shown_exists(capsys):
    lines = re.findall(r"^elephant-scc (\w+)((?:.*\\\n)*.*)", TEXT, re.MULTILINE)
    for command, words in lines:
        assert main([command, "--help"]) == 0
        assert set(re.findall(r"--[\w-]+", words)) <= set(
            re.findall(r"--[\w-]+", capsys.readouterr().out)
        )
    for command in {command for command, _ in lines}:
        main([command, "--help"])
    known = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    page = (ROOT / "docs/command.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`(--[\w-]+)", page)) <= known


def test_the_citation_and_the_changelog_name_this_version():
    assert f"version: {scc.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"## {scc.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
