import neo
import numpy as np
import pytest
import quantities as pq
from scipy import sparse

import elephant_scc as scc
from elephant_scc.detect.recurrence import bend, recurrence, shuffle_units
from elephant_scc.evaluation import association_matrix, motif_similarity, simulate_paper
from elephant_scc.solver.paper.coding import list_entries


def as_trains(matrix):
    stop = matrix.shape[1] * 10
    return [
        neo.SpikeTrain(np.flatnonzero(row) * 10.0 + 5, stop, "ms", unit_id=f"u{unit}")
        for unit, row in enumerate(matrix)
    ]


def test_ten_synchronous_motifs_are_stable():
    truth = simulate_paper(1, n_motifs=10, n_members=5, seed=0)
    stability = scc.assess_stability(truth.matrix, 12, 1)
    assert np.sum(stability.associated != (association_matrix(truth.motifs) > 0)) // 2 <= 5
    matches = motif_similarity(stability.motifs, truth.motifs).argmax(axis=1)
    assert stability.recurrence[matches].min() >= 0.8


def test_what_one_start_finds_in_noise_does_not_count():
    stability = scc.assess_stability(simulate_paper(n_motifs=0, seed=0).matrix, 5, 7)
    assert not stability.associated.any()
    assert np.all(stability.recurrence < 0.5)
    assert "0 associated pairs" in repr(stability)


def test_spike_trains_give_what_their_matrix_gives():
    matrix = simulate_paper(7, seed=0).matrix
    expected = scc.assess_stability(sparse.csr_matrix(matrix), 4, 7, n_starts=3)
    found = scc.assess_stability(as_trains(matrix), 4, 0.07 * pq.s, bin_size=10 * pq.ms, n_starts=3)
    assert found.associated.any()
    assert found.unit_ids[:2] == ("u0", "u1")
    np.testing.assert_array_equal(found.association, expected.association)
    np.testing.assert_array_equal(found.shuffled_association, expected.shuffled_association)


def test_no_motif_is_made_of_the_ends_of_two_trials():
    trial = np.zeros((8, 60))
    trial[:4, -1] = trial[4:, 0] = 1
    options = {"bin_size": 10 * pq.ms, "n_starts": 3, "seed": 0}
    joined = scc.assess_stability(as_trains(np.tile(trial, 30)), 3, 40 * pq.ms, **options)
    apart = scc.assess_stability([as_trains(trial) for _ in range(30)], 3, 40 * pq.ms, **options)
    assert joined.associated[:4, 4:].all()
    assert not apart.association[:4, 4:].any()
    assert apart.associated[0, 1]


def test_the_shuffle_keeps_each_units_values_in_each_stretch():
    rng = np.random.default_rng(0)
    matrix = np.tile(rng.poisson(0.5, 60), (4, 1))
    entries = shuffle_units(list_entries(sparse.csr_matrix(matrix), [0, 20, 60]), rng)
    shuffled = sparse.coo_matrix((entries.value, (entries.unit, entries.time)), (4, 60)).toarray()
    assert np.all(np.diff(entries.time) >= 0)
    assert len(np.unique(shuffled, axis=0)) == 4
    for part in (slice(0, 20), slice(20, 60)):
        np.testing.assert_array_equal(np.sort(shuffled[:, part]), np.sort(matrix[:, part]))


@pytest.mark.parametrize(
    ("values", "expected"), [([0, 0, 1, 2, 3, 4, 20, 40], 20), ([0, 0], 0), ([0, 9, 10], 10)]
)
def test_the_threshold_lies_just_after_the_bend(values, expected):
    assert bend(np.array(values, float)) == expected


def test_recurrence_ignores_order_shift_and_scale():
    motifs = np.zeros((2, 4, 5))
    motifs[0, [0, 1], [0, 2]] = motifs[1, [2, 3], [0, 1]] = 1
    fits = [motifs, 3 * np.roll(motifs[::-1], 2, axis=2), motifs[:1], 0 * motifs]
    assert recurrence(motifs, fits).tolist() == [0.75, 0.5]


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (np.eye(9), {"motif_length": 3, "bin_size": 1 * pq.s}, TypeError, "plain matrix"),
        (np.eye(9), {"motif_length": 3, "n_starts": 1}, ValueError, "n_starts"),
        (np.eye(9), {"motif_length": 3, "n_starts": 10**9}, ValueError, "Lower n_starts"),
        (sparse.eye(6000), {"motif_length": 3}, ValueError, "5,000"),
        (as_trains(np.eye(9)), {"motif_length": 3, "bin_size": 10 * pq.ms}, TypeError, "Quantity"),
        (
            as_trains(np.eye(9)),
            {"motif_length": pq.ms, "bin_size": 9 * pq.ms},
            ValueError,
            "one bin",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, error, message):
    with pytest.raises(error, match=message):
        scc.assess_stability(data, 2, **options)
