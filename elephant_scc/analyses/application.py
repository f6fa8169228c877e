"""Looking for known motifs in other data from the same units."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import quantities as pq

from ..core.jit import plain_interrupts
from ..core.recording import Recording
from ..core.workers import Workers
from ..findings.records import Findings, Motif
from ..solver.likelihood.moves import place_jointly
from ..solver.likelihood.occurrences import find_occurrences
from ..solver.likelihood.refinement import occurrence_rate
from ..solver.likelihood.scope import Scope
from ..solver.likelihood.template import Template, make_filter
from ..statistics.folds import cut_blocks
from .collection import conclude
from .held_out_search import judge_population, judge_templates
from .motif_values import activations_of, judgement, with_activations
from .run import Run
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
        motifs = _search(run, findings)
    if _holds_the_same_spikes(recording, findings):
        notes.append(
            "This data holds the spikes in which the motifs were found, so these p-values are "
            "circular. Leave that time out, or use those of the original result."
        )
    scales = {name: earlier[name] for name in ("bin_size", "motif_length")}
    parameters = {**scales, **asdict(options), **keywords}
    return conclude(recording, motifs, [], parameters, 1, notes), recording


def _search(run: Run, findings: Findings) -> list[Motif]:
    """Test every motif on all of the data, and place each beside the others."""
    templates = [template_of(motif, findings) for motif in findings.motifs]
    blocks = cut_blocks(run.stretches, run.events.window, run.whole_trials)[0]
    candidates = judge_templates(run, templates, blocks, run.rng)
    candidates = judge_population(run, candidates, blocks, run.rng)
    scope, motifs = Scope(run.events, run.stretches), []
    templates = [with_own_rate(scope, one, run.options.max_warp) for one in templates]
    placements = place_jointly(scope, templates, run.options.max_warp)
    for motif, candidate, placement in zip(findings.motifs, candidates, placements, strict=True):
        origin = -_middle(motif, findings)
        chosen, start = activations_of(run, placement.template, placement, origin)
        motif = replace(motif, **judgement(candidate))
        motifs.append(with_activations(motif, run.events, run.recording, chosen, start))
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


def _middle(motif: Motif, findings: Findings) -> int:
    return round((motif.fields.lag.min() + motif.fields.lag.max()) / 2 / findings.bin_size)


def template_of(motif: Motif, findings: Findings) -> Template:
    own, step = motif.fields, findings.bin_size
    rate = max(motif.activations.time.size, 1) * step / (findings.stops - findings.starts).sum()
    lag = own.lag / step - _middle(motif, findings)
    return Template(own.unit, lag, own.width / step, own.mass, float(rate), np.zeros(lag.size))


def with_own_rate(scope: Scope, template: Template, max_warp: float) -> Template:
    """The template with the rate at which it occurs here, which sets the bar for an activation."""
    for _ in range(3):
        found = find_occurrences(scope, make_filter(scope.events, template, max_warp))[0]
        template = replace(template, rate=occurrence_rate(found, template.rate, scope.n_bins))
    return template
