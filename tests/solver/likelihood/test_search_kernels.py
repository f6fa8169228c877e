"""Each kernel of the search against its slow twin, on seeded random recordings."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
import slow_search as slow
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from elephant_scc.core.ranges import cut
from elephant_scc.solver import boxes, listing, seeds
from elephant_scc.solver.events import LEVELS_PER_NAT, first_event, make_events, sum_segments
from elephant_scc.solver.likelihood import fields, occurrences, peaks, readout, scope, triggered
from elephant_scc.solver.likelihood.placement import place
from elephant_scc.solver.likelihood.template import Template, make_filter
from elephant_scc.statistics import significance, surrogates
from elephant_scc.statistics.sample import list_runs, observed_sample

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
ROUNDING = 0.15  # Nats: rates and heights are rounded to levels.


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
    level = events.rate_level[:, np.arange(N_BINS) >> events.segment_shift] + events.gain_level
    template = Template(*map(np.array, zip(*FIELDS, strict=True)), 0.02, np.ones(len(FIELDS)))
    return SimpleNamespace(
        counts=counts,
        events=events,
        weights=weights.toarray().astype(float),
        rates=np.exp(level / LEVELS_PER_NAT),
        template=template,
        scope=scope.Scope(events, STRETCHES),
    )


def member_evidence(case, filter_, stretch, rates=None):
    """Members x warps x times."""
    trust = np.zeros(N_UNITS)
    trust[MEMBERS] = filter_.trust
    rates = case.rates if rates is None else rates
    heights = [slow.heights(FIELDS, N_UNITS, warp, filter_.reach) for warp in filter_.warps]
    tables = [slow.evidence(case.weights, rates, one, trust, *stretch) for one in heights]
    return np.stack(tables, axis=1)[MEMBERS]


def test_unit_summaries(case):
    events = case.events
    assert events.burst_share[0] < 0.5
    for unit, row in enumerate(case.weights):
        bins = np.flatnonzero(case.counts[unit])
        assert events.burst_share[unit] == pytest.approx(slow.burst_share(bins, 2))
        expected = slow.dispersion(row, events.widths, events.window)
        assert_allclose(events.dispersion[:, unit], expected, rtol=1e-4)
        assert first_event(events, unit, 700) == events.row_start[unit] + np.sum(bins < 700)
        sums = sum_segments(bins.astype(np.int32), row[bins].astype(np.float32), 9, N_BINS)
        assert_allclose(sums, np.add.reduceat(row, [0, 512, 1024]))


def test_skipping_is_a_sorted_search():
    rng = np.random.default_rng(0)
    bins = np.sort(rng.integers(300, size=400)).astype(np.int32)
    for low, high, bin_ in zip(
        *np.sort(rng.integers(401, size=(2, 500)), 0), range(-99, 401), strict=True
    ):
        assert listing.skip_to(bins, low, high, bin_) == low + np.sum(bins[low:high] < bin_)


@pytest.mark.parametrize("slab", [1, 70, 10**6])
def test_listing_by_time(case, slab, monkeypatch):
    monkeypatch.setattr(listing, "EVENTS_A_SLAB", slab)
    events = make_events(sparse.csr_matrix(case.counts), LENGTH, burst_gap=2)
    assert_array_equal(events.key, np.flatnonzero(case.counts.T))
    assert_array_equal(np.diff(events.column_start), np.count_nonzero(case.counts, axis=0))
    assert_array_equal(events.column_weight, case.weights.T.ravel()[events.key])
    assert_array_equal(events.column_weight[events.place], events.weight)
    assert_allclose(events.column_total, case.weights.sum(0), rtol=1e-6)


def test_correlograms_and_partners(case):
    events, fold, unit = case.events, np.array([0, 1, 0]), 3
    histograms, exposures = np.zeros((2, 2, LENGTH, N_UNITS), np.float32), np.zeros((2, 2, LENGTH))
    for part in range(2):
        blocks = STRETCHES[fold == part]
        seeds.correlate(histograms, exposures, part, events, np.array([0, unit]), blocks, 130)
    histograms, exposures = histograms[1], exposures[1]
    partners = seeds.best_partners(events, unit, histograms, exposures)
    others = (np.arange(N_UNITS) != unit).astype(np.float32)
    for part in range(2):
        histogram, exposure = slow.correlograms(case.weights, unit, STRETCHES[fold == part], LENGTH)
        assert_allclose(histograms[part], histogram, rtol=1e-5)
        assert_allclose(exposures[part], exposure, rtol=1e-5)
        shape = slow.profile(histogram, exposure, others)
        assert_allclose(boxes.expected_profile(histograms[part], exposure, others), shape, 1e-4)
        scale = others / events.dispersion / events.dispersion[:, [unit]]
        best = [
            slow.best_box(row, shape, events.widths, factors, 0, LENGTH)
            for row, factors in zip(histogram.T, scale.T, strict=True)
        ]
        other = np.argmax([box[0] for box in best])
        assert_allclose(partners[1 - part, 0, [0, 3, 4, 2]], [*best[other], other], rtol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_best_boxes(seed):
    rng = np.random.default_rng(seed)
    shape, widths = rng.uniform(1, 2, 40), np.array([1, 2, 3, 5, 8, 11])
    histogram = rng.poisson(3 * shape[:, None], (40, 20)).astype(np.float32)
    histogram[12 : 13 + 2 * seed, ::2] += rng.uniform(3, 9, 10)
    scale = rng.uniform(0.5, 1, (6, 20)).astype(np.float32)
    found = np.transpose(boxes.best_boxes(histogram, shape, widths, scale, 5, 30))
    expected = [
        slow.best_box(histogram[:, u], shape, widths, scale[:, u], 5, 30) for u in range(20)
    ]
    assert found[:, 0].max() > 3
    assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("max_warp", [0.0, 0.3])
def test_peaks_of_the_score(case, max_warp):
    filter_ = make_filter(case.events, case.template, max_warp)
    for height, warp in zip(filter_.height, filter_.warps, strict=True):
        assert_allclose(height, slow.heights(FIELDS, N_UNITS, warp, filter_.reach)[MEMBERS], 1e-5)
    time, home, _, score = peaks.find_peaks(case.events, filter_, STRETCHES, 0, N_BINS, 97)
    for index, (low, high) in enumerate(STRETCHES):
        best = member_evidence(case, filter_, (low, high)).sum(0).max(0) - filter_.cost.sum()
        mine = time[home == index]
        assert_allclose(score[home == index], best[mine], atol=ROUNDING)
        clear = [low + t for t in slow.peaks(best[low:high], filter_.radius) if best[low + t] > 2]
        assert len(clear) >= 3
        assert np.abs(np.subtract.outer(clear, mine)).min(1).max() <= 1
        assert np.diff(mine).min() > filter_.radius


@pytest.mark.parametrize("max_warp", [0.0, 0.3])
def test_odds_with_and_without_each_member(case, max_warp):
    filter_ = make_filter(case.events, case.template, max_warp)
    time, home, warp, score = peaks.find_peaks(case.events, filter_, STRETCHES, 0, N_BINS, N_BINS)
    found, without = occurrences.find_occurrences(case.scope, filter_)
    reach, radius, checked = filter_.reach, filter_.radius, 0
    for k in np.flatnonzero((found.time > 30) & (found.time < N_BINS - 30))[::3]:
        peak = time.tolist().index(found.time[k])
        rates = np.pad(case.rates, ((0, 0), (reach, reach)))
        stronger = (score > max(score[peak], filter_.threshold)) & (home == home[peak])
        for rival in np.flatnonzero(stronger):
            rates[MEMBERS, time[rival] : time[rival] + 2 * reach + 1] += filter_.height[warp[rival]]
        low, high = np.clip([time[peak] - 30, time[peak] + 30], *STRETCHES[home[peak]])
        parts = member_evidence(case, filter_, (low, high), rates[:, reach:-reach])
        near = parts[:, :, time[peak] - radius : time[peak] + radius + 1]
        whole, each = slow.odds(near, filter_.cost, filter_.threshold)
        assert found.odds[k] == pytest.approx(whole, abs=ROUNDING)
        supported = np.isfinite(without.odds[k])
        assert_allclose(without.odds[k, supported], each[supported], atol=2 * ROUNDING)
        checked += supported.sum()
    assert checked > 10


def test_listed_peaks():
    values, listed = (
        np.random.default_rng(0).integers(9, size=300).astype(np.float32),
        np.empty(300, int),
    )
    count = peaks.list_peaks(listed, values, np.float32(6), 3)
    assert listed[:count].tolist() == [t for t in slow.peaks(values, 3) if values[t] > 6]


def test_one_unit_alone_sets_off_nothing(case):
    counts = np.zeros((N_UNITS, N_BINS))
    counts[1, 96::100] = counts[1, 103::100] = 9
    events = make_events(sparse.csr_matrix(counts), LENGTH)
    assert place(scope.Scope(events, STRETCHES), case.template).found.time.size == 0


@pytest.mark.parametrize("max_warp", [0.0, 0.3])
def test_triggered_histograms(case, max_warp):
    filter_, reach = make_filter(case.events, case.template, max_warp), case.events.surround
    found, without = occurrences.find_occurrences(case.scope, filter_)
    summed, limits = (
        triggered.trigger(case.scope, filter_, found, without),
        STRETCHES[found.stretch],
    )
    around = limits, found.time, filter_.warps[found.warp], found.probability, reach
    expected = slow.windows(case.weights, *around)
    assert_allclose(summed.exposure, slow.windows(np.ones((1, N_BINS)), *around)[:, 0], 1e-6)
    for member, unit in enumerate(MEMBERS):
        time, warp, odds = (table[:, member] for table in without)
        chance = np.where(odds >= 1 - peaks.FLOOR, 1 / (1 + np.exp(-odds)), 0)
        own = slow.windows(case.weights, limits, time, filter_.warps[warp], chance, reach)
        expected[:, unit] = own[:, unit]
        assert summed.total[unit] == pytest.approx(chance.sum(), rel=1e-5)
    assert_allclose(summed.histogram, expected, atol=1e-3)


def test_claims(case):
    filter_, found, claims = place(case.scope, case.template)
    expected = {}
    for k, (time, (low, high)) in enumerate(zip(found.time, STRETCHES[found.stretch], strict=True)):
        for member, column in zip(*np.nonzero(filter_.height[0]), strict=True):
            unit, bin_ = MEMBERS[member], time + column - filter_.reach
            if low <= bin_ < high and case.counts[unit, bin_]:
                height = filter_.height[0, member, column]
                expected[k, member, bin_] = height / (height + case.rates[unit, bin_])
    keys = zip(claims.occurrence, claims.member, case.events.bin[claims.event], strict=True)
    assert dict(zip(keys, claims.share, strict=True)) == pytest.approx(expected)


def test_restoring_undoes_removal(case):
    residual, placements = case.scope.copy(), []
    for _ in range(2):
        placements.append(place(residual, case.template))
        placements[-1].remove_from(residual.events)
    assert residual.events.column_weight.sum() < 0.9 * case.events.column_weight.sum()
    for placement in reversed(placements):
        placement.restore_to(residual.events)
    assert_array_equal(residual.events.weight, case.events.weight)
    assert_array_equal(residual.events.column_weight, case.events.column_weight)


@pytest.mark.parametrize("max_warp", [0.0, 0.3])
def test_counts_under_a_placement(case, max_warp):
    filter_, found, claims = place(case.scope, case.template, max_warp)
    counts, amplitude = sparse.csr_matrix(case.counts, dtype=np.int32).data, found.probability
    sums = readout.sum_aligned(case.events, counts, filter_.units, found, amplitude, -5, LENGTH)
    around = found.time, found.mean_warp, amplitude
    assert_allclose(sums, slow.aligned(case.counts[MEMBERS], *around, -5, LENGTH))
    listed = readout.list_claimed_spikes(case.events, counts, filter_.units, claims)
    expected = slow.claimed_spikes(case.counts[MEMBERS], claims, case.events.bin[claims.event])
    assert len(set(claims.event)) < claims.event.size
    assert list(zip(*listed, strict=True)) == expected


@pytest.mark.parametrize("centres", [[33.3], [30.0, 41.0], [27.0, 30.0, 33.0]])
def test_fields_are_the_bumps_of_the_histogram(case, centres):
    events, lags = case.events, np.arange(2 * case.events.surround + 1)
    row = 4 + sum(90 * np.exp(-(((lags - centre) / 0.5) ** 2) / 2) for centre in centres)
    histogram, ones = np.tile(row, (N_UNITS, 1)).T.astype(np.float32), np.ones(N_UNITS)
    summed = triggered.Triggered(histogram.copy(), np.ones(lags.size), ones, ones)
    found = fields.extract_fields(events, summed, np.array([2]), 10.0)
    assert_allclose(np.sort(found[:, 1]), centres, atol=0.1)
    assert_allclose(found[:, 3].sum(), (row - 4).sum(), rtol=0.15)
    box = round(centres[0]) - 1, 3, 3.0
    fitted = fields.fit_bump(row, summed.exposure, *box)
    assert_allclose(fitted, slow.bump(row, summed.exposure, *box), rtol=1e-3)


def test_block_statistics(case):
    filter_ = make_filter(case.events, case.template)
    sample = observed_sample(case.events, filter_.units, STRETCHES)
    hinge, expected = filter_.cost.sum() + filter_.threshold - significance.HINGE, []
    for low, high in STRETCHES:
        score = member_evidence(case, filter_, (low, high)).sum(0)[0, low:high]
        tops = score[slow.peaks(score, filter_.radius)]
        expected.append(np.logaddexp(0, tops[tops > hinge / 2] - hinge).sum())
    found = significance.block_statistics(case.events, filter_, sample, STRETCHES)
    assert_allclose(found, expected, rtol=0.02)


def test_a_sample_and_its_rotation(case):
    sample = observed_sample(case.events, np.array(MEMBERS), STRETCHES)
    starts, homes = list_runs(sample, STRETCHES)
    shifts = np.random.default_rng(0).integers(-600, 600, homes.size)
    moved = surrogates.rotate(sample.bin, starts, STRETCHES[homes], shifts)
    expected = np.zeros_like(case.weights)
    for (unit, (low, high)), shift in zip(product(MEMBERS, STRETCHES), shifts, strict=True):
        expected[unit, low:high] = np.roll(case.weights[unit, low:high], shift)
    found = sparse.csr_matrix((sample.weight, moved, sample.row_start), expected.shape)
    assert_array_equal(found.toarray(), expected)


@pytest.mark.parametrize("step", [1, 7, 1000])
def test_dealing(case, step):
    rng, windows = np.random.default_rng(0), cut(STRETCHES, LENGTH)[0]
    sample = observed_sample(case.events, np.array([0, *MEMBERS]), STRETCHES)
    tickets = rng.integers(1, 4, N_BINS, np.int32) * case.counts.any(0)
    arguments = sample, windows, tickets, rng.random(sample.bin.size)
    assert_array_equal(surrogates.deal(*arguments, step), slow.dealt(*arguments))
