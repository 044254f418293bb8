"""What the folders of a user's own records have in common: their names and their patients."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from typing_extensions import override

from ecg_lightning.core.errors import listing, require
from ecg_lightning.databases.base import Database
from ecg_lightning.databases.record_tables import read_patients, spelling_in
from ecg_lightning.records import BEAT_LABELS, RHYTHM_LABELS

FOLDER_PREFIX = "folder "
"""Starts the name of every database that is a user's folder."""


class UserFolder(Database):
    """A database that is named after its folder, and whose patients a table may give.

    Args:
        folder: Where the files are.
        leads: Leads in order of preference; `*` is the first ECG channel.
        patients: A table of records and their patients. Without it, each record counts as one patient.
        annotator: The extension of the annotation files.
    """

    label_maps: ClassVar = {"beat": BEAT_LABELS, "rhythm": RHYTHM_LABELS}

    def __init__(
        self, folder: Path, leads: Sequence[str] | None = None, patients: Path | None = None, annotator: str = "atr"
    ) -> None:
        super().__init__(folder, leads)
        self.title = self.folder.resolve().name
        self.name = f"{FOLDER_PREFIX}{self.title}"
        self.annotator = annotator
        self._patients_file = Path(patients).expanduser() if patients else None
        if not patients:
            self.caveat = "No table of patients was given, so two records of one person count as two patients."

    @override
    def patient(self, record: str) -> str:
        return self._patient_by_first_of(record, [record])

    def _patient_by_first_of(self, record: str, names: Sequence[str]) -> str:
        """Return the patient of a record that the table may list under any of these names, or '' if it does not."""
        if not self._patients_file:
            return record
        exact = [name for name in names if name in self._patients]
        loose = [spelling for name in names if (spelling := spelling_in(self._patients, name))]
        return self._patients[(exact or loose)[0]] if loose else ""

    def _require_patients(self, records: Sequence[str]) -> None:
        unlisted = [name for name in records if not self.patient(name)]
        require(not unlisted, f"{self._patients_file} gives no patient for record {listing(unlisted)}.")

    @cached_property
    def _patients(self) -> dict[str, str]:
        assert self._patients_file
        return read_patients(self._patients_file)
