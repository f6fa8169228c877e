"""Kinds of motifs that are given as templates, so that no search plays a part."""

from dataclasses import replace

import neo
import numpy as np
import pytest
from altered import relabelled
from made_up import make_findings, make_motif
from planted import chain, plant

import elephant_scc as scc
from elephant_scc.results.records import Fields


def named(trains, fields, bin_size, length):
    """Apply a motif of unknown kind. Its `fields` are (unit, lag, width, mass), in seconds."""
    unit, *others = np.transpose(fields)
    members = np.unique(unit).astype(int)
    rng, n_lags = np.random.default_rng(0), round(length / bin_size)
    motif = make_motif(rng, members.size, n_members=members.size, caution="unknown")
    motif = replace(
        motif,
        fields=Fields(unit.astype(int), *others),
        bin_size=bin_size,
        motif_length=length,
        values=np.ones((n_lags, members.size)),
    )
    known = make_findings(unit_ids=tuple(range(len(trains))), motifs=(motif,), bin_size=bin_size)
    notes = scc.MotifResult(known).apply(trains, n_jobs=1).motifs[0].annotations
    assert notes["significant"] or notes["kind"] == "population"
    return notes


@pytest.mark.parametrize(("bin_size", "length"), [(0.005, 0.1), (0.2, 4.0)])
def test_close_firing_is_synchrony_at_any_bin(bin_size, length):
    trains = plant(chain(range(8), 0, 1), jitter=0.005, rate=0.5)[0]
    fields = [(unit, length / 2, max(0.005, 0.45 * bin_size), 1) for unit in range(8)]
    notes = named(trains, fields, bin_size, length)
    assert (notes["kind"], notes["caution"]) == ("synchrony", "")
    assert notes["order_strength"] < 0.1


@pytest.mark.parametrize(("bin_size", "length", "width"), [(0.005, 0.1, 0.02), (0.2, 4.0, 0.15)])
def test_a_slow_rise_is_comodulation_in_any_window(bin_size, length, width):
    """A short window cuts the fields short, and beside a long one they are narrow."""
    trains = plant(6 * chain(range(8), 0, 0.8), jitter=0.12, rate=0.5, duration=400)[0]
    fields = [(unit, length / 2, width, 1.5) for unit in range(8)]
    assert named(trains, fields, bin_size, length)["kind"] == "comodulation"


def test_a_slow_motif_is_not_synchrony_for_a_trace_of_close_firing():
    rng = np.random.default_rng(0)
    slow, fast = np.repeat(rng.uniform(10, 790, 40), 8), rng.uniform(1, 799, 100)
    times = (np.r_[rng.normal(slow, 1), rng.normal(fast, 0.005)] for _ in range(8))
    trains = [neo.SpikeTrain(np.sort(own), 800, "s") for own in times]
    trains += plant(n_units=16, rate=0.5, duration=800)[0]
    fields = [(unit, 4, 1, 8) for unit in range(8)]
    assert named(trains, fields, 0.2, 8)["kind"] == "comodulation"


def test_half_of_the_units_are_an_ensemble_while_the_others_stay_silent():
    trains = plant(3 * chain(range(12), 0, 0.8), jitter=0.005, rate=0.3, every=5)[0]
    notes = named(trains, [(unit, 0.05, 0.005, 1.5) for unit in range(12)], 0.005, 0.1)
    assert (notes["kind"], notes["population_event"]) == ("synchrony", False)
    assert notes["population_share"] < 0.25


def test_half_of_the_units_are_no_ensemble_when_the_others_rise_with_them():
    trains = relabelled(plant(3 * chain(range(12), 0, 0.8), jitter=0.005, rate=0.3)[0], 0)
    notes = named(trains, [(unit, 0.05, 0.005, 1) for unit in range(12)], 0.005, 0.1)
    assert (notes["kind"], notes["population_event"]) == ("population", True)
    assert notes["population_share"] > 0.75


def test_a_field_in_the_next_cycle_does_not_hide_an_order():
    rng, cycles = np.random.default_rng(0), np.arange(2, 196, 4.0)
    trains = [
        neo.SpikeTrain(rng.normal(cycles + 0.15 * unit, 0.08), 200, "s") for unit in range(10)
    ] + plant(n_units=10)[0]
    fields = [(unit, 0.3 + 0.15 * unit, 0.08, 1) for unit in range(10)]
    notes = named(trains, [*fields, (0, 4.3, 0.1, 1), (9, 5.65, 0.1, 1)], 0.1, 6)
    assert notes["kind"] == "sequence"
    assert notes["order_strength"] > 0.85


def test_one_late_member_is_an_order():
    pattern = [*chain(range(4), 0, 1), (4, 0.15, 1)]
    fields = [(unit, 0.02 + lag, 0.005, 1) for unit, lag, _ in pattern]
    assert named(plant(pattern, rate=0.5)[0], fields, 0.01, 0.25)["kind"] == "sequence"


def test_a_clear_order_of_all_units_is_no_shared_rate():
    pattern = chain(range(12), 0.015, 1)
    fields = [(unit, 0.02 + lag, 0.005, 1) for unit, lag, _ in pattern]
    trains = plant(pattern, n_units=12, rate=0.5)[0]
    assert named(trains, fields, 0.01, 0.25)["kind"] == "sequence"
