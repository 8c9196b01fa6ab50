import json

import numpy as np
import pytest
import torch
from scipy import signal
from torch.utils._python_dispatch import TorchDispatchMode

import cardiograd
from cardiograd import dsp, simulate
from cardiograd.analysis.engine import devices

NOISE = simulate.Noise(10, 50, 60, 5)


@pytest.mark.skipif(torch.cuda.is_available() or torch.mps.is_available(), reason="needs a machine without a GPU")
@pytest.mark.parametrize("kind", ["cuda", "mps"])
def test_a_gpu_that_torch_cannot_use_gives_a_warning_and_the_cpu(kind, cli, write_wfdb, tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "_accelerator", lambda: kind)
    path = write_wfdb("one", simulate.ecg(duration_s=10, fs=250).signal[0], 250)
    status, _, err = cli("analyze", path, "--out", tmp_path / "out", "report=false")
    assert status == 0
    assert err.startswith(f"warning: The {kind} device cannot be used")
    assert json.loads((tmp_path / "out/one/summary.json").read_text())["device"] == "cpu"
    status, _, err = cli("analyze", path, "--out", tmp_path / "other", f"device={kind}")
    assert (status, "Try device=cpu" in err) == (2, True)


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (MemoryError(), True),
        (OSError(12, "Cannot allocate memory"), True),
        (RuntimeError("CUDA error: out of memory"), True),
        (RuntimeError("cuDNN error: CUDNN_STATUS_INTERNAL_ERROR_DEVICE_ALLOCATION_FAILED"), True),
        (RuntimeError("cuFFT error: CUFFT_ALLOC_FAILED"), True),
        (RuntimeError("UR_RESULT_ERROR_OUT_OF_DEVICE_MEMORY"), True),
        (RuntimeError("DefaultCPUAllocator: not enough memory: you tried to allocate 8 bytes."), True),
        (RuntimeError("CUDA error: an illegal memory access was encountered"), False),
    ],
)
def test_running_out_of_memory_is_known_by_any_name(error, expected):
    assert devices.is_out_of_memory(error) == expected


class HalfProducts(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.count += function is torch.ops.aten.convolution.default and args[0].dtype == torch.float16
        return function(*args, **kwargs or {})


@pytest.mark.parametrize("gain", [1, 1e5, 1e-4])
def test_half_precision_bears_flat_spans_and_any_gain(gain, monkeypatch):
    monkeypatch.setattr(devices, "HALF_PRECISION", ("cpu",))
    truth = simulate.ecg(duration_s=40, fs=250, rhythm=simulate.Rhythm(v_share=0.08), noise=NOISE)
    x = gain * (truth.signal[0] + 1)
    x[:, 4000:6000] = 0
    record = cardiograd.Record(x, 250, calibrated=False)
    with HalfProducts() as products:
        half = cardiograd.analyze(record, half_precision=True, device="cpu")
    full = cardiograd.analyze(record, device="cpu")
    assert products.count > 20
    assert half.beats.labels.tolist() == full.beats.labels.tolist()
    assert half.beats.counts["V"] == ((truth.labels == 2) & ((truth.samples < 4000) | (truth.samples > 6000))).sum() > 0
    np.testing.assert_array_equal(half.beats.samples, full.beats.samples)
    np.testing.assert_allclose(half.beats.quality, full.beats.quality, atol=0.02)
    assert half.waves.dominant.qrs_ms == pytest.approx(full.waves.dominant.qrs_ms, abs=4)


class Tf32(TorchDispatchMode):
    """As a GPU multiplies float32 under that switch: with ten bits of each factor."""

    products = ("mm", "bmm", "addmm", "addmm_", "baddbmm")

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if function.overloadpacket.__name__ in self.products and args[-1].dtype == torch.float32:
            args = *args[:-2], *((x.contiguous().view(torch.int32) >> 13 << 13).view(torch.float32) for x in args[-2:])
        return function(*args, **kwargs or {})


SOS, TAPS = signal.butter(2, 0.5, "highpass", fs=500, output="sos"), signal.firwin(31, 40, fs=500)
FILTERS = {
    "sosfilt": lambda x: dsp.sosfilt(SOS, x),
    "sosfiltfilt": lambda x: dsp.sosfiltfilt(SOS, x),
    "fir": lambda x: dsp.fir_filter(TAPS, x),
    "moving_average": lambda x: dsp.moving_average(x, 500, 30),
    "resample": lambda x: dsp.resample(x, 500, 360),
    "polynomial": lambda x: dsp.remove_polynomial_baseline(x, 500),
}


@pytest.mark.parametrize("name", FILTERS)
def test_filters_stay_exact_under_tf32(name):
    x = 5 + torch.randn(3, 5000)
    expected = FILTERS[name](x.double())
    with Tf32():
        rounded = FILTERS[name](x)
        torch.set_float32_matmul_precision("high")
        try:
            exact = FILTERS[name](x)
        finally:
            torch.set_float32_matmul_precision("highest")
    assert exact.dtype == torch.float32
    assert (exact - expected).abs().max() < 1e-5 < 1e-4 < (rounded - expected).abs().max()
