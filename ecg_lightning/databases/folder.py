"""A user's own folder of labelled recordings, in any format that can be read."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from typing_extensions import override

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.intervals import runs_of
from ecg_lightning.databases.folder_contents import LABEL_TABLE, FolderContents
from ecg_lightning.databases.label_files import LABEL_SUFFIX, with_labels, without_beats_in
from ecg_lightning.databases.patient_tables import find_patient_table, spellings_of_reviewed
from ecg_lightning.databases.sources import read_source, require_current_labels, require_recording
from ecg_lightning.databases.user_folder import UserFolder
from ecg_lightning.preprocessing.segmenter import Kind
from ecg_lightning.records import BEAT_LABELS, RHYTHM_LABELS, Annotations, ReadOptions, Record, open_recording
from ecg_lightning.records.readers.wfdb import read_annotations, read_wfdb
from ecg_lightning.records.recording import Recording
from ecg_lightning.records.rhythms import UNREADABLE
from ecg_lightning.records.wfdb_header import HEADER_SUFFIX

_RHYTHM_CLASSES = {name: name for name in RHYTHM_LABELS.values()}
_READ_FLAG = re.compile(r"--(?P<name>fs|unit|gain|decimal)\b")


class Folder(UserFolder):
    """A folder holds recordings of any readable format, in subfolders if you like, and their labels.

    A recording's labels are in `<name>.labels.csv` or, failing that, in a WFDB annotation file. `labels.csv` gives
    whole recordings one rhythm each. A RECORDS file is followed if there is one. The folder of `ecg-review` serves
    too: there, `<name>.source.json` stands for a recording, and says how to read it.

    Args:
        folder: Where the files are.
        leads: Leads in order of preference; `*` is any ECG channel.
        patients: A table of records and their patients. By default `patients.csv` in the folder or, for a review, with
            its recordings.
        annotator: The extension of WFDB annotation files.
        fs: The sampling rate in Hz, for files that give none.
        unit: V, mV or uV, in place of what the files say.
        gain: Counts per millivolt, for files of raw counts.
        decimal: The decimal mark, where a table leaves it open.
        confirmed_only: Cut segments only for labels that a person has confirmed. The other beats still give context.
    """

    label_maps: ClassVar = {"beat": BEAT_LABELS, "rhythm": RHYTHM_LABELS | _RHYTHM_CLASSES}
    has_free_labels = True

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
    ) -> None:
        super().__init__(folder, leads, patients or find_patient_table(Path(folder).expanduser()), annotator)
        self._confirmed_only = confirmed_only
        try:
            self._options = ReadOptions(rate_hz=fs, unit=unit, gain=gain, decimal=decimal, second_lead=False)
        except EcgError as error:
            raise EcgError(_with_settings_for_flags(str(error))) from error

    @cached_property
    def scored_per_record(self) -> bool:  # type: ignore[override]
        """Whether all labels are those of `labels.csv`, so that each is for a whole record."""
        records = self.records()
        return bool(records) and not any(self._contents.label_file(name) for name in records)

    @override
    def default_kind(self) -> Kind:
        return "rhythm" if self.scored_per_record else "beat"

    @override
    def prepare(self, records: Sequence[str] | None = None) -> None:
        require(self.folder.is_dir(), f"The folder {self.folder} does not exist.")
        for name in records or self.records():
            if source_file := self._contents.source_files.get(name):
                require_recording(source_file)
                require_current_labels(source_file)
        complete = [name for name in self.records() if self.has(name)]
        if not complete:
            raise EcgError(
                f"No recording in {self.folder} has labels: <name>{LABEL_SUFFIX} or <name>.{self.annotator} beside it, "
                f"or a row in {LABEL_TABLE}. {' '.join(self.warnings())}"
            )
        self._contents.require_distinct_rows()
        self._require_patients(records or complete)

    @override
    def records(self) -> list[str]:
        return self._contents.records()

    @override
    def warnings(self) -> list[str]:
        return self._contents.passed_by()

    @override
    def patient(self, record: str) -> str:
        if record not in self._contents.source_files:
            return super().patient(record)
        return self._patient_by_first_of(record, spellings_of_reviewed(record, self._contents.recording(record)))

    @override
    def files(self, record: str) -> list[Path]:
        contents = self._contents
        label_file = contents.label_file(record)
        label_files = [label_file] if label_file else []
        if contents.table_label(record):
            label_files.append(contents.label_table)
        if label_files and record in contents.source_files:
            label_files.append(contents.source_files[record])
        return contents.recording_files(record) + (label_files or [self.folder / f"{record}{LABEL_SUFFIX}"])

    @override
    def fingerprint_file(self, record: str) -> Path:
        # Never a label file, though it may be the largest: corrected labels do not make a recording unseen.
        return max(self._contents.recording_files(record), key=lambda path: path.stat().st_size)

    @override
    def read(self, record: str) -> Record:
        labelled = self._with_label_file(self._read_signal(record))
        label = self._contents.table_label(record)
        if not label:
            return labelled
        if len(labelled.rhythms):
            overruled = {"overruled by the record's label file": [f"{label} in {LABEL_TABLE}"]}
            return replace(labelled, unplaced=labelled.unplaced | overruled)
        return replace(labelled, rhythms=Annotations(np.zeros(1, np.int64), np.array([label.removeprefix("(")])))

    @override
    def takes_unconfirmed_labels(self, record: str) -> bool:
        return not self._confirmed_only

    def _read_signal(self, record: str) -> Record:
        source_file = self._contents.source_files.get(record)
        if source_file:
            named_leads = None if self.leads == self.default_leads else self.leads
            return _whole(record, read_source(source_file).open(named_leads))
        path = self._contents.recording(record)
        try:
            recording = open_recording(path, replace(self._options, preferred=self.leads))
        except EcgError as error:
            if path.suffix == HEADER_SUFFIX and not (self._options.unit or self._options.gain):
                # A WFDB database may hold rates and lengths that prediction refuses. Other faults are raised again.
                return replace(read_wfdb(path.with_suffix(""), self.leads, annotator=None), name=record)
            message = _with_settings_for_flags(str(error))
            where = " Such settings are init_args of FolderDataModule." if message != str(error) else ""
            raise EcgError(message + where) from error
        return _whole(record, replace(recording, notes=tuple(map(_with_settings_for_flags, recording.notes))))

    def _with_label_file(self, record: Record) -> Record:
        path = self._contents.label_file(record.name)
        if path is None:
            return record
        if path.name.endswith(LABEL_SUFFIX):
            return with_labels(record, path, self._options.decimal)
        annotated = path.with_name(path.name.removesuffix(f".{self.annotator}"))
        beats, rhythms = read_annotations(annotated, self.annotator, record.rate_hz)
        edges = np.append(rhythms.sample, len(record.signal_mv))
        unreadable = edges[runs_of(rhythms.label == UNREADABLE.note)]
        labelled = replace(record, beats=beats, rhythms=rhythms.unlabelling([UNREADABLE.note]))
        return without_beats_in(labelled, unreadable)

    @cached_property
    def _contents(self) -> FolderContents:
        return FolderContents(self.folder, self.annotator, self._patients_file)


def _whole(name: str, recording: Recording) -> Record:
    return Record(name, recording.read(0, recording.length), recording.rate_hz, recording.lead, notes=recording.notes)


def _with_settings_for_flags(message: str) -> str:
    """Readers name the flags of ecg-predict, which training has under `data`."""
    return _READ_FLAG.sub(r"data.\g<name>", message).replace("--lead", "data.leads")
