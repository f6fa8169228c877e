"""The package's source, as it is in the working tree or was at a commit."""

import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def cache_folder():
    if named := os.environ.get("SCC_SCOREBOARD_CACHE"):
        return Path(named).resolve()
    folder = ROOT / ".scoreboard"
    folder.mkdir(exist_ok=True)
    (folder / ".gitignore").write_text("*\n")
    return folder


def source_hash(source):
    """Of the names and text of the package's modules in the folder `source`."""
    digest = hashlib.sha256()
    for path in sorted(Path(source, "elephant_scc").rglob("*.py")):
        digest.update(path.relative_to(source).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]


def source_at(commit):
    """A folder with the commit's package. It is kept, and with it the compiled kernels."""
    command = ["git", "rev-parse", "--verify", "--end-of-options", f"{commit}:elephant_scc"]
    answer = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if answer.returncode:
        raise ValueError(f"This clone has no commit {commit!r} with the package; see `git log`.")
    tree = answer.stdout.strip()
    folder = cache_folder() / "sources" / tree
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", tree], cwd=ROOT)
        with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
            package = Path(temporary, "source", "elephant_scc")
            package.mkdir(parents=True)
            subprocess.run(["tar", "-x", "-C", package], input=archive, check=True)
            if not folder.exists():  # Another scoreboard may have been quicker.
                package.parent.rename(folder)
    return folder
