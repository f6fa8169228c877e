"""A motif as a few bumps of extra firing, and the likelihood-ratio filter made from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.jit import inlined, kernel
from ..events import LEVELS_PER_NAT, Events

MIN_WIDTH = 0.4  # Bins. Even exact timing is blurred this much by binning.
SUPPORT = 2.7  # A field ends this many widths from its centre.
AMPLE = 8.0  # Spikes an occurrence. A template with more can spare some.
NO_WARP = np.ones(1)
_PER_FIELD = ("unit", "lag", "width", "mass", "evidence")

_SPAN = 40 * LEVELS_PER_NAT
_LOG_RATIO = np.logaddexp(0, np.arange(-_SPAN, _SPAN + 1) / LEVELS_PER_NAT).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Template:
    """One entry a field: a Gaussian bump of one unit's rate. Lags and widths are in bins.

    Lags count from the middle of the motif, so that it can grow either way.
    """

    unit: np.ndarray
    lag: np.ndarray
    width: np.ndarray
    mass: np.ndarray
    rate: float
    """Occurrences a bin."""
    evidence: np.ndarray
    """For each field, in nats, on occurrences found without its unit."""
    collective: bool = False
    """Whether a unit may join by merely rising with the population."""
    has_sibling: bool = False
    """Whether another motif shares enough of its fields to match it in part."""
    clipped: bool = False
    """Whether clear fields were left out because the motif may be no longer."""

    @cached_property
    def fields_of(self) -> dict[int, list[tuple[float, float]]]:
        """The lag and width of each member's fields."""
        fields: dict[int, list[tuple[float, float]]] = {}
        columns = self.unit.tolist(), self.lag.tolist(), self.width.tolist()
        for unit, lag, width in zip(*columns, strict=True):
            fields.setdefault(unit, []).append((lag, width))
        return fields

    @cached_property
    def members(self) -> np.ndarray:
        return np.array(sorted(self.fields_of), np.int64)

    def choice_cost(self, n_units: int) -> float:
        """The evidence that choosing so many members among all units can give by chance."""
        return float(np.log(n_units / np.arange(1, self.members.size + 1)).sum())

    def main_fields(self) -> np.ndarray:
        """The position of each member's tallest field, in the order of `members`."""
        order = np.lexsort((-self.mass / self.width, self.unit))
        return order[np.diff(self.unit[order], prepend=-1) > 0]

    def subset(self, keep: np.ndarray) -> "Template":
        return replace(self, **{name: getattr(self, name)[keep] for name in _PER_FIELD})

    def joined(self, other: "Template") -> "Template":
        both: dict[str, Any] = {
            name: np.concatenate((getattr(self, name), getattr(other, name))) for name in _PER_FIELD
        }
        return replace(self, **both)


class Filter(NamedTuple):
    """A template laid out for the kernels. Column `reach` of the tables is lag 0."""

    units: np.ndarray
    height: np.ndarray  # (warps, members, lags): extra weight expected in a bin
    level: np.ndarray  # the height that is matched, as levels
    first: np.ndarray  # (warps, members): the lags first:last hold all of a member's height
    last: np.ndarray
    trust: np.ndarray  # (members,): one over the dispersion
    cost: np.ndarray  # (members,): what a member's silence takes from the score
    warps: np.ndarray
    reach: int
    radius: int  # peaks of the score this close are one occurrence
    threshold: float  # the score at which an occurrence is as likely as not


def warp_grid(template: Template, max_warp: float) -> np.ndarray:
    """Stretch factors, close enough that the outermost fields of neighbours overlap."""
    if not max_warp or not np.ptp(template.lag) >= 1:
        return NO_WARP
    limit = np.log1p(max_warp)
    travel = limit * np.abs(template.lag).max() / np.median(template.width)
    return np.exp(np.linspace(-limit, limit, 2 * int(np.clip(np.ceil(travel), 3, 12)) + 1))


def box_index(events: Events, width: np.ndarray) -> np.ndarray:
    """The row of `events.dispersion` that suits a field of this width."""
    return np.searchsorted(events.widths[:-1], 2.5 * width)


def make_filter(
    events: Events, template: Template, max_warp: float = 0.0, partial: bool = False
) -> Filter:
    """With `partial`, a heavy template also matches occurrences of down to half its strength.

    That suits finding activations. In fitting, it would let other patterns leak in.
    """
    warps = warp_grid(template, max_warp)
    units, member = template.members, template.members.searchsorted(template.unit)
    mass = np.bincount(member, template.mass)
    width = np.bincount(member, template.mass * template.width) / mass
    trust = 1 / events.dispersion[box_index(events, width), units].astype(np.float64)
    dim = min(max(AMPLE / (mass @ trust), 0.5), 1.0) if partial else 1.0
    farthest = np.abs(template.lag).max()
    reach = int(farthest * warps[-1] + SUPPORT * template.width.max()) + 2
    tables = draw_fields(
        units.size, member, template.lag, template.width, template.mass, dim, warps, reach
    )
    radius = max(2, round(2 * np.sort(width)[width.size // 2] + farthest * (warps[-1] - 1)))
    threshold = float(-np.log(template.rate))
    return Filter(units, *tables, trust, dim * mass * trust, warps, reach, radius, threshold)


@kernel
def draw_fields(
    n_members: int,
    member: np.ndarray,
    lag: np.ndarray,
    width: np.ndarray,
    mass: np.ndarray,
    dim: float,
    warps: np.ndarray,
    reach: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The `height`, `level`, `first` and `last` of a filter."""
    height = np.zeros((warps.size, n_members, 2 * reach + 1), np.float32)
    level = np.full(height.shape, -2 * _SPAN, np.int16)
    first, last = np.full((warps.size, n_members), reach), np.full((warps.size, n_members), -reach)
    for w, warp in enumerate(warps):
        for f, m in enumerate(member):
            centre = lag[f] * warp
            low = math.ceil(centre - SUPPORT * width[f])
            high = math.floor(centre + SUPPORT * width[f]) + 1
            first[w, m], last[w, m] = min(first[w, m], low), max(last[w, m], high)
            area = 0.0
            for cell in range(low, high):
                area += math.exp(-0.5 * ((cell - centre) / width[f]) ** 2)
            for cell in range(low, high):
                bump = math.exp(-0.5 * ((cell - centre) / width[f]) ** 2) / area
                height[w, m, reach + cell] += mass[f] * bump
                matched = max(dim * height[w, m, reach + cell], 1e-17)
                level[w, m, reach + cell] = round(LEVELS_PER_NAT * math.log(matched))
    return height, level, first, last


@inlined
def log_ratio(level: int, background: int) -> float:
    """log(1 + height / background rate), from their levels: the evidence in one spike."""
    return _LOG_RATIO[np.uint32(min(max(level - background + _SPAN, 0), 2 * _SPAN))]


@kernel
def add_evidence(
    scores: np.ndarray,
    origin: int,
    events: Events,
    filter_: Filter,
    member: int,
    bins: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add a member's events to `scores` (warps x times), whose column 0 is the time `origin`."""
    unit, n_times = filter_.units[member], scores.shape[1]
    rate_level, gain_level, shift = events.rate_level[unit], events.gain_level, events.segment_shift
    trust = np.float32(filter_.trust[member])
    for w in range(len(scores)):
        row, level = scores[w], filter_.level[w, member]
        first, last = filter_.first[w, member], filter_.last[w, member]
        for event in range(bins.size):
            background = rate_level[bins[event] >> shift] + gain_level[bins[event]]
            time, weight = bins[event] - origin, trust * weights[event]
            for lag in range(max(first, time - n_times + 1), min(last, time + 1)):
                row[np.uint32(time - lag)] += weight * log_ratio(
                    level[np.uint32(filter_.reach + lag)], background
                )
