"""Findings made of random numbers, and a strict comparison, for the tests of output."""

import dataclasses

import numpy as np
import quantities as pq

from elephant_scc.results.records import (
    Activations,
    ExplainedSpikes,
    Fields,
    Findings,
    Members,
    Motif,
    Scale,
)

CAUTION = "Units 20 and <µ> fire at exactly equal times: look at their correlograms."


def make_motif(rng, n_units, n_activations=6, n_members=4, n_trials=1, **changes):
    units = rng.permutation(n_units)[:n_members]
    lags = np.sort(rng.uniform(0.005, 0.2, len(units)))
    times = np.sort(rng.uniform(5.0, 60.0, n_activations))
    activation = np.sort(rng.integers(0, max(n_activations, 1), 2 * n_activations))
    twice = np.append(np.arange(len(units)), 0)
    participation = rng.random(len(units)) if n_activations else np.full(len(units), np.nan)
    motif = Motif(
        values=rng.random((25, len(units))),
        members=Members(
            units,
            lags,
            participation,
            rng.uniform(0, 0.01, len(units)),
            np.full(len(units), np.nan),
        ),
        fields=Fields(units[twice], lags[twice], rng.random(len(twice)), rng.random(len(twice))),
        activations=Activations(
            times,
            rng.uniform(0.5, 2, n_activations),
            rng.uniform(0.8, 1.2, n_activations),
            np.sort(rng.integers(0, n_trials, n_activations)),
        ),
        spikes=ExplainedSpikes(
            activation, rng.choice(units, len(activation)), times[activation] + 0.01
        ),
        p_value=0.005,
        population_p_value=0.01,
        statistic=float(rng.uniform(5, 30)),
        surrogate_statistics=rng.normal(size=19),
        significant=True,
        bin_size=0.01,
        motif_length=0.25,
        caution="",
    )
    return dataclasses.replace(motif, **changes)


def make_findings(n_motifs=2, unit_ids=tuple(range(10, 22)), n_trials=0, seed=0, **changes):
    rng = np.random.default_rng(seed)
    n_units, n_stretches = len(unit_ids), max(n_trials, 1)
    reason = "not significant (p = 0.6)"
    findings = Findings(
        motifs=tuple(make_motif(rng, n_units, n_trials=n_stretches) for _ in range(n_motifs)),
        rejected=(make_motif(rng, n_units, 0, p_value=0.6, significant=False, reason=reason),),
        parameters={
            "bin_size": 10 * pq.ms,
            "motif_length": 0.25 * pq.s,
            "alpha": 0.05,
            "max_motifs": None,
            "min_members": 3,
            "n_surrogates": 199,
            "surrogate_method": "local_shift",
            "t_start": None,
            "t_stop": None,
            "intervals": None,
            "max_warp": 0.0,
            "seed": seed,
            "version": "0.1.0",
        },
        unit_ids=tuple(unit_ids),
        bin_size=0.01,
        starts=np.full(n_stretches, 2.0),
        stops=np.full(n_stretches, 62.0),
        trials=np.arange(n_trials) if n_trials else None,
        n_spikes=1234,
        is_signal=False,
        n_folds=2,
        warnings=(),
    )
    return dataclasses.replace(findings, **changes)


def scanned_findings(**changes):
    """A scan of scales that found one motif of each kind, at bins of 2 ms to 250 ms."""
    rng = np.random.default_rng(2)

    def motif(kind, step, n_lags, **others):
        made = make_motif(rng, 12, kind=kind, bin_size=step, motif_length=n_lags * step, **others)
        factor = n_lags * step / 0.25
        members = dataclasses.replace(
            made.members,
            lag=made.members.lag * factor,
            jitter=made.members.jitter * factor,
            reliability=np.array([1, 0.75, 1, 0.25]),
        )
        fields = dataclasses.replace(made.fields, lag=made.fields.lag * factor)
        values = rng.random((n_lags, 4))
        return dataclasses.replace(made, members=members, fields=fields, values=values)

    motifs = (
        motif("sequence", 0.25, 40, order_p_value=0.002, reliability=0.9375),
        motif("synchrony", 0.002, 25, order_p_value=0.4, reliability=0.45, period=0.12513),
        motif("comodulation", 0.05, 30, order_p_value=0.7, reliability=0.8),
        motif("population", 0.05, 30, order_p_value=0.2, reliability=1.0, population_event=True),
        motif("artefact", 0.002, 25, order_p_value=1.0, reliability=1.0),
    )
    scales = (
        Scale(0.002, 0.05, 2, 0.004, 812.34),
        Scale(0.01, 0.25, 0, 1.0, 0.0),
        Scale(0.05, 1.5, 3, 0.004, 95.12),
        Scale(0.25, 10.0, 1, 0.005, 12345.6),
    )
    findings = make_findings(**{"motifs": motifs, "scales": scales, "bin_size": 0.002, **changes})
    findings.parameters.update(
        bin_size=None,
        motif_length=None,
        solver="likelihood",
        activation_penalty=None,
        motif_penalty=None,
        groups=["CA1"] * 5 + ["CA3"] * 7,
        conditions=None,
        reading="Read 12 units and 1,234 spikes over 60 s; took the column 't' for seconds.",
    )
    return findings


def measured_findings():
    """`scanned_findings` with the measures behind the kinds, and a caution on motifs 1 and 4."""
    findings = scanned_findings()
    orders, shares = (0.81, 0.02, 0.0, 0.1, 0.0), (0.125, 0.25, 0.5, 1.0, 0.0)
    motifs = tuple(
        dataclasses.replace(one, order_strength=order, population_share=share, caution=text)
        for one, order, share, text in zip(
            findings.motifs, orders, shares, ("", CAUTION, "", "", CAUTION), strict=True
        )
    )
    return dataclasses.replace(findings, motifs=motifs)


def labelled_findings():
    """A selection with all that format 4 added: a rhythm, trial ids, groups, positions, a name."""
    motifs = measured_findings().motifs
    rhythm = dataclasses.replace(motifs[1], kind="rhythm", caution="")
    rng = np.random.default_rng(4)
    sequence = make_motif(rng, 12, n_trials=2, kind="sequence")
    positions = np.r_[rng.uniform(0, 512, (11, 2)), [[np.nan, np.nan]]]
    return scanned_findings(
        motifs=(sequence, rhythm, motifs[3]),
        n_trials=3,
        conditions=("left", "right", "left"),
        trial_ids=(101, 105, 102),
        groups=("CA1",) * 5 + ("CA3",) * 7,
        positions=positions,
        name="größe 1.nwb",
        n_left_out=2,
    )


def assert_same(left, right, where="findings"):
    """Equal in every value, type and shape, all the way down."""
    if isinstance(left, np.generic):
        left = left.item()
    if isinstance(right, np.generic):
        right = right.item()
    assert type(left) is type(right), where
    if dataclasses.is_dataclass(left):
        assert_same(vars(left), vars(right), where)
    elif isinstance(left, dict):
        assert list(left) == list(right), where
        for key in left:
            assert_same(left[key], right[key], f"{where}.{key}")
    elif isinstance(left, list | tuple):
        assert len(left) == len(right), where
        for index, pair in enumerate(zip(left, right, strict=True)):
            assert_same(*pair, f"{where}[{index}]")
    elif isinstance(left, np.ndarray):
        assert (left.shape, left.dtype.kind) == (right.shape, right.dtype.kind), where
        assert str(getattr(left, "units", "")) == str(getattr(right, "units", "")), where
        np.testing.assert_array_equal(np.asarray(left), np.asarray(right), where)
    else:
        assert left == right or (left != left and right != right), where
