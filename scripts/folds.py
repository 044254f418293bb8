"""The two halves of the Holter patients by which the bundled recipe is cross-validated."""

from pathlib import Path

from ecg_lightning.core.shipped import MODELS
from ecg_lightning.databases import MITDB, SVDB, Database
from ecg_lightning.databases.mitdb import DS1, DS2
from ecg_lightning.detection.detector import BUNDLED

FOLDS = (0, 1)


def held_out(fold: int) -> list[tuple[Database, str]]:
    """Fold 0 tests DS2 and SVDB's even records; fold 1 tests DS1 and the odd ones."""
    mitdb, svdb = MITDB(), SVDB()
    svdb.prepare()
    of_svdb = [name for name in svdb.records() if svdb.has(name) and int(name) % 2 == fold]
    return [(mitdb, str(name)) for name in (DS2, DS1)[fold]] + [(svdb, name) for name in of_svdb]


def model_path(model: str, folder: Path, fold: int | None) -> Path:
    """Without a fold, the package's own file."""
    return (MODELS if fold is None else folder / f"fold-{fold}") / (BUNDLED if model == "detector" else f"{model}.ckpt")
