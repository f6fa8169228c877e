"""The rules that give a motif its kind."""

MOSTLY_SHARED = 0.75
"""The part of a motif that the shared rate may explain. Neurons fire more regularly than a rate
predicts, which alone lets a burst of the whole population pass the test against that rate."""


def follows_shared_rate(p_value: float, share: float, alpha: float) -> bool:
    """Whether dealing the spikes out anew among the units leaves the motif much as it is."""
    return p_value > alpha or share > MOSTLY_SHARED
