"""Whether a folder already holds the results of this input, config and model."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cardiograd import __version__
from cardiograd.analysis.config import AnalysisConfig
from cardiograd.errors import InputError
from cardiograd.io.discovery import fingerprint, source_files
from cardiograd.models.storage import shipped_path

# They change how a run goes, and not what it finds.
PACING = ("device", "workers", "batch_samples")


def run_key(config: AnalysisConfig) -> bytes:
    options = {key: value for key, value in asdict(config).items() if key not in PACING}
    digest = hashlib.sha256(json.dumps([__version__, options], sort_keys=True).encode())
    for model in (*sorted(shipped_path("").parent.glob("*.safetensors")), *_checkpoints(options)):
        # One that cannot be read is reported when it is loaded.
        with suppress(OSError):
            digest.update(model.read_bytes())
    return digest.digest()


def _checkpoints(options: Mapping[str, Any]) -> Iterator[Path]:
    for key, value in options.items():
        if isinstance(value, dict):
            yield from _checkpoints(value)
        elif key.endswith("checkpoint") and value:
            yield Path(value)


def record_key(run: bytes, path: Path, annotator: str | None) -> str | None:
    """An input is known by the sizes and times of its files. None if it cannot be read."""
    with suppress(OSError, ValueError, InputError):
        files = source_files(path) + ([path.with_suffix(f".{annotator.lstrip('.')}")] if annotator else [])
        return hashlib.sha256(
            run + repr((str(path.resolve()), fingerprint(files))).encode(errors="replace")
        ).hexdigest()[:32]
    return None


def is_done(folder: Path, key: str | None) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / "summary.json").read_bytes())
        return key is not None and summary["run_key"] == key and all((folder / f).is_file() for f in summary["files"])
    return False
