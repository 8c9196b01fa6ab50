"""Exports of acquisition software, and the times in them."""

import gzip
from datetime import time

import numpy as np
import pytest

import cardiograd
from cardiograd import CardiogradError
from tests.io.exports import EXPORTS, FS, MV, PULSE, ROWS, TIME_S, UV, labchart, lines, opensignals


@pytest.fixture
def read(tmp_path):
    def read(text, *options):
        (tmp_path / "a.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return cardiograd.read(tmp_path / "a.txt", *options)

    return read


@pytest.mark.parametrize("saved", ["plain", "windows", "gzip"])
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_rate_lead_and_units(read, name, saved):
    text, lead = EXPORTS[name]
    content = {
        "plain": text,
        "windows": text.replace("\n", "\r\n").encode("utf-16"),
        "gzip": gzip.compress(text.encode()),
    }
    record = read(content[saved])
    assert (record.fs, record.leads, record.calibrated) == (FS, (lead,), True)
    np.testing.assert_allclose(record.signal[0], MV, atol=1e-5)
    assert "Jane" not in repr(record)


@pytest.mark.parametrize(
    ("name", "unused"),
    [
        ("labchart", "Pulse"),
        ("opensignals", "CH1 (EDA)"),
        ("long format", "Heart Rate"),
        ("openbci", "Accel Channel 0"),
    ],
)
def test_no_column_is_dropped_in_silence(read, name, unused):
    assert unused in " ".join(read(EXPORTS[name][0]).warnings)


@pytest.mark.parametrize(
    ("name", "start"),
    [("labchart", time(12)), ("opensignals", time(9, 5, 1)), ("atm, dates", time(23, 59, 55)), ("atm, interval", None)],
)
def test_the_time_of_day_is_kept(read, name, start):
    assert read(EXPORTS[name][0]).start_time == start


def test_labchart_s_blocks_lie_at_their_times_in_their_own_units(read):
    second = labchart(slice(1000, None), 45293.5 + 10 / 86_400, ranges="2000 µV\t500.0 mV", ecg=UV)
    record = read(labchart(slice(1000)) + second)
    np.testing.assert_allclose(record.signal[0], np.insert(MV, 1000, np.full(6 * FS, np.nan)), atol=1e-5)


def test_a_counter_that_skips_shows_lost_packets(read):
    rows = opensignals().split("\n")
    signal = read("\n".join(rows[:503] + rows[508:])).signal[0]
    np.testing.assert_allclose(signal, np.where((ROWS >= 500) & (ROWS < 505), np.nan, MV), atol=1e-5)


def test_a_row_for_each_lead_becomes_a_column_for_each(read):
    record = read(lines("t,lead,mV\n", TIME_S.repeat(2), ["I", "II"] * len(MV), np.stack([MV, -MV], -1).ravel()))
    assert (record.fs, record.leads) == (FS, ("I", "II"))
    np.testing.assert_allclose(record.signal, [MV, -MV], atol=1e-5)


def test_rows_of_unknown_quantities_are_not_mixed(read):
    with pytest.raises(CardiogradError, match=r"several quantities \(a, b\)"):
        read(lines("t,source,value\n", TIME_S.repeat(2), ["a", "b"] * len(MV), np.stack([MV, PULSE], -1).ravel()))


def test_labels_of_beats_name_no_leads(read):
    record = read(lines("t,mV,label\n", TIME_S, MV, ["N" if row % 3 else "V" for row in ROWS]))
    np.testing.assert_allclose(record.signal[0], MV, atol=1e-5)


RANDOM = np.random.default_rng(0)
STALLED = np.where((ROWS >= 700) & (ROWS < 760), TIME_S[760], TIME_S)
STAMPS_S = {
    "jitter": TIME_S + RANDOM.uniform(0, 0.006, len(MV)),
    "bursts": np.maximum.accumulate(TIME_S + RANDOM.exponential(0.01, len(MV))),
    "a stall": STALLED,
    "packets": (ROWS // 25 * 25) / FS,
    "late packets": (ROWS // 25 * 25) / FS + RANDOM.uniform(0, 0.07, len(MV) // 25).repeat(25),
}


@pytest.mark.parametrize("name", STAMPS_S)
@pytest.mark.parametrize("lost", [0, 250])
def test_jitter_is_no_gap_and_hides_none(read, name, lost):
    kept = (ROWS < 1500) | (1500 + lost <= ROWS)
    record = read(lines("time_s,ecg\n", STAMPS_S[name][kept].round(4), MV[kept]))
    missing = record.signal[0].isnan().numpy()
    assert record.fs == pytest.approx(FS, rel=0.001)
    assert missing.sum() == pytest.approx(lost, rel=0.04)
    np.testing.assert_allclose(record.signal[0, ~missing], MV[kept], atol=1e-5)


def test_a_clock_that_skips_a_tick_at_a_steady_beat_has_no_gaps(read):
    record = read(lines("millis,adc\n", (1.024 * ROWS).astype(int), UV))
    assert record.fs == pytest.approx(976.5625, rel=1e-3)
    np.testing.assert_allclose(record.signal[0], UV)


@pytest.mark.parametrize(
    ("row", "line", "kept"),
    [(900, ",{}", slice(None)), (900, "36,{}", slice(None)), (2999, "219", slice(-1)), (0, "00,{}", slice(1, None))],
    ids=["missing", "garbled", "cut last line", "cut first line"],
)
@pytest.mark.parametrize("header", ["", "millis,ecg\n"])
def test_one_bad_time_costs_one_sample_at_most(read, header, row, line, kept):
    rows = lines("", 10_000 + 4 * ROWS, UV).split()
    rows[row] = line.format(UV[row])
    record = read(header + "\n".join(rows))
    assert record.fs == FS
    assert "row" in " ".join(record.warnings)
    np.testing.assert_allclose(record.signal[0], UV[kept])


def test_a_serial_log_with_noise_messages_and_leads_off(read):
    rows = ["!" if 500 <= row < 750 else f"{value}" + "\nBPM: 70" * (row % 200 == 1) for row, value in enumerate(UV)]
    for text in ("\n".join(rows), "\n".join(rows).replace("\nBPM: 70", "")):
        record = read(b"\xfe\0\x83rst:0x1 boot\n" + text.encode(), FS)
        np.testing.assert_allclose(record.signal, [np.where((ROWS >= 500) & (ROWS < 750), np.nan, UV)])


@pytest.mark.parametrize("header", ["Time,1,2\n", "0,1,2\n"])
def test_numbers_as_headings_are_no_sample(read, header):
    np.testing.assert_allclose(read(lines(header, TIME_S, MV, -MV)).signal, [MV, -MV], atol=1e-5)


@pytest.mark.parametrize(
    ("headings", "leads", "signs"),
    [
        ("DI,DII,DIII,AVR", "I II III aVR", [1, 1, 1, 1]),
        ("D1,Lead_II,ECG V1-Ref,ECG (V2)", "I II V1 V2", [1, 1, 1, 1]),
        ("aVL,I,-aVR,II", "aVL I aVR II", [1, 1, -1, 1]),
        ("L1,L2,aVL,ECG -aVR", "I II aVL aVR", [1, 1, 1, -1]),
        ("Lead1,Lead2,Lead3,Lead4", "Lead1 Lead2 Lead3 Lead4", [1, 1, 1, 1]),
    ],
)
def test_other_spellings_of_the_leads(read, headings, leads, signs):
    record = read(lines(f"time,{headings}\n", TIME_S, *[MV] * 4), None, "mV")
    assert record.leads == tuple(leads.split())
    np.testing.assert_allclose(record.signal, np.outer(signs, MV), atol=1e-5)
