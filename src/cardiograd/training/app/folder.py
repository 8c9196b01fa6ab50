"""A run's folder: whether it may be used, and what it holds."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path

from cardiograd.errors import ConfigError
from cardiograd.io.output.folder import OutFolder
from cardiograd.io.output.unlisted import SCORE_FILES

LAST, BEST, MODEL, CARD = "last.ckpt", "best.ckpt", "model.safetensors", "README.md"


def checkpoint_to_resume(folder: Path, resume: str | None) -> str | None:
    """Refuses a folder whose earlier run would be overwritten. SLURM counts how often it has requeued a job."""
    last = folder / LAST
    requeued = os.environ.get("SLURM_RESTART_COUNT", "0") != "0"
    if resume == "auto" or (resume is None and requeued):
        resume = str(last) if last.exists() else None
        if requeued and resume is None:
            print(f"{folder}: has no {LAST}, so this requeued job starts afresh. Does `out` change with the time?")
    continues_it = resume is not None and Path(resume).resolve().parent == folder.resolve()
    if not continues_it and (last.exists() or (folder / MODEL).exists()):
        raise ConfigError(f"{folder}: holds an earlier run. Set resume=auto to go on with it, or choose another out.")
    return resume


def begin(folder: Path, files: Mapping[str, str], validates: bool) -> logging.Handler:
    """Writes the run's settings, and reserves the names that it will need. Gives the handler of its log."""
    (out := OutFolder(folder, "train")).require_free([*files, *SCORE_FILES, MODEL, BEST, CARD])
    out.reserve([LAST, "train.log", *[BEST] * validates])
    out.write({name: text.encode() for name, text in files.items()})
    handler = logging.FileHandler(folder / "train.log", encoding="utf-8")
    handler.setFormatter(logging.Formatter("[%(asctime)s][%(name)s][%(levelname)s] - %(message)s"))
    logging.getLogger().addHandler(handler)
    return handler
