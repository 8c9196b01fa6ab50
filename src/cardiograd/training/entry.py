"""The Hydra application."""

import sys
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from cardiograd.analysis.composition import validate
from cardiograd.errors import CardiogradError
from cardiograd.io.packed import CONF_DIR
from cardiograd.training.config import TrainConfig


@hydra.main(config_path=str(CONF_DIR), config_name="train", version_base="1.3")
def main(tree: DictConfig) -> None:
    try:
        config = validate(tree, TrainConfig)
        # Lightning takes seconds to import, so a mistyped option is reported first.
        from cardiograd.training.run import train

        train(config, Path(HydraConfig.get().runtime.output_dir))
    except CardiogradError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
