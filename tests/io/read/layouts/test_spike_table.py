"""Every container of a table of spikes gives the same units, trials and refusals."""

import gzip
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import write_hdf5
from lab_spikes import (
    BY_UNIT,
    COUNTS,
    IN_TRIAL,
    ON_SITE,
    SITE,
    TIME,
    TRIAL,
    UNIT,
    assert_ten_trials,
    ids_of,
)
from scipy.io import savemat

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.preprocessing import as_recording

BIN = 10 * pq.ms
KINDS = ["frame", "csv", "csv.gz", "zip", "npz", "npy", "mat", "h5", "rec.h5", "parquet", "xlsx"]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def store(tmp_path):
    def store(kind="csv", **columns):
        frame, path = pd.DataFrame(columns), tmp_path / f"a.{kind}"
        if kind in ("parquet", "xlsx"):
            pytest.importorskip({"parquet": "pyarrow", "xlsx": "openpyxl"}[kind])
        records = np.rec.fromarrays(list(columns.values()), names=list(columns))
        writers = {
            "npz": lambda: np.savez(path, **columns),
            "npy": lambda: np.save(path, records),
            "mat": lambda: savemat(path, {"data": columns}),
            "h5": lambda: write_hdf5(path, **{f"a/{k}": v for k, v in columns.items()}),
            "rec.h5": lambda: write_hdf5(path, spikes=records),
            "parquet": lambda: frame.to_parquet(path),
            "xlsx": lambda: frame.to_excel(path, index=False, startrow=2, startcol=1),
            "zip": lambda: frame.to_csv(
                path, compression={"method": "zip", "archive_name": "a.csv"}
            ),
        }
        writers.get(kind, lambda: frame.to_csv(path, index=False))()
        return frame if kind == "frame" else path

    return store


@pytest.mark.parametrize("kind", KINDS)
def test_every_container_finds_sites_and_trials(store, kind):
    data = store(kind, time=TIME, cluster=ON_SITE, tetrode=SITE, amplitude=TIME[::-1])
    assert ids_of(read_spiketrains(data)) == ["t1u1", "t1u2", "t2u1", "t2u2", "t3u1", "t3u2"]
    assert as_recording(data, BIN, groups="Tetrode").groups.tolist() == [0, 0, 1, 1, 2, 2]
    data = store(kind, trial=TRIAL, unit=UNIT, time=IN_TRIAL, odour=TRIAL % 2)
    recording = as_recording(data, BIN, conditions="odour")
    assert_ten_trials(recording)
    assert recording.conditions.tolist() == [0, 1] * 5
    assert "6 units, 300 spikes, 20 s in 10 trials" in recording.reading
    assert len(read_spiketrains(data)) == 10
    with pytest.raises(ValueError, match="'Durchgang' gives each spike a label"):
        read_spiketrains(store(kind, Durchgang=TRIAL, unit=UNIT, time=IN_TRIAL))


@pytest.mark.parametrize(
    "name", ["Trial #", "trialNum", "trialidx", "spike_trials", "iTrial", "Sweep", "rep"]
)
def test_spellings_of_trial(store, name):
    assert_ten_trials(as_recording(store(**{name: TRIAL}, unit=UNIT, time=IN_TRIAL), BIN))


@pytest.mark.parametrize("name", ["Ch", "chan_id", "TT", "shankID", "Electrode No.", "nTrode"])
def test_spellings_of_site(store, name):
    assert len(ids_of(read_spiketrains(store(**{name: SITE}, cell=ON_SITE, t=TIME)))) == 6


def test_columns_says_what_unknown_names_mean(store):
    data = store("npz", a=TRIAL, b=SITE, c=ON_SITE, d=IN_TRIAL)
    assert_ten_trials(as_recording(data, BIN, columns=("b+c", "d", "a")))
    with pytest.warns(UserWarning, match="pooled"):
        pooled = read_spiketrains(store(unit=ON_SITE, t=TIME, shank=SITE), columns=("unit", "t"))
    assert len(pooled) == 2


def test_trial_numbers_that_recur_in_each_condition(store):
    data = store(stimulus=TRIAL // 5, trial=TRIAL % 5, unit=UNIT, time=IN_TRIAL)
    with pytest.warns(UserWarning, match="'stimulus' mingle in time"):
        assert_ten_trials(as_recording(data, BIN))


def test_a_channel_that_wanders_for_each_unit_is_doubted(store):
    with pytest.warns(UserWarning, match="where each spike was largest"):
        read_spiketrains(store(unit=UNIT, time=TIME, channel=2 * UNIT + TRIAL % 2))


def test_rows_in_no_order_are_no_restarting_clock(store):
    rng = np.random.default_rng(0)
    trial, unit = rng.integers(40, size=(2, 5000))
    assert len(read_spiketrains(store("frame", trial=trial, unit=unit, t=rng.random(5000)))) == 40


def test_trials_on_one_clock(store):
    data = store(trial=TRIAL, unit=UNIT, time=TIME)
    assert ids_of(read_spiketrains(data)) == list(range(6))
    recording = as_recording(data, BIN)
    assert (len(recording.trials), recording.counts.sum()) == (10, 300)
    assert len(as_recording(data, BIN, intervals=[[0, 9]] * pq.s).trials) == 1
    pauses = store(trial=np.where(IN_TRIAL < 1, TRIAL, -1), unit=UNIT, time=TIME, epoch=TRIAL % 2)
    assert as_recording(pauses, BIN).trials is None


def test_a_trial_that_ends_early_is_not_filled_with_silence(store):
    time = np.r_[np.arange(400) / 100, np.arange(100) / 100]
    data = store(trial=np.repeat([1, 2], [400, 100]), unit=np.arange(500) % 4, time=time)
    assert as_recording(data, BIN).stops.tolist() == [4, 0.99]


def test_sessions_are_not_trials(store):
    data = store(session=TRIAL, unit=UNIT, time=IN_TRIAL)
    with pytest.raises(ValueError, match="start again for each 'session'"):
        read_spiketrains(data)
    assert sum(map(len, read_spiketrains(data, select={"session": 3}))) == (TRIAL == 3).sum()


def test_a_pickled_vector_as_long_as_the_spikes_stops_the_reading(tmp_path):
    np.savez(tmp_path / "a.npz", unit=UNIT, time=IN_TRIAL, which=TRIAL.astype(object))
    with pytest.raises(ValueError, match="may tell cells or trials apart"):
        read_spiketrains(tmp_path / "a.npz")


def test_a_frame_that_pandas_wrote_to_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        group = file.create_group("df")
        group.attrs.update(pandas_type=np.bytes_("frame"), nblocks=2)
        group.update(axis1=np.arange(300), block0_items=[b"time"], block0_values=TIME[:, None])
        group.update(block1_items=[b"shank", b"unit"], block1_values=np.c_[SITE, ON_SITE])
    assert ids_of(read_spiketrains(tmp_path / "a.h5"))[-1] == "s3u2"


@pytest.mark.parametrize("kind", ["csv", "npz", "frame"])
def test_names_that_differ_by_a_no_break_space_are_one_unit(store, kind):
    names = [f"cell{chr(160 if row % 2 else 32)}{unit}" for row, unit in enumerate(UNIT)]
    assert ids_of(read_spiketrains(store(kind, unit=np.array(names), time=TIME)))[0] == "cell 0"


def test_plexons_unsorted_spikes_are_left_out(store):
    data = store(Channel=np.r_[SITE, 1], Unit=np.r_[ON_SITE, 0], Timestamp=np.r_[TIME, 20])
    with pytest.warns(UserWarning, match="1 spikes are left out"):
        assert ids_of(read_spiketrains(data))[0] == "c1u1"
    assert len(read_spiketrains(data, select={"unit": [0, 1, 2]})) == 7


@pytest.mark.parametrize("mark", ",\t")
def test_an_axion_list_of_two_wells(tmp_path, mark):
    notes = ["Recording Name,day 7", '   Threshold,"5,5"']
    lines = [
        f"{notes[row] if row < 2 else ','},{time},{'AB'[unit // 3]}1_1{unit},0.02"
        for row, (time, unit) in enumerate(zip(TIME, UNIT, strict=True))
    ]
    header = "Investigator,7,Time (s),Electrode,Amplitude (mV)"
    wells = [",,,,", "Well Information,,,,", "Well,A1,A2,A3,B1,B2,B3", "Dose,1,2,3,4,5,6"]
    (tmp_path / "a.csv").write_text("\n".join([header, *lines, *wells]).replace(",", mark))
    with pytest.warns(UserWarning, match="2 wells"):
        assert ids_of(read_spiketrains(tmp_path / "a.csv"))[0] == "A1_10"
    assert len(read_spiketrains(tmp_path / "a.csv", select={"well": "B1"})) == 3


def test_wells_in_a_column(store):
    data = store("npz", Well=np.array(list("ABC"))[SITE - 1], electrode=ON_SITE, time=TIME)
    with pytest.warns(UserWarning, match="3 wells"):
        assert ids_of(read_spiketrains(data))[:2] == ["A_1", "A_2"]
    assert len(read_spiketrains(data, select={"well": "B"})) == 2


WIDE = pd.DataFrame({f"n{unit}": pd.Series(own) for unit, own in enumerate(BY_UNIT)})


@pytest.mark.parametrize(
    "text",
    [
        WIDE.to_csv(index=False),
        WIDE.to_csv(),
        WIDE.fillna(0).to_csv(index=False),
        "Rat 7\n\n" + WIDE.to_csv(index=False, sep=";", decimal=","),
        WIDE.to_csv(index=False, sep="\t", na_rep=" "),
        WIDE.to_csv(index=False, sep=" ", na_rep="NaN"),
        WIDE.to_csv(index=False, header=False),
        WIDE.T.to_csv(header=False),
        "\n".join(" ".join(map(str, own)) for own in BY_UNIT),
        "Spike times in ms\n" + (WIDE * 1000).to_csv(index=False),
        (WIDE * 1000).to_csv(index=False).replace("\n", "\n" + "ms," * 6 + "\n", 1),
    ],
    ids=range(11),
)
def test_a_column_or_a_line_for_each_unit(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    assert ids_of(read_spiketrains(tmp_path / "a.txt"))[5] == ("n5" if "n5" in text else 5)


@pytest.mark.parametrize(
    "text",
    [
        pd.DataFrame(COUNTS).to_csv(header=False, index=False),
        pd.DataFrame(COUNTS).to_csv(),
        pd.DataFrame(COUNTS.T).to_csv(index=False),
        pd.DataFrame(COUNTS.T, columns=list("abcdef")).to_csv(),
        pd.DataFrame(COUNTS, index=list("abcdef")).to_csv(),
        pd.DataFrame(COUNTS.T, np.arange(200) * 100, list("abcdef")).to_csv(index_label="t [ms]"),
    ],
    ids=range(6),
)
def test_a_matrix_of_bins_as_text(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    signal = read_signal(tmp_path / "a.csv", sampling_rate=10 * pq.Hz)
    assert np.array_equal(signal.magnitude, COUNTS.T)


@pytest.mark.parametrize("kind", ["txt", "npy"])
def test_a_table_without_names_is_not_taken_for_bins(tmp_path, kind):
    write = np.save if kind == "npy" else np.savetxt
    write(tmp_path / f"a.{kind}", np.c_[TRIAL, UNIT, IN_TRIAL, UNIT, UNIT])
    with pytest.raises(ValueError, match="unclear which"):
        read_signal(tmp_path / f"a.{kind}", sampling_rate=10 * pq.Hz)
    assert_ten_trials(as_recording(tmp_path / f"a.{kind}", BIN, columns=(1, 2, 0)))


@pytest.mark.parametrize("kind", ["csv", "frame"])
def test_nor_is_a_table_with_unknown_names(store, kind):
    with pytest.raises(ValueError, match="unclear which"):
        read_signal(store(kind, a=TRIAL, b=UNIT, c=IN_TRIAL), sampling_rate=10 * pq.Hz)
    with pytest.raises(ValueError, match=r"unclear which|No line has both"):
        read_spiketrains(store(kind, unit=UNIT))


def test_damaged_and_crowded_archives_are_refused(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"1,0.5\n" * 999)[:-20])
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "1,0.5")
        archive.writestr("b.csv", "1,0.5")
    (tmp_path / "a.xlsx").write_text("no sheet")
    (tmp_path / "a.parquet").write_text("no table")
    for path in tmp_path.iterdir():
        with pytest.raises((ValueError, OSError), match=f"{path.name}.*(damaged|2 files|pip)"):
            read_spiketrains(path)
