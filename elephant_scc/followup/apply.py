"""Looking for known motifs in other data from the same units.

To be there, a motif must beat the run's null without the members that fit best, so that no small
part of it is enough. The shared rate must not explain it. And a sequence must fit better in its own
order than in others.
"""

import math
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import quantities as pq

from ..core.jit import plain_interrupts
from ..core.recording import Recording
from ..core.times import to_seconds
from ..core.workers import Workers
from ..detect.cross_validation import judge_population, judge_templates
from ..detect.description import activations_of, conclude, judgement, with_activations
from ..detect.kinds.naming import with_kinds
from ..detect.kinds.trains import time_step
from ..detect.options import Options, check_options
from ..detect.run import Run
from ..detect.setup import length_in_bins, start_runs
from ..detect.significance.surrogates import cut_blocks
from ..preprocessing.binning import rebin
from ..preprocessing.load import read_recording
from ..preprocessing.request import Request
from ..results.phrases import format_range
from ..results.records import UNKNOWN, Activations, ExplainedSpikes, Findings, Motif
from ..solver.likelihood.occurrences import find_occurrences
from ..solver.likelihood.placement import Placement, place_jointly
from ..solver.likelihood.refinement import occurrence_rate
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.template import Template, make_filter
from ..solver.thresholds import USUAL_WARP
from .match import SAME_ORDER
from .other_data import like_own_data, share_units

SMALL_PART = 0.25  # Of the members, which the test leaves out.
N_ORDERS, TAIL = 99, 10  # Other orders that are tried, and the best of them that give the tail.
_EXPLAINED, _UNORDERED = ("population", "rhythm"), ("synchrony", "comodulation")


@plain_interrupts()
def apply_motifs(
    findings: Findings, data: Any, keywords: dict[str, Any], n_jobs: int | None, progress: bool
) -> tuple[Findings, Recording]:
    """See `MotifResult.apply`."""
    options, request = _check_keywords(findings, **keywords)
    scales = sorted({(one.bin_size, one.motif_length) for one in findings.motifs})
    with Workers(n_jobs, progress) as workers:
        recording, notes = read_recording(data, request, workers, findings.bin_size * pq.s)
        present = np.isin(list(map(str, findings.unit_ids)), list(map(str, recording.unit_ids)))
        known = [_with_members(motif, present) for motif in findings.motifs]
        recording = share_units(recording, findings, 2, notes)
        binned = [(rebin(recording, size), length_in_bins(length, size)) for size, length in scales]
        runs = start_runs(binned, options, 1, workers, notes) if binned else []
        motifs = [_not_tested(motif) for motif in known]
        for run, scale in zip(runs, scales, strict=True):
            own = {
                k: one
                for k, one in enumerate(known)
                if (one.bin_size, one.motif_length) == scale and present[one.members.unit].all()
            }
            for position, motif in zip(own, _search(run, findings, [*own.values()]), strict=True):
                motifs[position] = motif
    if _holds_the_same_spikes(recording, findings):
        notes.append(
            "This data holds the spikes in which the motifs were found, so these p-values are "
            "circular. Leave that time out, or use those of the original result."
        )
    given = {name: findings.parameters[name] for name in ("bin_size", "motif_length")}
    parameters = {**given, **asdict(options), **dict(request.as_written)}
    return conclude(recording, motifs, [], parameters, 1, notes), recording


def _check_keywords(findings: Findings, **keywords: Any) -> tuple[Options, Request]:
    """The keywords of `apply` as records. An option that is None keeps its earlier value."""
    for name in "bin_size", "motif_length":
        own, time = [getattr(motif, name) for motif in findings.motifs], keywords.pop(name, None)
        if time is not None and not np.allclose(own, to_seconds(time, name), rtol=0.05, atol=0):
            raise ValueError(
                f"apply looks for each motif at its own {name} ({format_range(own)}); got {time}. "
                "Leave it out. To look for the motifs at other speeds use result.replay(data), "
                "and for new ones at other scales detect_motifs."
            )
    given = {field.name: keywords.pop(field.name, None) for field in fields(Options)}
    given = {name: value for name, value in given.items() if value is not None}
    if given.keys() - {"alpha", "n_surrogates", "surrogate_method", "seed"}:
        raise TypeError("apply keeps the motifs as they are: it takes no keyword of the search.")
    earlier = {field.name: findings.parameters.get(field.name) for field in fields(Options)}
    n_scales = len({one.bin_size for one in findings.motifs})
    options = check_options(
        max(n_scales, 1), **{**earlier, "solver": earlier["solver"] or "likelihood", **given}
    )
    return options, like_own_data(findings, keywords)


def _with_members(motif: Motif, present: np.ndarray) -> Motif:
    """Without the members that the data lacks; unchanged if that would leave fewer than two."""

    def part(record: Any) -> Any:
        kept = present[record.unit]
        return replace(record, **{name: column[kept] for name, column in vars(record).items()})

    if (kept := present[motif.members.unit]).sum() < 2:
        return motif
    values = motif.values[:, kept]
    return replace(motif, values=values, members=part(motif.members), fields=part(motif.fields))


def _not_tested(motif: Motif) -> Motif:
    none, no_index = np.empty(0), np.empty(0, np.int64)
    return replace(
        _unmeasured(motif),
        members=replace(motif.members, participation=np.full(motif.members.unit.size, np.nan)),
        activations=Activations(none, none, none, no_index),
        spikes=ExplainedSpikes(no_index, no_index, none),
        statistic=0.0,
        surrogate_statistics=np.zeros_like(motif.surrogate_statistics),
        population_p_value=np.nan,
        population_share=np.nan,
        population_event=False,
    )


def _unmeasured(motif: Motif) -> Motif:
    """A motif that never occurs has no kind and no order here."""
    nothing: dict[str, Any] = dict.fromkeys(("order_p_value", "order_strength", "period"), np.nan)
    return replace(motif, kind=UNKNOWN, p_value=1.0, significant=False, **nothing)


def _search(run: Run, findings: Findings, known: list[Motif]) -> list[Motif]:
    """Place the motifs of one scale beside each other, and test each on all of the data."""
    if not known:
        return []
    templates, scope = [template_of(motif, findings) for motif in known], run.new_scope()
    pairs = zip(templates, (max_warp_of(motif, findings) for motif in known), strict=True)
    placements = place_jointly(scope, [with_own_rate(scope, *pair) for pair in pairs])
    rests = list(map(_without_best_members, templates, placements))
    blocks = cut_blocks(run.stretches, run.events.window, run.whole_trials)[0]
    candidates = judge_templates(run, rests, blocks, run.rng)
    candidates, motifs = judge_population(run, candidates, blocks, run.rng), []
    for old, candidate, placement in zip(known, candidates, placements, strict=True):
        chosen, start = activations_of(run, placement.template, placement, -_middle(old))
        motifs.append(with_activations(replace(old, **judgement(candidate)), run, chosen, start))
    measured = with_kinds(
        run, motifs, placements, len(findings.motifs), not time_step(run.recording)
    )
    return [
        _judged(run, *each, len(findings.motifs))
        for each in zip(known, measured, templates, strict=True)
    ]


def _without_best_members(template: Template, placement: Placement) -> Template:
    """Without the members that give the occurrences the most of what is expected of them. If only
    a small part of the motif is there, they are that part."""
    members, claims = template.members, placement.claims
    given = claims.share * placement.found.probability[claims.occurrence]
    expected = np.bincount(members.searchsorted(template.unit), template.mass)
    order = np.argsort(-np.bincount(claims.member, given, members.size) / expected, kind="stable")
    best = order[: min(math.ceil(SMALL_PART * members.size), members.size - 2)]
    return template.subset(~np.isin(template.unit, members[best]))


def _judged(run: Run, learned: Motif, measured: Motif, template: Template, n_motifs: int) -> Motif:
    """The motif as it was `measured` here, with the largest of its p-values. A caution stays,
    wherever it arose."""
    earlier = "" if learned.caution == UNKNOWN else learned.caution
    measured, p_value = replace(measured, caution=earlier or measured.caution), measured.p_value
    if not measured.activations.time.size:
        return _unmeasured(measured)
    if measured.kind in _EXPLAINED and learned.kind not in _EXPLAINED:
        p_value = 1.0
    elif learned.kind == "sequence" and measured.significant:
        by_order = min(n_motifs * _other_orders_p_value(run, template), 1.0)
        # Told the order, this test needs fewer occurrences than the one that named the kind.
        if by_order <= run.options.alpha < measured.order_p_value and measured.kind in _UNORDERED:
            measured = replace(measured, kind="sequence")
        measured, p_value = replace(measured, order_p_value=by_order), max(p_value, by_order)
    return replace(measured, p_value=p_value, significant=p_value <= run.options.alpha)


def _other_orders_p_value(run: Run, template: Template) -> float:
    """The share of the members' other orders that fit the data as well as the motif's own."""
    lags, member = template.lag[template.main_fields], template.members.searchsorted(template.unit)
    drawn, scope = run.rng.permuted(np.tile(lags, (4 * N_ORDERS, 1)), axis=1), run.new_scope()
    others = drawn[(drawn - lags.mean()) @ lags < SAME_ORDER * lags.size * lags.var()][:N_ORDERS]
    if len(others) < TAIL:
        return 1.0

    def fit(order: np.ndarray) -> float:
        moved = replace(template, lag=template.lag + (order - lags)[member])
        found = find_occurrences(scope, make_filter(run.events, moved), jackknife=False)
        return float(np.log1p(np.logaddexp(0, found.odds).sum()))

    own, fits = fit(lags), np.sort(run.workers.map(fit, list(others)))
    if own <= fits[-1]:
        return float(np.mean(np.append(fits, own) >= own))
    # Past them all, the share falls off as it does among the best.
    scale = max(np.mean(fits[-TAIL:] - fits[-TAIL - 1]), 1e-9)
    return float(np.exp((fits[-1] - own) / scale) / (fits.size + 1))


def _holds_the_same_spikes(recording: Recording, findings: Findings) -> bool:
    if findings.applied or recording.is_signal or not findings.motifs:
        return False
    spikes = findings.motifs[0].spikes
    again = sum(
        np.isin(spikes.time[spikes.unit == unit], recording.spikes_of(unit)[1]).sum()
        for unit in np.unique(spikes.unit)
    )
    return bool(again > 0.9 * spikes.time.size)


def _middle(motif: Motif) -> int:
    return round((motif.fields.lag.min() + motif.fields.lag.max()) / 2 / motif.bin_size)


def template_of(motif: Motif, findings: Findings) -> Template:
    own, step = motif.fields, motif.bin_size
    rate = max(motif.activations.time.size, 1) * step / findings.duration
    lag = own.lag / step - _middle(motif)
    return Template(own.unit, lag, own.width / step, own.mass, float(rate), np.zeros(lag.size))


def max_warp_of(motif: Motif, findings: Findings) -> float:
    """The one that was given, or else the one that the search chose for this motif."""
    if (given := findings.parameters.get("max_warp")) is not None:
        return float(given)
    return USUAL_WARP if motif.activations.vary_in_speed else 0.0


def with_own_rate(scope: Scope, template: Template, max_warp: float) -> Template:
    """The template with the rate at which it occurs here, which sets the bar for an activation."""
    template = replace(template, max_warp=max_warp)
    for _ in range(3):
        found = find_occurrences(scope, make_filter(scope.events, template), jackknife=False)
        template = replace(template, rate=occurrence_rate(found, template, scope.n_bins))
    return template
