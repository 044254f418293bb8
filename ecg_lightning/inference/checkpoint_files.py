"""Reading and writing checkpoint files: Lightning's format, plus one entry that lets a file stand alone."""

import io
import pickle
import zipfile
import zlib
from pathlib import Path
from typing import Any

import torch

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import atomic_path
from ecg_lightning.core.shipped import BUNDLED_CLASSIFIERS, MODELS
from ecg_lightning.runtime.graph import SUFFIX

FORMAT = 2
"""Format 2 added `bias` to the entry. An entry of format 1 has none."""
ENTRY = "ecg_lightning"
"""The key under which a checkpoint holds its network's settings, its preprocessing and its lineage."""


def find_checkpoint(name: str | Path) -> Path:
    """Return the path of a checkpoint, where `beats` and `rhythms` stand for the bundled ones."""
    if str(name) in BUNDLED_CLASSIFIERS and not Path(name).is_file():
        return MODELS / f"{name}.ckpt"
    return Path(name)


def write_checkpoint(path: Path, checkpoint: dict[str, Any]) -> None:
    """Write a checkpoint atomically."""
    content = io.BytesIO()  # torch's own file writer reports a full disk as a RuntimeError
    torch.save(checkpoint, content)
    with atomic_path(path) as partial:
        partial.write_bytes(content.getbuffer())


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Load a checkpoint's tensors and plain values onto the CPU. No code in the file can run."""
    require(path.exists(), f"The checkpoint {path} does not exist.")
    require(path.is_file(), f"{path} is a folder. Name the checkpoint in it, such as {path / 'best.ckpt'}.")
    require(path.suffix.lower() != SUFFIX, f"{path} is an exported model, which can only label. Name its checkpoint.")
    damaged = f"The checkpoint {path} is damaged or is no checkpoint. Copy it again, or use another from the run."
    try:
        with zipfile.ZipFile(path) as archive:
            require(archive.testzip() is None, damaged)  # torch would load flipped bits as weights
        return torch.load(path, map_location="cpu", weights_only=True)
    except pickle.UnpicklingError as error:
        raise EcgError(f"The checkpoint {path} holds code or objects besides plain values, and was refused.") from error
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, KeyError, ValueError) as error:
        raise EcgError(damaged) from error


def read_entry(checkpoint: Any, path: str | Path) -> dict[str, Any]:
    """Return this package's entry of a checkpoint, which was read from `path`."""
    entry = checkpoint.get(ENTRY) if isinstance(checkpoint, dict) else None
    if not isinstance(entry, dict):
        raise EcgError(
            f"{path} is not the checkpoint of an ecg-lightning classifier that was trained on an ECGDataModule."
        )
    require(
        entry.get("format") in range(1, FORMAT + 1),
        f"{path} has checkpoint format {entry.get('format')}, and {FORMAT} is the newest known. Upgrade ecg-lightning.",
    )
    return entry
