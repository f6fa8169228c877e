"""Loading a result that was saved."""

import os
from pathlib import Path

from .core.addresses import refuse_address
from .io.read.registry import format_of, is_nix_result
from .io.write.nix_result import read_nix
from .result import MotifResult


def load(path: str | os.PathLike[str], name: str | None = None) -> MotifResult:
    """Read a result written by :meth:`MotifResult.save` or :meth:`MotifResult.to_nwb`.

    Parameters
    ----------
    path : str or path-like
        A NIX file, or an NWB file or Zarr store.
    name : str, optional
        Which result, if an NWB file holds several: the `name` given to ``to_nwb``.

    Returns
    -------
    MotifResult
        As it was saved. The recording is not part of it.

    Raises
    ------
    ValueError
        If the file holds no result, or one in a newer format than this release knows.
    """
    refuse_address(path)
    if not Path(path).exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    try:
        is_nix = is_nix_result(path)
    except OSError as error:
        raise OSError(f"{path} is damaged or in use ({error}). Check that it is whole.") from error
    if is_nix:
        if name is not None:
            raise ValueError(f"{path} is a NIX file with one result. Leave name={name!r} out.")
        return MotifResult(read_nix(path))
    if format_of(Path(path)) == "nwb":
        from .io.write.nwb_result import read_nwb

        return MotifResult(read_nwb(path, name))
    raise ValueError(
        f"{path} is not a saved result. Expected a file written by result.save or result.to_nwb, "
        "such as the command's result.nix. To analyse a recording, pass it to detect_motifs."
    )
