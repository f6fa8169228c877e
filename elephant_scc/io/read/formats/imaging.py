"""The results of CaImAn and Minian."""

from dataclasses import replace

import neo
import numpy as np

from .. import notes
from ..checks import choose
from ..containers.stored import Arrays, number_in, stated_frame_rate
from ..layouts.frames import assume_miniscope_rate, timed_frames
from ..layouts.matrix import check_shape
from ..options import ReadOptions
from ..to_neo import Grid, make_signal


def from_caiman(arrays: Arrays, options: ReadOptions) -> neo.AnalogSignal | None:
    """The accepted components, or None for another file."""
    names = [f"estimates/{name}" for name in ("S", "C", "F_dff")]
    traces = [name for name in names if name in arrays and len(arrays[name].shape) == 2]
    if not traces:
        return None
    name = choose({name: name for name in arrays}, options.table or traces[0], "array")
    if name not in traces:
        return None
    options.allow("CaImAn's results", "table", "unit_axis")
    check_shape(arrays[name].shape, options, unit_axis=0)
    rate = options.rate(number_in(arrays, "params/data/fr"), "it lacks params/data/fr")
    # The lists that were made by hand outrank the automatic evaluation, as in CaImAn's window.
    accepted = _listed(arrays, "idx_components", name, True) | _listed(
        arrays, "accepted_list", name
    )
    accepted &= ~_listed(arrays, "rejected_list", name)
    if name != names[0] and options.table is None:
        notes.warn(f"It has no deconvolved estimates/S, so {name} is read instead.")
    notes.describe(f"CaImAn's {name} at {rate:g} Hz")
    values = arrays[name].load().T
    columns = {"accepted": accepted, **_centres(arrays, len(accepted))}
    return make_signal(Grid(values, rate), None, name, options, columns)


def _centres(arrays: Arrays, count: int) -> dict[str, np.ndarray]:
    """The centre of each footprint. Its pixels are counted down the columns of the image."""
    footprints = arrays.get("estimates/A")
    for name in ("estimates/dims", "dims", "params/data/dims"):
        if footprints and name in arrays and arrays[name].is_numeric and arrays[name].size == 2:
            height, width = map(int, arrays[name].load().ravel())
            if footprints.is_numeric and footprints.shape == (height * width, count):
                weights, (x, y) = footprints.read().T, np.divmod(np.arange(height * width), height)
                total = weights @ np.ones(len(x))
                total[total == 0] = np.nan
                return {"x": weights @ x / total, "y": weights @ y / total}
    return {}


def _listed(arrays: Arrays, key: str, name: str, default: bool = False) -> np.ndarray:
    """Whether each component is in a list."""
    every, listing = np.arange(arrays[name].shape[0]), arrays.get(f"estimates/{key}")
    if listing is None or not listing.is_numeric:
        return np.full(len(every), default)
    rows = listing.load().ravel()
    if not np.isin(rows, every).all():
        raise ValueError(
            f"Its {key} point outside the {len(every)} rows of {name!r}. Evaluate the components "
            "again in CaImAn and save the result."
        )
    return np.isin(every, rows)


def from_minian(arrays: Arrays, options: ReadOptions) -> neo.AnalogSignal | None:
    """The deconvolved traces unless `table` names others, or None for another file."""
    traces = {
        name: (arrays[f"{group}unit_id"], arrays[f"{group}frame"])
        for name, stored in arrays.items()
        if {f"{(group := name[: name.rfind('/') + 1])}unit_id", f"{group}frame"} <= arrays.keys()
        and sorted(stored.shape)
        == sorted(arrays[f"{group}unit_id"].shape + arrays[f"{group}frame"].shape)
        and len(stored.shape) == 2
    }
    if not traces:
        return None
    leaves = [name.rpartition("/")[2] for name in traces]
    usual = next((leaf for leaf in ("S", "C") if leaf in leaves), None)
    name = choose({name: name for name in traces}, options.table or usual, "trace")
    options.allow("Minian's results", "table", "unit_axis")
    (units, frames), stored = traces[name], arrays[name]
    axis = stored.shape.index(units.size) if options.unit_axis is None else options.unit_axis
    if stored.shape[axis] != units.size:
        raise ValueError(f"Its units run along axis {1 - axis} of {name!r}. Leave unit_axis out.")
    check_shape(stored.shape, options, unit_axis=axis)
    stated = stated_frame_rate(arrays, name)
    if stated is None:
        options = assume_miniscope_rate(options)
    options = replace(options, sampling_rate=options.rate(stated, "it states none"))
    values = stored.load() if axis else stored.load().T
    grid = timed_frames(values, frames.load(), "frame", "samples", options)
    notes.describe(f"Minian's {name} at {grid.rate:g} Hz")
    return make_signal(grid, units.load(), name, options, {})
