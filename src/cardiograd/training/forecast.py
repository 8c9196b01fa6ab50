"""Training a forecaster of acute hypotension."""

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from cardiograd.errors import ConfigError
from cardiograd.training.batches import Examples
from cardiograd.training.config import TrainConfig
from cardiograd.training.forecast_data import ForecastData
from cardiograd.training.task import RankingTask

_COURSE_MMHG = 10.0


class ForecastTask(RankingTask):
    data = ForecastData
    needs = ("series",)

    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        if self.model.series != 2 + config.task.hrv:
            raise ConfigError("task.hrv gives the model one more series. Set task.hrv=true with model.hrv_inputs=1.")

    def forward(self, examples: Examples) -> Tensor:
        return self.model(examples.x)

    def loss(self, output: Tensor, examples: Examples) -> Tensor:
        return forecast_loss(output, examples.y)

    def ranked(self, output: Tensor, examples: Examples) -> tuple[Tensor, Tensor]:
        return output[:, :1], examples.y[:, :1]


def forecast_loss(output: Tensor, target: Tensor) -> Tensor:
    errors = torch.where(target[:, 1:].isfinite(), output[:, 1:] - target[:, 1:].nan_to_num(), 0) / _COURSE_MMHG
    return binary_cross_entropy_with_logits(output[:, 0], target[:, 0]) + smooth_l1_loss(
        errors, torch.zeros_like(errors)
    )
