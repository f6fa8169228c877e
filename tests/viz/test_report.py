import html
import pickle
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import quantities as pq
from drawn import AWKWARD_NAMES, changed, planted, with_ties
from made_up import make_findings, measured_findings, scanned_findings

import elephant_scc as scc
from elephant_scc.viz import report
from elephant_scc.viz.report import pictures, write_report
from elephant_scc.viz.report.methods import methods_paragraph


def written(result, folder):
    result.report(folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def text_of(markup):
    markup = re.sub(r"</?span[^>]*>", "", markup.rpartition("<body>")[2])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def sections_of(markup):
    return dict(re.findall(r'<section id="([^"]+)">(.*?)</section>', markup, re.S))


@pytest.fixture
def without_pictures(monkeypatch):
    """For the tests of words, since drawing takes nearly all of the time."""
    monkeypatch.setattr(pictures, "motif_figure", lambda *_: pictures.blank_figure(0.1, 0.1))
    monkeypatch.setattr(pictures.Album, "add", lambda *_: pictures.Picture("", "", 1, 1))


def test_the_page_opens_with_a_sentence_and_a_picture_for_each_ensemble(tmp_path):
    result = planted(reliability=0.9)[0]
    motifs = result.findings.motifs + planted(kind="population")[0].findings.motifs
    result = changed(result, motifs=motifs, name="rat 7.nwb", warnings=("It fills its window.",))
    markup = written(with_ties(result, cue={}, start={"direct": False}), tmp_path)
    opening, text = sections_of(markup)["ensembles"], text_of(markup)
    assert text_of(opening) == (
        "Motif 0 . This sequence of 3 units over 120 ms (p = 0.005, reliability 0.90) occurs 3 "
        "times and goes with cue (300 ms after: 5 x the usual rate, p = 1e-05)."
    )
    assert opening.count("<img") == 1
    parts = ["rat 7.nwb", "This sequence", "fills its window", "units by lag: d, a, c"]
    parts += ["not significant (p = 0.6)", "We analysed", "scc 0.1.0.", matplotlib.__version__]
    assert sorted(parts, key=text.index) == parts
    assert set(re.findall(r'href="#([^"]+)"', markup)) <= set(sections_of(markup))
    assert "What to try" not in text


@pytest.mark.usefixtures("without_pictures")
def test_a_shared_response_is_no_ensemble_to_report_and_suppression_is_named(tmp_path):
    ties = {"cue": {"is_shared_response": True, "beyond_p_value": 0.6}, "puff": {"effect": 0.2}}
    text = text_of(written(with_ties(planted()[0], **ties), tmp_path))
    assert "This shared response of 3 units" in text
    assert "is suppressed by puff" in text
    assert "may be reported" not in text


def test_users_text_stays_text_and_the_page_refers_to_nothing_outside_itself(tmp_path):
    result = planted(unit_ids=AWKWARD_NAMES)[0]
    parameters = {**result.parameters, "table": "<script>1</script>", "select": {"<i>": "\ud800"}}
    parameters |= {"reading": "Took <i> for seconds.", "groups": "<script>2</script>"}
    result = changed(result, parameters=parameters, warnings=("<iframe> is odd",), name="<i>")
    markup = written(result, tmp_path)
    targets = re.findall(r'(?:src|href)="([^"]{0,22})', markup)
    assert sum(target == "data:image/png;base64," for target in targets) == 3
    assert all(target.startswith(("#", "data:")) for target in targets)
    assert not re.search(r"url\(|@import|<link|<script|<iframe|<i>", markup)
    for name in ("$x^$", "海马\\_%\\n1", "<script>1</script>", "<iframe> is odd"):
        assert name in text_of(markup)


@pytest.mark.parametrize("kind", ["svg", "pdf"])
def test_each_figure_is_saved_with_editable_text_in_place_of_the_earlier_ones(tmp_path, kind):
    folder = tmp_path / "a_figures"
    folder.mkdir()
    for name in (f"motif-7.{kind}", f"mine.{kind}"):
        (folder / name).write_text("earlier")
    result = changed(planted()[0], positions=np.arange(10.0).reshape(5, 2))
    write_report(result, tmp_path / "a.html", figures=kind)
    assert {path.name for path in tmp_path.iterdir()} == {"a.html", "a_figures"}
    assert {path.stem for path in folder.iterdir()} == {"activations", "mine", "motif-0", "raster"}
    saved = (folder / f"motif-0.{kind}").read_bytes()
    assert (b">lag (ms)</text>" if kind == "svg" else b"/FontFile2") in saved


def test_another_format_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(ValueError, match='"svg", "pdf" or None; got'):
        write_report(planted()[0], tmp_path / "a.html", figures="png")
    assert not list(tmp_path.iterdir())


def test_no_motif_after_the_default_call_says_what_to_try(tmp_path):
    result = changed(planted()[0], motifs=(), scales=scanned_findings().scales)
    markup = written(result, tmp_path)
    assert "What to try" in text_of(markup.partition("<nav>")[0])
    assert markup.count("<img") == 1
    assert "<img" not in written(scc.MotifResult(make_findings(0, rejected=())), tmp_path)


@pytest.mark.usefixtures("without_pictures")
def test_forty_motifs_each_have_a_section_and_pictures_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr("elephant_scc.viz.report.MOST_PICTURED", 3)
    findings = make_findings(40, tuple(range(450)), n_trials=4)
    result = changed(scc.MotifResult(findings), rejected=findings.rejected * 30)
    markup = written(result, tmp_path)
    assert re.findall(r'<section id="motif-(\d+)"', markup) == [str(n) for n in range(40)]
    assert (markup.count("<img"), markup.count("Only the first 3 motifs")) == (5, 1)
    assert "not significant (p = 0.6) 30" in text_of(markup)


def test_the_most_pictures_of_a_large_motif_stay_under_ten_megabytes(tmp_path):
    markup = written(planted(np.arange(101, 159, 0.25) + 0.005, n_noise=3000)[0], tmp_path)
    assert report.MOST_PICTURED * len(sections_of(markup)["ensembles"]) < 10e6


def test_an_applied_motif_that_failed_claims_nothing(tmp_path):
    silent = planted([], significant=False, p_value=1.0, population_p_value=np.nan)[0]
    markup = written(changed(silent, n_folds=1), tmp_path)
    assert "may be chance" in text_of(sections_of(markup)["motif-0"])
    assert "ensembles" not in sections_of(markup)
    assert "nan" not in text_of(markup)


@pytest.mark.usefixtures("without_pictures")
def test_each_motif_of_a_scan_has_its_evidence_and_only_a_caution_is_marked(tmp_path):
    findings = measured_findings()
    sections = sections_of(written(scc.MotifResult(findings), tmp_path))
    expected = [
        ["(sequence)", "no fixed order: p = 0.002", "reliability: 0.93"],
        ["(synchrony)", "period: 125 ms", "only 0.45", "bin: 2 ms", "Units 20 and <µ> fire"],
        ["(comodulation)", "no evidence of an ensemble"],
        ["(population)", "no evidence of an ensemble"],
        ["(artefact)", "The correlogram sums"],
    ]
    for index, phrases in enumerate(expected):
        assert [one for one in phrases if one not in text_of(sections[f"motif-{index}"])] == []
    assert [k for k in range(5) if 'class="caution"' in sections[f"motif-{k}"]] == [1, 4]
    assert re.findall('id="ensemble-(.)', sections["ensembles"]) == ["0"]
    assert np.reshape(re.findall("<td>(.*?)</td>", sections["time-scales"]), (4, 6)).tolist() == [
        ["2 ms", "50 ms", "2", "0.004", "810", "1, 4"],
        ["10 ms", "250 ms", "0", "1", "0", "none"],
        ["50 ms", "1.5 s", "3", "0.004", "95", "2, 3"],
        ["250 ms", "10 s", "1", "0.005", "12,000", "0"],
    ]
    assert sections["parameters"].count("chosen by the scan") == 2
    assert findings.parameters["reading"] in text_of(sections["motifs"])


def test_the_correlogram_counts_each_pair_of_different_members_both_ways():
    trains = [np.array(own) for own in ([1, 1.002], [1, 5], [1.0003, 9])]
    counts, edges = pictures.summed_correlogram(trains)
    lags = np.round(500 * (edges[1:] + edges[:-1]), 1)
    expected = {0: 2, 0.3: 2, -0.3: 2, 1.7: 1, -1.7: 1, 2: 1, -2: 1}
    assert dict(zip(lags[counts > 0], counts[counts > 0], strict=True)) == expected


def test_a_result_of_the_first_release_claims_no_kind_and_none_of_todays_methods(tmp_path):
    old = scc.load(Path(__file__).parents[1] / "fixtures" / "result_v1.nix")
    text = text_of(written(old, tmp_path))
    for words in ("records no kind", "reliability: unknown", "manual of that release"):
        assert words in text
    assert not re.search("sequence|synchron|Jaccard|penalised|nan|What to try", text)


def test_a_failure_keeps_the_earlier_page(tmp_path, monkeypatch):
    (tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(report, "plot_raster", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_report(planted()[0], tmp_path / "report.html", figures="svg")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(OSError, match="does not exist"):
        planted()[0].report(tmp_path / "missing" / "report.html")


def test_writing_imports_only_what_it_needs_and_changes_no_setting(tmp_path):
    result = planted(caution="Look at them.")[0]
    (tmp_path / "result").write_bytes(pickle.dumps((result.findings, result.recording)))
    script = """
import pathlib, pickle, sys, matplotlib, elephant_scc
before = dict(dict.items(matplotlib.rcParams))
elephant_scc.MotifResult(*pickle.loads(pathlib.Path("result").read_bytes())).report("report.html")
assert not {"matplotlib.pyplot", "numba", "pandas", "elephant", "scipy.stats"} & set(sys.modules)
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
        ({"motifs": ()}, {}, ["no significant motif"], ["refitted", "first kind"]),
        ({"is_signal": True}, {}, ["signals of 12 units"], ["spike", "down-weighted"]),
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
                "gave 2 ensembles (1 sequence and 1 synchronous group)",
                "A caution marks",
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
        ({"first_format": 3}, {}, ["manual of that release"], ["motif-long", "penalised"]),
        ({"n_left_out": 2}, {}, ["Of the 7 motifs that this gave"], []),
        (
            {},
            {"reading": "Left out as noise or rejected: 4 of 404 units; select keeps them."},
            ["left out the 4 of 404 units that were marked as noise"],
            [],
        ),
    ],
)
def test_methods_name_the_solver_and_describe_the_scan(changes, given, present, absent):
    findings = scanned_findings(**changes)
    findings.parameters.update(given)
    text = methods_paragraph(findings)
    assert [words for words in present if words not in text] == []
    assert [words for words in absent if words in text] == []


@pytest.mark.parametrize("warp", [1.0, 1.1])
def test_methods_mention_speed_by_default_only_if_some_motif_varies_in_it(warp):
    findings = make_findings()
    findings.parameters["max_warp"] = None
    for motif in findings.motifs:
        motif.activations.warp[:] = warp
    assert ("30 % faster or slower" in methods_paragraph(findings)) == (warp != 1)
