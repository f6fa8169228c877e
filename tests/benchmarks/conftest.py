import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
collect_ignore = ["test_scoreboard.py"] if sys.platform == "win32" else []  # It locks with fcntl.
