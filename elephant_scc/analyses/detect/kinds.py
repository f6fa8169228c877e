"""What each motif is, and the warnings that follow from that."""

from dataclasses import replace

import numpy as np

from ...core.recording import Recording
from ...findings.phrases import format_time, joined
from ...findings.records import Motif
from ...solver.likelihood.occurrences import find_occurrences
from ...solver.likelihood.placement import MIN_ODDS, Placement
from ...solver.likelihood.scope import Scope
from ...solver.likelihood.template import Template, make_filter
from ...statistics.coincidence import is_too_exact, on_one_clock, shared_spikes
from ...statistics.order import order_p_value
from ...statistics.rhythm import period_in_bins
from .run import Run

TIGHT = 1 / 7  # Of the window: the spread of a motif's spikes up to which they are synchronous.
MIN_CYCLES = 8  # Activations. Fewer may fall at equal intervals by chance.
MOST_SPIKES = 2000  # Of a motif's, looked at for exact coincidences.
MOST_PAIRS = 8  # Named in a warning.


def with_kinds(
    run: Run, motifs: list[Motif], placements: list[Placement], n_motifs: int, exact: bool
) -> list[Motif]:
    """The motifs of one scale with their kinds, periods and p-values of order, the last corrected
    for `n_motifs`. `exact` says whether the times are fine enough to show an artefact."""
    scope, labelled = run.new_scope(), []
    for placement in placements:
        placement.expect_in(scope)
    for motif, placement in zip(motifs, placements, strict=True):
        template = placement.template
        placement.expect_in(scope, -1)
        order = min(1.0, n_motifs * _order(run, scope, template))
        placement.expect_in(scope)
        kind, period = _kind(run, motif, template, order, exact), _period(run, motif, template)
        labelled.append(replace(motif, kind=kind, order_p_value=order, period=period))
    return labelled


def _kind(run: Run, motif: Motif, template: Template, order: float, exact: bool) -> str:
    if motif.population_event:
        return "population"
    if exact:
        share = motif.spikes.time.size / sum(
            run.recording.times_of(u).size for u in template.members
        )
        if is_too_exact(
            motif.spikes.activation[:MOST_SPIKES],
            motif.spikes.unit[:MOST_SPIKES],
            motif.spikes.time[:MOST_SPIKES],
            share,
        ):
            return "artefact"
    if order <= run.options.alpha:
        return "sequence"
    apart = template.lag - np.average(template.lag, weights=template.mass)
    spread = np.sqrt(np.average(apart**2 + template.width**2, weights=template.mass))
    return "synchrony" if spread <= TIGHT * run.events.window else "comodulation"


def _period(run: Run, motif: Motif, template: Template) -> float:
    if motif.activations.time.size < MIN_CYCLES:
        return np.nan
    # Trials lie back to back, which makes a rhythm of whatever is locked to their starts.
    longest = 0.4 * np.median(np.diff(run.stretches))
    return run.recording.bin_size * period_in_bins(run.events, template, longest)


def _order(run: Run, scope: Scope, template: Template) -> float:
    """Windows that the motif picked would favour its own order. So its mirror image in time picks
    too, on the same terms, and each window lies evenly about the centre of mass."""
    centre, recording = np.average(template.lag, weights=template.mass), run.recording
    reach, rows = (np.abs(template.lag - centre) + 2 * template.width).max(), []
    for sense in 1, -1:
        one = replace(template, lag=sense * template.lag)
        found = find_occurrences(scope, make_filter(run.events, one, run.options.max_warp))[0]
        found = found.subset(found.odds > MIN_ODDS)
        middle, limits = (
            found.time + 0.5 + sense * centre * found.mean_warp,
            run.stretches[found.stretch],
        )
        half = np.minimum(reach * found.mean_warp, np.abs(limits - middle[:, None]).min(1))
        rows.append(np.column_stack((middle - half, middle + half, found.odds)))
    starts, stops, odds = np.concatenate(rows).T
    times = [on_one_clock(recording, unit) for unit in template.members]
    return order_p_value(times, starts * recording.bin_size, stops * recording.bin_size, odds)


def shared_spike_warnings(recording: Recording) -> list[str]:
    pairs, ids = shared_spikes(recording), recording.unit_ids
    if not pairs:
        return []
    named = [f"{ids[a]!r} and {ids[b]!r} ({share:.0%})" for a, b, share in pairs[:MOST_PAIRS]]
    more = f"; and {len(pairs) - MOST_PAIRS} more pairs" if len(pairs) > MOST_PAIRS else ""
    return [
        f"Some units share spikes: {'; '.join(named)}{more}. That share of the quieter unit's "
        "spikes lies within 0.25 ms of the other's, as when one cell is sorted into two clusters "
        "or both pick up electrical noise. Merge or drop such clusters."
    ]


def window_warnings(motifs: list[Motif], full: list[bool]) -> list[str]:
    """For the motifs that have no room left in their window, the advice that fits each."""
    named: dict[str, list[str]] = {}
    for position in np.flatnonzero(full):
        named.setdefault(_advice(motifs[position]), []).append(str(position))
    return [
        f"Motif {names[0]} fills its whole window{advice}"
        if len(names) == 1
        else f"Motifs {joined(names)} fill their whole window{advice}"
        for advice, names in named.items()
    ]


def _advice(motif: Motif) -> str:
    if motif.period <= 1.25 * motif.motif_length:
        return (
            f" because of a rhythm with a period of {format_time(float(f'{motif.period:.2g}'))}. A "
            "longer window would only hold more of its cycles."
        )
    if motif.kind in ("comodulation", "population"):
        return (
            " because the units' rates rise and fall together slowly, in no order. A longer window "
            "would not change that; if they lie in different areas, give `groups`."
        )
    return ": motif_length is likely too short. Try a longer one."
