"""A user's own model, which also tells on the process that trains it."""

import atexit
import os
from pathlib import Path

import torch
from torch import nn

from cardiograd.training.task import BeatTask

NAMES = []


class TinyDetector(nn.Module):
    fs, stride = 100.0, 2

    def __init__(self, width):
        super().__init__()
        self.layers = nn.Sequential(nn.Conv1d(1, width, 21, 2, 10), nn.ReLU(), nn.Conv1d(width, 2, 5, padding=2))
        if folder := os.environ.get("PROBE_FOLDER"):
            rank = os.environ.get("LOCAL_RANK", "0")
            atexit.register(lambda: torch.save((self.state_dict(), NAMES), Path(folder, f"rank{rank}.pt")))
            prepare = BeatTask.prepare
            BeatTask.prepare = lambda task, batch: NAMES.extend(batch.names) or prepare(task, batch)

    def forward(self, x):
        return self.layers(x.unsqueeze(1)).mT
