"""Each kernel of the search against its slow twin, on seeded random recordings."""

from dataclasses import replace
from itertools import combinations, permutations, product
from types import SimpleNamespace

import numpy as np
import pytest
import slow_search as slow
from compiled import callable_from_python
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from elephant_scc.core import lanes
from elephant_scc.core.ranges import cut_up
from elephant_scc.detect.description import sum_aligned
from elephant_scc.detect.significance import p_values as significance
from elephant_scc.detect.significance import population, surrogates
from elephant_scc.detect.significance.surrogates import list_runs, observed_sample
from elephant_scc.solver import boxes, correlograms, seeds, triples
from elephant_scc.solver.events import make_events
from elephant_scc.solver.likelihood import (
    bumps,
    occurrences,
    peaks,
    scope,
    starts,
    triggered,
)
from elephant_scc.solver.likelihood.placement import place
from elephant_scc.solver.likelihood.template import Template, make_filter
from elephant_scc.solver.thresholds import MIN_BACKGROUND, SEED_COST

N_UNITS, N_BINS, LENGTH = 9, 1500, 12
STRETCHES = np.array([[0, 400], [400, 905], [1000, 1500]])
FIELDS = [
    (1, -4.2, 0.5, 0.9),
    (3, -1.0, 0.8, 0.7),
    (4, 1.3, 0.4, 1.1),
    (1, 3.0, 0.6, 0.8),
    (7, 4.4, 0.5, 0.9),
]
MEMBERS = [1, 3, 4, 7]
ROUNDING = 0.002  # Nats.


@pytest.fixture(params=range(3), scope="module")
def case(request):
    rng = np.random.default_rng(request.param)
    counts = rng.poisson(rng.uniform(0.01, 0.06, (N_UNITS, 1)), (N_UNITS, N_BINS))
    for time in [*rng.integers(10, N_BINS - 10, 30), 401, 903]:
        for unit, lag, _, _ in FIELDS:
            counts[unit, time + round(lag)] += rng.random() < 0.85
    counts[0, 1:] += counts[0, :-1]  # A bursty unit.
    events = make_events(sparse.csr_matrix(counts), LENGTH, burst_gap=2)
    weights = sparse.csr_matrix((events.weight, events.bin, events.row_start), counts.shape)
    rates = events.slow_rate[:, np.arange(N_BINS) >> events.segment_shift] * events.gain
    mass = np.bincount(*np.transpose(FIELDS)[[0]].astype(int), np.transpose(FIELDS)[3], N_UNITS)
    left = np.maximum(1 - 0.02 * mass / weights.toarray().mean(1), MIN_BACKGROUND)
    template = Template(*map(np.array, zip(*FIELDS, strict=True)), 0.02, np.ones(len(FIELDS)))
    return SimpleNamespace(
        counts=counts,
        events=events,
        weights=weights.toarray().astype(float),
        rates=rates.astype(float),
        fields=[(unit, lag, width, mass / left[unit]) for unit, lag, width, mass in FIELDS],
        template=template,
        scope=scope.Scope(events, STRETCHES),
    )


def unseen(case, filter_, time, low, high):
    """The cost of the lags that lie outside an occurrence's stretch."""
    bins = time + np.arange(-filter_.reach, filter_.reach + 1)
    heights = slow.heights(case.fields, N_UNITS, 1.0, filter_.reach)[MEMBERS]
    return filter_.cost @ (heights[:, (bins < low) | (bins >= high)].sum(1) / heights.sum(1))


def member_evidence(case, filter_, stretch, rates=None):
    """Members x warps x times."""
    precision = np.zeros(N_UNITS)
    precision[MEMBERS] = filter_.precision
    rates = case.rates if rates is None else rates
    heights = [slow.heights(case.fields, N_UNITS, warp, filter_.reach) for warp in filter_.warps]
    tables = [slow.evidence(case.weights, rates, one, precision, *stretch) for one in heights]
    return np.stack(tables, axis=1)[MEMBERS]


def test_unit_summaries(case):
    events = case.events
    assert events.burst_share[0] < 0.5
    for unit, row in enumerate(case.weights):
        bins = np.flatnonzero(case.counts[unit])
        assert events.burst_share[unit] == pytest.approx(slow.burst_share(bins, 2))
        expected = slow.dispersion(row, events.widths, events.window)
        assert_allclose(events.dispersion[:, unit], expected, rtol=1e-4)
        own = slice(*events.row_start[unit : unit + 2])
        assert_allclose(events.background[own], case.rates[unit, bins], rtol=1e-6)
        assert events.mean_rate[unit] == pytest.approx(row.mean(), rel=1e-5)


def test_skipping_is_a_sorted_search():
    rng = np.random.default_rng(0)
    bins = np.sort(rng.integers(300, size=400)).astype(np.int32)
    skip_to = callable_from_python(lanes.skip_to)
    for low, high, bin_ in zip(
        *np.sort(rng.integers(401, size=(2, 500)), 0), range(-99, 401), strict=True
    ):
        assert skip_to(bins, low, high, bin_) == low + np.sum(bins[low:high] < bin_)


@pytest.mark.parametrize("slab", [1, 70, 10**6])
def test_listing_by_time(case, slab, monkeypatch):
    monkeypatch.setattr("elephant_scc.solver.events.EVENTS_A_SLAB", slab)
    events = make_events(sparse.csr_matrix(case.counts), LENGTH, burst_gap=2)
    assert_array_equal(events.key, np.flatnonzero(case.counts.T))
    assert_array_equal(np.diff(events.column_start), np.count_nonzero(case.counts, axis=0))
    assert_array_equal(events.column_weight, case.weights.T.ravel()[events.key])
    assert_array_equal(events.column_weight[events.place], events.weight)


@pytest.mark.parametrize("cells_at_once", [0, 1000], ids=["sparse", "dense"])
def test_correlograms_and_partners(case, cells_at_once, monkeypatch):
    monkeypatch.setattr(correlograms, "CELLS_AT_ONCE", cells_at_once)
    monkeypatch.setattr(correlograms, "EVENTS_A_TURN", 70)
    events, unit, parts = case.events, 3, [STRETCHES[::2], STRETCHES[1:2]]
    histograms, exposures = correlograms.count_pairs(events, np.arange(N_UNITS), parts)
    others = (np.arange(N_UNITS) != unit).astype(np.float32)
    for part, blocks in enumerate(parts):
        histogram, exposure = slow.correlograms(case.weights, unit, blocks, LENGTH)
        assert_allclose(histograms[unit, part], histogram, rtol=1e-5)
        assert_allclose(exposures[unit, part], exposure, rtol=1e-5)
        shape = slow.profile(histogram, exposure, others)
        pairs, excess, chance = seeds.rank_pairs(
            events, np.arange(N_UNITS), histograms, exposures, 1 - part
        )
        expected = histogram - np.outer(shape, histogram.sum(0))
        assert_allclose(excess[unit, LENGTH - 1 :], expected, atol=1e-3)
        assert_allclose(excess[:, LENGTH - 2 :: -1, unit].T, expected[1:], atol=1e-3)
        assert_allclose(chance[unit], histogram.mean(0), rtol=1e-5)
        scale = others / events.dispersion / events.dispersion[:, [unit]]
        best = [
            slow.best_box(row, shape, events.widths, factors, 0, LENGTH)
            for row, factors in zip(histogram.T, scale.T, strict=True)
        ]
        other = np.argmax([box[0] for box in best])
        first = np.array(next(one for one in pairs if one[1] == unit))
        assert_allclose(first[[0, 3, 4, 2]], [*best[other], other], rtol=1e-3)


def test_some_units_have_the_correlograms_that_they_have_among_all(case):
    some, parts = np.array([1, 3, 4, 8]), [STRETCHES]
    whole, exposures = correlograms.count_pairs(case.events, np.arange(N_UNITS), parts)
    own, own_exposures = correlograms.count_pairs(case.events, some, parts)
    assert_allclose(own, whole[some][..., some], rtol=1e-5)
    assert_allclose(own_exposures, exposures[some])


@pytest.mark.parametrize(("seed", "width"), [*product(range(3), [1, 3])])
def test_a_seed_takes_in_the_units_whose_lags_agree(seed, width):
    rng, lags = np.random.default_rng(seed), {2: 0, 5: 3, 7: -4, 0: 5, 11: 1}
    excess = rng.normal(0, 3, (14, 2 * LENGTH - 1, 14)).astype(np.float32)
    for one, other in permutations(lags, 2):
        excess[one, LENGTH - 1 + lags[other] - lags[one], other] += 14 * width
    chance, dispersion = rng.uniform(7, 11, (14, 14)).astype(np.float32), np.ones(14, np.float32)
    expected = slow.grown_seed(excess, chance, {2: 0, 5: 3}, width, LENGTH, SEED_COST)
    units, found, gain, _ = seeds.grow_seed(excess, chance, dispersion, (2, 5, 3, width), LENGTH, 9)
    assert dict(zip(units, found, strict=True)) == expected[0]
    assert gain == pytest.approx(expected[1], rel=1e-4)
    assert set(units) == set(lags)
    assert all(abs(lags[unit] - lag) <= width // 2 for unit, lag in expected[0].items())
    assert excess[2, LENGTH - 1 + 3, 5] == 0


def test_the_counted_units_are_the_quietest_that_the_budget_allows(case, monkeypatch):
    assert [list(units) for units in correlograms.unit_sets(case.events)] == [list(range(N_UNITS))]
    monkeypatch.setattr(correlograms, "MAX_CELLS", 16 * LENGTH)
    order = np.argsort(np.count_nonzero(case.weights, axis=1), kind="stable")
    quiet, busy = correlograms.unit_sets(case.events)
    assert [set(quiet), set(busy)] == [set(order[:4]), set(order[4:8])]
    monkeypatch.setattr(correlograms, "COST_AN_EVENT", 0)
    monkeypatch.setattr(correlograms, "COST_A_UNIT", 0)
    monkeypatch.setattr(correlograms, "LEAST_BUDGET", 10 * LENGTH * correlograms.COST_A_CELL)
    (units,) = correlograms.unit_sets(case.events)
    assert set(units) < set(quiet)


@pytest.mark.parametrize("seed", range(5))
def test_best_boxes(seed):
    rng = np.random.default_rng(seed)
    shape, widths = rng.uniform(1, 2, 40), np.array([1, 2, 3, 5, 8, 11])
    histogram = rng.poisson(3 * shape[:, None], (40, 20)).astype(np.float32)
    histogram[12 : 13 + 2 * seed, ::2] += rng.uniform(3, 9, 10)
    scale = rng.uniform(0.5, 1, (6, 20)).astype(np.float32)
    found = boxes.best_boxes(histogram, np.arange(20), shape, widths, scale, (5, 30), 0.0).T
    expected = [
        slow.best_box(histogram[:, u], shape, widths, scale[:, u], 5, 30) for u in range(20)
    ]
    assert found[:, 0].max() > 3
    assert_allclose(found, expected, atol=1e-3)
    some = np.flatnonzero(rng.random(20) < 0.6)
    clear = boxes.best_boxes(histogram, some, shape, widths, scale, (5, 30), 2.0).T
    is_wanted = np.isin(np.arange(20), some) & (found[:, 0] > 2)
    assert_allclose(clear, found * is_wanted[:, None], atol=1e-6)


@pytest.mark.parametrize(("seed", "width"), [*product(range(4), [1, 3])])
def test_a_pair_takes_in_who_fires_around_its_coincidences(seed, width):
    rng, lags = np.random.default_rng(seed), {2: 0, 5: 3, 7: -4, 0: 5, 11: 1}
    counts = rng.poisson(rng.uniform(0.01, 0.04, (14, 1)), (14, N_BINS))
    for time, (unit, lag) in product(rng.integers(10, N_BINS - 10, 24), lags.items()):
        counts[unit, time + lag] += rng.random() < 0.7
    events = make_events(sparse.csr_matrix(counts), LENGTH)
    units, found, gain = triples.grow_pair(events, STRETCHES, (2, 5, 3, width), 9.0, LENGTH)
    dispersion = events.dispersion[events.widths.size // 2]
    usual = events.mean_rate, dispersion
    expected = slow.grown_pair(np.sqrt(counts), STRETCHES, (2, 5, 3, width), 9.0, LENGTH, *usual)
    assert (units.tolist(), found.tolist()) == expected[:2]
    assert gain == pytest.approx(expected[2], rel=1e-3)
    assert units.size > 3
    assert all(abs(lags[unit] - lag) <= 1 for unit, lag in zip(units, found, strict=True))


def test_a_pair_sees_nothing_outside_its_blocks(case):
    inside = np.zeros(N_BINS, bool)
    inside[:400] = inside[1000:] = True
    other = np.where(inside, case.counts, np.roll(case.counts, 1, axis=0))
    same = {name: getattr(case.events, name) for name in ("mean_rate", "dispersion")}
    one, two = (
        triples.grow_pair(
            make_events(sparse.csr_matrix(counts), LENGTH)._replace(**same),
            *(STRETCHES[::2].copy(), (3, 4, 2, 1), 12.0, LENGTH),
        )
        for counts in (case.counts, other)
    )
    assert one[2] == two[2] > 0
    assert_array_equal(one[:2], two[:2])


@pytest.mark.parametrize("max_warp", [0.0, 0.3])
def test_peaks_of_the_score(case, max_warp):
    filter_ = make_filter(case.events, replace(case.template, max_warp=max_warp))
    for height, warp in zip(filter_.height, filter_.warps, strict=True):
        expected = slow.heights(case.fields, N_UNITS, warp, filter_.reach)[MEMBERS]
        assert_allclose(height[:, ::-1], expected, 1e-5)
    found, score = peaks.find_peaks(case.scope.rows(), filter_, STRETCHES, 3.0, 97)
    time, home, _ = found.T
    for index, (low, high) in enumerate(STRETCHES):
        best = member_evidence(case, filter_, (low, high)).sum(0).max(0)
        best[low:high] += [unseen(case, filter_, t, low, high) for t in range(low, high)]
        mine = time[home == index]
        assert_allclose(score[home == index], best[mine], atol=ROUNDING)
        clear = [low + t for t in slow.peaks(best[low:high], filter_.radius) if best[low + t] > 4]
        assert len(clear) >= 3
        assert np.abs(np.subtract.outer(clear, mine)).min(1).max() <= 1
        assert np.diff(mine).min() > filter_.radius


@pytest.mark.parametrize("max_warp", [0.0, 0.3])
def test_odds_with_and_without_each_member(case, max_warp):
    filter_ = make_filter(case.events, replace(case.template, max_warp=max_warp))
    listed, score = peaks.find_peaks(case.scope.rows(), filter_, STRETCHES, 1.0, N_BINS)
    (time, home, warp), score = listed.T, score - filter_.cost.sum()
    found = occurrences.find_occurrences(case.scope, filter_)
    reach, radius, checked = filter_.reach, filter_.radius, 0
    for k in np.flatnonzero((found.time > 40) & (found.time < N_BINS - 40))[::3]:
        peak = time.tolist().index(found.time[k])
        rates = np.pad(case.rates, ((0, 0), (reach, reach)))
        stronger = (score > max(score[peak], filter_.threshold)) & (home == home[peak])
        for rival in np.flatnonzero(stronger):
            height = filter_.height[warp[rival], :, ::-1]
            rates[MEMBERS, time[rival] : time[rival] + 2 * reach + 1] += height
        low, high = np.clip([time[peak] - 30, time[peak] + 30], *STRETCHES[home[peak]])
        parts = member_evidence(case, filter_, (low, high), rates[:, reach:-reach])
        near = parts[:, :, time[peak] - radius : time[peak] + radius + 1]
        best, shift = np.unravel_index(near.sum(0).argmax(), near.shape[1:])
        extra, start = np.zeros_like(rates[MEMBERS]), time[peak] + shift - radius
        extra[:, start : start + 2 * reach + 1] = filter_.height[best, :, ::-1]
        share = (extra / (extra + rates[MEMBERS] + 1e-30))[:, reach + low : reach + high]
        explained = filter_.precision @ (share * case.weights[MEMBERS, low:high]).sum(1)
        prior = filter_.cost, filter_.threshold, filter_.amplitude_shape
        hidden = unseen(case, filter_, time[peak], *STRETCHES[home[peak]])
        whole, each = slow.odds(near, explained, *prior, hidden)
        assert found.odds[k] == pytest.approx(whole, abs=ROUNDING)
        supported = np.isfinite(found.odds_without[k])
        assert_allclose(found.odds_without[k, supported], each[supported], atol=2 * ROUNDING)
        checked += supported.sum()
    assert checked > 10


def test_listed_peaks():
    values, listed = (
        np.random.default_rng(0).integers(9, size=300).astype(np.float32),
        np.empty(300, int),
    )
    padded = np.pad(values, 24, constant_values=9)
    count = callable_from_python(peaks.list_peaks)(listed, padded, 24, 300, 6.0, 3)
    assert listed[:count].tolist() == [t for t in slow.peaks(values, 3) if values[t] > 6]


def test_one_unit_alone_sets_off_nothing(case):
    counts = np.zeros((N_UNITS, N_BINS))
    counts[1, 96::100] = counts[1, 103::100] = 9
    events = make_events(sparse.csr_matrix(counts), LENGTH)
    assert place(scope.Scope(events, STRETCHES), case.template).found.time.size == 0


@pytest.mark.parametrize("max_warp", [0.0, 0.3])
def test_triggered_histograms(case, max_warp):
    filter_, reach = (
        make_filter(case.events, replace(case.template, max_warp=max_warp)),
        case.events.surround,
    )
    found = occurrences.find_occurrences(case.scope, filter_)
    summed, limits = (
        triggered.trigger(case.scope, filter_, found),
        STRETCHES[found.stretch],
    )
    seen = found.probability * (found.odds > 1 - filter_.floor)
    around = limits, found.time, filter_.warps[found.warp], seen, reach
    expected = slow.windows(case.weights, *around)
    assert_allclose(summed.exposure, slow.windows(np.ones((1, N_BINS)), *around)[:, 0], 1e-6)
    for member, unit in enumerate(MEMBERS):
        time, warp, odds = (table[:, member] for table in found[-3:])
        chance = np.where(odds >= 1 - filter_.floor, 1 / (1 + np.exp(-odds)), 0)
        own = slow.windows(case.weights, limits, time, filter_.warps[warp], chance, reach)
        expected[:, unit] = own[:, unit]
        assert summed.total[unit] == pytest.approx(chance.sum(), rel=1e-4)
    assert_allclose(summed.histogram, expected, atol=3e-3)


def test_claims(case):
    _, filter_, found, claims = place(case.scope, case.template)
    expected = {}
    for k, (time, (low, high)) in enumerate(zip(found.time, STRETCHES[found.stretch], strict=True)):
        for member, column in zip(*np.nonzero(filter_.height[0]), strict=True):
            unit, bin_ = MEMBERS[member], time - column + filter_.reach
            if low <= bin_ < high and case.counts[unit, bin_]:
                height = found.amplitude[k] * filter_.height[0, member, column]
                expected[k, member, bin_] = height / (height + case.rates[unit, bin_])
    keys = zip(claims.occurrence, claims.member, case.events.bin[claims.event], strict=True)
    assert dict(zip(keys, claims.share, strict=True)) == pytest.approx(expected)


def test_expecting_a_motif_takes_it_out_of_the_weights_and_can_be_undone(case):
    own, events = scope.Scope(case.events, STRETCHES), case.events
    placement = place(own, case.template)
    placement.expect_in(own)
    heights = placement.found.probability[placement.claims.occurrence] * placement.claims.height
    rate = events.background + np.bincount(placement.claims.event, heights, events.bin.size)
    assert_allclose(own.column_weight[events.place], events.weight * events.background / rate, 1e-5)
    assert own.column_weight.sum() < 0.9 * events.column_weight.sum()
    placement.expect_in(own, -1)
    assert_allclose(own.column_weight, events.column_weight, rtol=1e-3)


@pytest.mark.parametrize("max_warp", [0.0, 0.3])
def test_counts_under_a_placement(case, max_warp):
    found, events = place(case.scope, replace(case.template, max_warp=max_warp)).found, case.events
    counts = sparse.csr_matrix(case.counts, dtype=np.int32).data
    around = found.time, found.mean_warp, found.probability, -5, LENGTH
    rows = (slice(*events.row_start[unit : unit + 2]) for unit in MEMBERS)
    sums = [sum_aligned(events.bin[row], counts[row], found, *around[2:]) for row in rows]
    assert_allclose(sums, slow.aligned(case.counts[MEMBERS], *around))


@pytest.mark.parametrize("centres", [[33.3], [30.0, 41.0], [27.0, 30.0, 33.0]])
def test_fields_are_the_bumps_of_the_histogram(case, centres):
    widths, lags = case.events.widths, np.arange(73)
    row = 4 + sum(90 * np.exp(-(((lags - centre) / 0.5) ** 2) / 2) for centre in centres)
    flat, scale = np.ones(lags.size), np.ones((1, widths.size))
    found = bumps.extract_fields(row[None].copy(), flat, scale, widths, LENGTH, 3.0, 10.0)
    assert_allclose(np.sort(found[:, 1]), centres, atol=0.1)
    assert_allclose(found[:, 3].sum(), (row - 4).sum(), rtol=0.15)
    sums, start = np.pad(np.cumsum([row, flat], axis=1), ((0, 0), (1, 0))), round(centres[0]) - 1
    fitted = callable_from_python(bumps.fit_bump)(row, flat, sums, start, start + 3, 3.0)
    assert_allclose(fitted, slow.bump(row, flat, start, 3, 3.0), rtol=1e-3)
    best_box = callable_from_python(bumps.best_box)
    evidence, first, stop = best_box(sums, widths, scale[0], (0, 73), (24, 49))
    assert_allclose(
        (evidence, first, stop - first), slow.best_box(row, flat, widths, scale[0], 24, 49)
    )


def test_windows_are_listed_and_compared(case):
    limits = np.arange(0, 1400, 50)[:, None] + [0, LENGTH]
    listed = starts.list_window_events(case.scope, limits, np.ones(N_UNITS, bool))
    window, unit, offset, weight = listed
    found = starts.compare_windows(
        (window, unit, offset, 2.0 * weight.astype(float)), len(limits), LENGTH, 1
    )
    dense = 2 * np.minimum(case.weights, 1)
    for one, other in combinations(range(len(limits)), 2):
        z, _ = slow.resemblance(*(dense[:, slice(*limits[k])] for k in (one, other)), 1)
        assert found[0][one, other] == pytest.approx(z, abs=1e-4)
    assert found[0].max() > 1


def test_block_statistics(case):
    events, filter_ = case.events, make_filter(case.events, case.template)._replace(threshold=6.0)
    sample, expected = observed_sample(events, filter_.units, STRETCHES), []
    for low, high in STRETCHES:
        score = member_evidence(case, filter_, (low, high)).sum(0)[0, low:high]
        tops = score[slow.peaks(score, filter_.radius)]
        expected.append(np.logaddexp(0, tops[tops > 3] - 6).sum())
    background = events.slow_rate, events.gain, events.group, events.segment_shift
    (found,) = significance.block_statistics(tuple(sample), background, [filter_], STRETCHES)
    assert_allclose(found, expected, rtol=1e-3)


def test_a_sample_and_its_rotation(case):
    sample = observed_sample(case.events, np.array(MEMBERS), STRETCHES)
    firsts, homes = list_runs(sample.row_start, sample.bin, STRETCHES)
    shifts = np.random.default_rng(0).integers(-600, 600, homes.size)
    surrogates.rotate(
        moved := np.empty_like(sample.bin), sample.bin, firsts, STRETCHES[homes], shifts
    )
    expected = np.zeros_like(case.weights)
    for (unit, (low, high)), shift in zip(product(MEMBERS, STRETCHES), shifts, strict=True):
        expected[unit, low:high] = np.roll(case.weights[unit, low:high], shift)
    found = sparse.csr_matrix((sample.weight, moved, sample.row_start), expected.shape)
    assert_array_equal(found.toarray(), expected)


@pytest.mark.parametrize("length", [LENGTH, 150])
def test_dealing(case, length):
    events, windows, group = case.events, cut_up(STRETCHES, length)[0], np.arange(N_UNITS) % 2
    recording = SimpleNamespace(counts=sparse.csr_matrix(case.counts), is_signal=False)
    grouped = events._replace(group=group, gain=np.ones((2, N_BINS)))
    totals = population.PopulationShuffle(recording, grouped).totals
    assert_array_equal(totals, [case.counts[::2].sum(0), case.counts[1::2].sum(0)])
    hands = product([0, *MEMBERS], enumerate(windows))
    runs = np.array([(u, k, case.counts[u, slice(*window)].sum()) for u, (k, window) in hands])
    chance = np.random.default_rng(0).random(runs[:, 2].sum(), np.float32)
    weighing = np.zeros(N_UNITS), np.ones(N_UNITS), np.ones(N_UNITS), 0
    pools = population.lay_out_pool(totals, windows)
    row_start, bins, weights = population.deal(runs, *pools, windows, group, chance, weighing)
    found = sparse.csr_matrix((weights**2, bins, row_start), case.counts.shape).toarray()
    assert_allclose(found, slow.dealt(case.counts, runs, windows, group, chance), atol=1e-5)
