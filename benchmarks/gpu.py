"""The batched paths on a GPU, against the same on the CPU."""

from collections.abc import Callable, Iterator

import torch

from benchmarks.timing import Comparison, best_times
from cardiograd import dsp, ecg, fit, simulate

TASKS: dict[str, Callable[[torch.Tensor], object]] = {
    "IIR": lambda x: dsp.sosfilt(dsp.butter(4, (0.5, 40), 500, "bandpass"), x),
    "beats and waves": lambda x: ecg.delineate(x, 500, ecg.detect_beats(x[:, 1:2], 500)),
    "ARX (10, 15)": lambda x: fit.arx(dsp.dct(x[..., :200]), 10, 15),
}


def speed(device: str = "cuda", count: int = 256) -> Iterator[Comparison]:
    x = simulate.ecg(duration_s=10, fs=500, batch=count, leads="twelve", noise=simulate.Noise(muscle_uv=10)).signal
    moved, wait = x.to(device), torch.get_device_module(device).synchronize
    for name, task in TASKS.items():
        times = best_times(lambda task=task: (task(moved), wait()), lambda task=task: task(x), repeats=3)
        yield Comparison(f"{name} on {device}, {count} records of 12 leads", "ours on the CPU", *times)
