"""A kernel is read from disk only if all that it was compiled from is unchanged."""

import errno
import importlib
import sys
from pathlib import Path

import numba
import pytest

from elephant_scc.core import kernel_cache

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

JIT = "from elephant_scc.core.jit import inlined, kernel\n"
FILES = {
    "__init__": "",
    "limits": "import numpy as np\nSTEP = 1\nFLOOR = 20\nTABLE = np.array([300])\nUNUSED = 5\n",
    "pair": "from typing import NamedTuple\nclass Pair(NamedTuple):\n a: int\n b: int\n",
    "inner": JIT + "from .limits import STEP\n@inlined\ndef step(x):\n return x + STEP\n",
    "middle": JIT + "from .inner import step\n@kernel\ndef twice(x):\n return step(step(x))\n",
    "outer": JIT
    + "from . import limits\nfrom .middle import twice\n"
    + "@kernel\ndef total(pair):\n return twice(pair.a) + limits.FLOOR + limits.TABLE[0]\n",
}


class Package:
    """A small package of kernels, imported anew at each run."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(FILES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.startswith("some_kernels")]:
            del sys.modules[name]

    def run(self):
        """The result, and whether the outer kernel came from disk."""
        self.forget()
        total = importlib.import_module("some_kernels.outer").total
        pair = importlib.import_module("some_kernels.pair").Pair(a=4000, b=5000)
        return total(pair), bool(total.stats.cache_hits)

    def stored(self):
        return sorted(path for path in (self.folder.parent / "cache").rglob("*") if path.is_file())


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    package = Package(tmp_path / "some_kernels")
    assert package.run() == (4322, False)
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("inner", "x + STEP", "x - STEP", 4318),
        ("middle", "step(step(x))", "step(x)", 4321),
        ("limits", "STEP = 1", "STEP = 2", 4324),
        ("limits", "FLOOR = 20", "FLOOR = 30", 4332),
        ("limits", "[300]", "[400]", 4422),
        ("pair", "a: int\n b: int", "b: int\n a: int", 4322),
    ],
)
def test_a_change_in_another_file_is_compiled(package, name, old, new, expected):
    package.edit(name, old, new)
    assert [package.run(), package.run()] == [(expected, False), (expected, True)]
    assert len(package.stored()) == 2


def test_another_version_of_the_package_compiles_anew(package, monkeypatch):
    monkeypatch.setattr(kernel_cache, "__version__", "99")
    assert package.run() == (4322, False)


def test_a_damaged_file_is_replaced(package):
    for path in package.stored():
        path.write_bytes(path.read_bytes()[:-100])
    assert [package.run(), package.run()] == [(4322, False), (4322, True)]


def test_a_full_disk_neither_stops_a_kernel_nor_revives_old_code(package, monkeypatch):
    def write_half(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = package.stored()
    package.edit("limits", "STEP = 1", "STEP = 2")
    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert [package.run(), package.run()] == [(4324, False)] * 2
    assert package.stored() == before
