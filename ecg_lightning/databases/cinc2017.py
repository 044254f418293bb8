"""PhysioNet/CinC Challenge 2017: 8,528 hand-held recordings of 9 to 61 s, 300 Hz, one label each.

Many are inverted. The labels inside the zip are an older version, and are not read. Headers' checksums and
initial values are wrong, and are not enforced.
"""

import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np

from ecg_lightning.core.environment import cache_dir
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import atomic_path
from ecg_lightning.core.progress import progress
from ecg_lightning.core.tables import read_rows
from ecg_lightning.databases.base import NO_PATIENT_IDS
from ecg_lightning.databases.download import is_inside
from ecg_lightning.databases.physionet import PhysioNetDatabase
from ecg_lightning.records import Annotations, Record, read_wfdb

_LABELS, _ARCHIVE, _UNPACKED = "REFERENCE-v3.csv", "training2017.zip", "training2017"
_LARGEST_MEMBER = 2**20


class CinC2017(PhysioNetDatabase):
    name = "challenge-2017"
    title = "PhysioNet/CinC Challenge 2017"
    credit = "Clifford et al. (2017) and AliveCor, from PhysioNet (Goldberger et al. 2000)"
    size = 8528
    index_files = (_LABELS,)
    default_leads = ("*",)
    label_maps: ClassVar = {"rhythm": {"N": "NSR", "A": "AFIB", "O": "Other", "~": "Noise"}}
    caveat = NO_PATIENT_IDS
    scored_per_record = True
    challenge_classes = ("NSR", "AFIB", "Other")

    def records(self) -> list[str]:
        return sorted(self._labels) if (self.folder / _LABELS).is_file() else []

    def remote_files(self, records: Sequence[str]) -> list[str]:
        return [] if self._is_unpacked else [_ARCHIVE]

    def prepare(self, records: Sequence[str] | None = None) -> None:
        super().prepare()  # one zip holds them all

    def files(self, record: str) -> list[Path]:
        return [self._signals / f"{record}.hea", self._signals / f"{record}.mat", self.folder / _LABELS]

    def fingerprint_file(self, record: str) -> Path:
        return self.files(record)[1]

    def read(self, record: str) -> Record:
        rhythm = Annotations(np.zeros(1, np.int64), np.array([self._labels[record]]))
        return replace(read_wfdb(self._signals / record, self.leads, annotator=None), rhythms=rhythm)

    def count_on_disk(self) -> int:
        return len(self.records()) if self._is_usable(None) else 0

    def _is_usable(self, records: Sequence[str] | None) -> bool:
        return (self.folder / _LABELS).is_file() and (self._is_unpacked or (self.folder / _ARCHIVE).is_file())

    @property
    def _is_unpacked(self) -> bool:
        """By the user, who may then have removed the zip."""
        return (self.folder / _UNPACKED).is_dir() and not (self.folder / _ARCHIVE).is_file()

    @cached_property
    def _signals(self) -> Path:
        if self._is_unpacked:
            return self.folder / _UNPACKED
        status = (self.folder / _ARCHIVE).stat()  # the data folder may be read-only
        return cache_dir() / self.name / f"{status.st_size}-{status.st_mtime_ns}"

    @cached_property
    def _labels(self) -> dict[str, str]:
        path = self.folder / _LABELS
        labels: dict[str, str] = {}
        for line, cells in read_rows(path):
            name = cells[0].rpartition("/")[2]
            if labels or re.fullmatch(r"A\d+", name):  # titles may stand above the table
                is_valid = re.fullmatch(r"A\d+", name) and cells[1:2] and cells[1] in self.label_map("rhythm")
                require(is_valid, f"{path}, line {line}: expected a record and one of N, A, O, ~, as in 'A00001,N'.")
                labels[name] = cells[1]
        require(labels, f"{path} holds no labels. Expected lines such as 'A00001,N'.")
        return labels

    def unpack(self) -> None:
        if self._is_unpacked:
            return
        path = self.folder / _ARCHIVE
        try:
            with zipfile.ZipFile(path) as archive:
                for member in progress(archive.infolist(), "Unpacking", "file"):
                    require(is_inside(member.filename), f"{path} would write outside its folder: {member.filename}.")
                    name = member.filename.rpartition("/")[2]
                    target = self._signals / name
                    is_done = target.is_file() and target.stat().st_size == member.file_size
                    if re.fullmatch(r"A\d+\.(hea|mat)", name) and not is_done:
                        require(
                            member.file_size < _LARGEST_MEMBER, f"{name} in {path} is far too large for a recording."
                        )
                        with atomic_path(target) as partial:
                            partial.write_bytes(archive.read(member))
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise EcgError(f"{path} is damaged ({error}). Run: ecg-data download cinc2017.") from error
