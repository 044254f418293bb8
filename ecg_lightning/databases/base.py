"""What every database provides."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from ecg_lightning.core.components import Component
from ecg_lightning.core.environment import data_dir
from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.preprocessing.pipeline import Pipeline, RecordSegments
from ecg_lightning.preprocessing.segmenter import Kind
from ecg_lightning.records import BEAT_LABELS, Record, read_wfdb
from ecg_lightning.records.leads import DEFAULT_LEADS
from ecg_lightning.records.wfdb_reader import with_extension


class Database(Component):
    """A folder of annotated WFDB records. Subclasses state their facts and override what is peculiar.

    Args:
        folder: Where the files are. By default, the folder called `name` in `ECG_DATA_DIR`.
        leads: Leads in order of preference; `*` is the first ECG channel.
    """

    name: str
    title: str
    credit: ClassVar[str] = ""
    default_leads: ClassVar[tuple[str, ...]] = DEFAULT_LEADS
    simulated: ClassVar[bool] = False
    annotator = "atr"
    patients_known = True
    """If not, each record counts as one patient, and results say so."""

    def __init__(self, folder: Path | None = None, leads: Sequence[str] | None = None) -> None:
        self.folder = Path(folder).expanduser() if folder else data_dir() / self.name
        self.leads = tuple(leads or self.default_leads)

    def records(self) -> list[str]:
        """All records that the database should have, whether or not they are on disk."""
        index = self.folder / "RECORDS"
        if index.is_file():
            return index.read_text(encoding="utf-8-sig").split()
        return sorted(header.stem for header in self.folder.glob("[!.]*.hea"))

    def prepare(self, records: Sequence[str] | None = None) -> None:
        """Put these records, or all, on disk as far as that is possible."""
        require(
            self.folder.is_dir(),
            f"The folder {self.folder} does not exist. Put {self.title} there, or set ECG_DATA_DIR to the "
            f"folder that holds '{self.name}'.",
        )

    def files(self, record: str) -> list[Path]:
        """The files that a record is read from: header, signal, annotations."""
        path = self.folder / record
        return [with_extension(path, extension) for extension in ("hea", "dat", self.annotator)]

    def has(self, record: str) -> bool:
        return all(path.is_file() for path in self.files(record))

    def require_records(self, records: Sequence[str]) -> None:
        missing = [record for record in records if not self.has(record)]
        if missing:
            absent = [path.name for path in self.files(missing[0]) if not path.is_file()]
            raise EcgError(f"Record {listing(missing)} is needed but not in {self.folder}: no {listing(absent)}.")

    def patient(self, record: str) -> str:
        return record

    def fingerprint(self, record: str) -> str:
        """A hash of the record's signal file."""
        with max(self.files(record), key=lambda path: path.stat().st_size).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:24]

    def label_map(self, kind: Kind) -> Mapping[str, str]:
        """The class of each annotated label; `*` stands for all others. Classes keep this order."""
        return BEAT_LABELS

    def read(self, record: str) -> Record:
        return read_wfdb(self.folder / record, self.leads, self.annotator)

    def segment(self, record: str, pipeline: Pipeline) -> RecordSegments:
        return pipeline.segment(self.read(record))
