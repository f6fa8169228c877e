"""Which part of the data the user asked for, and how to read it."""

from dataclasses import dataclass, field
from typing import Any

import quantities as pq

from ..readers.options import ReadOptions, make_options

_OWN = "t_start", "t_stop", "intervals", "groups", "conditions"


@dataclass(frozen=True, eq=False)
class Request:
    """The keywords of a public call that concern its data; `detect_motifs` describes them."""

    t_start: pq.Quantity | None = None
    t_stop: pq.Quantity | None = None
    intervals: pq.Quantity | str | None = None
    groups: Any = None
    conditions: Any = None
    read_options: ReadOptions = field(default_factory=ReadOptions)
    interval_word: str = "interval"
    """What messages call one of the `intervals`: the word that the public call uses."""
    as_written: tuple[tuple[str, Any], ...] = ()
    """Each keyword and its unconverted value, for the parameters of a result."""

    def given(self) -> list[str]:
        """The keywords that have a value."""
        return [name for name, value in self.as_written if value is not None]


def make_request(**keywords: Any) -> Request:
    """Check the keywords. `reading`, a note in an earlier result's parameters, is dropped."""
    keywords.pop("reading", None)
    return Request(
        **{name: keywords[name] for name in _OWN if name in keywords},
        read_options=make_options({k: v for k, v in keywords.items() if k not in _OWN}),
        as_written=tuple(keywords.items()),
    )
