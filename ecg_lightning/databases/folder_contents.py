"""Which files of a user's folder are recordings, which hold their labels, and which are passed by."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from ecg_lightning.core.errors import listing, require
from ecg_lightning.databases.base import INDEX_FILE
from ecg_lightning.databases.label_files import LABEL_SUFFIX
from ecg_lightning.databases.record_tables import read_record_labels, record_name, spelling_in
from ecg_lightning.databases.sources import read_source, source_files_in
from ecg_lightning.records.readers.registry import files_of, recordings_in
from ecg_lightning.records.wfdb_header import HEADER_SUFFIX

LABEL_TABLE = "labels.csv"

# A review's folder also holds these.
_SUMMARY = "summary.csv"
_CORRECTED_RESULTS = "reviewed"


class FolderContents:
    """The files of a folder and its subfolders, by the record that they belong to.

    Args:
        folder: It need not exist.
        annotator: The extension of WFDB annotation files.
        patient_table: The table of patients, which may lie in the folder and is no recording.

    Attributes:
        source_files: The `<name>.source.json` of each reviewed record, whose recording may lie anywhere.
    """

    def __init__(self, folder: Path, annotator: str, patient_table: Path | None) -> None:
        self._folder = folder
        self._label_suffixes = (LABEL_SUFFIX, f".{annotator}")
        self._index = folder / INDEX_FILE
        self.label_table = folder / LABEL_TABLE
        self._table_rows = read_record_labels(self.label_table) if self.label_table.is_file() else {}
        tables = [path for path in (self._index, self.label_table, patient_table) if path and path.is_file()]
        self._tables = {path.resolve() for path in tables}

        self.source_files = source_files_in(folder)
        self._sources = {name: read_source(path).path for name, path in self.source_files.items()}

        self._recordings: dict[str, list[Path]] = defaultdict(list)
        for path in recordings_in(folder):
            if not self._is_label_file(path) and path.resolve() not in self._tables:
                self._recordings[record_name(self._relative(path))].append(path)

    def records(self) -> list[str]:
        """Return the records that the RECORDS file lists or, without one, all recordings that have labels."""
        if self._index.is_file():
            return [record_name(name) for name in self._index.read_text(encoding="utf-8-sig").split()]
        names = self._recordings.keys() | self._sources.keys()
        return sorted(name for name in names if self.label_file(name) or self.table_label(name))

    def recording(self, record: str) -> Path:
        """Return a record's main file. If it has none, that is a path which does not exist."""
        if record in self._sources:
            return self._sources[record]
        paths = self._recordings.get(record) or [self._folder / f"{record}.*"]
        headers = [path for path in paths if path.suffix == HEADER_SUFFIX]  # others beside a header are its exports
        require(
            headers or len(paths) == 1,
            f"The labels of {record} could belong to any of {listing(path.name for path in paths)} in "
            f"{paths[0].parent}. Rename or move all but one.",
        )
        return (headers or paths)[0]

    def recording_files(self, record: str) -> list[Path]:
        """Return a record's main file, and those that its format keeps beside it."""
        return files_of(self.recording(record))

    def label_file(self, record: str) -> Path | None:
        """Return a record's CSV file of labels, or else its WFDB annotation file, or else None."""
        file_names = [self._relative(path) for path in self._recordings.get(record, ())]
        for suffix in self._label_suffixes:
            for name in (record, *file_names):  # PhysioNet calls the annotations of a.edf a.edf.atr
                path = self._folder / f"{name}{suffix}"
                if path.is_file():
                    return path
        return None

    def table_label(self, record: str) -> str | None:
        """Return the label that `labels.csv` gives a whole record, if any."""
        spelling = spelling_in(self._table_rows, record)
        return self._table_rows[spelling] if spelling else None

    def require_distinct_rows(self) -> None:
        """Refuse a row of `labels.csv` that fits several records."""
        for spelling, count in Counter(self._spellings(self.records())).items():
            require(
                count == 1,
                f"'{spelling}' in {self.label_table} fits {count} recordings. Give each its path from that folder.",
            )

    def passed_by(self) -> list[str]:
        """Return sentences that count and name the files and rows that no record uses."""
        records = self.records()
        used = {path for name in records for path in (*self.recording_files(name), self.label_file(name))}
        files = [path for path in sorted(self._folder.rglob("*")) if path.is_file() and not self._is_hidden(path)]
        accounted_for = self._tables | {path.resolve() for path in used if path}
        unused = [path for path in files if path.resolve() not in accounted_for and not self._is_of_review(path)]

        recordings = {path for paths in self._recordings.values() for path in paths}
        groups = defaultdict(list)
        for path in unused:
            groups[self._kind_of_unused(path, recordings)].append(self._relative(path))
        spare_rows = self._table_rows.keys() - set(self._spellings(records))
        groups[f"row(s) of {LABEL_TABLE} without a recording"] = sorted(spare_rows)
        return [f"Passed by {len(names):,} {kind}: {listing(names)}." for kind, names in groups.items() if names]

    def _kind_of_unused(self, path: Path, recordings: set[Path]) -> str:
        if self._index.is_file():
            return f"file(s) of no record in {INDEX_FILE}"
        if self._is_label_file(path):
            return "label file(s) that have no recording, or whose recording has another"
        return "recording(s) without labels" if path in recordings else "other file(s)"

    def _spellings(self, records: Iterable[str]) -> list[str]:
        spellings = [spelling_in(self._table_rows, record) for record in records]
        return [spelling for spelling in spellings if spelling]

    def _is_label_file(self, path: Path) -> bool:
        return path.name.lower().endswith((LABEL_TABLE, *self._label_suffixes))

    def _is_of_review(self, path: Path) -> bool:
        """Tell whether a file is a result or the state of a review, which are all named after their record."""
        if path.parent.name == _CORRECTED_RESULTS and path.parent != self._folder:
            path = path.parent.with_name(path.name)
        name = self._relative(path)
        stems = (name[:position] for position, character in enumerate(name) if character == ".")
        return any(stem in self._sources for stem in stems) or (bool(self._sources) and path.name == _SUMMARY)

    def _is_hidden(self, path: Path) -> bool:
        return any(part.startswith(".") for part in path.relative_to(self._folder).parts)

    def _relative(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()
