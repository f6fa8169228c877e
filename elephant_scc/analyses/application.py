"""Looking for known motifs in other data from the same units."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import quantities as pq

from ..core.jit import plain_interrupts
from ..core.recording import Recording
from ..core.workers import Workers
from ..findings.records import Findings, Motif
from ..solver.likelihood.occurrences import find_occurrences
from ..solver.likelihood.placement import place
from ..solver.likelihood.refinement import occurrence_rate
from ..solver.likelihood.template import NO_WARP, Template, make_filter
from ..statistics.folds import cut_blocks
from ..statistics.merging import count_shared
from .collection import conclude
from .held_out_search import Candidate, Run, judge_templates
from .motif_values import activations_of, judgement, with_activations
from .run_options import Options, check_options
from .run_setup import length_in_bins, read_recording, start_run
from .unit_matching import match_units


@plain_interrupts()
def apply_motifs(
    findings: Findings, data: Any, *, n_jobs: int | None, progress: bool, **keywords: Any
) -> tuple[Findings, Recording]:
    """See `MotifResult.apply`. An option that is None keeps its value from `findings`."""
    given = {field.name: keywords.pop(field.name, None) for field in fields(Options)}
    if any(given[name] is not None for name in ("max_motifs", "min_members", "max_warp")):
        raise TypeError("apply keeps the motifs as they are: it takes no keyword of the search.")
    earlier = findings.parameters
    options = check_options(
        1, **{name: earlier[name] if value is None else value for name, value in given.items()}
    )
    length = length_in_bins(float(earlier["motif_length"].rescale("s")), findings.bin_size)
    with Workers(n_jobs, progress) as workers:
        recording, notes = read_recording(data, findings.bin_size * pq.s, workers, **keywords)
        recording = match_units(recording, findings, notes)
        run = start_run(recording, length, options, 1, workers)
        motifs = _search(run, recording, findings)
    if _holds_the_same_spikes(recording, findings):
        notes.append(
            "This data holds the spikes in which the motifs were found, so these p-values are "
            "circular. Leave that time out, or use those of the original result."
        )
    scales = {name: earlier[name] for name in ("bin_size", "motif_length")}
    parameters = {**scales, **asdict(options), **keywords}
    return conclude(recording, motifs, [], parameters, 1, notes), recording


def _search(run: Run, recording: Recording, findings: Findings) -> list[Motif]:
    """Test every motif on all of the data, and place each on what those before it leave."""
    templates = [_template(motif, findings) for motif in findings.motifs]
    templates = [replace(one, has_sibling=_has_sibling(one, templates)) for one in templates]
    blocks = cut_blocks(run.scope.stretches, run.events.window, run.whole_trials)[0]
    candidates = judge_templates(run, templates, blocks, 1)
    residual, motifs = run.scope.copy(), []
    for motif, candidate in zip(findings.motifs, candidates, strict=True):
        template = _with_own_rate(run, candidate)
        placement = place(residual, template, run.options.max_warp)
        placement.remove_from(residual.events)
        chosen, start = activations_of(run, template, placement, -_middle(motif, findings))
        motif = replace(motif, **judgement(candidate))
        motifs.append(with_activations(motif, run.events, recording, chosen, start))
    return motifs


def _holds_the_same_spikes(recording: Recording, findings: Findings) -> bool:
    if findings.applied or recording.is_signal or not findings.motifs:
        return False
    spikes = findings.motifs[0].spikes
    again = sum(
        np.isin(spikes.time[spikes.unit == unit], recording.spikes_of(unit)[1]).sum()
        for unit in np.unique(spikes.unit)
    )
    return bool(again > 0.9 * spikes.time.size)


def _has_sibling(template: Template, templates: list[Template]) -> bool:
    shared = (count_shared(template, one, NO_WARP) for one in templates if one is not template)
    return max(shared, default=0) >= max(2, template.members.size / 3)


def _middle(motif: Motif, findings: Findings) -> int:
    return round((motif.fields.lag.min() + motif.fields.lag.max()) / 2 / findings.bin_size)


def _template(motif: Motif, findings: Findings) -> Template:
    own, step = motif.fields, findings.bin_size
    rate = max(motif.activations.time.size, 1) * step / (findings.stops - findings.starts).sum()
    lag = own.lag / step - _middle(motif, findings)
    return Template(own.unit, lag, own.width / step, own.mass, float(rate), np.zeros(lag.size))


def _with_own_rate(run: Run, candidate: Candidate) -> Template:
    """The template with the rate at which it occurs here, which sets the bar for an activation."""
    template = candidate.template
    for _ in range(3):
        filter_ = make_filter(run.events, template, run.options.max_warp)
        found = find_occurrences(run.scope, filter_)[0]
        template = replace(template, rate=occurrence_rate(found, template.rate, run.events.n_bins))
    return template
