"""Telling formats apart by name and layout, without opening any data."""

import os
import re
from pathlib import Path

PICKLE_SUFFIXES = (".pkl", ".pickle", ".p")
_BY_SUFFIX = {
    **dict.fromkeys((".txt", ".csv", ".tsv", ".gdf"), "text"),
    **dict.fromkeys((".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf"), "arrays"),
    **dict.fromkeys((".nix", ".nev", ".nex", ".plx", ".smr"), "neo"),
    ".nwb": "nwb",
}
RESULT_BLOCK = "elephant_scc"  # The block by which a NIX file is known to be a saved result.
_PHY_FILES = ("spike_times.npy", "spike_clusters.npy", "spike_templates.npy", "params.py")
_SHANK_FILE = re.compile(r"(?P<base>.+)\.(?:res|clu)\.(?P<shank>\d+)")


def format_of(path: Path) -> str | None:
    """The reader for a path: nwb, phy, neuroscope, text, arrays or neo. None if it is not plain."""
    if path.is_dir():
        if (path / ".zgroup").is_file() or (path / "zarr.json").is_file():
            return "nwb"
        if (path / "spike_times.npy").is_file():
            return "phy"
        return "neuroscope" if shank_files(path) else None
    if path.name in _PHY_FILES and any((path.parent / name).is_file() for name in _PHY_FILES[1:3]):
        return "phy"
    if _SHANK_FILE.fullmatch(path.name) or (path.suffix == ".xml" and shank_files(path)):
        return "neuroscope"
    return _BY_SUFFIX.get(path.suffix.lower())


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Whether this file or folder looks like one recording. No data is read."""
    path = Path(path)
    return path.exists() and not path.name.startswith("._") and format_of(path) is not None


def source_files(path: str | os.PathLike[str]) -> list[Path]:
    """The files whose content decides what is read from a path, in a fixed order."""
    path = Path(path)
    kind = format_of(path)
    if kind == "phy":
        folder = path if path.is_dir() else path.parent
        files = [folder / name for name in _PHY_FILES] + cluster_tables(folder)
    elif kind == "neuroscope":
        files = [
            file
            for base, shanks in shank_files(path).items()
            for suffix in ["xml", *(f"{end}.{shank}" for shank in shanks for end in ("res", "clu"))]
            for file in [base.with_name(f"{base.name}.{suffix}")]
        ]
    else:
        files = list(path.rglob("*")) if path.is_dir() else [path]
    return sorted(file for file in files if file.is_file())


def cluster_tables(folder: Path) -> list[Path]:
    """The tables of labels and measures in a Phy folder."""
    return sorted([*folder.glob("cluster_*.tsv"), *folder.glob("cluster_groups.csv")])


def shank_files(path: Path) -> dict[Path, list[int]]:
    """The shanks of each Neuroscope session: all in a folder, of an .xml, or of one shank file."""
    if not path.is_dir() and (match := _SHANK_FILE.fullmatch(path.name)):
        return {path.with_name(match["base"]): [int(match["shank"])]}
    folder = path if path.is_dir() else path.parent
    sessions: dict[Path, set[int]] = {}
    for name in os.listdir(folder):
        match = _SHANK_FILE.fullmatch(name)
        if match and not name.startswith("._") and (path == folder or match["base"] == path.stem):
            sessions.setdefault(folder / match["base"], set()).add(int(match["shank"]))
    return {base: sorted(shanks) for base, shanks in sorted(sessions.items())}


def is_nix_result(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a saved result, and so no recording."""
    import h5py

    if not (os.path.isfile(path) and h5py.is_hdf5(path)):
        return False
    with h5py.File(path, "r") as file:
        return isinstance(file.get("data"), h5py.Group) and RESULT_BLOCK in file["data"]
