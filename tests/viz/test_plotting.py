import dataclasses
import io
from itertools import pairwise

import matplotlib
import neo
import numpy as np
import pytest
import quantities as pq
from drawn import AWKWARD_NAMES, LAGS, MEMBERS, changed, planted, planted_motif, result_of
from made_up import make_findings, make_motif, scanned_findings
from matplotlib import pyplot
from matplotlib.figure import Figure

import elephant_scc as scc
from elephant_scc import plotting
from elephant_scc.preprocessing import as_recording
from elephant_scc.results.records import ExplainedSpikes, Fields, Members
from elephant_scc.viz.plots import style

matplotlib.use("agg")
WHOLE = {"t_start": 100 * pq.s, "t_stop": 160 * pq.s}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure(figsize=(8, 6)).add_subplot()


def ticks(ax, name):
    """The x and the middle y of each upright line in the layers of this name."""
    points = [line.get_xydata() for line in ax.lines if line.get_label() == f"_{name}"]
    ends = np.concatenate([np.empty((0, 2)), *points]).reshape(-1, 3, 2)
    return ends[:, 0, 0], ends[:, :2, 1].mean(axis=1)


def by_unit(ax, name):
    """The x of a layer's ticks, under the name that the axis gives their row."""
    x, y = ticks(ax, name)
    row = np.abs(y[:, None] - ax.get_yticks()).argmin(axis=1)
    return {unit: np.sort(x[row == place]) for place, unit in enumerate(names(ax))}


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def spans(ax, name):
    (shapes,) = [one for one in ax.collections if one.get_label() == f"_{name}"]
    return [(path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in shapes.get_paths()]


def words(artist):
    return " ".join(text.get_text() for text in artist.findobj(matplotlib.text.Text))


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)


@pytest.mark.parametrize("seed", range(2))
def test_raster_shows_each_units_spikes_in_any_window(ax, seed):
    pyplot.close("all")  # Tests of other modules may have left figures in this process.
    result, trains = planted()
    start, stop = np.sort(np.random.default_rng(seed).uniform(95, 165, 2))
    drawn = plotting.plot_raster(result, t_start=start * pq.s, t_stop=stop * 1e3 * pq.ms, ax=ax)
    assert drawn is ax
    assert ax.get_xlim() == pytest.approx((start, stop))
    assert names(ax) == ["d", "a", "c", "b", "e"]
    for train in trains:
        expected = [time for time in train.magnitude if start <= time <= stop]
        np.testing.assert_allclose(by_unit(ax, "spikes")[train.annotations["unit_id"]], expected)
    assert not pyplot.get_fignums()


def test_raster_colours_explained_spikes_and_spans_each_activation(ax):
    times, warps = np.array([110.005, 150.005]), np.array([1, 1.25])
    plotting.plot_raster(planted(times, warps)[0], ax=ax, **WHOLE)
    explained = by_unit(ax, "explained by motif 0")
    for unit, lag in zip("dac", LAGS, strict=True):
        np.testing.assert_allclose(explained[unit], times + lag * warps)
    assert len(explained["b"]) == 0
    np.testing.assert_allclose(spans(ax, "motif 0"), np.c_[times, times + 0.12 * warps])


def test_default_window_is_where_the_motif_is_most_active(ax):
    plotting.plot_raster(planted([105.005, 130.005, 131.005, 132.005, 150.005])[0], ax=ax)
    start, stop = ax.get_xlim()
    assert stop - start == pytest.approx(5)
    assert start < 130 < 132.2 < stop


@pytest.mark.parametrize(("limit", "window"), [("t_start", (120, 125)), ("t_stop", (115, 120))])
def test_one_limit_gives_a_window_of_the_usual_width(ax, limit, window):
    plotting.plot_raster(planted()[0], ax=ax, **{limit: 2 * pq.min})
    assert ax.get_xlim() == pytest.approx(window)


def test_a_unit_in_two_motifs_has_a_row_in_each(ax):
    result = planted()[0]
    plotting.plot_raster(
        changed(result, motifs=result.findings.motifs * 2), other_units=False, ax=ax
    )
    assert names(ax) == list("dacdac")


def test_brief_trials_that_lie_far_apart_are_shown_one_at_a_time(ax):
    trials = [[105, 106], [110, 111], [113, 114]] * pq.s
    plotting.plot_raster(planted(times=[110.305], intervals=trials)[0], ax=ax)
    assert ax.get_xlim() == pytest.approx((110, 111))


def test_trials_with_their_own_clocks_are_not_mixed(ax):
    result, trials = planted([110.005, 110.505, 111.005], trials=[0, 1, 1])
    plotting.plot_raster(result, t_start=0 * pq.s, t_stop=1 * pq.h, ax=ax)
    assert "trial 1" in ax.get_xlabel()
    np.testing.assert_allclose(by_unit(ax, "spikes")["d"], trials[1][3].magnitude)
    np.testing.assert_allclose(by_unit(ax, "explained by motif 0")["d"], [110.505, 111.005])
    first = plotting.plot_raster(result, trial=0)
    np.testing.assert_allclose(by_unit(first, "explained by motif 0")["d"], [110.005])


def test_time_that_was_not_analysed_is_shaded(ax):
    result = planted([110.005], intervals=[[105, 120], [140, 160]] * pq.s)[0]
    plotting.plot_raster(result, ax=ax, **WHOLE)
    np.testing.assert_allclose(spans(ax, "not analysed"), [(100, 105), (120, 140)])
    assert "not analysed" in words(ax)


def test_a_crowded_raster_is_an_image_of_density(ax):
    times = np.sort(np.random.default_rng(0).uniform(0, 30, 120_000))
    trains = [neo.SpikeTrain(one, units="s", t_stop=60) for one in (times, times[::4] + 30)]
    result = result_of(as_recording(trains, 10 * pq.ms))
    plotting.plot_raster(result, t_start=0 * pq.s, t_stop=60 * pq.s, ax=ax)
    assert not ax.lines
    early, late = (
        half.mean(axis=1) for half in np.array_split(ax.images[0].get_array()[..., 3], 2, 1)
    )
    assert early[0] > 3 * late[1] > 100 * max(early[1], late[0])


def test_a_signal_is_drawn_with_its_values_at_its_times(ax):
    motif = planted_motif(np.array([1.005]), np.ones(1), np.zeros(1, int))
    values = np.zeros((300, 5))
    values[[100, 105, 112], MEMBERS] = 0.8
    values[200, 3] = 0.2
    signal = neo.AnalogSignal(values, units="", sampling_rate=100 * pq.Hz)
    result = result_of(as_recording(signal, None), motif)
    plotting.plot_raster(result, other_units=False, ax=ax)
    for image, expected in zip(ax.images, [{1.005: 1, 2.005: 0.25}, {1.005: 1}], strict=True):
        alpha, (left, right) = image.get_array()[0, :, 3], image.get_extent()[:2]
        times = left + (np.flatnonzero(alpha) + 0.5) * (right - left) / len(alpha)
        np.testing.assert_allclose(times, list(expected))
        np.testing.assert_allclose(alpha[alpha > 0], list(expected.values()), atol=0.02)
    assert len(result.plot()["occurrences"].images) == 2


def test_a_loaded_result_shows_explained_spikes_or_takes_the_data_again(ax):
    result, trains = planted()
    loaded = scc.MotifResult(result.findings)
    plotting.plot_raster(loaded, ax=ax, **WHOLE)
    assert "explained spikes only" in words(ax)
    assert (len(ticks(ax, "spikes")[0]), len(ticks(ax, "explained by motif 0")[0])) == (0, 9)
    again = plotting.plot_raster(loaded, data=trains, **WHOLE)
    assert len(ticks(again, "spikes")[0]) == sum(map(len, trains))
    for other in (trains[::-1], planted(n_noise=41)[1], [t.time_shift(1 * pq.s) for t in trains]):
        with pytest.raises(ValueError, match="data that was analysed"):
            plotting.plot_raster(loaded, data=other)


def test_data_is_read_again_with_the_options_of_the_run(tmp_path):
    result, trains = planted()
    rows = [f"{t.annotations['unit_id']},{1e3 * time}" for t in trains for time in t.magnitude]
    (tmp_path / "spikes.csv").write_text("\n".join(rows))
    given = {**result.parameters, **WHOLE, "time_unit": "ms"}
    loaded = scc.MotifResult(changed(result, parameters=given).findings)
    bare = {train.annotations["unit_id"]: 1e3 * train.magnitude for train in trains}
    for data in (tmp_path / "spikes.csv", bare, trains):
        ax = plotting.plot_raster(loaded, data=data, **WHOLE)
        np.testing.assert_allclose(by_unit(ax, "spikes")["a"], trains[0].magnitude)


def test_motif_has_members_in_firing_order_on_an_axis_of_lags(ax):
    assert plotting.plot_motifs(planted()[0], axes=ax) == [ax]
    image = ax.images[0]
    left, right = image.get_extent()[:2]
    peaks = left + (image.get_array().argmax(axis=1) + 0.5) * (right - left) / 25
    np.testing.assert_allclose(peaks, LAGS * 1000, atol=1e-9)
    assert (names(ax), ax.get_xlabel()) == (["d", "a", "c"], "lag (ms)")
    assert "p = 0.005, 3 activations" in ax.get_title("left")


@pytest.mark.parametrize("trials", [None, [0, 1, 2]])
def test_occurrences_line_up_once_unwarped(ax, trials):
    times = [110.005, 111.005, 150.005] if trials is None else [110.005, 110.015, 110.025]
    result = planted(times, [0.8, 1, 1.3], trials, n_noise=0)[0]
    plotting.plot_occurrences(result, ax=ax)
    assert "unwarped" in ax.get_xlabel()
    for layer in ("spikes", "explained"):
        for unit, lag in zip("dac", LAGS, strict=True):
            np.testing.assert_allclose(by_unit(ax, layer)[unit], [1000 * lag] * 3, atol=1e-6)
        assert len(set(ticks(ax, layer)[1])) == 9


def test_occurrences_say_when_they_are_a_sample(ax):
    plotting.plot_occurrences(planted(np.arange(101, 151) + 0.005)[0], max_activations=7, ax=ax)
    assert "7 of 50 activations" in words(ax)
    assert len(ticks(ax, "explained")[0]) == 21


def test_activations_over_time_have_their_amplitudes(ax):
    plotting.plot_activations(planted()[0], ax=ax)
    ends = ax.lines[0].get_xydata().reshape(-1, 3, 2)
    heights = ends[:, 0, 1] - ends[:, 1, 1]
    np.testing.assert_allclose(ends[:, 0, 0], [110.005, 111.005, 150.005])
    np.testing.assert_allclose(heights / heights[0], [1, 1.5, 2])
    assert ax.get_xlim() == (100, 160)


def test_activations_over_trials_count_from_each_start(ax):
    plotting.plot_activations(planted([110.005, 103.005], trials=[0, 2])[0], ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[10.005, 0], [3.005, 2]])


@pytest.mark.parametrize("values", [np.zeros(19), np.linspace(0, 3, 999)])
@pytest.mark.parametrize("statistic", [0.0, 40.0])
def test_every_surrogate_and_the_statistic_are_in_view(ax, values, statistic):
    plotting.plot_surrogates(planted(statistic=statistic, surrogate_statistics=values)[0], ax=ax)
    counts, edges, _ = ax.patches[0].get_data()
    assert counts.sum() == len(values)
    assert ax.lines[0].get_xdata()[0] == statistic
    assert ax.get_xlim()[0] < edges[0] <= statistic <= edges[-1] < ax.get_xlim()[1]
    assert counts.max() < ax.get_ylim()[1]


def test_association_of_a_result(ax):
    plotting.plot_association(planted()[0], sort=False, other_units=False, ax=ax)
    assert names(ax) == ["a", "c", "d"]
    expected = [[0, 0.25, 0.5], [0.25, 0, 0.25], [0.5, 0.25, 0]]
    np.testing.assert_allclose(ax.images[0].get_array(), expected)


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"kind": "population"}, "population event"),
        ({"kind": "comodulation"}, "comodulated group"),
        ({"kind": "artefact"}, "artefact"),
    ],
)
def test_what_is_no_ensemble_has_no_association_and_no_colour(ax, changes, name):
    result = planted(**changes)[0]
    plotting.plot_association(result, ax=ax)
    assert not ax.images[0].get_array().any()
    assert f"left out: 1 {name}" in words(ax)
    assert plotting.plot_activations(result).lines[0].get_color() == style.INK


def test_association_brings_groups_together_and_keeps_names_with_values(ax):
    groups = np.array([0, 1, 2, 0, 1, 0, 1])
    matrix = (groups[:, None] == groups) * (1.0 + groups)
    plotting.plot_association(matrix, unit_ids=[f"u{unit}" for unit in range(7)], ax=ax)
    order = [int(name[1:]) for name in names(ax)]
    assert np.count_nonzero(np.diff(groups[order])) == 2
    assert order[-1] == 2
    np.testing.assert_array_equal(ax.images[0].get_array(), matrix[np.ix_(order, order)])


def test_association_of_a_stability_analysis_keeps_to_its_threshold(ax):
    matrix = np.array([[0, 0.9, 0.1], [0.9, 0, 0.2], [0.1, 0.2, 0]])
    stability = scc.Stability(
        matrix, 0 * matrix, 0.5, matrix > 0.5, np.ones((1, 3, 1)), np.ones(1), (7, 8, 9), 0
    )
    plotting.plot_association(stability, ax=ax)
    assert names(ax) == ["7", "8", "9"]
    np.testing.assert_array_equal(ax.images[0].get_array(), matrix * (matrix > 0.5))


EACH_PLOT = [
    plotting.plot_raster,
    plotting.plot_occurrences,
    plotting.plot_activations,
    plotting.plot_surrogates,
    lambda result: plotting.plot_motifs(result)[0],
]


@pytest.mark.parametrize("plot", EACH_PLOT)
def test_kind_and_marks_are_in_every_plot_even_of_a_motif_that_is_never_active(plot):
    ax = plot(planted([], significant=False, kind="synchrony")[0])
    render(ax)
    assert "(synchrony, not significant)" in words(ax)


def test_members_lie_at_their_positions_and_are_coloured_by_lag(ax):
    result, points = planted()[0], np.array([[0, 1], [2, 3], [4, 5], [6, 7], [np.nan, 0]])
    for drawn in (
        plotting.plot_members(result, points, axes=ax),
        plotting.plot_members(result, dict(zip("abcd", points, strict=False))),
        plotting.plot_members(changed(result, positions=points)),
    ):
        others, members = drawn[0].collections
        np.testing.assert_array_equal(others.get_offsets(), points[:4])
        np.testing.assert_array_equal(members.get_offsets(), points[MEMBERS])
        np.testing.assert_allclose(members.get_array(), 1000 * LAGS)
    points[3] = np.nan
    assert "1 with no position" in words(plotting.plot_members(result, points)[0])


def test_saved_figures_keep_their_text_and_change_no_setting():
    before, svg, pdf = dict(matplotlib.rcParams), io.StringIO(), io.BytesIO()
    plotting.plot_surrogates(planted()[0])
    pyplot.savefig(svg, format="svg")
    pyplot.savefig(pdf, format="pdf")
    assert ">test statistic</text>" in svg.getvalue()
    assert (b"/FontFile2" in pdf.getvalue(), b"/Type3" in pdf.getvalue()) == (True, False)
    assert dict(matplotlib.rcParams) == before


def test_the_default_window_holds_rare_slow_ensembles_whatever_is_frequent(ax):
    def motif(times, warp, kind):
        times = np.array(times, float)
        warps, trials = np.full(len(times), warp), np.zeros(len(times), int)
        return planted_motif(times, warps, trials, kind=kind, motif_length=0.25 * warp)

    motifs = (
        motif([300, 700], 40.0, "sequence"),
        motif([100, 790], 40.0, "sequence"),
        motif(np.arange(1000, 1100, 0.5), 1.0, "synchrony"),
        motif(np.arange(1000, 1100, 0.3), 1.0, "population"),
    )
    findings = make_findings(motifs=motifs, starts=np.r_[0.0], stops=np.r_[1200.0])
    start, stop = plotting.plot_raster(scc.MotifResult(findings), ax=ax).get_xlim()
    assert 650 < start < 700 < 795 < stop < 850


def test_a_slow_sequence_is_coloured_through_a_halt_unless_the_recording_is_absent(ax):
    rng, lags, starts = np.random.default_rng(0), 0.5 + 0.25 * np.arange(12), np.arange(10, 400, 20)
    times = starts[:, None, None] + lags[:, None] + rng.normal(0, 0.06, (20, 12, 4))
    times[0, 6:] += 1.5  # The first run halts in the middle.
    trains = [np.sort(np.r_[times[:, k].ravel(), rng.uniform(0, 400, 20)]) for k in range(12)]
    recording = as_recording([neo.SpikeTrain(one, 400, "s") for one in trains], 100 * pq.ms)
    units, ones = np.arange(12), np.ones(12)
    motif = dataclasses.replace(
        planted_motif(starts + 0.0, np.ones(20), np.zeros(20, int), bin_size=0.1, motif_length=5),
        members=Members(units, lags, ones, ones, ones),
        fields=Fields(units, lags, 0.1 * ones, 2 * ones),
        spikes=ExplainedSpikes(np.zeros(6, int), units[:6], times[0, :6, 0]),
    )
    result, window = result_of(recording, motif), {"t_start": 5 * pq.s, "t_stop": 25 * pq.s}
    coloured = ticks(plotting.plot_raster(result, ax=ax, **window), "explained by motif 0")[0]
    assert np.isin(times[0, 6:], coloured).mean() > 0.8
    assert np.isin(coloured, times[0]).mean() > 0.9
    later = dataclasses.replace(motif.activations, time=np.r_[starts[1:], 399.0])
    absent = result_of(recording, dataclasses.replace(motif, activations=later))
    assert not len(ticks(plotting.plot_raster(absent, **window), "explained by motif 0")[0])
    loaded = plotting.plot_raster(scc.MotifResult(result.findings), **window)
    assert len(ticks(loaded, "explained by motif 0")[0]) == 6


def test_the_names_of_small_motifs_beside_a_large_one_do_not_overlap():
    rng = np.random.default_rng(0)
    motifs = tuple(make_motif(rng, 450, n_members=n, kind="artefact") for n in [300, *[3] * 10])
    ax = plotting.plot_raster(scc.MotifResult(make_findings(0, range(450), motifs=motifs)))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if "motif" in text.get_text()]
    assert len(boxes) == 11
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))


def test_each_motif_is_drawn_at_its_own_time_scale_with_its_reliability():
    result = scc.MotifResult(scanned_findings())
    slow, fast = plotting.plot_motifs(result, [0, 1])
    assert (slow.get_xlabel(), fast.get_xlabel()) == ("lag (s)", "lag (ms)")
    assert slow.images[0].get_extent()[:2] == pytest.approx([-0.125, 9.875])
    assert fast.images[0].get_extent()[:2] == pytest.approx([-1, 49])
    assert "reliability 0.45" in fast.get_title("left")
    assert [name.endswith("?") for name in names(fast)] == [False, False, False, True]
    assert plotting.plot_occurrences(result, 0).get_xlim() == pytest.approx((-3, 13))


@pytest.mark.parametrize(("motifs", "width"), [([1], 1), ([2, 4], 4.5), ([], 17.5)])
def test_the_default_window_after_a_scan_suits_the_motifs_shown(ax, motifs, width):
    plotting.plot_raster(scc.MotifResult(scanned_findings()), motifs, ax=ax)
    assert np.ptp(ax.get_xlim()) == pytest.approx(width)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_stay_text():
    result = planted(unit_ids=AWKWARD_NAMES, trials=[0, 0, 1])[0]
    result = changed(result, name="$x^$.nwb", trial_ids=("$x^$", "$y^$"))
    axes = [*result.plot().values(), plotting.plot_association(result)]
    render(axes[0])
    render(axes[-1])
    assert sum("$x^$" in names(ax) for ax in axes) == 4


def test_overview_of_no_motif_is_the_raster():
    result = changed(planted()[0], motifs=())
    axes = result.plot()
    assert list(axes) == ["raster"]
    assert names(axes["raster"]) == list("abcde")
    assert repr(result).splitlines()[0] in words(axes["raster"].figure)
    assert "No motif" in words(plotting.plot_motifs(result)[0])
    assert "No activation" in words(plotting.plot_activations(result))


def test_overview_of_many_motifs_says_what_it_leaves_out():
    figure = Figure(figsize=(10, 14), layout="constrained")
    result = scc.MotifResult(make_findings(40, tuple(range(450))))
    axes = result.plot(figure=figure)
    assert list(axes) == [f"motif {index}" for index in range(8)] + ["raster", "activations"]
    assert "Shown here: 8" in words(figure)
    assert "motif 39" in result.plot(motifs=[39, 2])


def test_names_of_many_units_are_thinned_until_they_do_not_overlap(ax):
    trains = [neo.SpikeTrain([1.0], units="s", t_stop=60) for _ in range(450)]
    plotting.plot_raster(result_of(as_recording(trains, 10 * pq.ms)), ax=ax)
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) > 10
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))
    assert [int(name) + 0.5 for name in names(ax)] == list(ax.get_yticks())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda r: plotting.plot_raster(r.motifs), TypeError, "whole result"),
        (lambda r: plotting.plot_raster(r, 1), ValueError, "has 1 motif"),
        (lambda r: plotting.plot_raster(r, -1), ValueError, "numbered from 0"),
        (lambda r: plotting.plot_surrogates(r, r.motifs[0]), TypeError, "its position"),
        (lambda r: plotting.plot_raster(r, t_start=110), (TypeError, ValueError), "t_start"),
        (lambda r: plotting.plot_raster(r, t_stop=5 * pq.s), ValueError, "from 100 s to 160 s"),
        (lambda r: plotting.plot_raster(r, trial=0), ValueError, "no trials"),
        (lambda r: plotting.plot_raster(r, ax=Figure()), TypeError, "got a Figure"),
        (lambda r: plotting.plot_activations(r, by_trial=True), ValueError, "no trials"),
        (lambda r: plotting.plot_occurrences(r, max_activations=0), ValueError, "from 1 up"),
        (lambda r: plotting.plot_motifs(r, axes=Figure().subplots(2)), ValueError, "one for each"),
        (lambda r: plotting.plot_members(r), ValueError, "gave no positions"),
        (lambda r: plotting.plot_members(r, np.ones((2, 5))), ValueError, r"5 units.*\(2, 5\)"),
        (lambda r: plotting.plot_members(r, {0: (1, 2)}), ValueError, "by their ids"),
        (lambda r: plotting.plot_members(r, "xy.csv"), TypeError, "must hold numbers"),
        (lambda r: plotting.plot_association(np.ones((2, 3))), ValueError, r"shape \(2, 3\)"),
        (lambda r: plotting.plot_association([[np.nan]]), ValueError, "NaN"),
        (lambda r: plotting.plot_association("matrix"), TypeError, "got a str"),
        (lambda r: plotting.plot_association(r, unit_ids=[1]), ValueError, "one for each"),
    ],
)
def test_bad_arguments_are_explained_and_open_no_figure(call, error, message):
    with pytest.raises(error, match=message):
        call(planted()[0])
    assert not pyplot.get_fignums()


def test_bad_arguments_about_trials_are_explained():
    result = planted(trials=[0, 1, 1])[0]
    with pytest.raises(ValueError, match="from 0 to 1"):
        plotting.plot_raster(result, trial=2)
    with pytest.raises(ValueError, match="share no clock"):
        plotting.plot_activations(result, by_trial=False)
