"""The two halves of the patients by which the bundled recipe is cross-validated."""

from pathlib import Path

from ecg_lightning.core.shipped import MODELS
from ecg_lightning.databases import CUDB, MITDB, SVDB, VFDB, Database
from ecg_lightning.databases.mitdb import DS1, DS2
from ecg_lightning.detection.detector import NEWEST as BUNDLED_DETECTOR
from ecg_lightning.waveform.model import BUNDLED as BUNDLED_WAVEFORM

FOLDS = (0, 1)
DEFAULT_OUT = Path("runs/bundled")
_HELD_OUT_OF_MITDB = {0: DS2, 1: DS1}
# `VFDB.patient` counts 418 to 430 as one patient, but all the VF is there, so the folds cut that run in two.
_VFDB_OF_FOLD_0 = (*range(418, 426), 607, 614, 615)
_LAST_CUDB_OF_FOLD_0 = "cu17"
_FILE_NAMES = {
    "detector": BUNDLED_DETECTOR,
    "waveform": BUNDLED_WAVEFORM,
    "beats": "beats.ckpt",
    "rhythms": "rhythms.ckpt",
}


def held_out(fold: int) -> list[tuple[Database, str]]:
    """List the records that a fold is tested on. Fold 0 has DS2 and SVDB's even records, and fold 1 the others."""
    mitdb, svdb = MITDB(), SVDB()
    of_mitdb = [(mitdb, str(name)) for name in _HELD_OUT_OF_MITDB[fold]]
    of_svdb = [(svdb, name) for name in records_on_disk(svdb) if int(name) % 2 == fold]
    return of_mitdb + of_svdb


def held_out_malignant(fold: int) -> list[tuple[Database, str]]:
    """List the records of VFDB and CUDB that a fold is tested on."""
    vfdb, cudb = VFDB(), CUDB()
    of_vfdb = [(vfdb, name) for name in records_on_disk(vfdb) if (int(name) in _VFDB_OF_FOLD_0) == (fold == 0)]
    of_cudb = [(cudb, name) for name in records_on_disk(cudb) if (name <= _LAST_CUDB_OF_FOLD_0) == (fold == 0)]
    return of_vfdb + of_cudb


def records_on_disk(database: Database) -> list[str]:
    """Download a database if that is allowed, and list the records that are there."""
    database.prepare()
    return [name for name in database.records() if database.has(name)]


def model_path(model: str, out: Path, fold: int | None) -> Path:
    """Return the file of a fold's model. Without a fold, it is the package's file."""
    folder = MODELS if fold is None else out / f"fold-{fold}"
    return folder / _FILE_NAMES[model]
