"""What each motif is, and the warnings that follow from that."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.recording import Recording
from ...results.records import Motif
from ...solver.likelihood.fields import weighted_median
from ...solver.likelihood.occurrences import find_occurrences
from ...solver.likelihood.placement import Placement
from ...solver.likelihood.scope import Scope
from ...solver.likelihood.template import Template, make_filter
from ..run import Run
from .cautions import Fault, look_for_faults
from .cofiring import Cycle, find_cycle, hang_together, peak_spread
from .imaging import look_for_copies, rise_time
from .order import Order, measure_order
from .other_units import Windows, is_general_burst, share_of_others
from .rules import (
    CLEAR_ORDER,
    FAST_RHYTHM,
    Stories,
    Timing,
    is_mostly_shared,
    kind_of,
    together_within,
)
from .trains import evenly, sample_step, shared_spikes, train_of

MIN_CYCLES = 8  # Activations. Fewer may fall at equal intervals by chance.
MOST_MEMBERS = 30  # Whose rise is compared with that of the other units.
MOST_PAIRS = 8  # Named in a warning.
STRAY = 3  # Median deviations of the lags. An even sequence ends at 2.
SURROUND = 2.0  # Seconds either side, at least, for a usual rate. A slow rise fills a short window.
AMPLE_MASS, AMPLE_ACTIVATIONS = 15, 200  # See `_enough_of`.
MEAN_DISTANCE = 2 / np.sqrt(np.pi)  # Between two draws from one Gaussian, in standard deviations.


class _OrderWindows(NamedTuple):
    starts: np.ndarray  # seconds
    stops: np.ndarray
    odds: np.ndarray  # the log odds of each one's occurrence
    span: float  # of the template that picked them, in bins


def with_kinds(
    run: Run, motifs: list[Motif], placements: list[Placement], n_motifs: int, exact: bool
) -> list[Motif]:
    """The motifs of one scale with their kinds, the measures behind those, periods and cautions.

    The p-values of order are corrected for `n_motifs`. `exact` says whether the times are fine
    enough to show a fault of recording or sorting.
    """
    scope, step = run.new_scope(), sample_step(run.finest)
    for placement in placements:
        placement.expect_in(scope)
    parts, windows = [], []
    for motif, placement in zip(motifs, placements, strict=True):
        parts.append(_enough_of(placement.template, motif.activations.time.size))
        placement.expect_in(scope, -1)
        tried = _whole_and_core(parts[-1])
        windows.append(run.workers.map(partial(_order_windows, run, scope), tried))
        placement.expect_in(scope)
    del scope  # It holds two numbers for every event, and this step is the peak of memory.

    def label(position: int) -> Motif:
        motif, placement, part = motifs[position], placements[position], parts[position]
        order, spread = _order(run, part, windows[position], n_motifs), _spread(run, part, step)
        lags, alpha = motif.members.lag, run.options.alpha
        lag_spread = float(np.abs(lags[:, None] - lags).sum() / max(lags.size**2 - lags.size, 1))
        timing = Timing(*order, spread, lag_spread, step, rise_time(run.finest, motif))
        fault = Fault()
        if run.finest.deconvolution:
            fault = look_for_copies(run.finest, motif, timing.has_order(alpha, CLEAR_ORDER))
        elif exact and not step:
            fault = look_for_faults(run.recording, motif, spread)
        by_others, cycle = _share_of_others(run, placement), _cycle(run, placement)
        share = float(np.fmin(motif.population_share, by_others))
        stories = Stories(
            shared_rate=is_mostly_shared(motif.population_share, by_others)
            or _is_general_burst(run, placement, share),
            fault=fault.is_artefact,
            rhythm=cycle.explains and cycle.period < FAST_RHYTHM,
            separate_parts=not hang_together(run.recording, placement.template),
        )
        kind = kind_of(timing, stories, alpha)
        return replace(
            motif,
            kind=kind,
            population_event=kind == "population",
            population_share=share,
            order_p_value=order.p_value,
            order_strength=order.strength,
            period=cycle.period,
            caution=fault.caution,
        )

    return run.workers.map(label, range(len(motifs)))


def _enough_of(template: Template, n_activations: int) -> Template:
    """Of a large motif that occurs often, members from all along it that bring `AMPLE_MASS` spikes
    an occurrence. They show its order and its spread as well as all do, in far less time."""
    if n_activations < AMPLE_ACTIVATIONS:
        return template
    by_lag = template.members[np.argsort(template.lag[template.main_fields])]
    wanted = max(int(AMPLE_MASS * by_lag.size / template.mass.sum()), AMPLE_MASS)
    return template.subset(np.isin(template.unit, by_lag[evenly(by_lag.size, wanted)]))


def _spread(run: Run, template: Template, step: float) -> float:
    """The wider of the motif's fields and of the peak of its members' correlogram, in seconds.

    Fields that are no wider than a bin say nothing, unless the correlogram has no peak.
    """
    if run.finest.deconvolution:  # A cell's other fields may be the tail of the same transient.
        template = template.subset(template.main_fields)
    deviation = template.spread
    fitted = float(MEAN_DISTANCE * deviation * run.recording.bin_size)
    if deviation > 1 and fitted > together_within(step):
        return fitted  # No peak could make it synchronous.
    trains = [train_of(run.finest, unit) for unit in template.members]
    peak = peak_spread(trains, together_within(step), step)
    return peak if deviation <= 1 and np.isfinite(peak) else float(np.fmax(fitted, peak))


def _share_of_others(run: Run, placement: Placement) -> float:
    """Measured in each member's tallest field, at the occurrences that are found without it."""
    template, found, surround, windows = placement.template, placement.found, _surround(run), []
    for member in evenly(template.members.size, MOST_MEMBERS):
        field = template.main_fields[member]
        likely = found.odds_without[:, member] > 0
        warp = placement.filter.warps[found.warp_without[likely, member]]
        middle = found.time_without[likely, member] + 0.5 + warp * template.lag[field]
        reach = max(2 * template.width[field], 1)
        spans = (
            np.rint(middle[:, None] + [-half, half]).clip(0, run.recording.n_bins)
            for half in (reach, reach + surround)
        )
        windows.append(Windows(int(template.unit[field]), *spans))
    return share_of_others(run.recording, template.members, windows)


def _is_general_burst(run: Run, placement: Placement, share: float) -> bool:
    template, found = placement.template, placement.found.subset(placement.likely)
    middles = found.time + found.mean_warp * np.average(template.lag, weights=template.mass)
    reach = max(1.5 * template.spread, 1)
    return is_general_burst(run.recording, middles, reach, _surround(run), share)


def _surround(run: Run) -> float:
    return max(run.events.surround, SURROUND / run.recording.bin_size)


def _cycle(run: Run, placement: Placement) -> Cycle:
    """With its period in seconds."""
    times = placement.found.time[placement.likely]
    if times.size < MIN_CYCLES:
        return Cycle()
    # Trials lie back to back, which makes a rhythm of whatever is locked to their starts.
    longest = 0.4 * np.median(np.diff(run.stretches))
    cycle = find_cycle(run.events, placement.template, times, longest)
    return cycle._replace(period=cycle.period * run.recording.bin_size)


def _whole_and_core(template: Template) -> list[Template]:
    """The template, and its core if some fields stray from that.

    A field that strays into the next occurrence makes windows that hold parts of two. But one that
    lies far from the rest may also be all the order that there is.
    """
    main = template.subset(template.main_fields)
    middle = weighted_median(main.lag, main.mass)
    usual = weighted_median(np.abs(main.lag - middle) + main.width, main.mass)
    core = template.subset(np.abs(template.lag - middle) <= STRAY * usual)
    has_strays = core.lag.size < template.lag.size and core.members.size > 1
    return [template, core] if has_strays else [template]


def _order(run: Run, template: Template, tried: list[_OrderWindows], n_motifs: int) -> Order:
    """The plainest of the orders that the members show in some sets of windows."""
    trains, orders = [train_of(run.recording, unit) for unit in template.members], []
    mass = np.bincount(template.members.searchsorted(template.unit), template.mass)
    for starts, stops, odds, span in tried:
        # The part of a member's spikes in a window that are the motif's: the rest have no order.
        weight = mass / (mass + run.events.mean_rate[template.members] * span)
        p_value, strength = measure_order(trains, starts, stops, odds, weight)
        orders.append(Order(min(1.0, n_motifs * len(tried) * p_value), strength))
    significant = [one for one in orders if one.p_value <= run.options.alpha] or orders
    return Order(min(one.p_value for one in orders), max(one.strength for one in significant))


def _order_windows(run: Run, scope: Scope, template: Template) -> _OrderWindows:
    """A window around each occurrence.

    Windows that the motif picked would favour its own order. So its mirror image in time picks
    too, on the same terms, and each window lies evenly about the centre of mass.
    """
    centre = np.average(template.lag, weights=template.mass)
    reach, rows = (np.abs(template.lag - centre) + 2 * template.width).max(), []
    for sense in 1, -1:
        one = replace(template, lag=sense * template.lag)
        found = find_occurrences(scope, make_filter(run.events, one), jackknife=False)
        found = found.subset(found.odds > 0)
        middle = found.time + 0.5 + sense * centre * found.mean_warp
        room = np.abs(run.stretches[found.stretch] - middle[:, None]).min(1)
        half = np.minimum(reach * found.mean_warp, room)
        rows.append(np.column_stack((middle - half, middle + half, found.odds)))
    starts, stops, odds = np.concatenate(rows).T
    step = run.recording.bin_size
    return _OrderWindows(starts * step, stops * step, odds, template.span)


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
