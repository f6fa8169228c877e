"""The rules that give a motif its kind: a name must beat each simpler story. They are in seconds
and effect sizes, so that they mean the same for any bin, any window and any amount of data."""

from typing import NamedTuple

MOSTLY_SHARED = 0.75
"""The part of a motif that the shared rate may explain. Neurons fire more regularly than a rate
predicts, which alone lets a burst of the whole population pass the test against that rate."""
HARDLY_SHARED, ALL_SHARED = 0.25, 0.9
"""The population null keeps each unit's spikes near where they were, so it is blind to a group that
fires while all others are silent. Where it explains all, the others must hardly rise."""
FAST_RHYTHM = 1.0  # Seconds. What recurs more slowly may be laps or trials.
CLEAR_ORDER = 0.5  # A correlation. No shared rate gives that; the order within ripples is 0.3.
VISIBLE_ORDER = 0.2  # A correlation. Under it, two members are in order in under 57 % of cases.
TOGETHER = 0.05  # Seconds.
TOGETHER_SAMPLES = 2


class Timing(NamedTuple):
    """How the members fire within an occurrence. Times are in seconds."""

    order_p_value: float
    order_strength: float
    spread: float
    """The mean time between the spikes of two members."""
    lag_spread: float
    """The mean difference between the lags of two members."""
    step: float
    """Between the samples or frames on which the times lie; 0 for exact times."""
    rise: float
    """Of the members' fluorescence; 0 without any."""

    def has_order(self, alpha: float, least_strength: float = VISIBLE_ORDER) -> bool:
        """An order within one frame may be only that in which a scan reaches the cells. And delays
        that lie anywhere within the cells' rise differ by up to half of it, on average."""
        is_resolved = self.spread >= self.step and self.lag_spread >= self.rise / 2
        return is_resolved and self.order_p_value <= alpha and self.order_strength >= least_strength


class Stories(NamedTuple):
    """The simpler stories that would explain a motif."""

    shared_rate: bool = False
    fault: bool = False
    rhythm: bool = False
    separate_parts: bool = False


def kind_of(timing: Timing, stories: Stories, alpha: float) -> str:
    """The first kind that applies."""
    if stories.shared_rate and not timing.has_order(alpha, CLEAR_ORDER):
        return "population"
    if stories.fault:
        return "artefact"
    if stories.rhythm:
        return "rhythm"
    if stories.separate_parts:
        return "comodulation"
    if timing.has_order(alpha):
        return "sequence"
    is_close = timing.spread <= together_within(max(timing.step, timing.rise))
    return "synchrony" if is_close else "comodulation"


def is_mostly_shared(under_null: float, by_others: float) -> bool:
    """From two estimates of the part of a motif that the shared rate explains; the first may
    be NaN."""
    if under_null <= MOSTLY_SHARED:
        return False
    return by_others > (MOSTLY_SHARED if under_null < ALL_SHARED else HARDLY_SHARED)


def follows_shared_rate(p_value: float, share: float, alpha: float) -> bool:
    """Whether the population null alone explains a candidate."""
    return share > (MOSTLY_SHARED if p_value <= alpha else HARDLY_SHARED)


def together_within(step: float) -> float:
    """The spread up to which members are synchronous, in seconds."""
    return max(TOGETHER, TOGETHER_SAMPLES * step)
