"""Which part of the data the user asked for, and how to read it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import quantities as pq

from ..core.recording import SignalKind
from ..io.read.options import ReadOptions, make_options

_OWN = "t_start", "t_stop", "intervals", "groups", "conditions", "deconvolve"
_NOTES = "reading", "signal_kind", "decays"  # Among a result's parameters, but no keywords.


@dataclass(frozen=True, eq=False)
class Request:
    """The keywords of a public call that concern its data; `detect_motifs` describes them."""

    t_start: pq.Quantity | None = None
    t_stop: pq.Quantity | None = None
    intervals: pq.Quantity | str | None = None
    groups: Any = None
    conditions: Any = None
    deconvolve: bool | None = None
    earlier: tuple[SignalKind, bool] | None = None
    """For known motifs: what their own data looked like, and whether it was deconvolved."""
    needs_spikes: bool = False
    """Whether the events of fluorescence are wanted as spike times."""
    read_options: ReadOptions = field(default_factory=ReadOptions)
    interval_word: str = "interval"
    """What messages call one of the `intervals`: the word that the public call uses."""
    as_written: tuple[tuple[str, Any], ...] = ()
    """Each keyword and its unconverted value, for the parameters of a result."""

    def given(self) -> list[str]:
        """The keywords that have a value."""
        return [name for name, value in self.as_written if value is not None]

    def deconvolves(self, kind: SignalKind) -> bool:
        """Whether a signal of this kind is deconvolved.

        The keyword comes first. Then a signal is treated as the earlier one was, unless one is
        fluorescence and the other activity. Otherwise its kind decides.
        """
        if self.deconvolve is not None:
            return bool(self.deconvolve)
        if self.earlier and {kind, self.earlier[0]} != {"fluorescence", "activity"}:
            return self.earlier[1]
        return kind == "fluorescence"


def make_request(**keywords: Any) -> Request:
    """Check the keywords. The notes among an earlier result's parameters are dropped."""
    keywords = {name: value for name, value in keywords.items() if name not in _NOTES}
    if not isinstance(keywords.get("deconvolve"), bool | np.bool_ | None):
        raise TypeError(
            "deconvolve must be True, False, or None to decide from the signal; got "
            f"{keywords['deconvolve']!r}."
        )
    return Request(
        **{name: keywords[name] for name in _OWN if name in keywords},
        read_options=make_options({k: v for k, v in keywords.items() if k not in _OWN}),
        as_written=tuple(keywords.items()),
    )
