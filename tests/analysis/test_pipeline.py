import hydra
import numpy as np
import pytest
import torch
import wfdb

import cardiograd
from cardiograd import simulate


def test_no_interval_crosses_a_gap():
    x = simulate.ecg(duration_s=120, fs=250, noise=simulate.Noise(muscle_uv=5)).signal[0]
    x[:, 5000:5100], x[:, 15_000:20_000] = torch.nan, 0.5
    result = cardiograd.analyze(cardiograd.Record(x.numpy(), 250))
    assert result.hrv.removed["gap"] == 2
    assert result.beats.mean_hr_bpm == pytest.approx(70, abs=0.5)
    assert result.beats.unreadable_s == pytest.approx(20.4, abs=2)


def test_a_flat_record_has_no_made_up_numbers():
    result = cardiograd.analyze(cardiograd.Record(np.zeros(5000, dtype=int), 250))
    assert (result.beats.count, result.beats.mean_hr_bpm) == (0, None)
    assert "too few" in result.hrv.reason


def test_time_first_arrays_are_refused():
    with pytest.raises(cardiograd.CardiogradError, match="transpose"):
        cardiograd.Record(np.zeros((5000, 2)), 250)


def test_it_runs_inside_another_hydra_application(tmp_path):
    (tmp_path / "mine.yaml").write_text("answer: 42")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        cardiograd.analyze(simulate.ecg(duration_s=5, fs=250).record(), ["hrv.step_s=7"])
        assert hydra.compose("mine").answer == 42


@pytest.mark.parametrize("overrides", [["detector=pan_tompkins"]])
def test_hrv_of_record_100_is_that_of_its_annotated_normal_beats(data, overrides):
    marks = wfdb.rdann(str(data / "mitdb/100"), "atr")
    symbols = np.array(marks.symbol)
    samples, normal = marks.sample[symbols != "+"], symbols[symbols != "+"] == "N"
    nn = np.where(normal[1:] & normal[:-1], np.diff(samples) / 0.36, np.nan)
    hrv = cardiograd.analyze(cardiograd.read(data / "mitdb/100"), overrides).hrv
    assert hrv.sdnn_ms == pytest.approx(np.nanstd(nn, ddof=1), rel=0.05)
    assert hrv.rmssd_ms == pytest.approx(np.sqrt(np.nanmean(np.diff(nn) ** 2)), rel=0.05)
