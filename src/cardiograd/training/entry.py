"""The Hydra application."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import hydra
import torch
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from cardiograd.analysis.composition import validate
from cardiograd.analysis.typed_words import as_typed
from cardiograd.errors import INTERRUPTED, RUN_INTERRUPTED, CardiogradError
from cardiograd.locations import CONF_DIR
from cardiograd.models.storage.files import read_model
from cardiograd.training.config import TrainConfig


def main() -> None:
    """Hydra takes its overrides only in one run of words, and only in its own grammar."""
    words, sweeps = sys.argv[1:], not {"-m", "--multirun"}.isdisjoint(sys.argv)
    overrides = [word for word in words if re.match(r"~\w|[+]*\w[\w./@:-]*=", word)]
    if any(word.startswith("out=") and "://" in word for word in words):
        print("error: a run cannot be written to object storage. Choose a local folder as out.", file=sys.stderr)
        raise SystemExit(2)
    sys.argv[1:] = [*(as_typed(word, sweeps) for word in overrides), *(word for word in words if word not in overrides)]
    _application()


@hydra.main(config_path=str(CONF_DIR), config_name="train", version_base="1.3")
def _application(tree: DictConfig) -> None:
    try:
        own = HydraConfig.get()
        words = [_first_release_choice(own.runtime.choices, tree.resume or tree.init)]
        words += _first_release_optimiser(own.runtime.choices, tree.resume)
        if taken := list(filter(None, words)):
            print(f"This checkpoint is of the first release, so the run takes {' '.join(taken)}.")
            tree = hydra.compose("train", [*own.overrides.task, *taken])
        config = validate(tree, TrainConfig)
        # Lightning takes seconds to import, so a mistyped option is reported first.
        from cardiograd.training.app.run import train

        settings = {"config": tree, "overrides": own.overrides.task, "hydra": {"hydra": OmegaConf.to_container(own)}}
        resolved: Any = OmegaConf.to_container(tree, resolve=True)
        files = {f".hydra/{name}.yaml": OmegaConf.to_yaml(part) for name, part in settings.items()}
        train(config, Path(own.runtime.output_dir), resolved, files | {"config.yaml": OmegaConf.to_yaml(resolved)})
    except CardiogradError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except KeyboardInterrupt:
        print(RUN_INTERRUPTED, file=sys.stderr)
        raise SystemExit(INTERRUPTED) from None


def _first_release_choice(choices: Mapping[str, str], checkpoint: str | None) -> str | None:
    """Three recipes have a new network since. A command line that resumes or fine-tunes the old one must still work."""
    if not checkpoint or not Path(checkpoint).is_file():
        return None
    spec = read_model(Path(checkpoint))[0]
    network = spec.target.rpartition(".")[2]
    if choices.get("experiment") == "ptbxl" and (spec.format_version, spec.task, network) == (1, "records", "ResNet1d"):
        return "experiment=ptbxl_resnet"
    if network == "NotchNet" and choices.get("model") == "notches":
        return "model=notches_single"
    is_first = network == "DelineatorNet" and spec.arguments.get("fold", 2) == 2
    return "model=delineation_fine" if is_first and choices.get("model") == "delineation" else None


def _first_release_optimiser(choices: Mapping[str, str], resume: str | None) -> list[str]:
    """Three recipes have a new optimiser since, which cannot go on from the state of the old one."""
    is_changed = (
        choices.get("experiment") in ("detector", "classifier", "delineator") and choices["optimizer"] == "muon"
    )
    if not is_changed or not resume or Path(resume).suffix != ".ckpt" or not Path(resume).is_file():
        return []
    states = torch.load(resume, map_location="cpu", weights_only=True).get("optimizer_states", [])
    is_muon = any("momentum" in own for state in states for own in state["state"].values())
    return [] if is_muon else ["optimizer=adamw", "schedule=trapezoid"]
