"""One training run."""

import logging
import warnings
from pathlib import Path
from typing import Any

import lightning
from lightning.pytorch.callbacks import LearningRateMonitor, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger, TensorBoardLogger
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from cardiograd.errors import ConfigError, first_line
from cardiograd.io.writing import write_files
from cardiograd.models.storage import model_bytes, read_model
from cardiograd.training.classification import ClassificationTask
from cardiograd.training.config import TrainConfig
from cardiograd.training.delineation import DelineationTask
from cardiograd.training.detection import DetectionTask
from cardiograd.training.forecast import ForecastTask
from cardiograd.training.narx import NarxTask
from cardiograd.training.notches import NotchTask
from cardiograd.training.records import RecordTask
from cardiograd.training.shapes import ShapeTask
from cardiograd.training.task import Task

_TASKS: dict[str, type[Task]] = {
    "detection": DetectionTask,
    "classification": ClassificationTask,
    "narx": NarxTask,
    "notches": NotchTask,
    "delineation": DelineationTask,
    "shapes": ShapeTask,
    "records": RecordTask,
    "forecast": ForecastTask,
}


def train(config: TrainConfig, folder: Path) -> None:
    """Leaves `model.safetensors`, `last.ckpt` and the logs in `folder`."""
    # Hydra's handler already prints Lightning's messages.
    for name in ("lightning", "lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).handlers.clear()
        logging.getLogger(name).propagate = True
    lightning.seed_everything(config.seed, verbose=False)
    data = _TASKS[config.task.name].data(config)
    task = _TASKS[config.task.name](config)
    if config.resume:
        _check_resumable(Path(config.resume), task)
    elif (folder / "last.ckpt").exists():
        raise ConfigError(f"{folder}: holds an earlier run. Set resume={folder / 'last.ckpt'}, or choose another out.")
    elif config.init:
        _start_from(Path(config.init), task)
    trainer = _trainer(config, folder, validates=data.validates)
    with warnings.catch_warnings():
        # Cutting windows from a memory map takes a few percent of a step.
        warnings.filterwarnings(
            "ignore", ".*does not have many workers|Checkpoint directory .* is not empty|.*LeafSpec"
        )
        trainer.fit(task, data, ckpt_path=config.resume, weights_only=True)
    if trainer.is_global_zero:
        if not all(p.isfinite().all() for p in task.model.parameters()):
            raise ConfigError(f"{folder}: training diverged to NaN. Lower task.learning_rate.")
        write_files(folder, {"model.safetensors": model_bytes(task.spec, task.model)})
        print(f"The model is {folder / 'model.safetensors'}")


def _check_resumable(path: Path, task: Task) -> None:
    spec, _ = read_model(path)
    if path.suffix != ".ckpt":
        raise ConfigError(f"{path}: holds no optimiser state. Resume from the run's last.ckpt.")
    if spec != task.spec:
        raise ConfigError(f"{path}: was trained with another task or model. Repeat the options of that run.")


def _start_from(path: Path, task: Task) -> None:
    own, (spec, weights) = task.model.state_dict(), read_model(path)
    fitting = {name: value for name, value in weights.items() if name in own and own[name].shape == value.shape}
    if spec.target != task.spec.target or not fitting:
        raise ConfigError(f"{path}: holds a {spec.target}, whose weights do not fit this model. Choose the same one.")
    task.model.load_state_dict(fitting, strict=False)
    if fresh := [name for name in own if name not in fitting]:
        print(f"Not taken from {path}: {', '.join(fresh)}")


def _trainer(config: TrainConfig, folder: Path, validates: bool) -> lightning.Trainer:
    options: dict[str, Any] = config.trainer | ({} if validates else {"limit_val_batches": 0})
    try:
        return lightning.Trainer(
            default_root_dir=folder,
            logger=[CSVLogger(folder, "csv"), TensorBoardLogger(folder, "tensorboard", default_hp_metric=False)],
            callbacks=[ModelCheckpoint(folder, "last", enable_version_counter=False), LearningRateMonitor()],
            use_distributed_sampler=False,
            **options,
        )
    except (TypeError, ValueError, MisconfigurationException) as error:
        raise ConfigError(f"Bad trainer option: {first_line(error)}. They are Lightning's Trainer's.") from error
