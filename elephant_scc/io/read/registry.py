"""Telling formats apart by name and layout, without opening any data."""

import os
import re
from itertools import chain
from pathlib import Path

PICKLE_SUFFIXES = (".pkl", ".pickle", ".p")
_BY_SUFFIX = {
    **dict.fromkeys((".txt", ".csv", ".tsv", ".gdf"), "table"),
    **dict.fromkeys((".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf", ".nc"), "arrays"),
    **dict.fromkeys((".nix", ".nev", ".nex", ".plx", ".smr"), "neo"),
    **dict.fromkeys((".parquet", ".pqt", ".xlsx", ".xlsm", ".xls", ".ods"), "table"),
    ".nwb": "nwb",
}
RESULT_BLOCK = "elephant_scc"  # The block by which a NIX file is known to be a saved result.
SUITE2P_TRACES = ("spks", "F", "Fneu", "F_chan2", "Fneu_chan2")
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_PHY_FILES = ("spike_times.npy", "spike_clusters.npy", "spike_templates.npy", "params.py")
_SORTING_FILES = ("numpysorting_info.json", "sorting_cached.npz", "spikes/sample_index")
_SHANK_FILES = (
    re.compile(r"(?P<base>.+)\.(?:res|clu)\.(?P<shank>\d+)"),
    re.compile(r"(?P<base>.+)\.(?P<shank>\d+)\.(?:res|clu)"),
)
_NEST_FILE = re.compile(r"(?P<recorder>.+-\d+)-\d{1,9}\.(?:dat|gdf|spikes)")
_ALF_FILE = re.compile(
    r"(?:_[^_.]+_)?((?:spikes|clusters|channels)\.[^.]+)(?:\.[^.]+)*\.(?:npy|pqt)"
)


def is_url(source: object) -> bool:
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def format_of(path: Path) -> str | None:
    """The name of the reader for a path, such as "nwb" or "phy". None if it is not plain."""
    return _recognised(path)[0]


def _recognised(path: Path) -> tuple[str | None, list[Path]]:
    """The reader, and the files that it may read if they are not just those at or in the path."""
    is_folder, folder = path.is_dir(), folder_of(path)
    inner = path / "sorting" if (path / "recording_info").is_dir() else path
    if is_folder and any((inner / name).exists() for name in _SORTING_FILES):
        return "sortings", []
    if is_zarr(path):
        is_nwb = ".nwb" in path.name or (path / "session_start_time").is_dir()
        return "nwb" if is_nwb else "arrays", []
    if is_zarr(path / "A.zarr") and any(is_zarr(path / f"{name}.zarr") for name in "SC"):
        return "arrays", []  # Minian's folder.
    telling = _PHY_FILES[:1] if is_folder else _PHY_FILES[1:3] * (path.name in _PHY_FILES)
    if any((folder / name).is_file() for name in telling):
        more = "templates.npy", "template*_ind.npy", "channel_*.npy", "cluster_*.[ct]sv"
        return "phy", [file for name in _PHY_FILES + more for file in folder.glob(name)]
    is_trace = path.suffix == ".npy" and path.stem in SUITE2P_TRACES
    if (is_folder or is_trace) and (planes := suite2p_planes(path)):
        traces = SUITE2P_TRACES if is_folder else (path.stem, path.stem.replace("F", "Fneu", 1))
        stems = *traces, "iscell", "stat", "ops", "settings", "db"
        files = [plane / f"{stem}.npy" for plane in planes for stem in stems]
        files += [plane / "Fall.mat" for plane in planes]
        return "suite2p", [*files, planes[0].parent / "combined" / "iscell.npy"]
    if (is_folder or _ALF_FILE.fullmatch(path.name)) and (sortings := alf_sortings(path)):
        found = [alf_files(one) for sorting in sortings for one in alf_revisions(sorting)]
        return "alf", [file for own in found for file in chain(*own.values())]
    if is_folder or _NEST_FILE.fullmatch(path.name):
        threads = list(chain(*nest_recorders(folder).values()))
        if path in threads or (is_folder and threads):
            return "nest", threads * is_folder
    may_be_session = is_folder or path.suffix == ".xml" or _shank_file(path.name)
    if may_be_session and (sessions := shank_files(path)):
        shanks = [(base, shank) for base, own in sessions.items() for shank in own]
        files = [file for k in shanks for end in ("res", "clu") for file in shank_names(*k, end)]
        return "neuroscope", files + [base.with_name(f"{base.name}.xml") for base in sessions]
    if path.suffix.lower() in PACKED_SUFFIXES and not is_folder:
        return "packed" if Path(path.stem).suffix.lower() in _BY_SUFFIX else None, []
    return None if is_folder else _BY_SUFFIX.get(path.suffix.lower()), []


def is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (".zgroup", ".zarray", "zarr.json"))


def nest_recorders(folder: Path) -> dict[str, list[Path]]:
    """The files of each of NEST's recorders, which are named label-recorder-thread."""
    found: dict[str, list[Path]] = {}
    for name in sorted(os.listdir(folder)) if folder.is_dir() else ():
        if (match := _NEST_FILE.fullmatch(name)) and not name.startswith("._"):
            found.setdefault(match["recorder"], []).append(folder / name)
    return {name: files for name, files in found.items() if _is_nest(files[0])}


def _is_nest(first: Path) -> bool:
    """NEST 3 names itself in its first line. NEST 2 is known by a file for thread 0."""
    if first.suffix != ".dat":
        return int(first.stem.rpartition("-")[2]) == 0
    if not (first.is_file() and os.access(first, os.R_OK)):
        return False
    with first.open("rb") as file:
        return b"# NEST" in file.read(16)


def suite2p_planes(path: Path) -> list[Path]:
    """The folders of the planes: of a run, or the one that a path is or lies in."""
    folder = folder_of(path)
    if (folder / "iscell.npy").is_file():
        return [folder]
    named = folder.glob("plane*") if path.is_dir() else ()
    planes = [one for one in named if one.name[5:].isdecimal() and (one / "iscell.npy").is_file()]
    return sorted(planes, key=lambda plane: int(plane.name[5:]))


def alf_revisions(folder: Path) -> list[Path]:
    """An ALF folder, and then its revisions, such as #2024-05-06#, from old to new."""
    revisions = (one for one in folder.glob("#*#") if one.is_dir())
    return [folder, *sorted(revisions, key=lambda one: one.name.strip("#"))]


def alf_files(folder: Path) -> dict[str, list[Path]]:
    """The files of spikes, clusters and channels, by a name such as "spikes.times"."""
    files: dict[str, list[Path]] = {}
    for name in sorted(os.listdir(folder)):
        if match := _ALF_FILE.fullmatch(name):
            files.setdefault(match[1], []).append(folder / name)
    return files


def alf_sortings(path: Path) -> list[Path]:
    """The folders of the sortings that a path stands for. A probe's has one for each sorter."""
    folder = folder_of(path)
    if not folder.is_dir():
        return []
    if re.fullmatch("#.*#", folder.name):
        folder = folder.parent
    inside = sorted(folder.iterdir()) if folder == path and path.name.startswith("probe") else []
    return [
        one
        for one in (folder, *(one for one in inside if one.is_dir() and one.name[0] != "#"))
        if any("spikes.times" in alf_files(revision) for revision in alf_revisions(one))
    ]


def _shank_file(name: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(name) for form in _SHANK_FILES)), None)


def shank_names(base: Path, shank: int, kind: str) -> list[Path]:
    """Both names that a shank's .res or .clu file may have."""
    return [base.with_name(f"{base.name}.{end}") for end in (f"{kind}.{shank}", f"{shank}.{kind}")]


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Whether this file or folder looks like one recording. No data is read."""
    path = Path(path)
    return path.exists() and not path.name.startswith(("._", "~$")) and format_of(path) is not None


def source_files(path: str | os.PathLike[str]) -> list[Path]:
    """The files whose content decides what is read from a path, in a fixed order."""
    path = Path(path)
    files = _recognised(path)[1] or (path.rglob("*") if path.is_dir() else [path])
    return sorted({file for file in files if file.is_file()})


def folder_of(path: Path) -> Path:
    return path if path.is_dir() else path.parent


def shank_files(path: Path) -> dict[Path, list[int]]:
    """The shanks of each Neuroscope session: all in a folder, of an .xml, or of one shank file."""
    if not path.is_dir() and (match := _shank_file(path.name)):
        return {path.with_name(match["base"]): [int(match["shank"])]}
    folder = folder_of(path)
    sessions: dict[Path, set[int]] = {}
    for name in os.listdir(folder):
        match = _shank_file(name)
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
