"""A paragraph for a paper that says what one run did."""

import re

import numpy as np

from ...core.messages import one_line
from ...detect.kinds.rules import CLEAR_ORDER, FAST_RHYTHM, TOGETHER, VISIBLE_ORDER
from ...results.phrases import counted, format_range, format_time, joined
from ...results.records import FORMAT_VERSION, Findings
from ...results.replay import ReplayFindings
from ...results.tables import describe_outcome
from ...solver.thresholds import USUAL_WARP

_PAPER = (
    "the sparse convolutional coding of Peter, Durstewitz, Diego and Hamprecht (arXiv:1606.07029)"
)
_NULLS = {
    "local_shift": (
        "each unit was shifted on its own, in each block, within a range as long as a motif "
        "(at least 10 bins)"
    ),
    "unit_shuffle": "the bins of each unit were permuted on their own",
    "trial_shuffle": "the trials of each unit were permuted on their own",
}
RELATE = (
    "Each motif's activations were counted in windows of latency around each event, under sets of "
    "each condition's labels, and in windows of each signal's values. The best count was compared "
    "with surrogates that keep the slow course and the bursts of both sides: activations were "
    "shifted circularly within up to 20 blocks of the time analysed, with each block's linear "
    "trend removed, or labels were shuffled among neighbouring trials. A p-value is Chernoff's "
    "bound over all combinations of the blocks' surrogates, corrected for the windows or sets "
    "(Bonferroni) and for all motifs and variables (Holm). Events and unlabelled intervals were "
    "tested for a lack of activations too. A tie was called direct if it held against the rate "
    "that the motif's stronger ties predicted. Where the recording was at hand, a tie also had to "
    "beat the rate at which planted occurrences were detected in each state; and a motif was "
    "called a shared response if the members' mean responses to an event explained most of their "
    "coincidences, and no significant excess was left."
)


def methods_paragraph(findings: Findings) -> str:
    """The data, the search, the test and the outcome. It is not escaped for HTML."""
    steps = [_data, _left_out, _background, _scan, _search, _warp, _test, _consensus, _kinds]
    if findings.first_format < FORMAT_VERSION:
        steps = [_data, _left_out, _scan, _test, _earlier_release]
    return " ".join(filter(None, (step(findings) for step in (*steps, _outcome))))


def _earlier_release(findings: Findings) -> str:
    return "The search and the rules for the kinds were those in the manual of that release."


def _left_out(findings: Findings) -> str:
    """The units that the reader dropped, by its own account, and those that the caller chose."""
    reading = one_line(findings.parameters.get("reading") or "")
    noise = re.search(r"Left out as noise or rejected: ([^;]+);", reading)
    said = [f"We left out the {noise[1]} that were marked as noise or rejected."] if noise else []
    if select := findings.parameters.get("select"):
        said.append(f"Units were selected by {joined([str(column) for column in select])}.")
    return " ".join(said)


def _data(findings: Findings) -> str:
    duration = format_time(findings.duration)
    units = counted(len(findings.unit_ids), "unit")
    step = format_range([step for step, _ in findings.time_scales] or [findings.bin_size])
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
    if findings.parameters.get("deconvolve"):
        kind, binning = "fluorescence", f"{_deconvolution(findings)} They went into bins of {step}."
    borders = " No activation or surrogate crossed their boundaries."
    return (
        f"We analysed the {kind} of {units} ({duration}{parts}) with elephant_scc "
        f"{findings.parameters['version']} (seed {findings.parameters['seed']})."
        f"{borders if len(findings.starts) > 1 else ''} {binning}"
    )


def _deconvolution(findings: Findings) -> str:
    decays = findings.parameters["decays"].magnitude
    known = decays[np.isfinite(decays)]
    estimated = ""
    if known.size:
        estimated = (
            f" (median {np.median(known):.2g} s, range {known.min():.2g} to {known.max():.2g} s)"
        )
    return (
        "Each cell's running baseline and the background shared with the other cells were removed. "
        "Its trace was deconvolved by a non-negative first-order fit (OASIS; Friedrich, Zhou and "
        f"Paninski 2017), with a decay estimated for each cell{estimated}. Events were the rises "
        "beyond a threshold that was set, for each cell, from the size of its falls."
    )


def _background(findings: Findings) -> str:
    shared = "the population rate"
    if findings.parameters.get("groups") is not None:
        shared = f"the rate shared by its group{_named(findings, 'groups')}"
    return f"The background of each unit followed its own slow drift and {shared}."


def _named(findings: Findings, keyword: str) -> str:
    """The column that gave some labels, where one did."""
    labels = findings.parameters[keyword]
    return f" (by {labels!r})" if isinstance(labels, str) else ""


def _scan(findings: Findings) -> str:
    if findings.applied or not findings.scales:
        return ""
    scales = [
        f"{format_time(one.bin_size)} / {format_time(one.motif_length)}" for one in findings.scales
    ]
    if len(scales) == 1:
        return f"The time scale (bin size / motif length) was set to {scales[0]} automatically."
    return (
        f"We scanned {len(scales)} time scales (bin size / motif length: {joined(scales)}), "
        "searched and tested at each, and reported each pattern once, at the scale that described "
        "it best."
    )


def _search(findings: Findings) -> str:
    given = findings.parameters
    if findings.applied:
        return _applying(findings)
    length = "" if findings.scales else f"of up to {format_time(findings.time_scales[0][1])} "
    motifs = f"motifs {length}with at least {given['min_members']} members"
    if given.get("solver") == "paper":
        search = (
            f"Candidate {motifs} were learned by {_PAPER} (solver 'paper'), which alternates a "
            "convolutional matching pursuit of activations with a non-negative LASSO fit of the "
            f"motifs. {_penalties(findings)}"
        )
    else:
        search = (
            f"We searched for the set of {motifs} that had the best penalised Poisson likelihood "
            "(solver 'likelihood'). Motifs were started from correlograms and from similar time "
            "windows, and added, cut, split, merged or removed by their effect on that objective. "
            f"This adapts {_PAPER}."
        )
    most = given.get("max_motifs")
    return search + (f" At most {counted(most, 'motif')} could be reported." if most else "")


def _penalties(findings: Findings) -> str:
    given = {name: findings.parameters.get(f"{name}_penalty") for name in ("activation", "motif")}
    parts = [
        f"{name} penalty was {'set from the data' if value is None else format(value, '.3g')}"
        for name, value in given.items()
    ]
    return f"The {' and the '.join(parts)}."


def _applying(findings: Findings) -> str:
    own = ", each at its own time scale" if len(findings.time_scales) > 1 else ""
    return (
        f"We looked for {counted(len(findings.motifs), 'motif')} learned in an earlier run, by an "
        f"adaptation of {_PAPER}. The motifs were kept as they were{own}, and their activations "
        "were found by a convolutional pursuit under a Poisson likelihood ratio. Members that the "
        "data lacked were left out."
    )


def _warp(findings: Findings) -> str:
    warp = findings.parameters.get("max_warp")
    if warp is None and any(one.activations.vary_in_speed for one in findings.motifs):
        return (
            f"Where that raised a motif's likelihood, its activations could run up to "
            f"{100 * USUAL_WARP:g} % faster or slower."
        )
    return f"An activation could run up to {100 * warp:g} % faster or slower." if warp else ""


def _test(findings: Findings) -> str:
    given = findings.parameters
    method = given["surrogate_method"]
    null = _NULLS.get(method, f"each unit was redrawn by Elephant's {method} method")
    if method == "trial_shuffle" and given.get("conditions") is not None:
        null += f", within each condition{_named(findings, 'conditions')}"
    design, correction = "Each motif was tested on all of the data.", "motifs (Westfall-Young)"
    if len(findings.time_scales) > 1:
        correction += " and time scales (Bonferroni)"
    if not findings.applied:
        design = (
            f"The recording was cut into {findings.n_folds} interleaved parts. One at a time was "
            "held out while the rest was searched, for two parts or more at each time scale that "
            "gave a motif. The candidates of each search were tested on its held-out part alone."
        )
        correction = "candidates (Westfall-Young) and parts (Bonferroni)"
        if len(findings.scales) > 1:
            correction = "candidates (Westfall-Young), and parts and time scales (Bonferroni)"
    return (
        f"{design} The statistic, a sum over the peaks of the motif's likelihood-ratio score, was "
        f"compared with {counted(given['n_surrogates'], 'surrogate')}, recombined block by block "
        f"from copies in which {null}. P-values were corrected over {correction}, and those of at "
        f"most {given['alpha']:g} counted as significant."
    )


def _consensus(findings: Findings) -> str:
    if findings.applied:
        return (
            "For this test, the quarter of the members that fitted best was left out. A motif also "
            "failed if the shared rate or a rhythm now explained it, and a sequence unless it "
            "fitted better than its members in other orders."
        )
    if not findings.motifs:
        return ""
    return (
        "The candidates that passed were pooled over the searches and refitted together, with no "
        "part held out; the results of a split then share their candidate's p-value. One that did "
        "not recur in the other searches was kept only if half of its units or more were its own. "
        "A motif's reliability is the mean Jaccard index between its members and those of its best "
        "match in each search at its time scale."
    )


def _kinds(findings: Findings) -> str:
    """The rules of `detect.kinds`, in their order."""
    if not any(motif.significant for motif in findings.motifs):
        return ""
    units = "the units" if findings.parameters.get("groups") is None else "the units of each group"
    is_imaged = bool(findings.parameters.get("deconvolve"))
    dealt = "activity" if findings.is_signal else "spikes"
    fault = "most of its activations rested on spikes that coincided more exactly than neurons' can"
    signs = "such as spikes that kept time to better than 1 ms; binned data cannot show these"
    if findings.is_signal:
        fault = "its cells carried copies of one signal"
        signs = "such as transients in fixed ratios; only deconvolved fluorescence is checked"
    return (
        "Each motif got the first kind that applied. It was a population event if the shared rate "
        f"explained it, judged by a null that dealt the {dealt} out anew among {units} within "
        "motif-long windows and by the rise of the other units, or if it was the population's "
        f"general burst; unless it had a significant order of strength {CLEAR_ORDER:g} or more. It "
        f"was an artefact if {fault}; a rhythm if its members kept no timing beyond their phases "
        f"in a cycle of under {format_time(FAST_RHYTHM)}; and a comodulated group if they fell "
        "into separate pairs or parts. It was a sequence if it passed a test against firing "
        "together in no fixed order, with an order strength (the correlation of single "
        f"occurrences with the others' order) of {VISIBLE_ORDER:g} or more, at delays that the "
        "data resolved. Else it was a synchronous group if the mean time between two members' "
        f"firing in an occurrence was at most {format_time(TOGETHER)} (or two samples"
        f"{', or twice the rise of the fluorescence' if is_imaged else ''}), which a large "
        "group's whole span can exceed; and otherwise a comodulated group. A caution marks signs "
        f"that a motif may come from the recording or the sorting, {signs}. Sequences and "
        "synchronous groups without a caution were counted as ensembles."
    )


def _outcome(findings: Findings) -> str:
    if findings.n_left_out:
        n_all = counted(len(findings.motifs) + findings.n_left_out, "motif")
        return f"Of the {n_all} that this gave, we chose these: {describe_outcome(findings)}."
    return f"This gave {describe_outcome(findings)}."


def replay_paragraph(replay: ReplayFindings) -> str:
    """What a search for replay did."""
    from ...followup.replay import events as population_bursts

    shortest, longest = (f"{1000 * one:g}" for one in population_bursts.DURATIONS)
    bursts = (
        f"Events were bursts of {shortest} to {longest} ms in which the summed rate, smoothed "
        f"over {1000 * population_bursts.SMOOTHING:g} ms, rose {population_bursts.THRESHOLD:g} "
        "standard deviations above its mean. "
    )
    return (
        f"{bursts if replay.parameters['events'] is None else ''}An event's score was the "
        "likelihood of the members' spike times along a line through their lags, averaged over "
        "speeds, offsets and both directions. It was compared with shuffles of the lags among the "
        "members that fired about as often, and with a model of a few places in no order. A "
        "sequence's p-value is the largest of a binomial test on the events that passed, a test of "
        "all events together against shuffled orders, and Vuong's test of lines against places, "
        "with Holm's correction for the sequences."
    )
