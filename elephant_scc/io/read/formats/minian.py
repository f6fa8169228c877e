"""Minian's traces, as xarray saves them: `S` or `C` beside `unit_id` and `frame`."""

from dataclasses import replace

import neo

from .. import notes
from ..checks import choose
from ..containers.stored import Stored
from ..layouts import matrix
from ..layouts.frame_tables import timed_frames
from ..layouts.signals import selected_signal
from ..layouts.stated import stated_frame_rate
from ..layouts.tidy_traces import assume_miniscope_rate
from ..options import ReadOptions


def from_arrays(arrays: dict[str, Stored], options: ReadOptions) -> neo.AnalogSignal | None:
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
    matrix.check_shape(stored.shape, options, unit_axis=axis)
    stated = stated_frame_rate(arrays, name)
    if stated is None:
        options = assume_miniscope_rate(options)
    options = replace(options, sampling_rate=options.rate(stated, "it states none"))
    values = stored.load() if axis else stored.load().T
    grid = timed_frames(values, frames.load(), "frame", "samples", options)
    notes.describe(f"Minian's {name} at {grid.rate:g} Hz")
    return selected_signal(grid.values, units.load(), grid.rate, name, options, start=grid.start)
