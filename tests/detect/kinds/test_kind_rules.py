"""The rules that name a motif, each on input that can be checked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from made_up import make_motif

from elephant_scc.detect.kinds.naming import as_applied
from elephant_scc.detect.kinds.rules import Measures, kind_of

PLAIN = Measures(
    population_p_value=0.01,
    population_share=0.1,
    left_without_exact=1.0,
    order_p_value=0.5,
    order_strength=0.0,
    spread=0.01,
    step=0.0,
)
ORDERED = {"order_p_value": 0.001, "order_strength": 0.8}


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({}, "synchrony"),
        ({"spread": 0.05}, "synchrony"),
        ({"spread": 0.06}, "comodulation"),
        ({"spread": 0.9, "step": 0.5}, "synchrony"),
        ({"spread": 1.1, "step": 0.5}, "comodulation"),
        ({"spread": 0.04, "step": 0.001}, "synchrony"),
        (ORDERED, "sequence"),
        ({**ORDERED, "spread": 5.0}, "sequence"),
        ({**ORDERED, "spread": 0.3, "step": 0.5}, "synchrony"),
        ({**ORDERED, "spread": 0.7, "step": 0.5}, "sequence"),
        ({"order_p_value": 0.05, "order_strength": 0.2}, "sequence"),
        ({"order_p_value": 0.06, "order_strength": 0.9}, "synchrony"),
        ({"order_p_value": 1e-12, "order_strength": 0.15}, "synchrony"),
        ({"order_p_value": 1e-12, "order_strength": 0.15, "spread": 0.2}, "comodulation"),
        ({"population_share": 0.7}, "synchrony"),
        ({"population_share": 0.8}, "population"),
        ({"population_share": 0.3, "population_p_value": 0.06}, "population"),
        ({"population_share": 0.2, "population_p_value": 0.06}, "synchrony"),
        ({**ORDERED, "population_share": 0.8}, "population"),
        ({"left_without_exact": 0.15}, "synchrony"),
        ({"left_without_exact": 0.05}, "artefact"),
        ({**ORDERED, "left_without_exact": 0.05}, "artefact"),
        ({"left_without_exact": 0.05, "population_share": 0.8}, "population"),
    ],
)
def test_the_kind_follows_from_the_measures(changes, kind):
    assert kind_of(PLAIN._replace(**changes), alpha=0.05) == kind


def applied(learned=(), tested=(), measured=()):
    """A sequence that the new data alone would call synchrony, with these changes at each step."""
    old = make_motif(np.random.default_rng(0), 8, kind="sequence", order_strength=0.8)
    old = replace(old, **dict(learned))
    new = replace(old, **{"population_share": 0.9, "population_event": True, **dict(tested)})
    anew = {"kind": "synchrony", "order_strength": 0.1, "population_share": 0.2, "caution": ""}
    return as_applied(
        old, new, replace(new, **{**anew, "population_event": False, **dict(measured)})
    )


def test_an_applied_motif_keeps_its_kind_and_takes_the_new_share():
    motif = applied()
    assert (motif.kind, motif.order_strength, motif.population_share) == ("sequence", 0.8, 0.2)
    assert not motif.population_event


def test_an_applied_motif_is_renamed_if_the_shared_rate_explains_it_or_its_file_was_old():
    assert applied(measured={"kind": "population", "population_event": True}).kind == "population"
    old = applied(learned={"caution": "unknown"})
    assert (old.kind, old.caution) == ("synchrony", "")


def test_an_applied_motif_keeps_a_caution_from_either_data():
    assert applied(learned={"caution": "Then."}).caution == "Then."
    assert applied(measured={"caution": "Now."}).caution == "Now."


def test_nothing_is_measured_of_an_applied_motif_that_is_absent():
    motif = applied({"caution": "unknown"}, {"significant": False}, {"caution": "Now."})
    assert (motif.kind, motif.caution, motif.population_event) == ("sequence", "unknown", False)
