"""Sentences on what was read and on each choice made, gathered while one source is read.

They are raised where the choice is made and gathered at the top, as warnings are, so that no
reader has to pass them along.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any


@dataclass(eq=False)
class Reading:
    data: Any = None
    """Spike trains or a signal, or a list of these for trials. None for Neo's own objects."""
    intervals: Any = None
    """A neo.Epoch of the interval table that was asked for by name, with each `trial_id`."""
    conditions: Any = None
    """The column of that table that was asked for as conditions."""
    what: str = ""
    notes: list[str] = field(default_factory=list)


_current: ContextVar[Reading] = ContextVar("notes")


@contextmanager
def gathered() -> Iterator[Reading]:
    """Yield what this thread notes until the block ends."""
    token = _current.set(Reading())
    try:
        yield _current.get()
    finally:
        _current.reset(token)


def describe(what: str) -> None:
    """Say what is read, as in "a Phy folder". The last description stands."""
    _current.get(Reading()).what = what


def add(sentence: str) -> None:
    """Record a choice that the user may want to know of."""
    if sentence not in (said := _current.get(Reading()).notes):
        said.append(sentence)


def warn(sentence: str) -> None:
    """Record a choice that may well be wrong, and warn of it."""
    add(sentence)
    warnings.warn(sentence, stacklevel=3)
