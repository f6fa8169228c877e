import base64
import html
import json
import re
import sys
import zlib

import neo
import numpy as np
import pytest
import quantities as pq
from drawn import AWKWARD_NAMES, MEMBERS, changed, planted, result_of, with_ties
from made_up import scanned_findings

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.followup.relate import pipeline
from elephant_scc.preprocessing import as_recording
from elephant_scc.viz.explorer import content as explorer_content
from elephant_scc.viz.explorer.content import pack, page_content
from elephant_scc.viz.plots.spikes import Train

pytest.importorskip("bokeh")


def unpack(packed):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["packed"])), np.uint8)
    level, values = 0, []
    for index in range(packed["length"]):
        level += int.from_bytes(planes[index :: packed["length"]].tobytes(), "little")
        level %= packed["modulus"]
        values.append(packed["step"] * (packed["origin"] + level))
    return np.array(values)


def split(packed, column="time"):
    return np.split(unpack(packed[column]), np.cumsum(packed["lengths"])[:-1])


def content_of(result, data=None):
    return page_content(result, data)


def content_in(path):
    return json.loads(re.search('id="content">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.mark.parametrize("seed", range(8))
def test_packing_keeps_values_to_half_a_step(seed):
    rng = np.random.default_rng(seed)
    values = rng.uniform(-1, 1, [0, 1, 2, 300][seed % 4]) * 10.0**seed + 1.7e9 * (seed % 2)
    np.testing.assert_allclose(unpack(pack(values, 1e-4)), values, rtol=0, atol=0.51e-4)


def test_the_most_spikes_fit_in_fifty_megabytes():
    """Even those of units that fire once in 10 s, whose intervals take many digits."""
    times = np.cumsum(np.random.default_rng(0).exponential(10, (20, 2000)), axis=1).ravel()
    size = len(pack(times)["packed"]) / len(times)
    assert size * (explorer_content.MOST_SPIKES + explorer_content.MOST_EXPLAINED) < 47e6


def test_the_page_holds_every_spike_and_those_that_are_explained():
    result, data = planted()
    content = content_of(result)
    for shown, train in zip(split(content["units"]), data, strict=True):
        np.testing.assert_allclose(shown, train.magnitude, rtol=0, atol=1e-4)
    spikes = result.findings.motifs[0].spikes
    for shown, unit in zip(split(content["explained"]), MEMBERS, strict=True):
        np.testing.assert_allclose(shown, spikes.time[spikes.unit == unit], rtol=0, atol=1e-4)
    assert content["notices"] == []


@pytest.mark.parametrize("seed", range(5))
def test_thinning_cuts_only_the_longest_trains_and_keeps_the_strongest(seed):
    rng = np.random.default_rng(seed)
    whole = [Train(np.arange(n, dtype=float), rng.random(n)) for n in rng.integers(0, 400, 12)]
    thinned = explorer_content.thin(whole, 1000, rng)
    lengths = [len(train.position) for train in thinned]
    assert 1000 - 12 < sum(lengths) <= 1000
    for before, after in zip(whole, thinned, strict=True):
        assert len(after.position) == min(len(before.position), max(lengths))
        strongest = np.argsort(-before.strength)[: len(after.position)]
        np.testing.assert_array_equal(after.position, np.sort(strongest))


def test_the_page_says_what_is_thinned(monkeypatch):
    result = planted(n_noise=400)[0]
    monkeypatch.setattr(explorer_content, "MOST_SPIKES", 500)
    content = content_of(result)
    assert content["units"]["lengths"] == [100] * 5
    assert content["explained"]["lengths"] == [3] * 3
    assert all(np.ptp(train) > 50 for train in split(content["units"]))
    assert re.search("5 units are thinned.*24 to 25 %.*all shown", content["notices"][0])
    monkeypatch.setattr(explorer_content, "MOST_EXPLAINED", 6)
    assert "Explained spikes are thinned" in content_of(result)["notices"][1]


def test_binned_counts_are_shaded_by_their_number():
    from elephant.conversion import BinnedSpikeTrain

    train = neo.SpikeTrain([0.11, 0.12, 0.31, 0.32, 0.55], units="s", t_stop=1)
    content = content_of(result_of(as_recording(BinnedSpikeTrain([train] * 2, 0.1 * pq.s), None)))
    assert content["sampled"]
    np.testing.assert_allclose(split(content["units"])[0], [0.15, 0.35, 0.55])
    np.testing.assert_allclose(split(content["units"], "strength")[0], [1, 1, 0.5], atol=0.01)


def test_a_loaded_result_shows_explained_spikes_until_it_is_given_its_data(tmp_path):
    result, data = planted()
    result.save(tmp_path / "result.nix")
    loaded, page = scc.load(tmp_path / "result.nix"), tmp_path / "page.html"
    loaded.explore(page)
    assert content_in(page)["units"]["lengths"] == [0] * 5
    assert "data=" in content_in(page)["notices"][0]
    loaded.explore(page, data=data)
    assert content_in(page)["units"] == content_of(result)["units"]
    with pytest.raises(ValueError, match="Pass the data that was analysed"):
        loaded.explore(page, data=data[:4])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["page.html", "result.nix"]


def test_only_ensembles_have_a_colour_and_are_shown_together():
    content = content_of(scc.MotifResult(scanned_findings()))
    assert content["together"] == [0, 1]
    assert len({motif["colour"] for motif in content["motifs"]}) == 3
    assert "only 0.45" in content["motifs"][1]["claim"]


@pytest.mark.parametrize(
    ("caution", "fact", "shown"),
    [("", "none", ""), ("unknown", "not checked", ""), ("Check it.", None, "Check it.")],
)
def test_a_caution_stands_beside_its_motif(caution, fact, shown):
    motif = content_of(planted(caution=caution)[0])["motifs"][0]
    assert (dict(motif["evidence"]).get("caution"), motif["caution"]) == (fact, shown)


def test_events_of_trials_with_their_own_clocks_follow_them_to_the_axis():
    cues = np.random.default_rng(0).uniform(105, 155, 40)
    result = planted(times=cues + 0.3, trials=np.arange(40), n_noise=1)[0]
    result.relate({"cue": cues * pq.s}, n_jobs=1)
    content = content_of(result)
    shown = unpack(content["variables"][0]["spans"]["start"])
    np.testing.assert_allclose(
        shown, unpack(content["motifs"][0]["occurrences"]["time"]) - 0.3, atol=1e-3
    )


def test_only_direct_ties_are_shown_and_no_tie_says_what_was_tested():
    result = with_ties(planted()[0], cue={}, start={"direct": False}, puff={"effect": 0.2})
    content = content_of(result)
    assert [variable["name"] for variable in content["variables"]] == ["cue", "puff"]
    assert content["motifs"][0]["tieNotes"][1].startswith("It is suppressed by puff")
    content = content_of(with_ties(result, cue={"p_value": 0.7}, puff={"p_value": 1.0}))
    assert "any of the 2 variables tested" in content["motifs"][0]["tieNotes"][0]


def test_activations_have_the_numbers_and_amplitudes_of_their_table():
    result = scc.MotifResult(scanned_findings())
    table = result.to_dataframe("activations").query("motif == 0").set_index("activation")
    shown = {k: unpack(v) for k, v in content_of(result)["motifs"][0]["occurrences"].items()}
    rows = table.loc[shown["number"].astype(int)]
    np.testing.assert_allclose(shown["amplitude"], rows.amplitude.round(2))
    np.testing.assert_allclose(shown["time"], rows.time_s, rtol=0, atol=1e-5)


def test_the_page_is_made_even_if_relating_fails(monkeypatch):
    def fail(result, data):
        raise OSError("session.nwb has moved.")

    monkeypatch.setattr(pipeline, "known_relations", fail)
    content = content_of(changed(planted(trials=[0, 0, 1])[0], conditions=("a", "b")))
    assert content["notices"][0].endswith("not tested: session.nwb has moved.")
    assert content["variables"] == []


def test_no_name_can_end_a_script(tmp_path):
    names = (*AWKWARD_NAMES[:4], "<!--</script>\ud800")
    result = changed(planted()[0], unit_ids=names, warnings=("</script><b>",))
    assert result.explore(tmp_path / "awkward.html") is None
    planted()[0].explore(tmp_path / "plain.html")
    awkward, plain = (path.read_text("utf-8") for path in sorted(tmp_path.iterdir()))
    assert awkward.count("</script>") == plain.count("</script>")
    assert "<b>" not in awkward.partition('id="warnings"')[2].partition("<script")[0]
    assert content_in(tmp_path / "awkward.html")["unitNames"][1] == AWKWARD_NAMES[1]


def test_the_page_links_to_no_script_of_an_extension_of_bokeh(monkeypatch, tmp_path):
    monkeypatch.setattr("bokeh.models.Slider.__javascript__", ["extension.js"], raising=False)
    planted()[0].explore(tmp_path / "page.html")
    assert "extension.js" not in (tmp_path / "page.html").read_text("utf-8")


def test_without_a_path_the_page_is_for_a_notebook():
    page = planted()[0].explore()
    inside = re.fullmatch('<iframe [^<]* srcdoc="([^"<]*)"></iframe>', page._repr_html_())[1]
    assert html.unescape(inside).startswith("<!DOCTYPE html>")
    assert len(repr(page)) < 100


def test_a_recording_given_as_the_path_is_not_overwritten(tmp_path):
    result, data = planted()
    (tmp_path / "spikes.csv").write_text("unit,time\n")
    with pytest.raises(FileExistsError, match="data="):
        result.explore(tmp_path / "spikes.csv")
    assert (tmp_path / "spikes.csv").read_text() == "unit,time\n"
    with pytest.raises(TypeError, match="data="):
        result.explore(data)
    with pytest.raises(FileNotFoundError, match="Create it first"):
        result.explore(tmp_path / "missing" / "page.html")


def test_without_bokeh_the_error_gives_the_install_line(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(ImportError, match=r'pip install "elephant-scc\[explore\]"'):
        planted()[0].explore(tmp_path / "page.html")
    (tmp_path / "spikes.csv").write_text("never read")
    words = ["detect", str(tmp_path / "spikes.csv"), "--out", str(tmp_path / "out"), "--explore"]
    assert main(words) == 1
    assert "elephant-scc[explore]" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["spikes.csv"]


def test_the_command_writes_the_page_if_asked(tmp_path):
    data = planted(times=np.arange(101.0, 159.0), n_noise=100)[1]
    rows = [f"{unit},{time}" for unit, train in enumerate(data) for time in train.magnitude]
    source, out, applied = tmp_path / "spikes.csv", tmp_path / "out", tmp_path / "applied"
    source.write_text("\n".join(["unit,time_s", *rows]))
    shared = [str(source), "--no-report", "--seed", "0", "--n-jobs", "1"]
    detect = ["detect", *shared, "--out", str(out), "--bin-size", "10ms"]
    assert main(detect) == 0
    assert not (out / "explore.html").exists()
    assert main([*detect, "--explore"]) == 0
    assert main(["apply", str(out), *shared, "--out", str(applied), "--explore"]) == 0
    for folder in (out, applied):
        content = content_in(folder / "explore.html")
        assert sum(content["units"]["lengths"]) == len(rows)
        assert content["motifs"][0]["members"] == MEMBERS.tolist()
