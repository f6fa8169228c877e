import dataclasses
import io

import neo
import numpy as np
import pytest
import quantities as pq
from browser import Page, start_chromium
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
)
from made_up import make_findings
from PIL import Image

import elephant_scc as scc
from elephant_scc.preprocessing import as_recording
from elephant_scc.viz.explorer import trains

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
    assert "only 0.40" in page.text("#details .caution")
    page.press("ARROW_UP")
    assert page.labels("raster y") == list("dacbe")
    assert page.text("#details dl").split()[:6] == [
        *("kind", "sequence", "p-value", "0.005", "reliability", "0.90")
    ]
    assert page.text("#position").startswith("Occurrence 2 of 3 at 111.005 s")

    page.click("#next")
    assert page.text("#position").startswith("Occurrence 3 of 3 at 150.005 s")
    assert not page.find("#next").is_enabled()
    np.testing.assert_allclose(page.drawn("explained", "x"), 150.005 + LAGS, rtol=0, atol=1e-4)
    assert np.all(np.diff(page.drawn("explained", "top")) > 0)
    start, stop = page.window
    every = np.sort(np.concatenate([train.magnitude for train in data]))
    inside = every[(every > start) & (every < stop)]
    np.testing.assert_allclose(np.sort(page.drawn("spikes", "x")), inside, rtol=0, atol=1e-4)
    page.press("ARROW_LEFT")
    page.press("ARROW_LEFT")
    assert page.text("#position").startswith("Occurrence 1 of 3 at 110.005 s")

    width = np.ptp(page.window)
    page.scroll(110.05, -300)
    assert np.ptp(page.window) < 0.8 * width
    assert has_blue(page, 110.005, 0.1)
    assert has_blue(page, 110.125, 0.5)
    assert not has_blue(page, 110.125, 0.1)
    assert page.hover("raster", 110.1, 0.3).startswith("unit a\nmotif 0: lag 50 ms")
    start = page.window[0]
    page.do(
        page.point_at("raster", 110.1, 0.5)
        .click_and_hold()
        .move_by_offset(-30, 0)
        .move_by_offset(-30, 0)
        .release()
    )
    assert page.window[0] > start

    page.do(page.point_at("overview", 150.2, 0.3).click())
    assert page.text("#position").startswith("Occurrence 3 of 3")
    page.click("#others")
    assert page.labels("raster y") == list("dac")
    page.press("HOME")
    assert page.window == pytest.approx([START, STOP])
    assert len(page.drawn("explained", "x")) == 9


def test_names_stay_text(show):
    names = (*AWKWARD_NAMES[:4], "$$x$$ @y")
    page = show(changed(planted(unit_ids=names)[0], warnings=("<iframe> is odd",)))
    order = [*MEMBERS, 1, 4]
    for row in (1, 2, 3, 4):
        tooltip = page.hover("raster", np.mean(page.window), 0.1 + 0.2 * row)
        assert tooltip.startswith(f"unit {names[order[row]]}\n")
        assert (
            page.run("return document.querySelectorAll('img, iframe, #tooltip script').length") == 0
        )
    assert page.labels("raster y")[-1] == "$$x$$ @y"
    assert page.text("#warnings") == "Warning: <iframe> is odd"
    assert page.browser.title.startswith("1 significant motif")


def test_trials_with_their_own_clocks_lie_end_to_end(show):
    page = show(planted(trials=[0, 2, 2])[0])
    page.press("HOME")
    assert page.drawn("lane labels", "text").tolist() == ["trial 0", "trial 1", "trial 2"]
    np.testing.assert_allclose(page.drawn("raster gaps", "left"), [60, 126], atol=1e-3)
    assert page.labels("raster x").count("100") == 3
    page.do(page.point_at("overview", 132 + 50, 0.3).click())
    assert "at 150.005 s, trial 2" in page.text("#position")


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
    page = show(result)
    assert f"odour: {label}" in page.text("#details")
    assert f"{cue}: " in page.text("#details")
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
    monkeypatch.setattr(trains, "MOST_SPIKES", 25_000)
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
    page = show(result_of(as_recording(signal, None), motif))
    for _ in range(2):
        page.press("+")
    assert has_blue(page, 110.005, 0.1)
    assert has_blue(page, 110.125, 0.5)
    assert not has_blue(page, 110.005, 0.9)
    assert np.ptp(colours_near(page, 110.205, 0.9), axis=1).max() < 25
    assert colours_near(page, 110.205, 0.9).min() < 150


def test_with_no_motif_the_keys_page_through_the_spikes(show):
    page = show(changed(planted(n_noise=400)[0], motifs=()))
    assert page.text("h1").startswith("No significant motif")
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
    assert page.text("#position") == "0 occurrences" * n_motifs


def test_the_page_works_within_a_notebook(browser, tmp_path):
    cell = planted()[0].explore()._repr_html_()
    (tmp_path / "notebook.html").write_text(f"<!DOCTYPE html><meta charset=utf-8>{cell}", "utf-8")
    page = Page(browser, tmp_path / "notebook.html", in_frame=True)
    page.click("#next")
    assert len(page.drawn("explained", "x")) >= 3
    assert page.text("#position").startswith("Occurrence")
    assert page.troubles() == []
