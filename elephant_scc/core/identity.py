"""The ids by which units are known."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .recording import UnitId


def as_unit_id(value: Any) -> UnitId:
    """A Python int for a whole number, and text for anything else."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return int(value)
    return str(value)


def jaccard(one: Iterable[Any], other: Iterable[Any]) -> float:
    """The units in both sets, over those in either; 0 if both are empty."""
    one, other = frozenset(one), frozenset(other)
    return len(one & other) / max(len(one | other), 1)


def distinct_ids(values: Sequence[Any] | None) -> tuple[UnitId, ...] | None:
    """The values as ids, unless one is missing or repeated."""
    if values is None or any(value is None for value in values):
        return None
    ids = tuple(as_unit_id(value) for value in values)
    return ids if len(set(ids)) == len(ids) and "" not in ids else None


def choose_ids(stated: Sequence[Any], names: Sequence[Any] | None) -> tuple[UnitId, ...]:
    """The `unit_id` annotations if they tell the units apart, else the names, else positions."""
    ids = distinct_ids(stated)
    if ids is None and any(value is not None for value in stated):
        warnings.warn(
            "The unit_id annotations are repeated or partly missing, so units go by their names "
            "or, failing that, their positions in the input.",
            stacklevel=2,
        )
    return ids or distinct_ids(names) or tuple(range(len(stated)))


def trial_order(stated: Sequence[Sequence[Any]], names: Sequence[Sequence[Any]]) -> list[list[int]]:
    """For each trial, where it keeps each of the first trial's units."""
    n_units = len(stated[0])
    first_ids, first_names = distinct_ids(stated[0]), distinct_ids(names[0])
    orders = []
    for trial, (own_ids, own_names) in enumerate(zip(stated, names, strict=True)):
        if len(own_ids) != n_units:
            raise ValueError(
                f"Trial {trial} has {len(own_ids)} units and trial 0 has {n_units}. Every trial "
                "needs the same units; give a silent one an empty spike train."
            )
        ids = distinct_ids(own_ids)
        if ids and first_ids and set(ids) != set(first_ids):
            stranger = next(unit for unit in ids if unit not in first_ids)
            raise ValueError(
                f"Trial {trial} has unit {stranger!r} and trial 0 does not. Every trial needs "
                "the same units, with the same unit_id annotations."
            )
        order = _positions(first_ids, ids) or _positions(first_names, distinct_ids(own_names))
        orders.append(order or list(range(n_units)))
    return orders


def _positions(wanted: Sequence[UnitId] | None, ids: Sequence[UnitId] | None) -> list[int] | None:
    if not wanted or not ids or set(wanted) != set(ids):
        return None
    position = {unit: index for index, unit in enumerate(ids)}
    return [position[unit] for unit in wanted]
