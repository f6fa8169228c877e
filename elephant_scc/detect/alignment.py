"""Whether a few units could be locked to one another by a mere accident of alignment.

Where many units follow the same events, shifting every train by an amount of its own still
leaves a few within a motif's length of each other, and these then repeat on held-out data like
any motif. A recording is therefore believed only if it holds more than such copies of it do.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..core.workers import Workers
from ..solver.events import Events, make_events
from ..solver.likelihood.fields import beyond_doubt
from ..solver.likelihood.objective import Model
from ..solver.likelihood.placement import place
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.search import search
from ..solver.likelihood.template import Template
from ..solver.seeds import find_seeds

N_COPIES = 19
MARGIN = 1.5  # The best motif must outdo by this factor that of a copy which passes the test.


def exceeds_shifted_copies(
    scope: Scope,
    templates: list[Template],
    alpha: float,
    rng: np.random.Generator,
    workers: Workers,
    passes: Callable[[Events, np.random.Generator], bool],
) -> bool:
    """Whether the best template is beyond what the search finds with each unit shifted whole.

    The copies are searched only if no template has too many clear members to be an accident.
    `passes` says whether a copy holds anything that passes the held-out test. One that does not
    holds only what a search fits to noise, and need only be outdone.
    """
    events = scope.events
    clear = max(_clear_members(template, events.n_units) for template in templates)
    if log_accidents(events.n_units, clear, events.length / events.n_bins) < math.log(alpha / 5):
        return True
    best = _best_worth(events, scope.stretches, templates)
    pairs = any(template.members.size == 2 for template in templates)

    def is_as_strong(source: np.random.Generator) -> bool:
        copy = make_events(shift_units(events, source), events.length)
        seeds = find_seeds(copy, [scope.stretches])[0]
        found = [one.template for one in search(Scope(copy, scope.stretches), seeds, pairs).parts]
        rival = _best_worth(copy, scope.stretches, found)
        return rival >= best or (MARGIN * rival >= best and passes(copy, source))

    return not any(workers.map(is_as_strong, rng.spawn(N_COPIES), until=bool))


def log_accidents(n_units: int, size: int, share: float) -> float:
    """The logarithm of the expected number of sets of `size` units whose uniform shifts all
    fall within a given share of the recording."""
    size = max(size, 1)
    return math.log(math.comb(n_units, size) * size) + (size - 1) * math.log(share)


def _clear_members(template: Template, n_units: int) -> int:
    return np.unique(template.unit[template.evidence >= beyond_doubt(n_units)]).size


def _best_worth(events: Events, stretches: np.ndarray, templates: list[Template]) -> float:
    """The highest F that one of the templates has alone."""
    empty = Model(Scope(events, stretches))
    parts = (empty.part_of(place(empty.scope, one)) for one in templates)
    return max(map(empty.worth, parts), default=0.0)


def shift_units(events: Events, rng: np.random.Generator) -> sparse.csr_matrix:
    """Counts that weigh what the events do, each unit rotated round the whole recording."""
    shifts = np.repeat(rng.integers(events.n_bins, size=events.n_units), np.diff(events.row_start))
    entries = events.weight**2, (events.bin + shifts) % events.n_bins, events.row_start
    return sparse.csr_matrix(entries, (events.n_units, events.n_bins)).sorted_indices()
