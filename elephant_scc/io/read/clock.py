"""Whether spike times are what they seem: their unit, their padding and their clock.

Every format's times pass through here, as one array a unit in the order in which they are stored.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from . import notes
from .options import SECONDS_PER_UNIT, ReadOptions

Times = Sequence[np.ndarray]

_FASTEST = 400  # Spikes a second that no typical unit keeps up.


@dataclass(frozen=True)
class Clock:
    """What a source says about its times."""

    unit: str | None = None
    """The unit that it names."""
    seconds_by_rule: bool = False
    """Whether its format prescribes seconds. Writers break such rules, so `time_unit` may too."""
    rate: float | None = None
    """Its sampling rate in hertz, for times in samples."""
    span: tuple[float, float] | None = None
    """When the recording, or each trial, starts and stops, in the unit of the times."""
    usual_unit: str | None = None
    """The unit of the program that wrote it, which holds unless another is named or given."""
    observed: np.ndarray | None = None
    """The spans in which all units were observed, in seconds."""

    def span_times(self, step: float) -> tuple[float, float] | None:
        return None if self.span is None else (self.span[0] * step, self.span[1] * step)


def padding_of(times: Times) -> float | None:
    """The negative number, usually -1, that stands for no spike, if there is one."""
    negative = np.concatenate([own[own < 0] for own in times])
    if not len(negative):
        return None
    value = float(negative[0])
    tails = [own[-2:] for own in times if len(own) > 1 and own[-1] < 0 and own[-1] < own.max()]
    if not (value.is_integer() and (negative == value).all() and (len(negative) > 1 or tails)):
        value = -1.0
        if not any((tail == value).all() for tail in tails):
            return None
    notes.warn(
        f"{np.count_nonzero(negative == value):,} times of {value:g} are taken for padding and "
        "left out. Pad with NaN instead; if they are spikes, shift all times to start at 0."
    )
    return value


def seconds_per_step(times: Times, clock: Clock, options: ReadOptions, n_trials: int = 1) -> float:
    """The length of one unit of these times."""
    unit = options.unit(clock.unit) or _unstated_unit(times, clock, options, n_trials)
    if unit == "samples":
        rate = options.rate(clock.rate, "its times count samples")
        notes.add(f"Times count samples at {rate:g} Hz.")
        return 1 / rate
    if unit != "s":
        notes.add(f"Times are in {unit}.")
    step, span, sizes = SECONDS_PER_UNIT[unit], _extent(times), list(map(len, times))
    # Milliseconds taken for seconds show as a very long recording of nearly silent units.
    rate = np.mean(sizes) / n_trials / max(span, 1)
    is_sparse = (span > 3600 and rate < 0.05) or (span > 300 and rate < 0.02 and sum(sizes) >= 50)
    if (is_sparse or span > 3 * 86_400) and unit == "s" and not (clock.unit or options.time_unit):
        notes.warn(
            f"Read as seconds, the times span {span / 3600:,.1f} hours at {rate:.2g} spikes a "
            "second for each unit. If they are milliseconds or samples, give time_unit."
        )
    typical, span = np.median(sizes), span * step * n_trials
    if typical >= 30 and typical > _FASTEST * span > 0:
        notes.warn(
            f"As read, a typical unit fires {typical / span:,.0f} times a second. Check time_unit, "
            "and that the times are on one clock and not those of many trials."
        )
    return step


def warn_of_restarts(times: Times, length: float | None = None) -> None:
    """Times that rise, fall far back and rise again, in most units, come from several trials.

    Times in no order at all fall at every other step, and a merged unit falls once on its own.
    `length` is that of one trial, if the times are of trials laid that far apart.
    """
    busy = [own for own in times if len(own) >= 4]
    falling = [own for own in busy if (own[1:] < own[:-1]).any()]
    if not falling:
        return
    far = 0.25 * (length or _extent(busy))
    steps = [np.diff(own.astype(np.float64)) for own in falling]
    steps = steps if length is None else [own[own < length] for own in steps]
    n_steps, n_falls = sum(map(len, steps)), sum(np.count_nonzero(own < 0) for own in steps)
    is_ordered = n_falls < n_steps / 2 - 3.5 * np.sqrt(n_steps / (12 if length is None else 4))
    if is_ordered and 2 * sum(bool((own < -far).any()) for own in steps) > len(busy):
        notes.warn(
            f"The clock seems to restart: the times of {len(falling)} units fall back "
            f"{n_falls:,} times in all. They are sorted onto one clock, and trials stacked so give "
            "false motifs. Add each trial's start to its times, or give a table with a trial "
            "column. If there is only one clock, sort the times."
        )
    else:
        notes.add("Some times were out of order, and are sorted.")


def share_unit(others: Iterable[np.ndarray], step: float, last: float) -> bool | None:
    """Where spikes are not in seconds, other times may be or not. Their size tells which.

    The spikes' unit lasts `step` seconds, and they end at `last` seconds. None if nothing is open.
    """
    furthest = max((np.abs(own[np.isfinite(own)]).max(initial=0) for own in others), default=0)
    if step == 1 or not furthest or last <= 0:
        return None
    return bool(abs(np.log(furthest * step / last)) < abs(np.log(furthest / last)))


def rises(values: np.ndarray) -> bool:
    """Whether no value is less than the one before."""
    return bool((values[1:] >= values[:-1]).all())


def all_whole(values: np.ndarray) -> bool:
    if values.dtype.kind in "biu":
        return True
    parts = (part[np.isfinite(part)] for part in (values[:100], values))
    return all(bool((part == np.floor(part)).all()) for part in parts)


def _unstated_unit(times: Times, clock: Clock, options: ReadOptions, n_trials: int) -> str:
    if clock.usual_unit:
        notes.add(
            f"No unit of time is stated, and simulators write this layout in {clock.usual_unit}."
        )
        return clock.usual_unit
    n_spikes = sum(map(len, times))
    is_whole = n_spikes > 0 and all(map(all_whole, times))
    if not is_whole or (clock.seconds_by_rule and (n_spikes < 20 or _extent(times) < 300)):
        if not clock.seconds_by_rule:
            notes.add("No unit of time is stated, so seconds are assumed.")
        return "s"
    if options.sampling_rate is not None:
        if clock.seconds_by_rule:  # The rate may have been meant for other files in a folder.
            notes.warn(
                "Its format prescribes seconds, but all times are whole numbers, so they are read "
                f"as samples at {options.sampling_rate:g} Hz. Confirm that with time_unit."
            )
        return "samples"
    if n_trials > 1 and clock.span is not None:
        length = (clock.span[1] - clock.span[0]) / 1000
        if 0.1 <= length <= 10 and 1 <= (rate := n_spikes / len(times) / n_trials / length) <= 100:
            notes.warn(
                f"The times are whole numbers without a unit. They are read as ms, which gives "
                f"trials of {length:g} s and {rate:.2g} spikes a second for each unit. Confirm or "
                "change that with time_unit."
            )
            return "ms"
    raise ValueError(
        "All of its times are whole numbers, so they may be seconds, milliseconds or samples. "
        "Give time_unit or sampling_rate (--time-unit, --sampling-rate)."
    )


def _extent(times: Times) -> float:
    ends = [float(end) for own in times if len(own) for end in (own.min(), own.max())]
    return max(ends) - min(ends) if ends else 0.0
