import warnings

import numpy as np
import pytest
import quantities as pq

from elephant_scc import read_spiketrains

SPIKES = [(1, 0.25), (2, 0.5), (1, 1.125), (10, 2.0), (2, 1234.5), (1, 3.75)]
CLEAN = {1: [0.25, 1.125, 3.75], 2: [0.5, 1234.5], 10: [2.0]}


def body(line="{u},{t}", end="\n", scale=1):
    return "".join(
        line.format(u=u, t=t * scale, c=str(t).replace(".", ","), i=i, n=i + 1) + end
        for i, (u, t) in enumerate(SPIKES)
    )


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", name="spikes.csv", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        trains = read_spiketrains(tmp_path / name, **options)
        return {train.annotations["unit_id"]: train.magnitude.round(9).tolist() for train in trains}

    return read


FORMS = {
    "plain": body(),
    "header": "unit,time\n" + body(),
    "swapped": body("{t},{u}"),
    "swapped header": "Spike Time (s),Neuron ID\n" + body("{t},{u}"),
    "tabs, float units": body("{u}.0\t{t}"),
    "savetxt": "# unit time\n" + body("{u:.18e} {t:.18e}"),
    "aligned": "  unit   time (s)\n" + body("{u:6}  {t:10}"),
    "spaces, long header": "unit id   spike time in ms\n" + body("{u} {t}", scale=1000),
    "semicolons, decimal commas": "unit;time\n" + body("{u};{c}"),
    "spaces, decimal commas": body("{u} {c}"),
    "quoted decimal commas": body('"{u}","{c}"'),
    "thousands": body('{u},"{t:,}"'),
    "German thousands": body("{u};{c}").replace("1234", "1.234"),
    "markdown": "| unit | time |\n|---|---|\n" + body("| {u} | {t} |"),
    "title": "Rat 7, day 2\nSession,2024\n\nunit,time\n" + body(),
    "title, no header": "Sorted spikes of 2024\n\n" + body(),
    "title with a comma, no header": "Rat seven, day two\n" + body(),
    "empty rows": "\n\nunit,time\n,\n" + body(end="\n\n") + "  \n,\n",
    "comments": "# rat 7\n" + body() + "# the end, at last\n# done\n",
    "trailing separator": "unit,time,\n" + body("{u},{t},"),
    "Windows": "sep=;\r\nunit;time\r\n" + body("{u};{t}", "\r\n"),
    "old Mac": body(end="\r"),
    "pandas index": ",unit,time\n" + body("{i},{u},{t}"),
    "pandas without names": "0,1\n" + body(),
    "R row names": '"unit" "time"\n' + body('"{n}" {u} {t}'),
    "more columns": "amplitude,cluster_id,spike_time,quality\n" + body("9.5,{u},{t},good"),
    "ms in header": "unit,time_ms\n" + body(scale=1000),
    "ms in title": "Times in milliseconds\n" + body(scale=1000),
    "ms in a row": "unit,time\n-,ms\n" + body(scale=1000),
    "ms in cells": "unit,time\n" + body("{u},{t} ms", scale=1000),
    "microseconds": "unit,t [\N{MICRO SIGN}s]\n" + body(scale=1e6),
    "trials on one clock": "trial,unit,time\n" + body("{i},{u},{t}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(read, form):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = read(FORMS[form])
    assert list(found.items()) == list(CLEAN.items())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(read, encoding):
    assert read(body(), encoding) == CLEAN
    assert list(read("unit\ttime\n" + body("Zelle ä{u}\t{t}"), encoding)) == [
        "Zelle ä1",
        "Zelle ä2",
        "Zelle ä10",
    ]


def test_windows_code_page(read):
    assert read("Größe\nunit,t [\N{MICRO SIGN}s]\n" + body(scale=1e6), "cp1252") == CLEAN
    assert "ä1" in read(body("ä{u},{t}"), "cp1252")


def test_text_under_another_suffix(read):
    assert read(body(), name="spikes.dat") == CLEAN


def test_names_that_look_like_numbers_stay_apart(read):
    assert list(read("unit,time\n1.1,0.5\n1.10,0.6\n")) == ["1.1", "1.10"]
    assert list(read(f"{2**53 + 1},0.5\n\n{2**53},0.6\n")) == [2**53, 2**53 + 1]


def test_options(read):
    assert read(body("{i},{t},{u}"), columns=("2", 1)) == CLEAN
    assert read("a,b,c\n" + body("{i},{t},{u}"), columns=("c", "b")) == CLEAN
    assert read(body(scale=1000), time_unit="ms") == CLEAN
    assert read("unit,time\n" + body(scale=8000), sampling_rate=8 * pq.kHz) == CLEAN
    assert read(body(), select={"unit_id": ["2"]}) == {2: CLEAN[2]}
    assert read("unit,time,ok\n1,0.5,True\n2,0.6,False\n", select={"ok": True}) == {1: [0.5]}


def test_whole_times_without_a_header_are_told_from_units(read):
    lines = "".join(f"{sample},{sample % 3}\n" for sample in range(100, 160))
    assert read(lines, time_unit="ms")[1][:2] == [0.1, 0.103]


def test_times_are_read_to_the_last_digit(tmp_path):
    times = np.sort(np.random.default_rng(0).uniform(0, 100, 500))
    for mark in ".,":
        text = "".join(f"1;{time}\n" for time in times).replace(".", mark)
        (tmp_path / "a.txt").write_text(text)
        assert np.array_equal(read_spiketrains(tmp_path / "a.txt")[0].magnitude, times)


def test_a_late_start_is_not_taken_for_silence(tmp_path):
    (tmp_path / "a.txt").write_text("1 18156.25\n2 18200.5\n")
    train = read_spiketrains(tmp_path / "a.txt")[0]
    assert (train.t_start, train.t_stop) == (18156 * pq.s, 18200.5 * pq.s)


def test_guesses_are_announced(read):
    with pytest.warns(UserWarning, match="'Sek' as the time"):
        assert read("unit,Sek\n" + body()) == CLEAN
    with pytest.warns(UserWarning, match="give time_unit"):
        read(body(scale=1000.1))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("unit,time\n", {}, "No line has both"),
        ("0.5\n0.7\n", {}, "No line has both"),
        ("\0\1\2" * 9, {}, "binary"),
        ("1.5,0.5\n2.5,0.7\n", {}, "unclear which"),
        ("1,5\n2,7\n", {}, "unclear which"),
        (body("{i},{u},{t}"), {}, "unclear which of its 3 columns"),
        ("time,amplitude\n" + body("{t},{u}"), {}, "unclear which"),
        ("Spike times, rat seven\n" + body(), {}, "unclear which"),
        ("unit,time\n" + "".join(f"{n}.5,1\n" for n in range(99)), {}, "looks like times"),
        ("unit,time\n1,500\n2,700\n", {}, "whole numbers"),
        ("unit,frame\n1,500\n2,700\n", {}, "sampling rate is unknown"),
        ("unit,time_ms\n" + body(), {"time_unit": "s"}, "times in ms"),
        ("unit;time\n1;1,250\n2;2,500\n", {}, "could be 1.250 or 1250"),
        ("unit,time\n" + body("{u},{c}"), {}, "both as separator and as decimal mark"),
        ("unit,time\na,NaN\n" + body("a{u},{t}"), {}, "Line 2 has nothing or NaN"),
        ("a,n/a\n" + body("a{u},{t}"), {}, "Line 1 has nothing or NaN"),
        (",0.1\n" + body(), {}, "Line 1 has no unit"),
        (body() + "\n3,\n", {}, "Line 8 has nothing"),
        (body() + "3,1,5\n", {}, "Line 7 has"),
        (body() * 300 + "3,1,5\n", {}, "Line 1801 has more cells"),
        ("unit,time\n" + body() * 4000 + "3,1,5\n", {}, "Line 24002 has 3 cells"),
        (body() + "unit,time\n" + body(), {}, "Line 7 has 'time'"),
        (body() + "Total,6\n", {}, "Line 7 is a summary"),
        ("trial,unit,time\n" + body("1,{u},{t}") + "Total,9,6.5\n", {}, "Line 8 is a summary"),
        (body() + "#REF!,6.5\n", {}, "Line 7 has '#REF!' for a unit"),
        ("day,unit,time\n" + body("1,{u},{t}") + body("2,{u},{t}"), {}, "start again"),
        (body(), {"columns": (0, 5)}, "not one of its 2 columns"),
        (body(), {"select": {"area": "CA1"}}, "'area', which it lacks"),
        (body(), {"unit_axis": 0}, "does not apply to a text table"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_doubt_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_a_long_column_is_read_in_one_way_throughout(read):
    # pandas converts about a million cells at a time.
    header, rest = "".join(f";amp{index}" for index in range(62)), ";0" * 62
    found = read(f"unit;time{header}\n" + f"1;0,125{rest}\n" * 10_000 + f"2;1.234,5{rest}\n")
    assert (set(found[1]), found[2]) == ({0.125}, [1234.5])
