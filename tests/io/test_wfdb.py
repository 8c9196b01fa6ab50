from pathlib import Path

import numpy as np
import pytest
import wfdb

import cardiograd
from cardiograd.io.corpus.shards import MARK
from cardiograd.io.discovery import find_records
from cardiograd.io.formats.wfdb.header import read_header
from cardiograd.io.formats.wfdb.plain import PlainFields
from cardiograd.io.formats.wfdb.record import open_wfdb
from cardiograd.io.reader import open_file

WAVE = np.sin(np.arange(1000) / 10).round(3)


def edit_header(path, old, new, encoding="utf-8"):
    header = path.with_suffix(".hea")
    assert old in header.read_text()
    header.write_text(header.read_text().replace(old, new), encoding=encoding)


@pytest.mark.parametrize("ending", ["", ".hea", ".dat"])
def test_a_record_is_read_by_any_of_its_names(write_wfdb, ending):
    record = cardiograd.read(f"{write_wfdb('a', [WAVE], 249.5)}{ending}")
    assert (record.name, record.fs, record.calibrated) == ("a", 249.5, True)
    np.testing.assert_allclose(record.signal[0], WAVE, atol=1e-6)


def test_other_channels_and_flat_leads_are_passed_over(write_wfdb):
    names, units = ["ABP", "ECG ii", "RESP", "v1", "avf"], ["mmHg", "mV", "mV", "mV", "mV"]
    record = cardiograd.read(write_wfdb("a", [WAVE, WAVE, WAVE, 0 * WAVE, WAVE], 250, names, units))
    assert record.leads == ("II", "aVF")
    assert "V1 is flat" in record.warnings[0]


def test_invalid_samples_stay_gaps(write_wfdb):
    gappy = np.where(np.arange(1000) % 100 < 3, np.nan, WAVE)
    np.testing.assert_allclose(cardiograd.read(write_wfdb("a", [gappy], 250)).signal[0], gappy, atol=1e-6)


@pytest.mark.parametrize(
    ("units", "encoding"), [("uV", "ascii"), ("µV", "utf-8"), ("μV", "utf-8-sig"), ("µV", "cp1252")]
)
def test_microvolts_become_millivolts(write_wfdb, units, encoding):
    path = write_wfdb("a", [WAVE], 250)
    edit_header(path, "1000(0)/mV", f"1(0)/{units}", encoding)
    np.testing.assert_allclose(cardiograd.read(path).signal[0], WAVE, atol=1e-6)


def test_a_gain_of_zero_is_not_a_calibration(write_wfdb):
    path = write_wfdb("a", [WAVE], 250)
    edit_header(path, "1000(0)/mV", "0")
    record = cardiograd.read(path)
    assert not record.calibrated
    assert "unknown units" in record.warnings[0]


def test_segments_keep_their_own_gains_and_their_gaps(write_wfdb, tmp_path):
    write_wfdb("s1", [WAVE], 250)
    edit_header(write_wfdb("s2", [WAVE], 250), "1000(0)/mV", "2(0)/uV")
    (tmp_path / "all.hea").write_text("all/3 1 250 2500\ns1 1000\n~ 500\ns2 1000\n")
    expected = np.r_[WAVE, np.full(500, np.nan), WAVE / 2]
    np.testing.assert_allclose(cardiograd.read(tmp_path / "all").signal[0], expected, atol=1e-6)
    assert list(find_records([tmp_path])) == ["all"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("a 1 250 1000", "a 1 250 99999999999999", "truncated"),
        ("a 1 250 1000", "a 1", "sampling rate"),
        ("a 1 250 1000", "a 1 250,5 1000", "sampling rate"),
        ("a 1 250 1000", "a 2 250 1000", "declares 2"),
        ("a 1 250 1000", "!!", "not a WFDB header"),
        ("1000(0)", "1000,5(0)", "gain"),
        ("a.dat", "b.dat", "b.dat is missing"),
        ("a.dat 16", "a.dat 17", "decoded"),
        ("/mV", "/mmHg", "no ECG"),
    ],
)
def test_a_bad_header_is_named_with_its_cause(write_wfdb, old, new, cause):
    path = write_wfdb("a", [WAVE], 250)
    edit_header(path, old, new)
    with pytest.raises(cardiograd.CardiogradError, match=rf"a\.hea: .*{cause}"):
        cardiograd.read(path)


def test_names_collide_into_relative_paths(write_wfdb, tmp_path):
    for name in ("x/a", "y/z/a", "y/b"):
        write_wfdb(name, [WAVE], 250)
    assert set(find_records([tmp_path, Path(tmp_path, "x/a.dat")])) == {"x/a", "y/z/a", "b"}


@pytest.mark.parametrize(
    ("name", "fs", "leads"),
    [
        ("formats/03700181", 500, ("MCL1",)),
        ("formats/a103l", 250, ("II", "V")),
        ("formats/mixedsignals", 249.89, ("II", "III", "V")),
        ("challenge-2009/101b_0004", 125, ("I",)),
        ("ptbdb-xyz/s0015lre", 1000, ("X", "Y", "Z")),
        ("vfdb/427", 250, ("ECG#1", "ECG#2")),
    ],
)
def test_public_records(data, name, fs, leads):
    record = cardiograd.read(data / name)
    assert (record.fs, record.leads) == (fs, leads)


def test_a_public_multi_segment_record_equals_wfdbs_reading(data):
    path = data / "formats/multi-segment/s25047/s25047-2704-05-04-10-44"
    np.testing.assert_allclose(cardiograd.read(path).signal, wfdb.rdrecord(str(path)).p_signal.T[:2], atol=1e-6)


@pytest.mark.parametrize(
    "line",
    ["16 200(-3)/mV 16 0 0 0 0 II", "16x1+24 1000.5/uV 16 7 0 0 0 V1", "16 1.(12)/mV 12 5 1 -9 0 ECG"],
)
def test_plain_records_are_read_as_wfdb_reads_them(tmp_path, line):
    digital = np.random.default_rng(0).integers(-32767, 32768, (106, 2)).astype("<i2")
    digital[50, 1] = -32768
    digital.tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(f"a 2 128.5 100 11:05:25 1/05/2000\na.dat {line}\na.dat {line}\n# note\n")
    assert isinstance(read_header(tmp_path / "a.hea").fields, PlainFields)
    stored = open_wfdb(tmp_path / "a.hea")
    theirs = wfdb.rdrecord(str(tmp_path / "a"), 20, 90, smooth_frames=False, return_res=32)
    np.testing.assert_array_equal(stored.load(20, 90), theirs.e_p_signal)
    assert (stored.frame_fs, [channel.name for channel in stored.channels]) == (theirs.fs, theirs.sig_name)


@pytest.mark.parametrize("signals", [1, 2, 3])
def test_twelve_bit_samples_are_read_as_wfdb_reads_them_from_any_start(tmp_path, signals):
    digital = np.random.default_rng(0).integers(-2047, 2048, (101, signals))
    digital[5:8, 0] = -2048, -2047, 2047
    about = {"fmt": ["212"] * signals, "adc_gain": [200] * signals, "baseline": [1024] * signals}
    wfdb.wrsamp("r", 360, ["mV"] * signals, list("XYZ")[:signals], d_signal=digital, write_dir=str(tmp_path), **about)
    fields, expected = read_header(tmp_path / "r.hea").fields, wfdb.rdsamp(str(tmp_path / "r"))[0].T
    for start, stop in ((0, 101), (1, 101), (3, 100), (100, 101)):
        np.testing.assert_allclose(fields.decode(tmp_path, start, stop), expected[:, start:stop], atol=1e-6)


@pytest.mark.parametrize("fmt", ["16", "212", "80"])
@pytest.mark.parametrize("oddity", ["utf-16", "length 0"])
def test_a_header_in_utf_16_or_without_a_length(tmp_path, fmt, oddity):
    digital = np.random.default_rng(0).integers(-100, 100, (1001, 2))
    fields = {"d_signal": digital, "fmt": [fmt] * 2, "adc_gain": [100] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("a", 250, ["mV"] * 2, ["I", "II"], write_dir=str(tmp_path), **fields)
    text = (header := tmp_path / "a.hea").read_text()
    header.write_bytes(text.encode("utf-16") if oddity == "utf-16" else text.replace(" 1001", " 0", 1).encode())
    assert list(find_records([tmp_path])) == ["a"]
    np.testing.assert_allclose(cardiograd.read(header).signal, digital.T / 100, atol=1e-6)


@pytest.mark.parametrize("own_rate", [None, 360])
def test_another_rate_leaves_annotations_on_their_samples(cli, tmp_path, write_wfdb, own_rate):
    path, samples = write_wfdb("db/a", [np.sin(np.arange(3600))], 360), np.array([100, 1800, 3500])
    wfdb.wrann("a", "atr", samples, ["N"] * 3, fs=own_rate, write_dir=str(path.parent))
    np.testing.assert_allclose(open_file(path, fs=250, annotator="atr").beats.time_s * 250, samples)
    assert cli("prepare", path.parent, "--out", tmp_path / "corpus", "input.fs=250")[0] == 0
    assert np.fromfile(tmp_path / "corpus/shard-00000.marks", MARK)["sample"].tolist() == samples.tolist()
