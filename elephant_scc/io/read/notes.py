"""Sentences on what was read and on each choice made, gathered while one source is read.

They are raised where the choice is made and gathered at the top, as warnings are, so that no
reader has to pass them along.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Notes:
    what: str = ""
    sentences: list[str] = field(default_factory=list)


_current: ContextVar[Notes] = ContextVar("notes")


@contextmanager
def gathered() -> Iterator[Notes]:
    """Yield what this thread notes until the block ends."""
    token = _current.set(Notes())
    try:
        yield _current.get()
    finally:
        _current.reset(token)


def describe(what: str) -> None:
    """Say what is read, as in "a Phy folder". The last description stands."""
    _current.get(Notes()).what = what


def add(sentence: str) -> None:
    """Record a choice that the user may want to know of."""
    sentences = _current.get(Notes()).sentences
    if sentence not in sentences:
        sentences.append(sentence)


def warn(sentence: str) -> None:
    """Record a choice that may well be wrong, and warn of it."""
    add(sentence)
    warnings.warn(sentence, stacklevel=3)
