"""Analyses as a user would write them, outside the package."""

from dataclasses import dataclass

import numpy as np

from cardiograd.analysis import Skipped, Stage


@dataclass
class HeightOptions:
    gain: float = 1.0


@dataclass
class Height:
    tallest_mv: float
    batch: int
    tables: dict
    warnings: tuple


class HeightStage(Stage):
    name, needs, schema = "height", ("beats",), HeightOptions

    def run(self, batch):
        tallest = self.config.gain * batch.signals().x.amax((1, 2))
        return [
            Height(own, len(batch), {"heights.csv": {"time_s": beats.time_s}}, ("It is tall.",) * int(own > 5))
            if beats.count > 8
            else Skipped("needs nine beats")
            for own, beats in zip(tallest.cpu(), batch.results("beats"), strict=True)
        ]


class Doubled(Stage):
    name, needs = "doubled", ("height",)

    def run(self, batch):
        return [{"mv": 2 * np.float32(getattr(own, "tallest_mv", np.nan))} for own in batch.results(HeightStage)]


class Unwritable(Stage):
    name = "unwritable"

    def run(self, batch):
        return [{"value": object() if record.name == "b" else 1} for record in batch.records]
