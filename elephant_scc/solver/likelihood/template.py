"""A motif as a few bumps of extra firing, and the likelihood-ratio filter made from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Arrays, filling_kernel
from ...core.lanes import LANES
from .. import thresholds as tuned
from ..events import Events

BOX_WIDTHS = math.sqrt(2 * math.pi)  # A box as high as a Gaussian is this many widths wide.
NO_WARP = np.ones(1)
_PER_FIELD = ("unit", "lag", "width", "mass", "evidence")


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
    origin: int = -1
    """A label that every refit keeps."""
    recurs: bool = True
    """False once it is known that the other searches did not find it."""
    clipped: bool = False
    """Whether clear fields were left out because the motif may be no longer."""
    sure_rate: float = 0.0
    """The rate of certain occurrences that would tell as much as its own; 0 until it is fitted."""
    max_warp: float = 0.0
    """An occurrence may last up to 1 + max_warp times as long or as short."""

    @cached_property
    def members(self) -> np.ndarray:
        return np.array(sorted(self.member_set), np.int64)

    @cached_property
    def member_set(self) -> frozenset[int]:
        return frozenset(self.unit.tolist())

    @cached_property
    def span(self) -> float:
        """From the start of its first field to the end of its last, in bins."""
        return float(np.ptp(self.lag) + 4 * self.width.mean())

    @property
    def spread(self) -> float:
        """The standard deviation of the lags of its spikes, in bins."""
        apart = self.lag - np.average(self.lag, weights=self.mass)
        return float(np.sqrt(np.average(apart**2 + self.width**2, weights=self.mass)))

    @property
    def precision(self) -> float:
        """How well its fields tell the time: their evidence over their widths."""
        return float((self.evidence / self.width).sum())

    def fills(self, length: int) -> bool:
        """Whether it leaves no room in a window of `length` bins."""
        clear = self.lag[2 * self.evidence >= np.median(self.evidence)]
        return bool(self.clipped or np.ptp(clear) >= max(0.9 * length - 1, 1))

    def description(self, n_units: int) -> float:
        """The nats that it takes to name the members among all units, and one for each field."""
        size, lgamma = self.members.size, math.lgamma
        return lgamma(n_units + 1) - lgamma(size + 1) - lgamma(n_units - size + 1) + self.unit.size

    @cached_property
    def main_fields(self) -> np.ndarray:
        """The position of each member's tallest field, in the order of `members`."""
        order = np.lexsort((-self.mass / self.width, self.unit))
        return order[np.diff(self.unit[order], prepend=-1) > 0]

    def subset(self, keep: np.ndarray | slice, **changes: Any) -> "Template":
        return replace(self, **{name: getattr(self, name)[keep] for name in _PER_FIELD} | changes)

    def dimmed(self, factor: float) -> "Template":
        """With a share of its mass, and so much more frequent that its correlograms stay."""
        return replace(self, mass=self.mass * factor, rate=self.rate / factor**2)

    def joined(self, other: "Template") -> "Template":
        both: dict[str, Any] = {
            name: np.concatenate((getattr(self, name), getattr(other, name))) for name in _PER_FIELD
        }
        return replace(self, **both)


class Filter(NamedTuple):
    """A template laid out for the kernels."""

    units: np.ndarray
    height: np.ndarray
    """(warps, members, columns): the extra weight expected in a bin. A lag's column is
    `reach - lag`, so that columns follow the time of the occurrence; wide margins hold 0.

    A unit's measured background includes the motif's own spikes. Only the ratio of the two
    matters, so the heights are raised by as much as the background should be lowered."""
    first: np.ndarray  # (warps, members): the lags first:last hold all of a member's height
    last: np.ndarray
    precision: np.ndarray  # (members,): one over the dispersion
    cost: np.ndarray  # (members,): what a member's silence takes from the score
    warps: np.ndarray
    unseen: np.ndarray
    """(2, reach + 1): the cost of the lags that an edge hides, by the bins from lag 0 to the first
    bin of its stretch, or to the last. Time that was not observed is no silence."""
    reach: int
    extent: int  # no height lies further from lag 0
    radius: int  # peaks of the score this close are one occurrence
    threshold: float  # the score at which an occurrence is as likely as not
    floor: float  # nats below that from which an occurrence is ignored
    amplitude_shape: float  # the shape of the gamma distribution, of mean 1, of the amplitudes
    background_penalty: float  # the log likelihood that a bin loses by the lower background


def warp_grid(template: Template) -> np.ndarray:
    """Stretch factors, close enough that the outermost fields of neighbours overlap."""
    if not template.max_warp or not np.ptp(template.lag) >= 1:
        return NO_WARP
    limit = np.log1p(template.max_warp)
    travel = limit * np.abs(template.lag).max() / np.median(template.width)
    return np.exp(np.linspace(-limit, limit, 2 * int(np.clip(np.ceil(travel), 3, 12)) + 1))


def box_index(events: Events, width: np.ndarray) -> np.ndarray:
    """The row of `events.dispersion` that suits a field of this width."""
    return events.widths[:-1].searchsorted(BOX_WIDTHS * width)


def make_filter(events: Events, template: Template) -> Filter:
    warps = warp_grid(template)
    units, member = template.members, template.members.searchsorted(template.unit)
    mass = np.bincount(member, template.mass)
    width = np.bincount(member, template.mass * template.width) / mass
    precision = 1 / events.dispersion[box_index(events, width), units]
    farthest = np.abs(template.lag).max()
    extent = int(farthest * warps[-1] + tuned.SUPPORT * template.width.max()) + 2
    radius = max(2, round(2 * np.sort(width)[width.size // 2] + farthest * (warps[-1] - 1)))
    reach = extent + 2 * (radius + LANES)
    height = np.zeros((warps.size, units.size, 2 * reach + 1), np.float32)
    first, last = np.full(height.shape[:2], extent), np.full(height.shape[:2], -extent)
    rate = events.mean_rate[units]
    left = np.maximum(1 - template.rate * mass / rate, tuned.MIN_BACKGROUND)
    fields = member, template.lag, template.width, template.mass / left[member]
    draw_fields(height, first, last, warps, fields)
    shape = tuned.AMPLITUDE_SHAPE * max(1, tuned.AMPLITUDE_SPIKES / float(mass @ precision))
    penalty = float(-precision @ (rate * (np.log(left) + 1 - left)))
    floor = tuned.COMMON_FLOOR if template.rate * events.n_bins > tuned.ENOUGH else tuned.FLOOR
    by_lag = (precision * left @ height[warps.size // 2])[::-1]
    before, after = by_lag[:reach].cumsum()[::-1], by_lag[:reach:-1].cumsum()[::-1]
    unseen = np.zeros((2, reach + 1), np.float32)
    unseen[:, :-1] = before, after
    rest = unseen, reach, extent, radius, -math.log(template.rate), floor, shape, penalty
    return Filter(units, height, first, last, precision, mass * precision, warps, *rest)


@filling_kernel
def draw_fields(
    height: np.ndarray, first: np.ndarray, last: np.ndarray, warps: np.ndarray, fields: Arrays
) -> None:
    """Fill in the `height`, `first` and `last` of a filter."""
    reach, (member, lag, width, mass) = height.shape[2] // 2, fields
    for w in range(warps.size):
        for f in range(member.size):
            m, centre = member[f], lag[f] * warps[w]
            low = math.ceil(centre - tuned.SUPPORT * width[f])
            high = math.floor(centre + tuned.SUPPORT * width[f]) + 1
            first[w, m], last[w, m] = min(first[w, m], low), max(last[w, m], high)
            area = 0.0
            for cell in range(low, high):
                z = (cell - centre) / width[f]
                area += math.exp(-0.5 * z * z)
            for cell in range(low, high):
                z = (cell - centre) / width[f]
                height[w, m, reach - cell] += mass[f] * math.exp(-0.5 * z * z) / area
