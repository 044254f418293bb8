"""Checksums of all that a result depends on. They go by content, so copying or touching a file changes none."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ecg_lightning import __version__
from ecg_lightning.core.files import sha256
from ecg_lightning.core.shipped import MODELS
from ecg_lightning.records import ReadOptions
from ecg_lightning.records.readers.registry import files_of

_LENGTH = 24


def file_checksum(path: Path) -> str | None:
    """Return the checksum of a file, or None if it is missing or cannot be read."""
    try:
        return sha256(path)[:_LENGTH] if path.is_file() else None
    except OSError:
        return None


def recording_checksum(path: Path) -> str:
    """Return the checksum of all the files of a recording, given its main one."""
    return _checksum([file_checksum(file) for file in files_of(path)])


def settings_checksum(read_options: ReadOptions, checkpoints: Sequence[str]) -> str:
    """Return the checksum of the package's version, the read options, the bundled models and the user's own."""
    bundled = [file_checksum(path) for path in sorted(MODELS.iterdir())]
    given = sorted(file_checksum(Path(name)) or name for name in checkpoints)
    return _checksum([__version__, asdict(read_options), bundled, given])


def _checksum(values: list[object]) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:_LENGTH]
