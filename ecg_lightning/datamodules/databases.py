"""A DataModule for each database. What is peculiar to one stands in `ecg_lightning.databases`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from ecg_lightning.databases import MITDB, Database, Simulated
from ecg_lightning.datamodules.base import ECGDataModule


class _PhysioNetDataModule(ECGDataModule):
    """A database from PhysioNet.

    Args:
        folder: Where the files are. By default, the database's folder in `ECG_DATA_DIR`.
        leads: Leads in order of preference; `*` is the first ECG channel. By default the database's.
    """

    database_class: ClassVar[type[Database]]

    def __init__(self, folder: Path | None = None, leads: Sequence[str] | None = None, **kwargs: Any) -> None:
        super().__init__(database=self.database_class(folder, leads), **kwargs)


class MITDBDataModule(_PhysioNetDataModule):
    """MIT-BIH Arrhythmia Database."""

    database_class = MITDB


class SimulatedDataModule(ECGDataModule):
    """Simulated patients. They test the software, never accuracy.

    Args:
        patients: How many, one record each.
        duration_s: The length of each record.
        seed: Another seed gives other patients.
    """

    def __init__(self, patients: int = 40, duration_s: float = 240, seed: int = 0, **kwargs: Any) -> None:
        super().__init__(database=Simulated(patients, duration_s, seed), **kwargs)
