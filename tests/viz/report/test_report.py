import html
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import quantities as pq
from drawn import AWKWARD_NAMES, changed, planted
from made_up import make_findings, scanned_findings
from PIL import Image

import elephant_scc as scc
from elephant_scc.viz.report import page, pictures
from elephant_scc.viz.report.methods import methods_paragraph


def written(result, folder):
    result.report(folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", " ", markup.partition("<body>")[2]))


@pytest.fixture(scope="module")
def awkward_page(tmp_path_factory):
    """A report in which all that can come from a user's file looks like markup."""
    result = planted(unit_ids=AWKWARD_NAMES)[0]
    parameters = {**result.parameters, "table": "<script>1</script>", "select": {"<b>": "\ud800"}}
    parameters |= {"reading": "Took <b> for seconds.", "groups": "<script>2</script>"}
    folder = tmp_path_factory.mktemp("awkward")
    written(changed(result, parameters=parameters, warnings=("<iframe> is odd",)), folder)
    return folder / "report.html"


def test_the_answer_comes_first_and_every_link_has_its_section(tmp_path):
    markup = written(changed(planted()[0], warnings=("The motif fills its window.",)), tmp_path)
    text = text_of(markup)
    assert text.strip().startswith("1 significant motif in 5 units")
    parts = ["fills its window", "3 members over 120 ms", "not significant (p = 0.6)"]
    parts += ["We analysed", "local_shift  ", "elephant_scc 0.1.0.", matplotlib.__version__]
    assert sorted(parts, key=text.index) == parts
    links = re.findall(r'href="#([^"]+)"', markup)
    assert len(links) == 5
    assert set(links) <= set(re.findall(r'<section id="([^"]+)"', markup))


def test_the_page_refers_to_nothing_outside_itself(awkward_page):
    markup = awkward_page.read_text(encoding="utf-8")
    targets = re.findall(r'(?:src|href)="([^"]{0,22})', markup)
    assert sum(target == "data:image/png;base64," for target in targets) == 3
    assert all(target.startswith(("#", "data:")) for target in targets)
    assert not re.search(r"url\(|@import|<link|<script|<iframe", markup)


def test_no_motif_is_an_answer(tmp_path):
    markup = written(changed(planted()[0], motifs=()), tmp_path)
    for words in ("No significant motif", "another bin size", "not significant (p = 0.6)"):
        assert words in text_of(markup)
    assert markup.count("<img") == 1


def test_a_loaded_result_with_nothing_in_it_has_a_report(tmp_path):
    markup = written(scc.MotifResult(make_findings(0, rejected=())), tmp_path)
    assert "No group of units stood out" in markup
    assert "<img" not in markup


def test_forty_motifs_each_have_a_section_and_pictures_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_PICTURED", 3)
    findings = make_findings(40, tuple(range(450)), n_trials=4)
    result = changed(scc.MotifResult(findings), rejected=findings.rejected * 30)
    markup = written(result, tmp_path)
    assert re.findall(r'<section id="motif-(\d+)"', markup) == [str(n) for n in range(40)]
    assert (markup.count("<img"), markup.count("Only the first 3 motifs")) == (5, 37)
    assert "<td>30</td><td>not significant" in markup


def test_the_most_pictures_of_a_large_motif_stay_under_ten_megabytes():
    result = planted(np.arange(101, 159, 0.25) + 0.005, n_noise=3000)[0]
    assert page.MOST_PICTURED * len(pictures.motif_picture(result, 0)) < 10e6


def test_applied_motifs_that_failed_and_population_events_carry_a_caution(tmp_path):
    silent = planted([], significant=False, p_value=1.0, population_p_value=np.nan)[0]
    event = planted(population_event=True)[0]
    motifs = silent.findings.motifs + event.findings.motifs
    text = text_of(written(changed(event, motifs=motifs, n_folds=1), tmp_path))
    assert re.search(r"Motif 0 \(not significant\).*may be chance.*Motif 1 \(pop", text, re.S)
    assert re.search(r"Motif 1 \(population event\).*no evidence of an ensemble", text, re.S)
    assert "nan" not in text


def test_each_motif_of_a_scan_says_what_may_be_claimed_and_each_scale_its_evidence(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(page, "MOST_PICTURED", 2)
    findings = scanned_findings()
    markup = written(scc.MotifResult(findings), tmp_path)
    sections = dict(re.findall(r'<section id="([^"]+)">(.*?)</section>', markup, re.S))
    expected = [
        ["(sequence)", "an ensemble with a temporal order", "order, p = 0.002", "ity 0.93"],
        ["(synchrony)", "no claim to an order", "rhythm of 125 ms", "only 0.45", "Bins of 2 ms"],
        ["(comodulation)", "share a rate", "no evidence of an ensemble", "<td>0.25</td>"],
        ["(population)", "no evidence of an ensemble"],
        ["(artefact)", "clusters that share spikes", "no evidence of an ensemble"],
    ]
    for index, phrases in enumerate(expected):
        assert [one for one in phrases if one not in sections[f"motif-{index}"]] == []
    assert [index for index in range(5) if "caution" not in sections[f"motif-{index}"]] == [0]
    assert np.reshape(re.findall("<td>(.*?)</td>", sections["time-scales"]), (4, 6)).tolist() == [
        ["2 ms", "50 ms", "2", "0.004", "810", "1, 4"],
        ["10 ms", "250 ms", "0", "1", "0", "none"],
        ["50 ms", "1.5 s", "3", "0.004", "95", "2, 3"],
        ["250 ms", "10 s", "1", "0.005", "12,000", "0"],
    ]
    assert 'href="#time-scales"' in markup
    assert sections["parameters"].count("chosen by the scan") == 2
    assert findings.parameters["reading"] in text_of(markup.partition("<section")[0])


def test_a_result_of_the_first_release_claims_no_kind_and_keeps_its_method(tmp_path):
    old = scc.load(Path(__file__).parents[2] / "fixtures" / "result_v1.nix")
    text = text_of(written(old, tmp_path))
    for words in ("records no kind", "Reliability unknown", "were grown", "a third or more"):
        assert words in text
    assert not re.search("sequence|synchron|Jaccard|penalised|nan", text)


def test_a_failure_keeps_the_earlier_page(tmp_path, monkeypatch):
    (tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(pictures, "raster_picture", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        written(planted()[0], tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(OSError, match="does not exist"):
        planted()[0].report(tmp_path / "missing" / "report.html")


def test_writing_uses_no_pyplot_and_changes_no_setting(tmp_path):
    result = planted()[0]
    (tmp_path / "result").write_bytes(pickle.dumps((result.findings, result.recording)))
    script = """
import pathlib, pickle, sys, matplotlib, elephant_scc
before = dict(dict.items(matplotlib.rcParams))
elephant_scc.MotifResult(*pickle.loads(pathlib.Path("result").read_bytes())).report("report.html")
assert "matplotlib.pyplot" not in sys.modules
assert dict(dict.items(matplotlib.rcParams)) == before
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "report.html").is_file()


@pytest.mark.parametrize(
    ("changes", "given", "present", "absent"),
    [
        (
            {"n_folds": 3},
            {},
            [
                "3 interleaved",
                "Bonferroni",
                "shifted on its own",
                "199 surr",
                "10 ms",
                "2 significant motifs",
            ],
            ["faster", "trial", "At most", "earlier run"],
        ),
        (
            {"n_folds": 1},
            {},
            ["earlier run", "tested on all of the data", "Westfall-Young"],
            ["interleaved", "Bonferroni", "refitted", "grown"],
        ),
        ({"motifs": ()}, {}, ["no significant motif"], ["refitted", "second null"]),
        ({"is_signal": True}, {}, ["signals of 12 units"], ["spike", "burst"]),
        (
            {"n_trials": 5},
            {"surrogate_method": "trial_shuffle"},
            ["5 trials"],
            ["shifted on its own"],
        ),
        (
            {},
            {"surrogate_method": "unit_shuffle"},
            ["bins of each unit were permuted"],
            ["shifted on its own"],
        ),
        (
            {},
            {"surrogate_method": "dither_spikes"},
            ["Elephant's dither_spikes"],
            ["shifted on its own"],
        ),
        ({}, {"max_warp": 0.3, "max_motifs": 2}, ["30 % faster", "At most 2 motifs"], []),
        ({}, {"alpha": 0.01, "motif_length": 2 * pq.s}, ["at most 0.01", "up to 2 s"], ["0.05"]),
    ],
)
def test_methods_are_true_to_the_run(changes, given, present, absent):
    findings = make_findings(**changes)
    findings.parameters.update(given)
    text = methods_paragraph(findings)
    assert [words for words in present if words not in text] == []
    assert [words for words in absent if words in text] == []


@pytest.mark.parametrize(
    ("changes", "given", "present", "absent"),
    [
        (
            {},
            {},
            [
                "best penalised",
                "4 time scales (bin size / motif length: 2 ms / 50 ms, 10 ms / 250 ms,",
                "parts and time scales (Bonferroni)",
                "Jaccard",
                "units of each group",
                "gave 1 sequence, 1 synchronous group",
            ],
            ["grown", "LASSO", "a third", "None"],
        ),
        (
            {"scales": ()},
            {"solver": "paper", "motif_length": 2 * pq.s, "motif_penalty": 0.5, "groups": None},
            ["up to 2 s", "LASSO", "penalty was set from the data and the motif penalty was 0.5"],
            ["penalised", "scales", "each group"],
        ),
        (
            {"n_trials": 8},
            {"surrogate_method": "trial_shuffle", "conditions": "stimulus", "groups": "area"},
            ["within each condition (by 'stimulus')", "its group (by 'area')"],
            [],
        ),
        (
            {"n_folds": 1, "scales": ()},
            {},
            ["each at its own time scale", "motif-long windows"],
            ["scanned", "Jaccard", "a third"],
        ),
        ({"n_folds": 1, "scales": (), "first_format": 1}, {}, ["a third"], ["motif-long"]),
    ],
)
def test_methods_name_the_solver_and_describe_the_scan(changes, given, present, absent):
    findings = scanned_findings(**changes)
    findings.parameters.update(given)
    text = methods_paragraph(findings)
    assert [words for words in present if words not in text] == []
    assert [words for words in absent if words in text] == []


@pytest.fixture
def chromium(tmp_path):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("Chromium is not on PATH")
    command = [program, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]
    command += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    command += [f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")

    def run(*arguments):
        done = subprocess.run([*command, *arguments], capture_output=True, check=True, timeout=180)
        return done.stdout.decode()

    return run


def test_a_browser_shows_the_pictures_and_keeps_names_as_text(awkward_page, chromium, tmp_path):
    shot = tmp_path / "page.png"
    dom = chromium(
        "--dump-dom", "--window-size=1100,1000", f"--screenshot={shot}", awkward_page.as_uri()
    )
    assert not re.search("<script|<iframe|<b>", dom)
    assert dom.count("<img") == 3
    assert "<title>1 significant motif" in dom
    for name in ("$x^$", "海马\\_%\\n1", "<script>1</script>", "<iframe> is odd"):
        assert name in text_of(dom)
    pixels = np.asarray(Image.open(shot).convert("RGB")).astype(int)
    assert np.count_nonzero(np.abs(pixels[400:] - (0x00, 0x72, 0xB2)).max(axis=2) < 8) > 100


@pytest.mark.parametrize("warp", [1.0, 1.1])
def test_methods_mention_speed_by_default_only_if_some_motif_varies_in_it(warp):
    findings = make_findings()
    findings.parameters["max_warp"] = None
    for motif in findings.motifs:
        motif.activations.warp[:] = warp
    assert ("30 % faster or slower" in methods_paragraph(findings)) == (warp != 1)
