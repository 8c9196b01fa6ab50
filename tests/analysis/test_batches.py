"""A list of records gives what each gives alone."""

import csv

import numpy as np
import pytest
import torch

import cardiograd
from cardiograd import simulate
from cardiograd.analysis.engine.analyzer import Analyzer
from cardiograd.analysis.engine.batching import batches, samples_of
from cardiograd.io.reader import Opened
from tests.same_results import assert_same

NOISE = simulate.Noise(10, 50, 60, 5)


def records(durations_s, fs, leads, rhythm=None, noise=NOISE):
    hearts = (
        simulate.ecg(duration_s=duration_s, fs=fs, leads=leads, rhythm=rhythm, noise=noise, seed=seed)
        for seed, duration_s in enumerate(durations_s)
    )
    return [truth.record() for truth in hearts]


def assert_as_alone(given, monkeypatch, **options):
    sizes, call = [], Analyzer.__call__
    monkeypatch.setattr(Analyzer, "__call__", lambda self, batch: sizes.append(len(batch)) or call(self, batch))
    found = cardiograd.analyze(given, **options)
    # One that is far shorter than the rest goes alone.
    assert max(sizes) >= len(given) - 1
    for result, record in zip(found, given, strict=True):
        assert_same(result, cardiograd.analyze(record, **options))
    return found


def test_twelve_leads_of_any_length_with_gaps_and_tachycardia(monkeypatch):
    given = records([10, 4.3, 7.77, 23.1, 12], 500, "twelve", simulate.Rhythm(v_share=0.1))
    given[2].signal[:, -400:], given[3].signal[1], given[4].signal[:, 4000:] = torch.nan, 0.0, 0.3
    given += [
        simulate.wide_complex_tachycardia(kind, fs=500, noise=NOISE).record() for kind in ("vt_left", "svt_right")
    ]
    given.append(cardiograd.Record(torch.zeros(12, 3000), 500, given[0].leads))
    found = assert_as_alone(given, monkeypatch)
    assert found[5].wide_complex.p_vt > 0.5 > found[6].wide_complex.p_vt


def test_long_records_with_hrv_windows_and_pieces(monkeypatch):
    given = records([700, 1000.5, 2300, 195], 128, "single", simulate.Rhythm(s_share=0.03, v_share=0.03))
    found = assert_as_alone(given, monkeypatch)
    assert [len(result.hrv.windows["start_s"]) for result in found] == [7, 12, 34, 0]
    alone = cardiograd.analyze(given[0]).hrv
    np.testing.assert_allclose(found[0].hrv.psd_ms2_hz, alone.psd_ms2_hz, rtol=1e-2, atol=1e-3 * alone.psd_ms2_hz.max())


def test_high_resolution_records_with_and_without_late_potentials(monkeypatch):
    given = records([45, 95.5, 20], 1000, "xyz", noise=simulate.Noise(5, 50, 20, 2))
    truth = simulate.ecg(duration_s=62, fs=1000, leads="xyz", noise=simulate.Noise(muscle_uv=2), seed=9)
    x, _ = simulate.add_late_potentials(truth.signal, 1000, truth.bounds_s[..., 3], simulate.LatePotential(50, 12))
    found = assert_as_alone([*given, cardiograd.Record(x[0], 1000, truth.leads)], monkeypatch)
    assert "30 beats" in found[2].aiqp.reason
    assert found[3].late_potentials.beat_to_beat.beats > 30
    assert len(found[1].aiqp.tables["aiqp_windows.csv"]["start_s"]) == 2


def test_methods_that_take_no_padding(monkeypatch):
    given = records([12, 15.5, 12], 250, "xyz")
    assert_as_alone(
        given, monkeypatch, detector="pan_tompkins", delineator="wavelet", analyses=["waves", "hypotension"]
    )


def test_real_strips_of_unequal_length(data, monkeypatch):
    given = [cardiograd.read(path) for path in sorted((data / "challenge-2017").glob("*.hea"))[:12]]
    assert len({record.length for record in given}) > 2
    assert_as_alone(given, monkeypatch)


def test_padding_is_bounded_and_every_record_comes_once():
    lengths = np.random.default_rng(0).choice([5000, 9000, 200_000, 1_000_000], 300)
    files = [Opened("", cardiograd.Record(torch.empty(1).expand(1, length), 250)) for length in lengths]
    made = list(batches(files, lambda: 1 << 22))
    assert sorted(id(file) for batch in made for file in batch) == sorted(map(id, files))
    assert max(map(samples_of, made)) <= 1 << 22
    assert sum(map(samples_of, made)) < 1.5 * lengths.sum()
    assert len(made) < len(files) / 3


def test_a_list_keeps_its_order_and_gives_the_rows_of_summary_csv(cli, write_wfdb, tmp_path):
    for name, (duration_s, fs) in {"a": (9, 250), "b": (70, 360), "c": (30, 250)}.items():
        write_wfdb(f"in/{name}", simulate.ecg(duration_s=duration_s, fs=fs, noise=NOISE).signal[0], fs)
    assert cli("analyze", tmp_path / "in", "--out", tmp_path / "out", "report=false", "hrv.window_s=20")[0] == 0
    results = cardiograd.analyze((cardiograd.read(tmp_path / "in" / name) for name in "abc"), hrv={"window_s": 20})
    frame, rows = results.to_dataframe(), list(csv.DictReader((tmp_path / "out/summary.csv").read_text().splitlines()))
    assert [*frame.columns, "format_version"] == list(rows[0])
    assert frame["record"].tolist() == ["a", "b", "c"]
    for key in ("hrv.sdnn_ms", "hrv.lf_ms2", "waves.dominant.qrs_ms"):
        np.testing.assert_allclose(frame[key].to_numpy(float), [float(row[key] or "nan") for row in rows], atol=1e-4)
    assert results.to_dataframe("beats").groupby("record").size().tolist() == frame["beats.count"].tolist()
    assert results[1].to_dataframe("waves.csv")["qrs_on"].min() > 0
    assert cardiograd.analyze([]).to_dataframe().empty


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"detektor": "wavelet"}, "detektor"),
        ({"detector": "best"}, "pan_tompkins"),
        ({"hrv": {"window": 3}}, "hrv.window"),
        ({"hrv": {"window_s": 3}}, "from 10"),
        ({"analyses": ["signal_average"]}, "no analysis"),
        ({"input": {"fs": 250}}, "for files"),
        ({"input": {"lead": "V9"}}, "V9"),
    ],
)
def test_a_wrong_keyword_is_named(options, cause):
    with pytest.raises(cardiograd.CardiogradError, match=cause):
        cardiograd.analyze(records([5], 250, "single"), **options)
