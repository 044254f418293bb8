"""Settings that come from environment variables."""

import os
import tempfile
from pathlib import Path

import platformdirs

from ecg_lightning.core.errors import EcgError

_APP = "ecg-lightning"


def data_dir() -> Path:
    """One folder per database. May be read-only."""
    return Path(os.environ.get("ECG_DATA_DIR") or platformdirs.user_data_dir(_APP)).expanduser()


def cache_dir() -> Path:
    """Everything derived from the databases. Safe to delete."""
    return Path(os.environ.get("ECG_CACHE_DIR") or platformdirs.user_cache_dir(_APP)).expanduser()


def make_cache_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise EcgError(
            f"The cache {cache_dir()} cannot be written: {error.strerror}. Set ECG_CACHE_DIR to a folder that can."
        ) from error


def mirror_url() -> str:
    """The address under which `<name>/<version>/` are found."""
    return (os.environ.get("ECG_MIRROR_URL") or "https://physionet.org/files").rstrip("/")


def is_offline() -> bool:
    return os.environ.get("ECG_OFFLINE", "").lower() not in ("", "0", "false", "no")
