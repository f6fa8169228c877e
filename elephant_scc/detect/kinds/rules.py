"""The rules that give a motif its kind. They are in seconds and effect sizes, so that they mean
the same for any bin, any window and any amount of data."""

from typing import NamedTuple

MOSTLY_SHARED = 0.75
"""The part of a motif that the shared rate may explain. Neurons fire more regularly than a rate
predicts, which alone lets a burst of the whole population pass the test against that rate."""
HARDLY_SHARED = 0.25
"""With no more than this shared, a motif need not pass that test. The test keeps each unit's
spikes near where they were, so it is blind to a group that fires while all others are silent."""
LEAST_LEFT = 0.1  # Of the activations. Chance spikes alone keep a few in a hundred.
VISIBLE_ORDER = 0.2  # A correlation. Under it, two members are in order in under 57 % of cases.
TOGETHER = 0.05  # Seconds.
TOGETHER_SAMPLES = 2


class Measures(NamedTuple):
    """All that the kind of a motif depends on."""

    population_p_value: float
    population_share: float
    left_without_exact: float
    """The share of its activations that remain once exactly coinciding spikes are set aside."""
    order_p_value: float
    order_strength: float
    spread: float
    """The mean time between the spikes of two members in one occurrence, in seconds."""
    step: float
    """Between the samples or frames on which the times lie, in seconds; 0 for exact times."""


def kind_of(measures: Measures, alpha: float) -> str:
    """The first kind that applies."""
    if follows_shared_rate(measures.population_p_value, measures.population_share, alpha):
        return "population"
    if measures.left_without_exact < LEAST_LEFT:
        return "artefact"
    is_ordered = measures.order_p_value <= alpha and measures.order_strength >= VISIBLE_ORDER
    # An order within one frame may be only that in which a scan reaches the cells.
    if is_ordered and measures.spread >= measures.step:
        return "sequence"
    if measures.spread <= together_within(measures.step):
        return "synchrony"
    return "comodulation"


def follows_shared_rate(p_value: float, share: float, alpha: float) -> bool:
    """Whether the rate that the units share explains a motif."""
    return share > (MOSTLY_SHARED if p_value <= alpha else HARDLY_SHARED)


def together_within(step: float) -> float:
    """The spread up to which members are synchronous, in seconds."""
    return max(TOGETHER, TOGETHER_SAMPLES * step)
