"""What all training tasks share."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor

from cardiograd.dsp import SOSFilter
from cardiograd.errors import ConfigError
from cardiograd.evaluation import roc
from cardiograd.models.storage import METADATA_KEY, ModelSpec
from cardiograd.training.augment.pipeline import Augment
from cardiograd.training.batches import RawBatch, Windows
from cardiograd.training.config import TrainConfig
from cardiograd.training.data_module import BeatData, StepData

# A filter's response moves far more per step than a layer's.
_FILTER_RATE = 0.2


class Task(LightningModule):
    """Subclasses give the loss, and count hits, false alarms and misses for each of their `scores`."""

    data: ClassVar[type[StepData]]
    needs: ClassVar[tuple[str, ...]] = ("fs",)
    scores: ClassVar[tuple[str, ...]] = ()

    def __init__(self, config: TrainConfig) -> None:
        super().__init__()
        self.config = config
        arguments = {key: value for key, value in config.model.items() if key != "_target_"}
        self.spec = ModelSpec(config.task.name, config.model["_target_"], arguments)
        self.model: Any = self.spec.build()
        if missing := [name for name in self.needs if not hasattr(self.model, name)]:
            raise ConfigError(
                f"{self.spec.target} has no attribute {missing[0]!r}, which {config.task.name} needs. "
                "docs/training.md describes what a model must offer."
            )
        self._counts: list[Tensor] = []

    def prepare(self, batch: Any) -> Any:
        """From what the loader gives to what `forward` and `loss` take."""
        return batch

    def loss(self, output: Tensor, windows: Any) -> Tensor:
        raise NotImplementedError

    def count(self, output: Tensor, windows: Any) -> Tensor:
        """(score, 3)."""
        raise NotImplementedError

    def training_step(self, batch: Any) -> Tensor:
        # A step depends on nothing but its batch, so no generator's state need be saved to resume.
        torch.manual_seed(batch.seed)
        windows = self.prepare(batch)
        loss = self.loss(self(windows).float(), windows)
        self.log("train/loss", loss, prog_bar=True, on_epoch=True, batch_size=1, sync_dist=False)
        return loss

    def validation_step(self, batch: Any) -> None:
        torch.manual_seed(batch.seed)
        windows = self.prepare(batch)
        output = self(windows).float()
        self.log("validation/loss", self.loss(output, windows), prog_bar=True, batch_size=1, sync_dist=True)
        if self.scores:
            self._counts.append(self.count(output, windows))

    def on_validation_epoch_end(self) -> None:
        if not self.scores:
            return
        counts = self.trainer.strategy.reduce(torch.stack(self._counts).sum(0), reduce_op="sum")
        self._counts.clear()
        for name, (hits, false, missed) in zip(self.scores, counts.tolist(), strict=True):
            if hits + false + missed:
                self.log(f"validation/{name}", 200 * hits / (2 * hits + false + missed), prog_bar=True, sync_dist=True)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        task = self.config.task
        filters = [p for m in self.model.modules() if isinstance(m, SOSFilter) for p in m.parameters()]
        rest = [p for p in self.model.parameters() if all(p is not other for other in filters)]
        groups: list[dict[str, Any]] = [
            {"params": [p for p in rest if p.ndim > 1], "weight_decay": task.weight_decay},
            {"params": [p for p in rest if p.ndim <= 1]},
            {"params": filters, "lr": _FILTER_RATE * task.learning_rate},
        ]
        optimizer = torch.optim.AdamW(groups, task.learning_rate, betas=(0.9, 0.98), weight_decay=0, foreach=True)
        # Lightning's own estimate would start the loader before a resumed run knows its epoch.
        trainer = self.trainer
        total = math.ceil(self.config.steps_per_epoch / trainer.accumulate_grad_batches) * (trainer.max_epochs or 0)
        total = trainer.max_steps if trainer.max_steps > 0 and not 0 < total < trainer.max_steps else max(total, 1)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: max(min((step + 1) / (0.03 * total), 1, (1 - step / total) / 0.7), 0)
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint[METADATA_KEY] = self.spec.to_json()


class BeatTask(Task):
    """A task on augmented windows with annotated beats."""

    data = BeatData

    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        self.augment = Augment(config.task.augment, self.model.fs, config.task.window_s, config.data.noise)

    def prepare(self, batch: RawBatch) -> Windows:
        return self.augment(batch)


class RankingTask(Task):
    """A task that is scored by the macro AUROC, over the classes that validation has both sides of."""

    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        self._ranked: list[Tensor] = []

    def ranked(self, output: Tensor, examples: Any) -> tuple[Tensor, Tensor]:
        """Scores and labels, (batch, class)."""
        return output, examples.y

    def validation_step(self, batch: Any) -> None:
        output = self(examples := self.prepare(batch)).float()
        self.log("validation/loss", self.loss(output, examples), prog_bar=True, batch_size=1, sync_dist=True)
        self._ranked.append(torch.stack(self.ranked(output, examples), -1))

    def on_validation_epoch_end(self) -> None:
        own = torch.cat(self._ranked)
        self._ranked.clear()
        rows = self.trainer.strategy.all_gather(own).reshape(-1, *own.shape[1:]).nan_to_num().cpu().numpy()
        areas = [
            roc(scores, labels).auc for scores, labels in rows.transpose(1, 2, 0) if 1 < labels.sum() < len(labels) - 1
        ]
        if areas:
            self.log("validation/macro_auroc", sum(areas) / len(areas), prog_bar=True, sync_dist=True)


def class_counts(called: Tensor, labels: Tensor, classes: Sequence[int]) -> Tensor:
    """(class, 3): hits, false alarms and misses. A negative label is not scored."""
    rows = []
    for index in classes:
        true, found = labels == index, (called == index) & (labels >= 0)
        rows.append(torch.stack([(true & found).sum(), (found & ~true).sum(), (true & ~found).sum()]))
    return torch.stack(rows)
