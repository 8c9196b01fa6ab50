"""The Hydra application."""

import sys
from collections.abc import Mapping
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from cardiograd.analysis.composition import validate
from cardiograd.errors import CardiogradError
from cardiograd.io.packed import CONF_DIR
from cardiograd.models.storage import read_model
from cardiograd.training.config import TrainConfig


@hydra.main(config_path=str(CONF_DIR), config_name="train", version_base="1.3")
def main(tree: DictConfig) -> None:
    try:
        own = HydraConfig.get()
        if word := _first_release_choice(own.runtime.choices, tree.resume or tree.init):
            print(f"This checkpoint is of a network of the first release, so the run takes {word}.")
            tree = hydra.compose("train", [*own.overrides.task, word])
        config = validate(tree, TrainConfig)
        # Lightning takes seconds to import, so a mistyped option is reported first.
        from cardiograd.training.app.run import train

        settings = {"config": tree, "overrides": own.overrides.task, "hydra": {"hydra": OmegaConf.to_container(own)}}
        train(config, Path(own.runtime.output_dir), {name: OmegaConf.to_yaml(part) for name, part in settings.items()})
    except CardiogradError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


def _first_release_choice(choices: Mapping[str, str], checkpoint: str | None) -> str | None:
    """Two recipes have a new network since. A command line that resumes or fine-tunes the old one must still work."""
    if not checkpoint or not Path(checkpoint).is_file():
        return None
    spec = read_model(Path(checkpoint))[0]
    network = spec.target.rpartition(".")[2]
    if choices.get("experiment") == "ptbxl" and (spec.format_version, spec.task, network) == (1, "records", "ResNet1d"):
        return "experiment=ptbxl_resnet"
    is_first = network == "DelineatorNet" and spec.arguments.get("fold", 2) == 2
    return "model=delineation_fine" if is_first and choices.get("model") == "delineation" else None
