"""What every database provides."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Self

from ecg_lightning.core.components import Component
from ecg_lightning.core.environment import data_dir
from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.preprocessing.pipeline import Pipeline, RecordSegments
from ecg_lightning.preprocessing.segmenter import Kind
from ecg_lightning.records import BEAT_LABELS, Record, read_wfdb
from ecg_lightning.records.lead_sets import ChannelError, FoundLead, leads_for, require_one_set
from ecg_lightning.records.leads import DEFAULT_LEADS
from ecg_lightning.records.wfdb_header import HEADER_SUFFIX, header_file, with_extension

INDEX_FILE = "RECORDS"
"""The file in which a WFDB database lists its records."""

NO_PATIENT_IDS = "The database does not say who its patients are, so each record counts as one patient."


class Database(Component):
    """A folder of annotated WFDB records. Subclasses state their facts, and override what is peculiar to them.

    Args:
        folder: Where the files are. By default, the folder called `name` in `ECG_DATA_DIR`.
        leads: Leads in order of preference; `*` is the first ECG channel.
    """

    name: str
    """The name of its folder in `ECG_DATA_DIR`."""
    title: str
    credit = ""
    """Who recorded and labelled it."""
    default_leads: ClassVar[tuple[str, ...]] = DEFAULT_LEADS
    simulated = False
    annotator = "atr"
    """The extension of its annotation files."""
    size: ClassVar[int] = 0
    """How many records a complete copy has, if that is known."""
    label_maps: ClassVar[Mapping[str, Mapping[str, str]]] = {"beat": BEAT_LABELS}
    """For each kind of segment on offer, the class of each annotated label. `*` stands for all others."""
    unscored_rhythms: ClassVar[tuple[str, ...]] = ()
    """Annotated rhythms from which no window is cut, whatever the label map says."""
    why_no_beat_labels = ""
    """If its beats must not be trained or tested on, a sentence that gives the reason."""
    has_free_labels = False
    """Whether people word its labels as they like. A label that is the name of a class then has that class."""
    caveat = ""
    """A warning that is shown with every result."""
    mixes_patients = False
    """Whether one record holds several people."""
    scored_per_record: ClassVar[bool] = False
    """Whether a label is for a whole record, so that its windows get one verdict."""
    challenge_classes: ClassVar[tuple[str, ...]] = ()
    """The classes whose mean F1 is the database's customary score."""

    def __init__(self, folder: Path | None = None, leads: Sequence[str] | None = None) -> None:
        self.folder = Path(folder).expanduser() if folder else data_dir() / self.name
        self.leads = tuple(leads or self.default_leads)

    def records(self) -> list[str]:
        """Return the names of all records that the database should have, whether or not they are on disk."""
        index = self.folder / INDEX_FILE
        if index.is_file():
            return index.read_text(encoding="utf-8-sig").split()
        return sorted(header.stem for header in self.folder.glob(f"[!.]*{HEADER_SUFFIX}"))

    def prepare(self, records: Sequence[str] | None = None) -> None:
        """Put these records, or all, on disk as far as that is possible."""
        require(
            self.folder.is_dir(),
            f"The folder {self.folder} does not exist. Put {self.title} there, or set ECG_DATA_DIR to the "
            f"folder that holds '{self.name}'.",
        )

    def warnings(self) -> list[str]:
        """Return sentences about what the folder holds beside its records, such as files that are passed by."""
        return []

    def files(self, record: str) -> list[Path]:
        """Return the files that a record is read from: header, signal and annotations."""
        path = self.folder / record
        return [header_file(path), with_extension(path, "dat"), with_extension(path, self.annotator)]

    def has(self, record: str) -> bool:
        """Tell whether all files of a record are on disk."""
        return all(path.is_file() for path in self.files(record))

    def require_records(self, records: Sequence[str]) -> None:
        """Raise an `EcgError` that names those of the records that are not on disk."""
        missing = [record for record in records if not self.has(record)]
        if missing:
            absent = [path.name for path in self.files(missing[0]) if not path.is_file()]
            raise EcgError(f"Record {listing(missing)} is needed but not in {self.folder}: no {listing(absent)}.")

    def patient(self, record: str) -> str:
        """Return the id of the person in a record. A split by patient keeps records of one id together."""
        return record

    def fingerprint_file(self, record: str) -> Path:
        """Return the record's signal file, by whose hash a copy under another name is recognised."""
        return max(self.files(record), key=lambda path: path.stat().st_size)

    def default_kind(self) -> Kind:
        """Return the kind of segment that is cut if no segmenter is chosen."""
        return "beat" if "beat" in self.label_maps else "rhythm"

    def label_map(self, kind: Kind) -> Mapping[str, str]:
        """Return the class of each annotated label, for beats or for rhythms."""
        refusal = f"{self.title} has no {kind} labels, only {listing(self.label_maps)} labels."
        require(kind in self.label_maps, f"{refusal} {self.why_no_beat_labels}".strip())
        return self.label_maps[kind]

    def read(self, record: str) -> Record:
        """Read the preferred lead of a record, with its annotations."""
        return read_wfdb(self.folder / record, self.leads, self.annotator)

    def with_leads(self, leads: Sequence[str]) -> Self:
        """Return a copy that reads the first of these leads that a record has."""
        database = copy.copy(self)
        database.leads = tuple(leads)
        return database

    def read_channels(self, record: str, channels: Sequence[str]) -> Record:
        """Read a record in the first of a pipeline's `channels`, with the rest as its `other_leads`."""
        try:
            leads = [self.with_leads(leads_for(channel)).read(record) for channel in channels]
            found = [FoundLead(lead.lead, lead.rate_hz, len(lead.signal_mv), lead.signal_mv) for lead in leads]
            require_one_set(f"record {record}", found)
        except EcgError as error:
            raise ChannelError(str(error)) from error
        return replace(leads[0], other_leads=tuple(leads[1:]))

    def takes_unconfirmed_labels(self, record: str) -> bool:
        """Tell whether a record's segments include those whose labels no person has confirmed."""
        return True

    def segment(self, record: str, pipeline: Pipeline) -> RecordSegments:
        """Read a record, preprocess it and cut it into segments."""
        annotated = self.read_channels(record, pipeline.channels) if pipeline.channels else self.read(record)
        segments = pipeline.segment(replace(annotated, rhythms=annotated.rhythms.unlabelling(self.unscored_rhythms)))
        return segments if self.takes_unconfirmed_labels(record) else segments.only_confirmed()
