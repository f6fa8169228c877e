"""What a row of the scoreboard is made of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .detection import detect


@dataclass(frozen=True)
class Case:
    """One recording, and what is known about it."""

    data: Any
    members: list = field(default_factory=list)
    """The positions of the units of each true motif."""
    truth: Any = None
    """Whatever else the score needs. A call must not read it: it is no part of a run's key."""
    options: dict = field(default_factory=dict)
    """Keywords of the call. Empty unless the row is about an option."""


@dataclass(frozen=True)
class Target:
    """A bound on the mean of a row's scores."""

    bound: float | None
    """None leaves it to the row's `peer`, or else to the commit that is compared with."""
    sign: int
    """1 if more is better, and -1 if less is."""


def at_least(bound):
    return Target(bound, 1)


def at_most(bound):
    return Target(bound, -1)


NO_WORSE = at_least(None)


@dataclass(frozen=True)
class Row:
    """A workload. Its figure is the mean of ``score(call(generate(seed), seed), case)``."""

    name: str
    measure: str
    """What the figure is, in a few words."""
    generate: Callable[[int], Case]
    score: Callable[[Any, Case], Any]
    """A number, or a bool to count the recordings in which something holds."""
    target: Target
    seeds: tuple[int, int] = (2, 20)
    """How many the quick and the long run take. With 0 the quick run leaves the row out."""
    call: Callable[[Case, int], Any] = detect
    """The costly step. What it returns is pickled, and kept until the package, the case's data
    and options, or the call's module changes. Rows that agree in those share one run."""
    peer: Callable[[Case], float] | None = None
    """Another method's score on the same recording, whose mean is then the target."""
    compare: Callable[[list], list] | None = None
    """For a figure that compares runs: turns what `score` gave for all seeds into their scores."""
