"""Finding the trials in a table of spikes, and the time that each spans."""

import math
from dataclasses import dataclass

import numpy as np

from .. import notes
from ..checks import listed
from ..tables import Table
from .table_cells import Labels, combined, is_constant, labels_of

_SILENT_SPIKES = 15  # A trial that lacks this many spikes at its end had ended by then.


@dataclass(frozen=True)
class Trials:
    labels: Labels
    columns: list[int]
    own_clocks: bool


def find_trials(
    table: Table,
    meanings: dict[int, str | None],
    times: np.ndarray,
    units: Labels,
    one_clock: bool,
) -> Trials | None:
    """The trials that the further columns make, if there are several.

    With `one_clock`, trials whose times run on are not told apart.
    """
    _refuse_sessions(table, [i for i, meaning in meanings.items() if meaning == "session"], times)
    parts = {i: labels_of(table, i) for i, meaning in meanings.items() if meaning == "trial"}
    # Trial numbers often start again in each block or condition.
    for index in (i for i, meaning in meanings.items() if meaning == "block"):
        within = combined(list(parts.values())) if parts else None
        if not is_constant(table, index, units):
            block = labels_of(table, index)
            if are_interleaved(block.codes, times, within):
                parts = {index: block, **parts}
                notes.warn(
                    f"Spikes with different values of {table.names[index]!r} mingle in time, so "
                    "its values are taken for separate trials. If they share one clock, confirm "
                    "that by giving columns."
                )
    if not parts or len((labels := combined(list(parts.values()))).values) < 2:
        return None
    names = listed(table.names[index] for index in parts)
    missing = np.any([part.codes < 0 for part in parts.values()], axis=0)
    ends = _ends(labels, times)
    if _start_together(ends):
        if missing.any():
            raise ValueError(
                f"{table.place(missing.argmax())} has nothing under {names}, and its time is on "
                "the clock of some trial. Correct or delete it."
            )
        notes.add(f"Each value of {names} is a trial with a clock of its own.")
        return Trials(labels, list(parts), own_clocks=True)
    ends = ends[np.argsort(ends[:, 0])]
    if one_clock or missing.any() or (ends[1:, 0] <= ends[:-1, 1]).any():
        notes.add(f"The times run on across {names}, and are read as one recording.")
        return None
    notes.add(f"Each value of {names} is a trial, from its first spike to its last.")
    return Trials(labels, list(parts), own_clocks=False)


def are_interleaved(codes: np.ndarray, times: np.ndarray, within: Labels | None) -> bool:
    """Whether the codes alternate in time, as they cannot if each stands for a period."""
    outer = np.zeros(len(codes), dtype=np.int8) if within is None else within.codes
    order = np.lexsort((times, outer))
    switches = (np.diff(codes[order]) != 0) & (np.diff(outer[order]) == 0)
    shares = np.bincount(codes + 1) / len(codes)
    n_pairs = len(np.unique(outer * np.int64(len(shares)) + codes + 1))
    unavoidable = n_pairs - (1 if within is None else len(within.values))
    return bool(switches.sum() - unavoidable > 0.2 * len(codes) * (1 - (shares**2).sum()) > 0)


def trial_spans(
    trials: Trials, times: np.ndarray, stated: tuple[float, float] | None
) -> np.ndarray:
    """The start and stop of each trial, in seconds like `times` and `stated`."""
    ends = _ends(trials.labels, times)
    if not trials.own_clocks:
        return np.column_stack([ends[:, 0], np.maximum(ends[:, 1], ends[:, 0] + 1e-6)])
    first, last = float(times.min()), float(times.max())
    if stated is not None and stated[0] <= first and last <= stated[1]:
        return np.tile(stated, (len(ends), 1))
    digits = 1 - math.floor(math.log10(max(last - first, 1e-6)))
    start = min(math.floor(first * 10**digits) / 10**digits, first)
    stop = max(math.ceil(last * 10**digits) / 10**digits, last)
    rates = np.bincount(trials.labels.codes) / np.maximum(ends[:, 1] - start, 1e-9)
    short = (last - ends[:, 1]) * np.median(rates) > _SILENT_SPIKES
    notes.add(
        f"Trials are taken to run from {start:g} s to {stop:g} s"
        + (f", but {short.sum()} end early, at their last spike." if short.any() else ".")
    )
    stops = np.where(short, np.maximum(ends[:, 1], start + 1e-6), stop)
    return np.column_stack([np.full(len(ends), start), stops])


def _ends(labels: Labels, times: np.ndarray) -> np.ndarray:
    """The first and last time of each label."""
    import pandas as pd

    known = labels.codes >= 0
    return pd.Series(times[known]).groupby(labels.codes[known]).agg(["min", "max"]).to_numpy()


def _start_together(ends: np.ndarray) -> bool:
    """Whether the spans cover the same time over and over. One wide span, such as that of a
    label for the pauses, does not make them so."""
    lengths = np.sort(ends[:, 1] - ends[:, 0])
    ends = ends[np.argsort(ends[:, 0])]
    overlapping = np.mean(ends[1:, 0] < ends[:-1, 1]) if len(ends) > 1 else 0
    return bool(overlapping > 0.5 and lengths.sum() > 1.1 * np.ptp(ends)) or bool(
        lengths[:-1].sum() > 2 * np.ptp(ends)
    )


def _refuse_sessions(table: Table, columns: list[int], times: np.ndarray) -> None:
    for index in columns:
        ends = _ends(labels_of(table, index), times)
        ends = ends[np.argsort(ends[:, 0])]
        if (ends[1:, 0] < ends[:-1, 1]).any():
            name = table.names[index]
            raise ValueError(
                f"Its times start again for each {name!r}, so they are not on one clock. Keep one "
                "with select. If these are trials of the same cells, say so with "
                f"columns=(unit, time, {name!r})."
            )
