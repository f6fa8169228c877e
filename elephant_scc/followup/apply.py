"""Looking for known motifs in other data from the same units."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import quantities as pq

from ..core.jit import plain_interrupts
from ..core.recording import Recording
from ..core.times import to_seconds
from ..core.workers import Workers
from ..detect.collection import conclude
from ..detect.cross_validation import judge_population, judge_templates
from ..detect.description import activations_of, judgement, with_activations
from ..detect.kinds.coincidence import time_step
from ..detect.kinds.naming import as_applied, with_kinds
from ..detect.options import Options, check_options
from ..detect.run import Run
from ..detect.setup import length_in_bins, start_runs
from ..detect.significance.folds import cut_blocks
from ..preprocessing.load import read_recording
from ..preprocessing.rebinning import rebin
from ..preprocessing.request import Request, make_request
from ..results.phrases import format_range
from ..results.records import Findings, Motif
from ..solver.likelihood.occurrences import find_occurrences
from ..solver.likelihood.placement import place_jointly
from ..solver.likelihood.refinement import occurrence_rate
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.template import Template, make_filter
from ..solver.thresholds import USUAL_WARP
from .other_data import like_own_data, share_units


@plain_interrupts()
def apply_motifs(
    findings: Findings,
    data: Any,
    options: Options,
    request: Request,
    n_jobs: int | None,
    progress: bool,
) -> tuple[Findings, Recording]:
    """See `MotifResult.apply`."""
    scales = sorted({(one.bin_size, one.motif_length) for one in findings.motifs})
    motifs = list(findings.motifs)
    with Workers(n_jobs, progress) as workers:
        recording, notes = read_recording(data, request, workers, findings.bin_size * pq.s)
        recording = share_units(recording, findings, 2, notes)
        binned = [(rebin(recording, size), length_in_bins(length, size)) for size, length in scales]
        runs = start_runs(binned, options, 1, workers, notes) if binned else []
        for run, scale in zip(runs, scales, strict=True):
            own = [k for k, one in enumerate(motifs) if (one.bin_size, one.motif_length) == scale]
            for position, motif in zip(own, _search(run, findings, own), strict=True):
                motifs[position] = motif
    if _holds_the_same_spikes(recording, findings):
        notes.append(
            "This data holds the spikes in which the motifs were found, so these p-values are "
            "circular. Leave that time out, or use those of the original result."
        )
    given = {name: findings.parameters[name] for name in ("bin_size", "motif_length")}
    parameters = {**given, **asdict(options), **dict(request.as_written)}
    return conclude(recording, motifs, [], parameters, 1, notes), recording


def check_keywords(findings: Findings, **keywords: Any) -> tuple[Options, Request]:
    """The keywords of `apply` as records. An option that is None keeps its earlier value."""
    _check_scales(findings, keywords.pop("bin_size", None), keywords.pop("motif_length", None))
    given = {field.name: keywords.pop(field.name, None) for field in fields(Options)}
    given = {name: value for name, value in given.items() if value is not None}
    if given.keys() - {"alpha", "n_surrogates", "surrogate_method", "seed"}:
        raise TypeError("apply keeps the motifs as they are: it takes no keyword of the search.")
    earlier = {field.name: findings.parameters.get(field.name) for field in fields(Options)}
    n_scales = len({one.bin_size for one in findings.motifs})
    options = check_options(
        max(n_scales, 1), **{**earlier, "solver": earlier["solver"] or "likelihood", **given}
    )
    return options, like_own_data(make_request(**keywords), findings)


def _check_scales(findings: Findings, bin_size: Any, motif_length: Any) -> None:
    for name, given in ("bin_size", bin_size), ("motif_length", motif_length):
        own = [getattr(motif, name) for motif in findings.motifs]
        if given is not None and not np.allclose(own, to_seconds(given, name), rtol=0.05, atol=0):
            raise ValueError(
                f"apply looks for each motif at its own {name} ({format_range(own)}); got {given}. "
                "Leave it out. To look for the motifs at other speeds use result.replay(data), "
                "and for new ones at other scales detect_motifs."
            )


def _search(run: Run, findings: Findings, positions: list[int]) -> list[Motif]:
    """Test the motifs of one scale on all of the data, and place each beside the others."""
    known = [findings.motifs[k] for k in positions]
    templates = [template_of(motif, findings) for motif in known]
    blocks = cut_blocks(run.stretches, run.events.window, run.whole_trials)[0]
    candidates = judge_templates(run, templates, blocks, run.rng)
    candidates = judge_population(run, candidates, blocks, run.rng)
    scope, motifs = run.new_scope(), []
    pairs = zip(templates, (max_warp_of(motif, findings) for motif in known), strict=True)
    placements = place_jointly(scope, [with_own_rate(scope, *pair) for pair in pairs])
    for old, candidate, placement in zip(known, candidates, placements, strict=True):
        chosen, start = activations_of(run, placement.template, placement, -_middle(old))
        motif = replace(old, **judgement(candidate))
        motifs.append(with_activations(motif, run, chosen, start))
    anew = with_kinds(run, motifs, placements, len(findings.motifs), not time_step(run.recording))
    return list(map(as_applied, known, motifs, anew))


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
    rate = max(motif.activations.time.size, 1) * step / (findings.stops - findings.starts).sum()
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
