import dataclasses
import io

import neo
import numpy as np
import pytest
import quantities as pq
from browser import Page, set_size, start_chromium
from drawn import (
    AWKWARD_NAMES,
    LAGS,
    MEMBERS,
    START,
    STOP,
    changed,
    planted,
    planted_motif,
    result_of,
    with_ties,
)
from made_up import make_findings, measured_findings
from PIL import Image

import elephant_scc as scc
from elephant_scc.preprocessing import as_recording
from elephant_scc.viz.explorer import content as explorer_content

pytest.importorskip("bokeh")
BLUE = (0x00, 0x72, 0xB2)


@pytest.fixture(scope="module")
def browser():
    with start_chromium() as started:
        yield started


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page, and at the end checks the console and the requests."""
    pages = []

    def open_page(result, **keywords):
        result.explore(tmp_path / "page.html", **keywords)
        pages.append(Page(browser, tmp_path / "page.html"))
        return pages[-1]

    yield open_page
    assert pages[-1].troubles() == []


def colours_near(page, time, height):
    """The pixels on the screen around a point of the raster."""
    x, y = page.pixel("raster", time, height)
    screen = Image.open(io.BytesIO(page.browser.get_screenshot_as_png())).convert("RGB")
    return np.asarray(screen.crop((x - 2, y - 2, x + 3, y + 3))).reshape(-1, 3).astype(int)


def has_blue(page, time, height):
    return np.abs(colours_near(page, time, height) - BLUE).max(axis=1).min() < 30


def two_motifs(**keywords):
    result, data = planted(kind="sequence", reliability=0.9, **keywords)
    first = result.findings.motifs[0]
    other = planted(times=[130.005], kind="synchrony", reliability=0.4)[0].findings.motifs[0]
    members = dataclasses.replace(other.members, unit=np.array([4, 1, 0]))
    return changed(result, motifs=(first, dataclasses.replace(other, members=members))), data


def test_choose_step_zoom_and_jump(show):
    result, data = two_motifs()
    page = show(result)
    assert page.labels("raster y") == list("daceba")
    page.choose(1)
    assert page.labels("raster y") == list("ebacd")
    assert "only 0.40" in page.text("#details")
    assert page.run("return document.querySelectorAll('aside .mark, aside .caution').length") == 0
    page.press("ARROW_UP")
    assert page.labels("raster y") == list("dacbe")
    assert page.text("#details dl").split()[:6] == [
        *("kind", "sequence", "p-value", "0.005", "reliability", "0.90")
    ]
    assert page.text("#position").startswith("Motif 0, activation 1 at 111.005 s")

    page.click("#next")
    assert page.text("#position").startswith("Motif 0, activation 2 at 150.005 s")
    assert not page.find("#next").is_enabled()
    np.testing.assert_allclose(page.drawn("explained", "x"), 150.005 + LAGS, rtol=0, atol=1e-4)
    assert np.all(np.diff(page.drawn("explained", "top")) > 0)
    start, stop = page.window
    every = np.sort(np.concatenate([train.magnitude for train in data]))
    inside = every[(every > start) & (every < stop)]
    np.testing.assert_allclose(np.sort(page.drawn("spikes", "x")), inside, rtol=0, atol=1e-4)
    page.press("ARROW_LEFT")
    page.press("ARROW_LEFT")
    assert page.text("#position").startswith("Motif 0, activation 0 at 110.005 s")

    width = np.ptp(page.window)
    page.scroll(110.05, -300)
    assert np.ptp(page.window) < 0.8 * width
    assert has_blue(page, 110.005, 0.1)
    assert has_blue(page, 110.125, 0.5)
    assert not has_blue(page, 110.125, 0.1)
    assert page.hover("raster", 110.055, 0.3).startswith("unit a\nspike at 110.05500 s\nmotif 0")
    start = page.window[0]
    page.drag("raster", 110.1, 0.5, -60)
    assert page.window[0] > start

    page.do(page.point_at("overview", 150.2, 0.3).click())
    assert page.text("#position").startswith("Motif 0, activation 2")
    page.click("#others")
    assert page.labels("raster y") == list("dac")
    page.press("HOME")
    assert page.window == pytest.approx([START, STOP])
    assert len(page.drawn("explained", "x")) == 9


def test_an_explained_spike_is_drawn_once_and_its_tooltip_has_its_own_time(show):
    result, data = planted(times=[110.00503, 111.00537])
    twin = np.sort(np.r_[data[2].magnitude, 110.00506])
    data[2] = neo.SpikeTrain(twin, units="s", t_start=START, t_stop=STOP, unit_id="c")
    page = show(result_of(as_recording(data, 10 * pq.ms), *result.findings.motifs))
    assert set(page.drawn("explained", "x")) <= set(page.drawn("spikes", "x"))
    three_pixels = 3 * page.run("return explorer.figures.view('raster').pixel")
    lines = page.hover("raster", 110.00503 + three_pixels, 0.1).splitlines()
    assert lines[:3] == ["unit d", "spike at 110.00503 s", "unit c fires 0.03 ms after"]
    assert "activation 0 at 110.005 s, amplitude 1.00" in page.hover("lanes", 110.1, 0.5)


def test_a_narrow_box_is_moved_by_a_drag_and_a_click_on_an_activation_zooms_in(show):
    page = show(planted()[0])
    for _ in range(4):
        page.press("+")
    before = page.window
    page.drag("overview", np.mean(before), 0.5, 100)
    assert np.ptp(page.window) == pytest.approx(np.ptp(before))
    moved = page.pixel("overview", np.mean(page.window), 0.5)[0]
    assert moved - page.pixel("overview", np.mean(before), 0.5)[0] == pytest.approx(100, abs=2)
    for figure, height in ("overview", 0.3), ("lanes", 0.5), ("raster", 0.1):
        page.press("HOME")
        page.do(page.point_at(figure, 150.05, height).click())
        assert 135 < page.window[0] < 150 < page.window[1] < page.window[0] + 20


def test_a_fast_motif_opens_wide_enough_for_its_event(show):
    result = planted()[0]
    motif = result.findings.motifs[0]
    fields = dataclasses.replace(motif.fields, width=np.full(3, 0.001))
    result = changed(result, motifs=(dataclasses.replace(motif, fields=fields),))
    page = show(with_ties(result, cue={"preferred": 2.5}))
    now = float(page.text("#position").split()[5])
    assert np.abs(page.drawn("lane events", "x") - (now - 2.5)).min() < 1e-4


def test_the_list_marks_only_cautions_and_says_that_it_goes_on(show):
    findings = measured_findings()
    page = show(scc.MotifResult(dataclasses.replace(findings, motifs=findings.motifs * 3)))
    marked = "return [...document.querySelectorAll('#motifs button:has(.mark) b')]"
    assert page.run(f"{marked}.map((one) => +one.textContent)") == [1, 4, 6, 9, 11, 14]
    assert "more below" in page.text("#more")
    for _ in range(3):
        page.click("#more")
    assert page.text("#more") == "end of the list"


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (718, "print")])
def test_the_report_fits_a_screen_and_an_a4_page_and_keeps_names_as_text(
    browser, tmp_path, width, media
):
    names = (*AWKWARD_NAMES, *(f"imec0_shank{unit}_cluster_{unit}" * 2 for unit in range(7)))
    findings = measured_findings()
    motifs = [dataclasses.replace(one, p_value=1.2e-5) for one in findings.motifs[:2]]
    findings = dataclasses.replace(findings, motifs=tuple(motifs), unit_ids=names, name="<b>a")
    scc.MotifResult(findings).report(tmp_path / "report.html")
    set_size(browser, width, 720)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
    try:
        browser.get((tmp_path / "report.html").as_uri())
        widest, broken, foreign, first = browser.execute_script(
            """const all = (query) => [...document.querySelectorAll(query)];
            all("details").forEach((one) => one.open = true);
            return [
              Math.max(...all("body *").map((one) => one.getBoundingClientRect().right)),
              all(".one-line").filter((one) => one.getClientRects().length > 1).length,
              all("script, iframe, img:not([alt]), #recording b").length,
              all("img")[0].getBoundingClientRect().bottom,
            ];"""
        )
        text = browser.find_element("tag name", "body").text
    finally:
        set_size(browser, 1280, 720)
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert (max(widest, width), broken, foreign, first < 720) == (width, 0, 0, True)
    assert text.startswith("<b>a\n")
    assert "p = 1.2e-05" in text


def test_names_stay_text(show):
    names = (*AWKWARD_NAMES[:4], "$$x$$ @y")
    page = show(
        changed(planted(unit_ids=names)[0], warnings=("<iframe> is odd",), name="<img>.nwb")
    )
    order = [*MEMBERS, 1, 4]
    for row in (1, 2, 3, 4):
        tooltip = page.hover("raster", np.mean(page.window), 0.1 + 0.2 * row)
        assert tooltip.splitlines()[0] == f"unit {names[order[row]]}"
        assert (
            page.run("return document.querySelectorAll('img, iframe, #tooltip script').length") == 0
        )
    assert page.labels("raster y")[-1] == "$$x$$ @y"
    assert page.text("#warnings") == "Warning: <iframe> is odd"
    assert page.text("#recording") == "<img>.nwb"
    assert page.browser.title.startswith("<img>.nwb: ")


def test_trials_with_their_own_clocks_lie_end_to_end(show):
    page = show(changed(planted(trials=[0, 2, 2])[0], trial_ids=(7, 8, "b")))
    page.press("HOME")
    assert page.drawn("lane labels", "text").tolist() == [
        "trial 0 (id 7)",
        "trial 1 (id 8)",
        "trial 2 (id b)",
    ]
    np.testing.assert_allclose(page.drawn("raster gaps", "left"), [60, 126], atol=1e-3)
    assert page.labels("raster x").count("100") == 3
    page.do(page.point_at("overview", 132 + 50, 0.3).click())
    assert "at 150.005 s, trial 2 (id b)" in page.text("#position")


def test_tied_variables_share_the_time_axis_and_their_labels_stay_text(show):
    rng, cue, label = np.random.default_rng(0), '"><img src=x>', "<b>$$x$$</b>"
    starts = np.cumsum(rng.uniform(3, 6, 160))
    chosen = rng.random(160) < 0.5
    times = START + starts[chosen] + 0.3
    motif = planted_motif(times, np.ones(len(times)), np.zeros(len(times), int))
    result = scc.MotifResult(
        make_findings(motifs=(motif,), starts=np.r_[START], stops=np.r_[900.0])
    )
    starts, clock = START + starts, np.arange(START, 900, 0.1)
    speed = np.abs(clock[:, None] - starts[chosen] - 0.4).min(axis=1).clip(0, 2)
    variables = {
        cue: starts[chosen] * pq.s,
        "odour": neo.Epoch(starts * pq.s, 2 * pq.s, labels=np.where(chosen, label, "air")),
        "speed": neo.AnalogSignal(speed, "m/s", sampling_rate=10 * pq.Hz, t_start=START * pq.s),
    }
    result.relate(variables, n_jobs=1)
    rows = [dataclasses.replace(row, direct=True) for row in result.last_relations.rows]
    result.last_relations = dataclasses.replace(result.last_relations, rows=tuple(rows))
    page = show(result)
    assert f"goes with odour ({label}: " in page.text("#details")
    assert f"goes with {cue} (" in page.text("#details")
    lanes = dict(page.run("return [...explorer.labels['lanes y']].map((one) => one.reverse())"))
    assert set(lanes) == {*variables, "motif 0"}
    start, stop = page.window
    cues = starts[chosen & (starts > start) & (starts < stop)]
    np.testing.assert_allclose(page.drawn("lane events", "x"), cues, rtol=0, atol=1e-3)
    assert page.hover("lanes", cues[0] + 1, lanes["odour"]).startswith(f"odour\n{label}\n")
    value = float(page.hover("lanes", cues[0] + 1.4, lanes["speed"]).split()[1])
    assert value == pytest.approx(1, abs=0.1)
    assert page.run("return document.querySelectorAll('img, #details b').length") == 0


def test_gaps_are_shaded_and_many_spikes_become_a_density(show, monkeypatch):
    monkeypatch.setattr(explorer_content, "MOST_SPIKES", 25_000)
    page = show(planted(n_noise=9000, intervals=[[100, 120], [140, 160]] * pq.s)[0])
    assert "thinned" in page.text("#notices")
    page.press("HOME")
    assert "density" in page.text("#legend")
    assert not len(page.drawn("spikes", "x"))
    assert np.all(colours_near(page, 130, 0.5) == 0xE4)
    assert colours_near(page, 105, 0.5).mean() < 0xD0
    assert "not analysed" in page.hover("raster", 130, 0.5)


def test_a_signal_is_a_heat_map(show):
    motif = planted(times=[110.005])[0].findings.motifs[0]
    values = np.zeros((6000, 5))
    values[1000 + np.rint(LAGS * 100).astype(int), MEMBERS] = 3.3
    values[1020, 4] = 0.7
    signal = neo.AnalogSignal(values, units="V", sampling_rate=100 * pq.Hz, t_start=START * pq.s)
    result = result_of(as_recording(signal, None), motif)
    result.findings.parameters["deconvolve"] = True
    page = show(result)
    assert "deconvolved events" in page.text("#legend")
    for _ in range(2):
        page.press("+")
    assert has_blue(page, 110.005, 0.1)
    assert has_blue(page, 110.125, 0.5)
    assert not has_blue(page, 110.005, 0.9)
    assert np.ptp(colours_near(page, 110.205, 0.9), axis=1).min() == 0  # Plain grey.
    assert colours_near(page, 110.205, 0.9).min() < 150


def test_with_no_motif_the_keys_page_through_the_spikes(show):
    page = show(changed(planted(n_noise=400)[0], motifs=()))
    assert "another bin size" in page.text("#about")
    stop = page.window[1]
    page.press("ARROW_RIGHT")
    assert page.window[0] == pytest.approx(stop)
    assert page.drawn("spikes", "x").min() >= stop


@pytest.mark.parametrize("n_motifs", [0, 1])
def test_a_result_with_no_recording_and_no_activation(show, n_motifs):
    findings = planted(times=[], significant=False)[0].findings
    page = show(scc.MotifResult(dataclasses.replace(findings, motifs=findings.motifs[:n_motifs])))
    page.press("ARROW_RIGHT")
    assert "Only explained spikes" in page.text("#notices")
    assert page.text("#position") == "0 activations" * n_motifs


def test_the_page_works_within_a_notebook(browser, tmp_path):
    cell = planted()[0].explore()._repr_html_()
    (tmp_path / "notebook.html").write_text(f"<!DOCTYPE html><meta charset=utf-8>{cell}", "utf-8")
    page = Page(browser, tmp_path / "notebook.html", in_frame=True)
    page.click("#next")
    assert len(page.drawn("explained", "x")) >= 3
    assert page.text("#position").startswith("Motif 0, activation")
    assert page.troubles() == []
