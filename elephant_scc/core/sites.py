"""Where units were recorded, as far as the input says."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

ONE_SPOT = 50.0  # Micrometres from a middle, within which contacts see the same cells.


class Site(NamedTuple):
    """Of one unit. What is not known is None."""

    shank: object = None
    channel: object = None
    position: tuple[float, ...] | None = None
    """In micrometres."""


class SharedSite(NamedTuple):
    name: str
    is_small: bool
    """Whether one cell could reach all of it. A shank may be millimetres long."""


def shared_site(own: Sequence[Site], others: Sequence[Site]) -> SharedSite | None:
    """The narrowest site that holds all of some units, if most of the `others` lie elsewhere.

    Files often give every unit the same channel or position, for want of the real one.
    """
    first = own[0]
    if any(site.shank != first.shank for site in own):
        return None

    def holds_them(is_here: Sequence[bool]) -> bool:
        return all(is_here[: len(own)]) and 2 * sum(is_here[len(own) :]) < len(others)

    everyone = [*own, *others]
    shank = "" if first.shank is None else f"shank {first.shank}"
    of_shank = shank and f" of {shank}"
    if first.channel is not None and holds_them([site[:2] == first[:2] for site in everyone]):
        return SharedSite(f"channel {first.channel}{of_shank}", True)
    if all(site.position for site in own):
        middle = np.mean([site.position or () for site in own], axis=0)
        near = [
            site.shank == first.shank
            and site.position is not None
            and bool(np.linalg.norm(site.position - middle) <= ONE_SPOT)
            for site in everyone
        ]
        return SharedSite(f"one spot{of_shank}", True) if holds_them(near) else None
    if shank and holds_them([site.shank == first.shank for site in everyone]):
        return SharedSite(shank, False)
    return None
