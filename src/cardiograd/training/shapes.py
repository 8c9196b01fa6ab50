"""Training the networks that name the shape of a QRS."""

from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor
from torch.nn.functional import cross_entropy

from cardiograd.io.corpus import Corpus, Entry
from cardiograd.models.qrs_shapes import POINTS, SHAPES, without_st_shift
from cardiograd.simulate.qrs_shapes import CORNERS, draw_shape
from cardiograd.training.augment.draws import log_uniform, uniform
from cardiograd.training.augment.timing import sample_at
from cardiograd.training.batches import Examples
from cardiograd.training.config import TrainConfig
from cardiograd.training.data_module import DrawnData
from cardiograd.training.sources import corpus_sources
from cardiograd.training.task import Task, class_counts
from cardiograd.training.wave_sources import wave_recording

# Of the height of a complex: the smallest wave, and the smallest notch.
_WAVE, _NOTCH = 0.05, 0.05
_BY_SIGNS = {"+": "R", "-": "QS", "+-": "RS", "-+": "QR", "+-+": "RSR", "-+-+": "RSR", "-+-": "QRS"}


class ShapeData(DrawnData):
    """Simulated shapes, and real complexes that are model-labelled by `name_by_rule`."""

    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        self.training_sources, self.validation_sources = corpus_sources(config.data.corpora, _complexes)
        self.add_simulated(lambda *_: list(CORNERS))

    def example(self, recording: Any, rng: np.random.Generator, training: bool) -> tuple[ArrayLike, ArrayLike]:
        if isinstance(recording, str):
            x, name = draw_shape(recording, POINTS, rng), recording
        else:
            x = recording[rng.integers(len(recording))] * (rng.choice([-1, 1]) if training else 1)
            name = name_by_rule(x)
        return x, [names.index(name if name in names else "other") for names in SHAPES]


def _complexes(corpus: Corpus, entry: Entry) -> NDArray[np.float64]:
    recording = wave_recording(corpus, entry)
    signal, index = recording.signal(), np.arange(entry.length)
    points = [(lead, np.linspace(waves[1][:, 0], waves[1][:, 1], POINTS).T) for lead, waves in recording.waves.items()]
    return np.concatenate([np.interp(positions, index, signal[lead]) for lead, positions in points])


def name_by_rule(x: NDArray[np.float64]) -> str:
    """By the signs of the waves, and a dip in the R wave or on the way down to the S."""
    x = without_st_shift(torch.from_numpy(x - x[0])).numpy() / (np.ptp(x) + 1e-12)
    signs = np.sign(x[np.abs(x) > _WAVE])
    name = _BY_SIGNS.get("".join("+" if s > 0 else "-" for s in signs[np.diff(signs, prepend=0) != 0]), "other")
    dip = np.minimum(np.maximum.accumulate(x), np.maximum.accumulate(x[::-1])[::-1]) - x
    if name == "R" and dip.max() > _NOTCH:
        return "notched R"
    descent = x[x[: x.argmin() + 1].argmax() : x.argmin() + 1]
    if name in ("RS", "QS") and (descent - np.minimum.accumulate(descent)).max() > _NOTCH:
        return "notched S"
    return name


class ShapeTask(Task):
    """The networks see each complex with noise, drift and misplaced bounds."""

    data = ShapeData
    needs = ()
    scores = tuple(f"f1_{name.replace(' ', '_')}" for names in SHAPES for name in names[:-1])

    def prepare(self, batch: Examples) -> Examples:
        x, ramp = batch.x, torch.linspace(0, 1, POINTS, device=batch.x.device)
        if self.training:
            x = sample_at(x, uniform(x, -4, 1).lerp(uniform(x, POINTS - 2, POINTS + 3), ramp))
            height = x.amax(-1, keepdim=True) - x.amin(-1, keepdim=True)
            x = x + height * (torch.randn_like(x) * log_uniform(x, 0.001, 0.02) + ramp * uniform(x, -0.03, 0.03))
        return Examples(x, batch.y, batch.seed)

    def forward(self, examples: Examples) -> Tensor:
        return self.model(examples.x)

    def loss(self, output: Tensor, examples: Examples) -> Tensor:
        return cross_entropy(output.flatten(0, 1), examples.y.flatten())

    def count(self, output: Tensor, examples: Examples) -> Tensor:
        pairs = zip(output.argmax(-1).T, examples.y.T, strict=True)
        return torch.cat([class_counts(called, labels, range(len(SHAPES[0]) - 1)) for called, labels in pairs])
