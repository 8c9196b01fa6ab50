"""Training a NARX model of the normal beat."""

import torch
from torch import Tensor

from cardiograd.ecg.beats.usual_beat import beats_and_usual
from cardiograd.training.batches import Examples, RawBatch
from cardiograd.training.task import BeatTask


class NarxTask(BeatTask):
    """The input is the patient's usual beat, and the output each beat that is annotated as normal."""

    def prepare(self, batch: RawBatch) -> Examples:  # type: ignore[override]
        windows = super().prepare(batch)
        beats, usual = beats_and_usual(windows.signal, windows.fs, windows.beats_s, windows.mask)
        normal = (windows.labels == 0) & windows.at_beats(windows.scored)
        return Examples(usual.expand_as(beats)[normal], beats[normal], batch.seed)

    def forward(self, examples: Examples) -> Tensor:
        return self.model(examples.x, None if self.config.task.free_run else examples.y)

    def loss(self, output: Tensor, examples: Examples) -> Tensor:
        # The length of each beat's error, since its square would let a few noisy beats decide.
        return torch.linalg.vector_norm(output - examples.y, dim=-1).sum() / max(len(output), 1)
