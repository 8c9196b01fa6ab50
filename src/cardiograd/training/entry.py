"""The Hydra application."""

import sys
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
        if own.runtime.choices.get("experiment") == "ptbxl" and _is_first_resnet(tree.resume or tree.init):
            print("This checkpoint is of the first release's ResNet, so the run takes experiment=ptbxl_resnet.")
            tree = hydra.compose("train", [*own.overrides.task, "experiment=ptbxl_resnet"])
        config = validate(tree, TrainConfig)
        # Lightning takes seconds to import, so a mistyped option is reported first.
        from cardiograd.training.app.run import train

        settings = {"config": tree, "overrides": own.overrides.task, "hydra": {"hydra": OmegaConf.to_container(own)}}
        train(config, Path(own.runtime.output_dir), {name: OmegaConf.to_yaml(part) for name, part in settings.items()})
    except CardiogradError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


def _is_first_resnet(checkpoint: str | None) -> bool:
    """A command line that resumes or fine-tunes it must go on working."""
    spec = read_model(Path(checkpoint))[0] if checkpoint and Path(checkpoint).is_file() else None
    return (
        spec is not None and spec.format_version == 1 and spec.task == "records" and spec.target.endswith(".ResNet1d")
    )
