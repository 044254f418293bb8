"""Output folders, which are never overwritten unasked."""

import itertools
import shutil
from collections.abc import Sequence
from pathlib import Path

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import remove_partial_files

CONFIG, BEST, LAST, EVENTS, STAGES = "config.yaml", "best.ckpt", "last.ckpt", "tensorboard", "stages"
METRICS, PREDICTIONS, REPORT = RESULTS = ("metrics.json", "predictions.csv", "report.html")
FEW_SHOT = "few_shot.csv"
RUN = (CONFIG, BEST, LAST, EVENTS, STAGES, *RESULTS)


class FolderTaken(EcgError):
    """The output folder holds other results."""


def fresh_folder(wanted: Path) -> Path:
    """`wanted` or, if that is taken, the first free one of `wanted-2`, `wanted-3` and so on."""
    numbered = (wanted.with_name(f"{wanted.name}-{number}") for number in itertools.count(2))
    return next(folder for folder in itertools.chain([wanted], numbered) if not folder.exists())


def require_free(folder: Path, names: Sequence[str], remedy: str = "") -> None:
    if taken := [name for name in names if (folder / name).exists()]:
        raise FolderTaken(
            f"{folder} already holds {' and '.join(taken[:2])}. Choose another --out{remedy}, or pass --overwrite."
        )


def require_folder(folder: Path) -> None:
    require(folder.is_dir() or not folder.exists(), f"{folder} is a file. --out needs a folder.")


def clear(folder: Path, names: Sequence[str]) -> None:
    """Make the folder, or remove what an earlier run wrote there, and nothing else."""
    folder.mkdir(parents=True, exist_ok=True)
    for own in (folder, *(folder / STAGES).glob("*")):
        remove_partial_files(own)
    for name in names:
        if (folder / name).is_dir():
            shutil.rmtree(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
