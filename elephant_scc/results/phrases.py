"""Counts, times and probabilities in words, with no more digits than were measured."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal

from .records import UNKNOWN


def counted(number: int, noun: str) -> str:
    """'1 motif', '2 motifs'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(parts: Sequence[str]) -> str:
    """'a, b and c'."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def format_time(seconds: float) -> str:
    """A duration that was set or counted, in the unit that suits it."""
    if abs(seconds) < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:.3g} s" if abs(seconds) < 99.95 else f"{seconds:,.0f} s"


def format_range(seconds: Sequence[float]) -> str:
    """The least and the greatest of some durations, or their one value."""
    return " to ".join(dict.fromkeys(map(format_time, (min(seconds), max(seconds)))))


def format_estimate(seconds: float, bin_size: float) -> str:
    """A duration estimated from bins, to the place of the bin size's first digit."""
    if not math.isfinite(seconds):
        return UNKNOWN
    if seconds < bin_size * (1 - 1e-6):
        return f"< {format_time(bin_size)}"
    return format_time(round(seconds, -math.floor(math.log10(bin_size) + 1e-6)))


def format_p(p_value: float) -> str:
    """Two digits, rounded up, so that a p-value never looks smaller than it is."""
    if math.isnan(p_value):
        return UNKNOWN
    return f"{float(Context(2, ROUND_CEILING).plus(Decimal(f'{p_value:.9g}'))):g}"


def format_share(share: float) -> str:
    """A reliability, rounded down, so that it never looks higher than it is."""
    return f"{math.floor(100 * share + 1e-6) / 100:.2f}" if math.isfinite(share) else UNKNOWN


def format_number(value: float, form: str, unmeasured: str = "-") -> str:
    return form.format(value) if math.isfinite(value) else unmeasured
