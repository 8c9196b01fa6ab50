"""Windows with annotated beats."""

from collections.abc import Sequence

from torch.utils.data import Dataset

from cardiograd.training.config import TrainConfig
from cardiograd.training.data.batches import RawBatch
from cardiograd.training.data.sampling import WindowBatches
from cardiograd.training.data.sources import Source, simulated_recordings
from cardiograd.training.data.steps import StepData


class BeatData(StepData):
    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        self.cut_s = config.task.window_s * max(1.0, *config.task.augment.stretch) + 0.1
        self.add_corpora()
        self.add_simulated(lambda count, seed: simulated_recordings(count, self.cut_s + 5, seed))

    def batches(self, sources: Sequence[Source], seed: list[int], training: bool) -> Dataset[RawBatch]:
        task = self.config.task
        balance, mix = (task.balance, task.lead_mix) if training else ({}, 0.0)
        return WindowBatches(sources, self.cut_s, task.window_s, task.batch_size, balance, seed, mix, not training)
