"""The search for the set of motifs with the highest objective."""

from itertools import chain

from ..seeds import Seed
from .fields import FINAL, GROWING
from .moves import merge_all, refit_jointly, split
from .objective import Mixture, Part, are_rivals, description, is_same
from .pair_births import holds, is_outstanding, pair_template, start_from, trigger_on
from .scope import Scope
from .template import Template
from .window_births import window_starts

PATIENCE = 40  # Seeds that may fail in a row before the births from pairs end.
WINDOW_TRIES = 4
COLLECTIVE_TRIES = 4


def search(scope: Scope, seeds: list[Seed], pairs: bool = False) -> list[Template]:
    """Candidate motifs within a scope, which is left expecting them.

    Units must first stand out against the population. Only then may a seed gather units that
    merely rise together, so that such events never take the place of an ensemble. With `pairs`,
    an outstanding seed that gathers nothing may be a motif too.
    """
    mixture = Mixture(scope, GROWING)
    barren = _grow_seeds(mixture, seeds, PATIENCE, collective=False)
    while any(_bear(mixture, start) for start in window_starts(scope, WINDOW_TRIES)):
        pass
    promising = [seed for promise, seed in sorted(barren, reverse=True) if promise > 0]
    _grow_seeds(mixture, promising, COLLECTIVE_TRIES, collective=True)
    for _, seed in barren if pairs else []:
        if is_outstanding(seed, scope.events.n_units) and trigger_on(scope, seed) is not None:
            mixture.offer(pair_template(seed, scope.n_bins))
    return [part.template for part in mixture.parts]


def pick(scope: Scope, sets: list[list[Template]], max_warp: float) -> list[Template]:
    """One set from the templates of several, as they are: the one worth most always joins next.

    It leaves to its fellows of the same set the occurrences that they fit better.
    """
    mixture = Mixture(scope, FINAL, max_warp)
    distinct: list[Template] = []
    for one in sorted(chain(*sets), key=lambda one: description(one, scope) - one.evidence.sum()):
        if not any(is_same(one, other) for other in distinct):
            distinct.append(one)
    parts = {template: mixture.weigh(template) for template in distinct}
    alone = {template: part.placement for template, part in parts.items()}
    while parts:  # A motif's worth only falls as others join, so few need weighing again.
        best = max(parts, key=lambda one: (not one.collective, parts[one].worth))
        if parts[best].worth > 0 and not mixture.is_current(parts[best]):
            parts[best] = mixture.weigh(best)
        elif (part := parts.pop(best)).worth > 0:
            fellows = [one for own in sets if best in own for one in own if are_rivals(one, best)]
            rivals = [alone[one] for one in parts if any(is_same(one, two) for two in fellows)]
            if rivals:
                mixture.offer(best, rivals)
            else:
                mixture.add(part)
    return [part.template for part in mixture.parts]


def polish(scope: Scope, templates: list[Template], max_warp: float) -> list[Part]:
    """Fit each motif of a set anew beside the others; then try every other move."""
    mixture = Mixture(scope, FINAL, max_warp)
    for part in mixture.offer_all(templates):
        mixture.remove(part)
        mixture.offer(mixture.refine(part.template))
    for part in list(mixture.parts):
        split(mixture, part)
    merge_all(mixture)
    refit_jointly(mixture)
    return sorted(mixture.parts, key=lambda part: -part.worth)


def _grow_seeds(
    mixture: Mixture, seeds: list[Seed], patience: int, collective: bool
) -> list[tuple[float, Seed]]:
    """Try the seeds in turn. Returns those that failed, each with its collective promise.

    A seed with so many coincidences that their windows cover the data often tries patience more.
    """
    barren, tries = [], float(patience)
    for seed in seeds:
        if tries <= 0:
            break
        if any(holds(part.template, seed) for part in mixture.parts):
            continue
        if (triggered := trigger_on(mixture.scope, seed)) is None:
            continue
        start, promise = start_from(mixture.scope, seed, triggered, collective)
        if start is not None and _bear(mixture, start):
            tries = tries - 1 if collective else patience
        else:
            barren.append((promise, seed))
            passes = triggered.n_windows * triggered.exposure.size / mixture.scope.n_bins
            tries -= 1 if collective else max(1, passes / 2) + 2 * (start is not None)
    return barren


def _bear(mixture: Mixture, start: Template) -> bool:
    """Whether the start grows into a motif that joins the set, whole or split."""
    grown = mixture.refine(start, mixture.refused)
    if grown is None:
        return False
    if (part := mixture.offer(grown)) is None:
        mixture.refused.append(grown)
        return False
    split(mixture, part)
    return True
