"""The named workloads, as settings of the simulator."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import quantities as pq

from ..core.times import to_seconds

MAX_UNIT_SECONDS = 5e7  # About 200 million spikes.


@dataclass(frozen=True)
class Workload:
    """The settings of a simulation, in seconds and hertz; the defaults are the standard ones.

    `n_members`, `span`, `jitter` and `spikes` may also hold one value a motif.
    """

    n_units: int = 100
    duration: float = 600.0
    n_motifs: int = 4
    n_members: Any = 10
    n_shared: int = 1
    span: Any = 0.15
    occurrence_rate: float = 0.3
    participation: float = 0.7
    jitter: Any = 0.003
    warp: float = 0.0
    median_rate: float = 2.5
    rate_spread: float = 1.0
    occurrences: int | None = None
    """An exact number, in place of the rate."""
    layout: str = "chain"
    """How members and lags are drawn. "chain": neighbours share `n_shared` units. "orders": all
    have the same units. "reversed": the second is the first backwards. "random": any units.
    "halves": half of the members fire in the first quarter of the span, and half in the last."""
    spikes: Any = 1
    """A member that joins fires from one to this many."""
    strength_spread: float = 0.0
    """The standard deviation of the logarithm of an occurrence's `participation`."""
    missorted: bool = False
    """Whether three clusters share a cell's spikes, and twenty pick up electrical pops."""


_ONE = Workload(n_motifs=1, span=0.2, jitter=0.005)
_ORDERS = Workload(n_motifs=2, n_members=15, occurrences=120, layout="orders")
WORKLOADS = {
    "standard": Workload(),
    "jittered": Workload(jitter=0.01),
    "warped": Workload(warp=0.3),
    "weak": Workload(participation=0.5, occurrence_rate=0.1),
    "probe": Workload(n_units=400, duration=3600.0, n_motifs=10, n_members=15),
    "trio": Workload(n_units=400, duration=3600.0, n_motifs=1, n_members=3, occurrences=600),
    "wide": Workload(n_units=4000, n_motifs=10, n_members=15),
    "two_orders": _ORDERS,
    "three_orders": replace(_ORDERS, n_motifs=3),
    "reversed": replace(_ORDERS, layout="reversed"),
    "few": replace(_ONE, n_members=40, occurrences=5, participation=0.8),
    "half": replace(_ONE, n_members=60, occurrences=10, participation=0.5),
    "sparse": replace(
        _ONE, n_members=50, occurrences=25, participation=0.25, jitter=0.008, median_rate=0.7
    ),
    "missorted": Workload(n_motifs=0, missorted=True),
    "beside_artefact": Workload(n_motifs=1, occurrences=150, missorted=True),
    "long": Workload(n_motifs=1, n_members=30, span=0.32, occurrences=150, layout="halves"),
    "rich": Workload(
        n_units=400,
        duration=1200.0,
        n_motifs=12,
        n_members=np.linspace(40, 120, 12).astype(int).tolist(),
        span=0.18,
        jitter=np.linspace(0.008, 0.02, 12).reshape(3, 4).T.ravel().tolist(),
        layout="random",
        strength_spread=0.3,
    ),
    "three_scales": Workload(
        duration=1200.0,
        median_rate=1.5,
        n_motifs=3,
        n_members=12,
        n_shared=0,
        occurrences=120,
        span=[0.02, 0.2, 3.0],
        jitter=[0.001, 0.005, 0.12],
        spikes=[1, 1, 4],
    ),
    "quiet": Workload(
        n_units=50,
        duration=300.0,
        median_rate=1.0,
        rate_spread=0.0,
        n_motifs=3,
        n_members=8,
        n_shared=0,
        occurrences=100,
        participation=0.9,
        jitter=0.002,
    ),
}


def settings_of(workload: str, overrides: dict[str, Any]) -> Workload:
    """A named workload with some settings changed; times and rates come as Quantities."""
    if workload not in WORKLOADS:
        raise ValueError(f"workload must be one of {tuple(WORKLOADS)}; got {workload!r}.")
    for name, value in overrides.items():
        if name in ("span", "jitter") and np.ndim(value):
            overrides[name] = [to_seconds(one, name) for one in value]
        elif name in ("span", "duration", "jitter"):
            overrides[name] = to_seconds(value, name)
        elif name in ("occurrence_rate", "median_rate"):
            if not isinstance(value, pq.Quantity):
                raise TypeError(f"{name} needs a unit, as in 0.3 * pq.Hz; got {value!r}.")
            overrides[name] = float(value.rescale("Hz"))
    settings = replace(WORKLOADS[workload], **overrides)
    sizes = np.resize(settings.n_members, settings.n_motifs)
    needed = sizes.max(initial=0)
    if settings.layout == "chain" and sizes.size:
        needed = (sizes - settings.n_shared).sum() + settings.n_shared
    if (needed := needed + 23 * settings.missorted) > settings.n_units:
        raise ValueError(f"These motifs need {needed} units; got n_units={settings.n_units}.")
    if not 0 < settings.n_units * settings.duration <= MAX_UNIT_SECONDS:
        raise ValueError(
            f"n_units x duration must be above 0 and at most {MAX_UNIT_SECONDS:g} s; "
            f"got {settings.n_units} x {settings.duration:g} s."
        )
    return settings
