"""What the bins of counted spikes allow: an order shows only if it takes a few of them."""

import numpy as np

from ...results.phrases import format_time, joined
from ...results.records import Findings
from ...results.replay_records import Events
from .bursts import DURATIONS
from .options import DEFAULT_SPEEDS, ReplayOptions

MIN_BINS = 3
"""That a replay must last. With fewer, a bin is wider than the scatter that a line allows."""
_ROUNDING = 1 + 1e-6


class CoarseBins(ValueError, TypeError):
    """Also a TypeError, which earlier releases raised for all binned data."""


def check_for_bursts(bin_size: float) -> None:
    widest = DURATIONS[0] / 2
    if bin_size > widest * _ROUNDING:
        raise CoarseBins(
            f"The data comes in bins of {format_time(bin_size)}, too coarse for population bursts, "
            f"which need bins of {format_time(widest)} or less. Pass finer bins or spike times, or "
            "your own events."
        )


def check_speeds(
    findings: Findings, events: Events, options: ReplayOptions, bin_size: float, notes: list[str]
) -> None:
    """Refuse speeds that no motif can show, and note the motifs that can show only the slower.

    The default range is not a request for its fastest speed, so it is refused only as a whole.
    """
    spans = np.array([np.ptp(motif.members.lag) for motif in findings.motifs])
    limits, (slowest, fastest) = spans / (MIN_BINS * bin_size) * _ROUNDING, options.speeds
    needed = slowest if options.speeds == DEFAULT_SPEEDS else fastest
    coarse = f"The data comes in bins of {format_time(bin_size)}, too coarse"
    if limits.max() < needed:
        slower = f", or speeds of up to {_floor(limits.max())}" if limits.max() >= 1 else ""
        raise CoarseBins(
            f"{coarse} for a speed of {needed:g}: the longest motif would last "
            f"{format_time(spans.max() / needed)}, which needs bins of "
            f"{format_time(spans.max() / needed / MIN_BINS)} or less. Pass finer bins or spike "
            f"times{slower}."
        )
    if (usual := float(np.median(events.stop - events.start))) * _ROUNDING < MIN_BINS * bin_size:
        raise CoarseBins(
            f"{coarse} for events of about {format_time(usual)}: an order needs {MIN_BINS} bins "
            "or more. Pass finer bins or spike times."
        )
    sizes = np.array([motif.members.unit.size for motif in findings.motifs])
    capped = np.flatnonzero(
        (limits >= slowest) & (limits < fastest) & (sizes >= options.min_members)
    )
    if capped.size:
        parts = [f"{_floor(limits[index])} for motif {index}" for index in capped]
        notes.append(
            f"Bins of {format_time(bin_size)} limit the speed to {joined(parts)}. A faster replay "
            "needs finer bins or spike times."
        )


def _floor(speed: float) -> str:
    return f"{np.floor(10 * speed) / 10:g}"
