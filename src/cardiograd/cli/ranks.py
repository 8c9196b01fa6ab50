"""This process among those that torchrun started."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import torch
from torch import distributed


@dataclass(frozen=True)
class Rank:
    index: int = 0
    count: int = 1

    def share(self, records: Mapping[str, Path]) -> dict[str, Path]:
        return dict(list(records.items())[self.index :: self.count])

    def gather(self, own: dict[str, str]) -> dict[str, str]:
        """Waits for all, and joins what they bring."""
        parts: list[Any] = [own] * self.count
        if self.count > 1:
            distributed.all_gather_object(parts, own)
        return {key: value for part in parts for key, value in part.items()}


@contextmanager
def ranks() -> Iterator[Rank]:
    if int(os.environ.get("WORLD_SIZE", "1")) == 1 or "LOCAL_RANK" not in os.environ:
        yield Rank()
        return
    if torch.cuda.is_available():
        torch.cuda.set_device(int(os.environ["LOCAL_RANK"]) % torch.cuda.device_count())
    # Only names and messages pass between them, and one may finish long before another.
    distributed.init_process_group("gloo", timeout=timedelta(days=7))
    try:
        yield Rank(distributed.get_rank(), distributed.get_world_size())
    finally:
        distributed.destroy_process_group()
