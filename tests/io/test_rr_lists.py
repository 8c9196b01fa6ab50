"""Lists of RR intervals keep their times and their gaps."""

import numpy as np
import pytest

from cardiograd import CardiogradError
from cardiograd.io.reader import open_file
from tests.io.exports import lines

RR_MS = (810 + 40 * np.sin(np.arange(300) / 2) + np.random.default_rng(0).normal(0, 15, 300)).round().astype(int)
END_S = RR_MS.cumsum() / 1000
BPM = 60_000 / RR_MS.mean()
KEPT = (np.arange(300) < 100) | (np.arange(300) >= 140)


def dated(seconds):
    return np.datetime_as_string(
        np.datetime64("2024-01-02T10:00:00") + (1000 * seconds).round().astype("timedelta64[ms]")
    )


@pytest.fixture
def beats(tmp_path):
    def beats(text):
        (tmp_path / "rr.txt").write_text(text)
        return open_file(tmp_path / "rr.txt").beats

    return beats


@pytest.mark.parametrize(
    ("wrong", "added_s"), [([120_000], 120), ([1_500_000_000], 0), ([0], 0), ([-5, 0, 28], 0.028), ([65_535], 65.535)]
)
def test_a_bad_interval_is_left_out_with_a_warning(cli, tmp_path, beats, wrong, added_s):
    found = beats(lines("", np.insert(RR_MS, 150, wrong)))
    assert np.flatnonzero(found.after_gap).tolist() == [151]
    assert found.time_s[-1] == pytest.approx(END_S[-1] + added_s)
    status, out, _ = cli("analyze", tmp_path / "rr.txt", "--out", tmp_path / "out", "report=false")
    assert status == 0
    assert f"{BPM:.0f} bpm. " in out
    assert f"{wrong[0]} in row 151" in out


@pytest.mark.parametrize(
    ("text", "within_s"),
    [
        (lines("Phone timestamp;RR-interval [ms]\n", dated(END_S[KEPT]), RR_MS[KEPT], separator=";"), 0.002),
        (lines("Phone timestamp;RR-interval [ms]\n", dated(np.ceil(END_S[KEPT])), RR_MS[KEPT], separator=";"), 1),
        (lines("1704189600.000000, IBI\n", END_S[KEPT].round(3), RR_MS[KEPT] / 1000), 0.002),
        (lines("timestamp,rr\n", 1704189600000 + (RR_MS.cumsum() - RR_MS)[KEPT], RR_MS[KEPT]), 0.002),
    ],
    ids=["exact", "once a second", "empatica", "at each start"],
)
def test_stamps_show_a_gap(beats, text, within_s):
    found = beats(text)
    assert np.flatnonzero(found.after_gap).tolist() == [101]
    np.testing.assert_allclose(found.time_s[1:], END_S[KEPT], atol=within_s)
    assert "a gap of" in found.warnings[0]


def test_times_beside_their_own_steps_need_no_names(tmp_path):
    (tmp_path / "a.txt").write_text(lines("", END_S.round(3), RR_MS))
    np.testing.assert_allclose(open_file(tmp_path / "a.txt").beats.time_s[1:], END_S)


def test_exact_stamps_show_one_lost_beat(beats):
    kept = np.arange(300) != 50
    assert beats(lines("time_s,rr_ms\n", END_S[kept], RR_MS[kept])).after_gap.sum() == 1


def test_rows_without_a_beat_are_no_gaps(beats):
    rr = np.zeros(int(END_S[-1] * 10) + 2, int)
    rr[np.ceil(END_S * 10).astype(int)] = RR_MS
    found = beats(lines("time_s,rr_ms\n", np.arange(len(rr)) / 10, [value or "" for value in rr]))
    assert not found.warnings
    np.testing.assert_allclose(np.diff(found.time_s), RR_MS / 1000)


def test_a_long_interval_may_be_a_pause(beats):
    found = beats(lines("", np.insert(RR_MS, 150, 4200)))
    assert not found.after_gap.any()
    assert "4.2 s may be a pause" in found.warnings[0]


def test_a_polar_hrm_file(beats):
    text = lines("[Params]\nStartTime=10:00:00.0\nInterval=238\n\n[Trip]\n0\n320\n\n[HRData]\n", RR_MS)
    np.testing.assert_allclose(beats(text).time_s[1:], END_S)
    with pytest.raises(CardiogradError, match="no RR intervals"):
        beats(text.replace("=238", "=5"))
