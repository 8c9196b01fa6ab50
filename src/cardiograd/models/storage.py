"""Models in files: a description from which to build the network, and its weights."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch
from torch import Tensor, nn

from cardiograd.errors import ConfigError, InputError, first_line

FORMAT_VERSION = 1
METADATA_KEY = "cardiograd"
_WEIGHTS = Path(__file__).parent / "weights"
_ZIP_MAGIC = b"PK\3\4"


@dataclass(frozen=True)
class ModelSpec:
    """`target` is the dotted name of an nn.Module class, and `arguments` are plain values."""

    task: str
    target: str
    arguments: dict[str, Any]
    format_version: int = FORMAT_VERSION

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    def build(self) -> nn.Module:
        module, _, name = self.target.rpartition(".")
        try:
            # Importing these would run a program.
            if "__main__" in module.split("."):
                raise ImportError("a __main__ module holds no models")
            kind = getattr(import_module(module), name)
        except (ImportError, AttributeError, ValueError) as error:
            raise ConfigError(
                f"Cannot import the model {self.target} ({first_line(error)}). Install it or add it to PYTHONPATH."
            ) from error
        if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
            raise ConfigError(f"{self.target} is not a torch.nn.Module class. Name one as the model's _target_.")
        try:
            return kind(**self.arguments)
        except TypeError as error:
            raise ConfigError(f"Cannot build {self.target} ({first_line(error)}). Check the model's keys.") from error


def model_bytes(spec: ModelSpec, model: nn.Module) -> bytes:
    """The content of a .safetensors file that `load_model` opens."""
    weights = {name: value.detach().cpu().contiguous().clone() for name, value in model.state_dict().items()}
    return safetensors.torch.save(weights, {METADATA_KEY: spec.to_json()})


def load_model(path: str | os.PathLike[str], task: str | None = None) -> nn.Module:
    """The network of a .safetensors or .ckpt file from `cardiograd train`, on the CPU, in eval mode.

    No pickled code runs. The file names its class, which must be an importable nn.Module.

    Args:
        task: If given, a model trained for another task is an error.
    """
    spec, weights = read_model(Path(path))
    if task not in (None, spec.task):
        raise ConfigError(f"{path}: was trained for {spec.task}, not {task}. Give a {task} checkpoint.")
    # Building draws initial weights; the caller's random numbers must not depend on that.
    with torch.random.fork_rng(devices=[]), torch.inference_mode(False):
        model = spec.build()
        try:
            model.load_state_dict(weights)
        except RuntimeError as error:
            raise InputError(
                f"{path}: its weights do not fit {spec.target}. Use the code it was trained with."
            ) from error
    return model.eval()


def shipped_path(name: str) -> Path:
    return _WEIGHTS / f"{name}.safetensors"


@cache
def shipped_model(name: str, device: torch.device) -> nn.Module:
    """Shared between callers, and so frozen."""
    return load_model(shipped_path(name)).to(device).requires_grad_(False)


def read_model(path: Path) -> tuple[ModelSpec, Mapping[str, Tensor]]:
    try:
        with path.open("rb") as file:
            is_checkpoint = file.read(4) == _ZIP_MAGIC
        if is_checkpoint:
            checkpoint = torch.load(path, map_location="cpu", weights_only=True)
            description = checkpoint[METADATA_KEY]
            weights = {
                k.removeprefix("model."): v for k, v in checkpoint["state_dict"].items() if k.startswith("model.")
            }
        else:
            with safetensors.safe_open(path, "pt") as stored:
                description = stored.metadata()[METADATA_KEY]
            weights = safetensors.torch.load_file(path)
        fields = json.loads(description)
        spec = ModelSpec(**fields) if fields["format_version"] <= FORMAT_VERSION else None
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such checkpoint. Check the path.") from error
    except Exception as error:  # the two loaders raise many kinds
        raise InputError(
            f"{path}: is damaged, holds pickled code, or is no cardiograd checkpoint ({type(error).__name__}). "
            "Give a model.safetensors or last.ckpt from `cardiograd train`."
        ) from error
    if spec is None:
        raise InputError(f"{path}: has format {fields['format_version']}, from a newer release. Upgrade cardiograd.")
    return spec, weights
