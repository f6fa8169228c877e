"""Repeat the experiments of Peter, Durstewitz, Diego and Hamprecht (arXiv:1606.07029).

    python examples/reproduce_paper.py --out paper-results

prints the tables and writes them to results.md, beside three figures. It needs scikit-learn.
docs/paper.md lists the settings that the paper leaves open.
"""

import argparse
import warnings
from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.exceptions import ConvergenceWarning
from tqdm import tqdm

import elephant_scc as scc
from elephant_scc import evaluation as ev

N_MOTIFS = 5  # Slots for three planted motifs, as in the paper's worked example.
RECOVERED = 0.9  # The cosine from which a planted motif counts as found.
RANDOM, DEFAULT, NMF = "decompose, random start", "decompose, default start", "Convolutive NMF"
LAGGED = "Correlation, best lag"
COLOURS = {
    RANDOM: "#0072B2",
    DEFAULT: "#56B4E9",
    NMF: "#D55E00",
    "PCA": "#009E73",
    "ICA": "#CC79A7",
    "Correlation": "#E69F00",
    LAGGED: "#000000",
}
NMF_PENALTIES = [("squared", value) for value in (0, 0.1, 0.3, 0.6, 1)]
NMF_PENALTIES += [("kl", value) for value in (0.3, 3, 10)]
FALSE_RATES = np.linspace(0, 1, 201)

# Ways to turn motifs into associations. decompose is held to the first; a baseline gets its best.
READ_OUTS = (
    ev.association_matrix,
    lambda motifs: ev.association_matrix(motifs, normalize=True),
    lambda motifs: motifs.max(axis=2).T @ motifs.max(axis=2),
)


@dataclass(frozen=True)
class Effort:
    n_sets: int = 20
    n_starts: int = 10
    n_tuning_sets: int = 5
    nmf_ranks: tuple = (3, 5, 8)
    nmf_iterations: int = 100


QUICK = Effort(n_sets=2, n_starts=2, n_tuning_sets=1, nmf_ranks=(5,), nmf_iterations=15)


def roc(association, truth):
    return ev.association_roc(association, ev.association_matrix(truth.motifs))


def cosines(motifs, truth):
    """For each planted motif, the cosine of the found one that is most like it."""
    return ev.motif_similarity(motifs, truth.motifs).max(axis=1, initial=0)


def mean_auc(curves):
    return np.mean([curve.auc for curve in curves])


def best_curves(fits, read_outs=READ_OUTS):
    """The ROC curves of (motifs, truth) pairs, under the read-out that serves them best."""
    options = [[roc(read(motifs), truth) for motifs, truth in fits] for read in read_outs]
    return max(options, key=mean_auc)


def recovered(fits):
    return np.mean([cosines(motifs, truth) >= RECOVERED for motifs, truth in fits])


def tune_nmf(truths, length, effort):
    """The NMF's best settings for AUC and for recovery, chosen with the truth in hand."""
    trials = []
    for rank, (loss, sparsity) in product(effort.nmf_ranks, NMF_PENALTIES):
        settings = {"n_motifs": rank, "loss": loss, "sparsity": sparsity}
        fits = [(fit_nmf(truth, length, settings, effort, 0), truth) for truth in truths]
        likeness = np.mean([cosines(*fit) for fit in fits])
        trials.append((mean_auc(best_curves(fits)), likeness, settings))
    return max(trials, key=lambda trial: trial[:2])[2], max(trials, key=lambda trial: trial[1])[2]


def fit_nmf(truth, length, settings, effort, seed):
    return ev.nmf_motifs(
        truth.matrix, motif_length=length, n_iterations=effort.nmf_iterations, seed=seed, **settings
    )


def describe(settings):
    return "{n_motifs} motifs, {loss} loss, sparsity {sparsity}".format(**settings)


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def example_data(seed):
    return ev.simulate_paper(
        8,
        n_units=20,
        n_bins=500,
        n_members=(4, 3, 3),
        shared_fraction=0.5,
        mean_gap=12,
        noise=0.1,
        seed=seed,
    )


def example_motifs(truth, nmf_settings, effort):
    first, second = (
        scc.decompose(truth.matrix, N_MOTIFS, 15, init="random", seed=start).motifs
        for start in range(2)
    )
    return {
        "Random start 1": first,
        "Random start 2": second,
        "PCA": ev.pca_motifs(truth.matrix),
        "ICA": ev.ica_motifs(truth.matrix, seed=0),
        NMF: fit_nmf(truth, 15, nmf_settings, effort, 0),
    }


def worked_example(effort, seed, folder):
    truths = [example_data(seed + index) for index in range(effort.n_sets)]
    _, settings = tune_nmf(truths[: effort.n_tuning_sets], 15, effort)
    runs = [example_motifs(truth, settings, effort) for truth in truths]
    draw_example(truths[0], runs[0]).savefig(folder / "paper_example.png", dpi=90)
    rows = []
    for name in runs[0]:
        found = np.array([cosines(run[name], t) for run, t in zip(runs, truths, strict=True)])
        complete = np.all(found >= RECOVERED, axis=1)
        shown = ", ".join(f"{cosine:.2f}" for cosine in found[0])
        rows.append([name, shown, f"{complete.sum()} of {len(complete)}"])
    header = ["Method", "Cosines in the figure", "Data sets with all three recovered"]
    return table("Worked example", header, rows) + f"\nNMF: {describe(settings)}.\n"


def draw_example(truth, found):
    figure = Figure(figsize=(8, 9), layout="constrained")
    top, *rows = figure.subfigures(len(found) + 2, 1)
    show(top.subplots(), truth.matrix, "Data").set(xlabel="Bin", ylabel="Unit")
    for row, (name, motifs) in zip(rows, ({"Truth": truth.motifs} | found).items(), strict=True):
        row.suptitle(name, x=0.01, ha="left", fontsize="medium", fontweight="bold")
        axes = row.subplots(1, N_MOTIFS, sharex=True, sharey=True)
        for axis, index in zip(axes, matched_first(motifs, truth), strict=False):
            show(axis, motifs[index], limit=np.abs(motifs).max()).set_xlim(-0.5, 14.5)
        for axis in axes[len(motifs) :]:
            axis.set_axis_off()
        axes[0].set(ylabel="Unit")
    rows[-1].supxlabel("Lag (bins)", fontsize="medium")
    return figure


def matched_first(motifs, truth):
    """The order that puts each planted motif's best match first."""
    best = ev.motif_similarity(motifs, truth.motifs).argmax(axis=1) if len(motifs) else []
    return list(dict.fromkeys([*best, *range(len(motifs))]))


def show(axis, values, title="", limit=None):
    """Positive values in black and negative ones in red."""
    limit = limit or np.abs(values).max() or 1
    axis.imshow(values, cmap="RdGy", vmin=-limit, vmax=limit, aspect="auto", interpolation="none")
    axis.set_title(title, fontsize="medium")
    return axis


def fit_all(truths, length, nmf_settings, effort):
    """For each method that gives motifs, (motifs, truth) for each data set and start."""
    fits = defaultdict(list)
    for truth in tqdm(truths, desc=f"Length {length}", disable=None, leave=False):
        fits["PCA"].append((ev.pca_motifs(truth.matrix), truth))
        for start in range(effort.n_starts):
            for name, init in ((RANDOM, "random"), (DEFAULT, "auto")):
                fit = scc.decompose(truth.matrix, N_MOTIFS, length, init=init, seed=start)
                fits[name].append((fit.motifs, truth))
            fits["ICA"].append((ev.ica_motifs(truth.matrix, seed=start), truth))
            fits[NMF].append((fit_nmf(truth, length, nmf_settings, effort, start), truth))
    return fits


def compare_methods(length, effort, seed):
    """Each method's ROC curves and share of motifs recovered, and the NMF's settings."""
    truths = [ev.simulate_paper(length, seed=seed + index) for index in range(effort.n_sets)]
    # At length 1 fits are cheap, and on a few data sets many settings tie.
    tuning = truths if length == 1 else truths[: effort.n_tuning_sets]
    for_auc, for_recovery = tune_nmf(tuning, length, effort)
    fits = fit_all(truths, length, for_auc, effort)
    curves = {
        name: best_curves(runs, READ_OUTS[:1] if name in (RANDOM, DEFAULT) else READ_OUTS)
        for name, runs in fits.items()
    }
    for name, lag in (("Correlation", 0), (LAGGED, length - 1)):
        curves[name] = [roc(ev.pairwise_correlation(one.matrix, lag), one) for one in truths]
    shares = {name: recovered(runs) for name, runs in fits.items()}
    retuned = [(fit_nmf(truth, length, for_recovery, effort, 0), truth) for truth in truths]
    shares[NMF] = max(shares[NMF], recovered(retuned))
    return curves, shares, [describe(for_auc), describe(for_recovery)]


def roc_experiment(effort, seed, folder):
    lengths = (1, 7, 21)
    results = [compare_methods(length, effort, seed + 100 * length) for length in lengths]
    curves, shares, settings = zip(*results, strict=True)
    draw_curves(lengths, curves).savefig(folder / "paper_roc.png", dpi=90)
    header = ["Method", *(f"Length {length}" for length in lengths)]
    aucs = [[name, *(auc_text(one[name]) for one in curves)] for name in COLOURS]
    names = [name for name in COLOURS if name in shares[0]]
    found = [[name, *(f"{one[name]:.1%}" for one in shares)] for name in names]
    tuned = [[length, *chosen] for length, chosen in zip(lengths, settings, strict=True)]
    return "\n".join(
        [
            table("Association AUC: mean and standard deviation", header, aucs),
            table(f"Planted motifs recovered at a cosine of {RECOVERED}", header, found),
            table("The NMF's tuned settings", ["Length", "For AUC", "For recovery"], tuned),
        ]
    )


def auc_text(curves):
    return f"{mean_auc(curves):.3f} ± {np.std([curve.auc for curve in curves]):.3f}"


def draw_curves(lengths, curves):
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots(1, len(lengths), sharey=True)
    for axis, length, by_method in zip(axes, lengths, curves, strict=True):
        for name, colour in COLOURS.items():
            style = {RANDOM: {"lw": 5}, DEFAULT: {"lw": 2.5}, LAGGED: {"ls": ":"}}.get(name, {})
            draw_band(axis, by_method[name], label=name, color=colour, **style)
        axis.set(title=f"Motif length {length}", xlabel="False positive rate")
    axes[0].set_ylabel("True positive rate")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def draw_band(axis, curves, **style):
    rates = [np.interp(FALSE_RATES, c.false_positive_rate, c.true_positive_rate) for c in curves]
    mean, spread = np.mean(rates, axis=0), np.std(rates, axis=0)
    axis.plot(np.r_[0, FALSE_RATES], np.r_[0, mean], **style)
    band = np.clip([mean - spread, mean + spread], 0, 1)
    axis.fill_between(FALSE_RATES, *band, color=style["color"], alpha=0.15, lw=0)


def stability_experiment(effort, seed, folder):
    counts = []
    for index in range(effort.n_sets):
        truth = ev.simulate_paper(1, n_motifs=10, n_members=5, seed=seed + index)
        together = ev.association_matrix(truth.motifs) > 0
        found = scc.assess_stability(truth.matrix, 12, 1, n_starts=effort.n_starts, seed=index)
        if index == 0:
            draw_stability(together, found).savefig(folder / "paper_stability.png", dpi=90)
        false = ~together & found.associated, ~together & (found.association > found.threshold)
        pairs = together, together & ~found.associated, *false
        counts.append([*(one.sum() // 2 for one in pairs), np.sum(found.recurrence >= 0.5)])
    names = [
        "True associations",
        "Missed",
        "False",
        "False by the threshold alone",
        "Stable motifs",
    ]
    rows = [
        [name, column[0], f"{column.min()} to {column.max()}"]
        for name, column in zip(names, np.transpose(counts), strict=True)
    ]
    return table("Stability", ["Count", "In the figure", f"Over {effort.n_sets} data sets"], rows)


def draw_stability(together, found):
    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplot_mosaic("ABC;DDE")
    limit = found.association.max()
    show(axes["A"], 1.0 * together, "True associations")
    show(axes["B"], found.association, "Mean over the starts")
    show(axes["C"], found.shuffled_association, "The same on shuffled data", limit)
    show(axes["E"], 1.0 * together - found.associated, "Missed (black) and false (red)")
    pairs = np.triu_indices(len(together), 1)
    axes["D"].plot(np.sort(found.association[pairs]), color=COLOURS[RANDOM], label="Data")
    axes["D"].plot(np.sort(found.shuffled_association[pairs]), color=COLOURS[NMF], label="Shuffled")
    axes["D"].axhline(found.threshold, color="black", ls=":", label="Threshold")
    axes["D"].set(xlabel="Pair of units, sorted", ylabel="Association")
    axes["D"].legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("paper-results"), help="output folder")
    parser.add_argument("--seed", type=int, default=50_000, help="seed of the first data set")
    parser.add_argument("--quick", action="store_true", help="a short run, to see that it works")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    # ICA has nothing to converge on where no units fire in synchrony.
    warnings.simplefilter("ignore", ConvergenceWarning)
    sections = []
    for experiment in (worked_example, roc_experiment, stability_experiment):
        effort = QUICK if arguments.quick else Effort()
        sections.append(experiment(effort, arguments.seed, arguments.out))
        print(sections[-1], flush=True)
    (arguments.out / "results.md").write_text("\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
