"""A DataModule for each database. What is peculiar to one stands in `ecg_lightning.databases`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

from ecg_lightning.databases import (
    AFDB,
    CUDB,
    EDB,
    INCART,
    MITDB,
    SVDB,
    VFDB,
    CinC2017,
    Combined,
    Database,
    Folder,
    KaggleHeartbeat,
    Simulated,
    Source,
    WFDBFolder,
    kaggle,
)
from ecg_lightning.datamodules.base import ECGDataModule
from ecg_lightning.datamodules.splits import RecordSplit, StratifiedSplit
from ecg_lightning.preprocessing import KaggleBeat, Segmenter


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
    """Serves the beats or rhythms of the MIT-BIH Arrhythmia Database."""

    database_class = MITDB


class INCARTDataModule(_PhysioNetDataModule):
    """Serves the beats of the St Petersburg INCART 12-lead Arrhythmia Database."""

    database_class = INCART


class SVDBDataModule(_PhysioNetDataModule):
    """Serves the beats of the MIT-BIH Supraventricular Arrhythmia Database."""

    database_class = SVDB


class EDBDataModule(_PhysioNetDataModule):
    """Serves the beats of the European ST-T Database."""

    database_class = EDB


class AFDBDataModule(_PhysioNetDataModule):
    """Serves the rhythms of the MIT-BIH Atrial Fibrillation Database."""

    database_class = AFDB


class VFDBDataModule(_PhysioNetDataModule):
    """Serves the rhythms of the MIT-BIH Malignant Ventricular Ectopy Database."""

    database_class = VFDB


class CUDBDataModule(_PhysioNetDataModule):
    """Serves the rhythms of the Creighton University Ventricular Tachyarrhythmia Database."""

    database_class = CUDB


class CinC2017DataModule(_PhysioNetDataModule):
    """Serves the recordings of the PhysioNet/CinC Challenge 2017, each of which has one rhythm."""

    database_class = CinC2017


class SimulatedDataModule(ECGDataModule):
    """Serves simulated patients. They test the software, never accuracy.

    Args:
        patients: How many, one record each.
        duration_s: The length of each record.
        seed: Another seed gives other patients.
    """

    def __init__(self, patients: int = 40, duration_s: float = 240, seed: int = 0, **kwargs: Any) -> None:
        super().__init__(database=Simulated(patients, duration_s, seed), **kwargs)


class FolderDataModule(ECGDataModule):
    """Serves your own folder of labelled recordings, in any format that ecg-predict reads.

    Args:
        folder: Holds the recordings, in subfolders if you like. Each has `<name>.labels.csv` or a WFDB annotation
            file beside it, or a row in the folder's `labels.csv`. The --out folder of ecg-review serves too.
        leads: Leads in order of preference; `*` is any ECG channel. By default MLII, II, then any.
        patients: A CSV with the columns record and patient. By default `patients.csv` in the folder or, for a review,
            with its recordings. Without one, each record counts as one patient.
        annotator: The extension of WFDB annotation files.
        fs: The sampling rate in Hz, for files that give none. `rate_hz` is the rate that they are resampled to.
        unit: V, mV or uV, in place of what the files say.
        gain: Counts per millivolt, for files of raw counts.
        decimal: The decimal mark, where a table leaves it open.
        confirmed_only: Train and test only on labels that a person has confirmed. The other beats still give context.
    """

    def __init__(
        self,
        folder: Path,
        leads: Sequence[str] | None = None,
        patients: Path | None = None,
        annotator: str = "atr",
        fs: float | None = None,
        unit: str | None = None,
        gain: float | None = None,
        decimal: Literal[".", ","] | None = None,
        confirmed_only: bool = False,
        **kwargs: Any,
    ) -> None:
        database = Folder(folder, leads, patients, annotator, fs, unit, gain, decimal, confirmed_only)
        super().__init__(database=database, **kwargs)


class WFDBFolderDataModule(ECGDataModule):
    """Serves your own folder of annotated WFDB records.

    Args:
        folder: Holds the .hea, signal and annotation files, in subfolders if you like.
        leads: Leads in order of preference; `*` is the first ECG channel. By default MLII, II, then any.
        patients: A CSV with the columns record and patient. Without it, each record counts as one patient.
        annotator: The extension of the annotation files.
    """

    def __init__(
        self,
        folder: Path,
        leads: Sequence[str] | None = None,
        patients: Path | None = None,
        annotator: str = "atr",
        **kwargs: Any,
    ) -> None:
        super().__init__(database=WFDBFolder(folder, leads, patients, annotator), **kwargs)


class KaggleDataModule(ECGDataModule):
    """Serves the Kaggle heartbeat CSVs. They do not name patients, so they cannot be split by patient.

    The default split is mitbih_train.csv against mitbih_test.csv where both exist, or else a StratifiedSplit.

    Args:
        folder: Holds the CSV files. By default `kaggle-heartbeat` in `ECG_DATA_DIR`.
        rate_hz: Must stay 125.
        segmenter: Must stay KaggleBeat.
    """

    def __init__(
        self,
        folder: Path | None = None,
        rate_hz: float = kaggle.RATE_HZ,
        segmenter: Segmenter | None = None,
        **kwargs: Any,
    ) -> None:
        database = KaggleHeartbeat(folder)
        super().__init__(database=database, rate_hz=rate_hz, segmenter=segmenter or KaggleBeat(), **kwargs)
        if not self.was_given_a_split:
            has_both = database.has("mitbih_train") and database.has("mitbih_test")
            by_file = RecordSplit(train=["mitbih_train"], test=["mitbih_test"], val_fraction=0.1)
            self.split = by_file if has_both else StratifiedSplit()


class CombinedDataModule(ECGDataModule):
    """Serves several databases, or several leads of one, as one.

    Args:
        sources: By a name of your choice, which goes in front of each record's.
    """

    def __init__(self, sources: dict[str, Source], **kwargs: Any) -> None:
        super().__init__(database=Combined(sources), **kwargs)
