"""The training set of the PhysioNet/CinC Challenge 2017."""

import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
from typing_extensions import override

from ecg_lightning.core.cache_claims import Claim
from ecg_lightning.core.environment import cache_dir
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import atomic_path
from ecg_lightning.core.progress import progress
from ecg_lightning.core.tables import read_rows
from ecg_lightning.databases.base import NO_PATIENT_IDS
from ecg_lightning.databases.download import is_inside
from ecg_lightning.databases.physionet import PhysioNetDatabase
from ecg_lightning.records import Annotations, Record, read_wfdb
from ecg_lightning.records.labels import NOISE, OTHER_RHYTHM
from ecg_lightning.records.leads import ANY_LEAD
from ecg_lightning.records.rhythms import AF, SINUS

_LABELS = "REFERENCE-v3.csv"
_ARCHIVE = "training2017.zip"
_UNPACKED = "training2017"
_RECORD_NAME = re.compile(r"A\d+")
_RECORD_FILE = re.compile(r"A\d+\.(hea|mat)")
_LARGEST_FILE_BYTES = 2**20  # the longest recording, of 61 s, takes under 40 kB


class CinC2017(PhysioNetDatabase):
    """The PhysioNet/CinC Challenge 2017 has 8,528 hand-held recordings of 9 to 61 s at 300 Hz, with one label each.

    Many are inverted. The labels inside the zip are an older version, and are not read. The headers' checksums and
    initial values are wrong, and are not enforced.
    """

    name = "challenge-2017"
    title = "PhysioNet/CinC Challenge 2017"
    credit = "Clifford et al. (2017) and AliveCor, from PhysioNet (Goldberger et al. 2000)"
    size = 8528
    index_files = (_LABELS,)
    # PhysioNet seems to publish no sums for this project. Several public projects agree on these.
    pinned_checksums: ClassVar = {
        _ARCHIVE: "25fdbab36bb6724b66a4d2c26ff89f6b9d6ff87e6aed714d24cf5bf071cd1255",
        _LABELS: "ae517e474b0bc89a7517ad876b5b4dadc6c94f680d0665c04746db9432df855b",
    }
    default_leads = (ANY_LEAD,)
    label_maps: ClassVar = {"rhythm": {"N": SINUS.name, "A": AF.name, "O": OTHER_RHYTHM, "~": NOISE}}
    caveat = NO_PATIENT_IDS
    scored_per_record = True
    challenge_classes = (SINUS.name, AF.name, OTHER_RHYTHM)

    @override
    def records(self) -> list[str]:
        return sorted(self._labels) if (self.folder / _LABELS).is_file() else []

    @override
    def remote_files(self, records: Sequence[str]) -> list[str]:
        return [] if self._is_unpacked_by_user else [_ARCHIVE]

    @override
    def prepare(self, records: Sequence[str] | None = None) -> None:
        super().prepare()  # one zip holds all records

    @override
    def files(self, record: str) -> list[Path]:
        return [self._signals_folder / f"{record}.hea", self.fingerprint_file(record), self.folder / _LABELS]

    @override
    def fingerprint_file(self, record: str) -> Path:
        return self._signals_folder / f"{record}.mat"

    @override
    def read(self, record: str) -> Record:
        rhythm = Annotations(np.zeros(1, np.int64), np.array([self._labels[record]]))
        unlabelled = read_wfdb(self._signals_folder / record, self.leads, annotator=None)
        return replace(unlabelled, rhythms=rhythm)

    @override
    def count_on_disk(self) -> int:
        return len(self.records()) if self._is_usable(None) else 0

    @override
    def unpack(self) -> None:
        if self._is_unpacked_by_user:
            return
        Claim(self._signals_folder, f"{self.title}, unpacked").keep_for(self)
        path = self.folder / _ARCHIVE
        try:
            with zipfile.ZipFile(path) as archive:
                for member in progress(archive.infolist(), "Unpacking", "file"):
                    self._extract(archive, member)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise EcgError(f"{path} is damaged ({error}). Run: ecg-data download cinc2017.") from error

    def _extract(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
        require(is_inside(member.filename), f"{archive.filename} would write outside its folder: {member.filename}.")
        name = member.filename.rpartition("/")[2]
        target = self._signals_folder / name
        is_extracted = target.is_file() and target.stat().st_size == member.file_size
        if is_extracted or not _RECORD_FILE.fullmatch(name):
            return
        require(
            member.file_size < _LARGEST_FILE_BYTES, f"{name} in {archive.filename} is far too large for a recording."
        )
        with atomic_path(target) as partial:
            partial.write_bytes(archive.read(member))

    @override
    def _is_usable(self, records: Sequence[str] | None) -> bool:
        has_signals = self._is_unpacked_by_user or (self.folder / _ARCHIVE).is_file()
        return has_signals and (self.folder / _LABELS).is_file()

    @property
    def _is_unpacked_by_user(self) -> bool:
        return (self.folder / _UNPACKED).is_dir() and not (self.folder / _ARCHIVE).is_file()

    @cached_property
    def _signals_folder(self) -> Path:
        if self._is_unpacked_by_user:
            return self.folder / _UNPACKED
        # The zip is unpacked into the cache, because the data folder may be read-only.
        status = (self.folder / _ARCHIVE).stat()
        return cache_dir() / self.name / f"{status.st_size}-{status.st_mtime_ns}"

    @cached_property
    def _labels(self) -> dict[str, str]:
        path = self.folder / _LABELS
        labels: dict[str, str] = {}
        for line, cells in read_rows(path):
            name = cells[0].rpartition("/")[2]  # a record may be written as A00/A00001
            is_record = _RECORD_NAME.fullmatch(name)
            if not labels and not is_record:
                continue  # a title above the table
            has_label = len(cells) > 1 and cells[1] in self.label_map("rhythm")
            require(
                is_record and has_label,
                f"{path}, line {line}: expected a record and one of N, A, O, ~, as in 'A00001,N'.",
            )
            labels[name] = cells[1]
        require(labels, f"{path} holds no labels. Expected lines such as 'A00001,N'.")
        return labels
