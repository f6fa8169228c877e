"""A paragraph for a paper that says what one run did."""

import numpy as np

from ..findings.records import Findings
from ..findings.tables import counted, format_time

_NULLS = {
    "local_shift": (
        "each unit was shifted on its own, in each block, within a range as long as a motif "
        "(at least 10 bins)"
    ),
    "unit_shuffle": "the bins of each unit were permuted on their own",
    "trial_shuffle": "the trials of each unit were permuted on their own",
}


def methods_paragraph(findings: Findings) -> str:
    """The data, the search, the test and the outcome. It is not escaped for HTML."""
    steps = (_data, _background, _applying if findings.applied else _learning, _warp, _test)
    sentences = [step(findings) for step in (*steps, _refit, _population, _outcome)]
    return " ".join(filter(None, sentences))


def _data(findings: Findings) -> str:
    duration = format_time(float(np.sum(findings.stops - findings.starts)))
    units, step = counted(len(findings.unit_ids), "unit"), format_time(findings.bin_size)
    parts = ""
    if findings.trials is not None:
        parts = f" in {counted(len(np.unique(findings.trials)), 'trial')}"
    elif len(findings.starts) > 1:
        parts = f" in {len(findings.starts):,} separate stretches"
    kind = "signals" if findings.is_signal else "spike trains"
    binning = (
        f"The non-negative values were taken in bins of {step}."
        if findings.is_signal
        else f"The {counted(findings.n_spikes, 'spike')} went into bins of {step}, and bursts "
        "were down-weighted."
    )
    borders = " No activation or surrogate crossed their boundaries."
    return (
        f"We analysed the {kind} of {units} ({duration}{parts}) with elephant_scc "
        f"{findings.parameters['version']} (seed {findings.parameters['seed']})."
        f"{borders if len(findings.starts) > 1 else ''} {binning}"
    )


def _background(findings: Findings) -> str:
    return "The background of each unit followed its own slow drift and the population rate."


def _learning(findings: Findings) -> str:
    given = findings.parameters
    length = format_time(float(given["motif_length"].rescale("s")))
    most = given.get("max_motifs")
    return (
        f"Candidate motifs of up to {length} with at least {given['min_members']} members were "
        "grown from pairs of units with an outstanding lagged correlogram, by alternating a "
        "convolutional pursuit of activations under a Poisson likelihood ratio with a fit of each "
        "unit's firing fields; each member was judged on activations found without it. This "
        "adapts the sparse convolutional coding of Peter, Durstewitz, Diego and Hamprecht "
        "(arXiv:1606.07029)."
        + (f" At most {counted(most, 'motif')} could be reported." if most else "")
    )


def _applying(findings: Findings) -> str:
    return (
        f"We looked for {counted(len(findings.motifs), 'motif')} learned in an earlier run, by an "
        "adaptation of the sparse convolutional coding of Peter, Durstewitz, Diego and Hamprecht "
        "(arXiv:1606.07029). The motifs were kept as they were, and their activations "
        "were found by a convolutional pursuit under a Poisson likelihood ratio."
    )


def _warp(findings: Findings) -> str:
    warp = findings.parameters.get("max_warp")
    return f"An activation could run up to {100 * warp:g} % faster or slower." if warp else ""


def _test(findings: Findings) -> str:
    given = findings.parameters
    method = given["surrogate_method"]
    null = _NULLS.get(method, f"each unit was redrawn by Elephant's {method} method")
    design, correction = "Each motif was tested on all of the data.", "motifs (Westfall-Young)"
    if not findings.applied:
        design = (
            f"The recording was cut into {findings.n_folds} interleaved parts; each candidate was "
            "learned without one part and tested on that part alone."
        )
        correction = "candidates (Westfall-Young) and parts (Bonferroni)"
    return (
        f"{design} The statistic, a sum over the peaks of the motif's likelihood-ratio score, was "
        f"compared with {counted(given['n_surrogates'], 'surrogate')}, recombined block by block "
        f"from copies in which {null}. P-values were corrected over {correction}, and those of at "
        f"most {given['alpha']:g} counted as significant."
    )


def _refit(findings: Findings) -> str:
    if findings.applied or not findings.motifs:
        return ""
    return (
        "Significant motifs were refitted on all of the data, and their final values found by "
        "non-negative least squares."
    )


def _population(findings: Findings) -> str:
    if not any(motif.significant for motif in findings.motifs):
        return ""
    pooled = "activity" if findings.is_signal else "spike times"
    return (
        f"A second null dealt the population's pooled {pooled} out to the units within each "
        "window; a motif was marked as a population event if it did not pass this null and "
        "the null accounted for a third or more of its excess."
    )


def _outcome(findings: Findings) -> str:
    passed = [motif for motif in findings.motifs if motif.significant]
    n_events = sum(bool(motif.population_event) for motif in passed)
    n_motifs = len(passed) - n_events
    motifs = counted(n_motifs, "significant motif") if n_motifs else "no significant motif"
    events = f" and {counted(n_events, 'population event')}" if n_events else ""
    return f"This gave {motifs}{events}."
