"""The events of a search for replay, as TimeIntervals in a copy of an NWB file."""

import json
from typing import Any

import numpy as np
from hdmf.common import VectorData
from pynwb.epoch import TimeIntervals

from ...results.replay_records import ReplayFindings
from ...results.replay_tables import event_frame, headline
from ..read.formats.nwb import list_contents
from ..read.formats.nwb_columns import table_ids
from . import packing
from .nwb_result import PathName, check_name, write_copy

_COLUMNS = {
    "start_time": "When the event starts, in seconds.",
    "stop_time": "When the event stops, in seconds.",
    "event": "The event's position among all events, from 0.",
    "motif": "The motif's position in its result, from 0.",
    "direction": "+1 in the motif's order, -1 in reverse.",
    "speed": "Of the fitted line, in times the motif's own.",
    "score": "The log likelihood ratio of the motif's order against spikes at random times.",
    "p_value": "For this event and motif alone, with all speeds and both directions allowed for.",
    "significant": "Whether the p-value is at most alpha.",
    "n_fired": "The members of the motif that fire in the event.",
}


def write_replay_nwb(
    replay: ReplayFindings, source: PathName, destination: PathName, name: str
) -> None:
    """Copy `source` to `destination`, with a row for each event and motif that was tested."""
    check_name(name)
    if not replay.tested.any():
        raise ValueError("No event was tested, so there is nothing to add. Use replay.save.")

    def add(nwbfile: Any) -> None:
        if name in {*nwbfile.intervals, "trials", "epochs", "invalid_times"}:
            raise ValueError(
                f"The source already has a table {name!r}, or NWB reserves the name. Give the "
                f"replay another, as in name='{name}_2'."
            )
        _check_source(replay, nwbfile)
        nwbfile.add_time_intervals(_table(replay, name))

    write_copy(source, destination, add)


def _check_source(replay: ReplayFindings, nwbfile: Any) -> None:
    """Times mean nothing in another recording, so look for one of the events' spikes."""
    unit_id, time = replay.findings.unit_ids[replay.spikes.unit[0]], replay.spikes.time[0]
    for units in list_contents(nwbfile)[0].values():
        ids = [str(one) for one in table_ids(units)]
        known = ids if len(set(ids)) == len(ids) else map(str, range(len(ids)))
        rows = [row for row, one in enumerate(known) if one == str(unit_id)]
        if rows and (np.abs(np.asarray(units["spike_times"][rows[0]]) - time) < 1e-3).any():
            return
    raise ValueError(
        f"The events hold a spike of unit {unit_id} at {time:.3f} s, and the source has none "
        "there. Name the NWB file in which replay was looked for, with the same ids and clock."
    )


def _table(replay: ReplayFindings, name: str) -> TimeIntervals:
    frame = event_frame(replay).rename(columns={"start_s": "start_time", "stop_s": "stop_time"})
    frame = frame.dropna(subset="p_value").sort_values("start_time", kind="stable")
    members = [
        [str(replay.findings.unit_ids[unit]) for unit in motif.members.unit]
        for motif in replay.findings.motifs
    ]
    description = (
        f"Events tested for replay by elephant_scc. {headline(replay)} Each motif's units, in "
        f"firing order: {json.dumps(members)}. "
        f"Parameters: {json.dumps(packing.encode(replay.parameters))}"
    )
    columns = [
        VectorData(name=column, description=text, data=frame[column].to_numpy())
        for column, text in _COLUMNS.items()
    ]
    return TimeIntervals(name=name, description=description, columns=columns)
