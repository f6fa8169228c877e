import runpy
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[1] / "examples" / "reproduce_paper.py"


def test_the_quick_run_meets_the_papers_claims(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(SCRIPT), "--quick", "--out", str(tmp_path)])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    lines = (tmp_path / "results.md").read_text(encoding="utf-8").splitlines()

    def rows(name):
        return [line.strip("| ").split(" | ")[1:] for line in lines if line.startswith(f"| {name}")]

    for start in ("random", "default"):
        aucs, shares = rows(f"decompose, {start} start")
        assert min(float(cell.split()[0]) for cell in aucs) >= 0.99
        assert min(float(cell.rstrip("%")) for cell in shares) >= 90
    for shown, _ in rows("Random start 1") + rows("Random start 2"):
        assert min(map(float, shown.split(", "))) >= 0.9
    assert int(rows("Missed")[0][0]) <= 5
    for name in ("example", "roc", "stability"):
        assert (tmp_path / f"paper_{name}.png").read_bytes().startswith(b"\x89PNG")
