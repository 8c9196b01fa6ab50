"""Lightning's Trainer, as a config describes it."""

import math
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.accelerators import MPSAccelerator
from lightning.pytorch.callbacks import EarlyStopping, LearningRateMonitor, ModelCheckpoint
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from cardiograd.errors import ConfigError, first_line
from cardiograd.training.app.folder import BEST, LAST
from cardiograd.training.app.targets import built
from cardiograd.training.config import TrainConfig


class History(Callback):
    """A row of figures per epoch, for the report. Checkpoints hold it, whichever loggers there are."""

    def __init__(self, monitor: str) -> None:
        self.monitor = monitor
        self.rows: list[dict[str, float]] = []
        self._losses: list[torch.Tensor] = []

    def on_train_batch_end(self, trainer: Trainer, task: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        self._losses.append(outputs["loss"].detach() * trainer.accumulate_grad_batches)

    def on_validation_end(self, trainer: Trainer, task: LightningModule) -> None:
        if trainer.state.fn == "fit" and not trainer.sanity_checking:
            logged = {k: float(v) for k, v in trainer.callback_metrics.items() if k.startswith("validation/")}
            if self.monitor not in trainer.callback_metrics:
                raise ConfigError(f"monitor={self.monitor} is not measured here. Use one of: {', '.join(logged)}.")
            self._add(trainer, logged)

    def on_train_epoch_end(self, trainer: Trainer, task: LightningModule) -> None:
        self._add(trainer, {})

    def _add(self, trainer: Trainer, logged: dict[str, float]) -> None:
        if self._losses:
            row = {"epoch": trainer.current_epoch + 1, "train/loss": float(torch.stack(self._losses).mean()), **logged}
            self.rows.append({key: round(value, 6) for key, value in row.items() if math.isfinite(value)})
            self._losses = []

    def state_dict(self) -> dict[str, Any]:
        return {"rows": self.rows}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.rows = list(state_dict["rows"])


class _Checkpoint(ModelCheckpoint):
    """Its own class, so that a user's ModelCheckpoint may watch the same figure."""


def build_trainer(
    config: TrainConfig, folder: Path, task: LightningModule, validates: bool, history: History
) -> Trainer:
    places = {"save_dir": str(folder), "dirpath": str(folder / "checkpoints")}
    options = {key: built(f"trainer.{key}", value, places) for key, value in config.trainer.items()}
    loggers = options.pop("logger") if "logger" in options else _listed("logger", config.logger, places)
    given = options.pop("callbacks", None) or []
    callbacks = [
        history,
        *_listed("callbacks", config.callbacks, places),
        *(given if isinstance(given, list) else [given]),
    ]
    if not loggers:
        callbacks = [own for own in callbacks if not isinstance(own, LearningRateMonitor)]
    mode = config.monitor_mode
    if config.patience is not None:
        if not validates:
            raise ConfigError("patience needs validation records. Give some, or leave it out.")
        callbacks.append(
            EarlyStopping(config.monitor, patience=config.patience, mode=mode, check_on_train_epoch_end=False)
        )
    fixed: dict[str, Any] = {"enable_version_counter": False}
    if validates:
        callbacks.append(_Checkpoint(folder, Path(BEST).stem, config.monitor, mode=mode, **fixed))
    # It comes last, so that it holds the state of the others.
    callbacks.append(_Checkpoint(folder, Path(LAST).stem, save_on_train_epoch_end=True, **fixed))
    options |= {} if validates else {"limit_val_batches": 0}
    options |= {"deterministic": True} if config.deterministic else {}
    options["accelerator"] = _accelerator(options.get("accelerator", "auto"), getattr(task, "needs_float64", False))
    try:
        return Trainer(**{"default_root_dir": folder, **options}, logger=loggers or False, callbacks=callbacks)
    except (TypeError, ValueError, AttributeError, MisconfigurationException) as error:
        raise ConfigError(f"Bad trainer option: {first_line(error)}. They are Lightning's Trainer's.") from error


def _listed(key: str, node: Any, places: dict[str, str]) -> list[Any]:
    """One, a list, or several by name, of which those that are null are off."""
    if not isinstance(node, dict) or "_target_" in node:
        node = dict(enumerate(node if isinstance(node, list) else [node]))
    for name, own in node.items():
        if own and not (isinstance(own, dict) and "_target_" in own):
            raise ConfigError(f"{key}.{name} has no _target_. Name one of Lightning's classes, or your own.")
    return [built(f"{key}.{name}", own, places) for name, own in node.items() if own]


def _accelerator(name: Any, needs_float64: bool) -> Any:
    if needs_float64 and name in ("auto", "gpu", "mps") and MPSAccelerator.is_available():
        print("This task designs filters in float64, which Apple's GPU lacks, so it trains on the CPU.")
        return "cpu"
    return name
