"""The --out folder, which several runs may write to at once. Results appear in it whole, or not at all."""

import os
import shutil
import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from ecg_lightning.cli.batch.fingerprints import file_checksum, recording_checksum
from ecg_lightning.cli.batch.journal import Entry, Journal
from ecg_lightning.cli.batch.summary import UNFINISHED, Row, has_summary, row_without_result, write_summary
from ecg_lightning.cli.inputs import Input
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.interrupts import uninterrupted
from ecg_lightning.records.readers.registry import format_of
from ecg_lightning.reporting.pages import is_page

_JOURNAL = ".ecg-predict.jsonl"
_LOCK = ".ecg-predict.lock"
_TABLES = (".beats.csv", ".rhythm.csv", ".events.csv")
_EVENTS_HEADER = b"start_s,end_s,kind,bpm,confidence"


class ResultExistsError(EcgError):
    """An earlier result is in the way."""


class OutFolder:
    """The folder of the results. It is made if need be.

    Args:
        path: The folder.
        overwrite: Whether any result may be replaced.
        resume: Whether an input's own earlier result may be replaced.

    Attributes:
        lock: Held by whichever run is changing the folder.
    """

    def __init__(self, path: Path, overwrite: bool, resume: bool) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self.path = path
        self.overwrite = overwrite
        self.resume = resume
        self._real_path = path.resolve()
        self.lock = FileLock(path / _LOCK)
        with self.lock:
            self._journal = self._read_journal()

    def locate(self, path: Path) -> str:
        """Return the path of an input as seen from this folder, so that the two can be moved together."""
        real_path = os.path.realpath(path)
        try:
            return os.path.relpath(real_path, self._real_path)
        except ValueError:  # another drive of Windows
            return real_path

    def result_names(self) -> list[str]:
        """Return the names of the results that runs have put here."""
        return list(self._journal.results)

    def earlier_names(self, paths: Sequence[Path]) -> dict[Path, str]:
        """Return the name of each recording that has results here, also if it has since moved to another folder."""
        results = list(self._journal.results.values())
        by_location = {entry.location: entry for entry in results}
        moved = {
            (Path(entry.location).name, entry.recording): entry
            for entry in results
            if not os.path.lexists(self._real_path / entry.location)
        }
        moved_files = {file_name for file_name, _ in moved}
        names = {}
        for path in paths:
            location = self.locate(path)
            entry = by_location.get(location)
            if not entry and path.name in moved_files:
                entry = moved.pop((path.name, recording_checksum(path)), None)
                if entry:
                    with self.lock:
                        self._journal.append(replace(entry, location=location, row=entry.row | {"source": str(path)}))
            if entry:
                names[path] = entry.name
        return names

    def is_finished(self, source: Input, settings: str, needs_report: bool) -> bool:
        """Tell whether an input's results are as they were written, and came from its present content and settings."""
        entry = self._own_entry(source)
        if not entry or entry.settings != settings or (needs_report and ".html" not in entry.files):
            return False
        is_whole = all(self._is_unchanged(entry, suffix) for suffix in entry.files)
        return is_whole and not self.has_outdated_results(source)

    def has_outdated_results(self, source: Input) -> bool:
        """Tell whether an input has results here, and its content has changed since they were made."""
        entry = self._own_entry(source)
        return entry is not None and entry.recording != recording_checksum(source.path)

    def require_room(self, source: Input, needs_report: bool) -> None:
        """Raise an `EcgError` if an input's results would replace a file that they may not."""
        entry = self._own_entry(source)
        result = self.path / f"{source.name}.json"
        if result.exists():
            require(not format_of(result), f"{result} is a recording. Choose another --out.")
            if not (self.overwrite or (self.resume and entry)):
                remedy = "--resume or --overwrite" if entry else "--overwrite"
                raise ResultExistsError(f"{result} exists. Choose another --out, or pass {remedy}.")
        # Devices and laboratories keep event lists and pages of their own under these names.
        events = self.path / f"{source.name}.events.csv"
        _require_ours(events, not events.is_file() or _is_list_of_events(events))
        page = self.path / f"{source.name}.html"
        _require_ours(page, not needs_report or not page.exists() or self._is_report(page, entry))

    def publish(self, source: Input, staged: Path, row: Row, recording: str, settings: str) -> None:
        """Move an input's results here from the folder `staged`, and note the checksums of their origin."""
        files = {path.name.removeprefix(source.name): file_checksum(path) for path in staged.iterdir()}
        page = self.path / f"{source.name}.html"
        with self.lock, uninterrupted():
            self.require_room(source, ".html" in files)  # another run may have taken the name meanwhile
            # The JSON file marks the others as complete, so it goes first and comes back last.
            (self.path / f"{source.name}.json").unlink(missing_ok=True)
            if self._is_report(page, self._own_entry(source)):
                page.unlink(missing_ok=True)
            self._journal.append(Entry(source.name, self.locate(source.path), row, recording, settings, files))
            for suffix in sorted(files, key=lambda suffix: suffix == ".json"):
                (staged / f"{source.name}{suffix}").replace(self.path / f"{source.name}{suffix}")

    def keep_edited_tables(self, source: Input, staged: Path) -> list[Path]:
        """Copy the tables that the user has corrected, unless told to overwrite. Return the copies."""
        entry = self._own_entry(source)
        if self.overwrite or not entry:
            return []
        copies = []
        for suffix in _TABLES:
            table = self.path / f"{source.name}{suffix}"
            if not table.is_file() or self._is_unchanged(entry, suffix):
                continue
            if not _is_only_cut_short(table, whole=staged / table.name):
                copies.append(self.path / f"{source.name}.edited-{time.strftime('%Y%m%d-%H%M%S')}{suffix}")
                shutil.copyfile(table, copies[-1])
        return copies

    def summarise(self, settled: Collection[Path], failures: dict[Path, Row]) -> tuple[Path, Path] | None:
        """Write the summary of all runs. Return its table and page, or None if it would be empty.

        Args:
            settled: The inputs of this run whose earlier failures no longer hold.
            failures: The row of each input that this run did not label. If one is not among `settled`, it was not
                tried, and any earlier row of it stays.
        """
        with self.lock, uninterrupted():
            journal = self._read_journal()
            if not has_summary(self.path):
                journal.failures.clear()
            for path in settled:
                journal.failures.pop(self.locate(path), None)
            with_results = {entry.location for entry in journal.results.values()}
            for path, row in failures.items():
                location = self.locate(path)
                if path in settled or location not in with_results:
                    journal.failures.setdefault(location, Entry(row["name"], location, row))
            current = [entry for entry in journal.results.values() if entry.location not in journal.failures]
            rows = [self._checked_row(entry) for entry in current] + [entry.row for entry in journal.failures.values()]
            if not rows and not has_summary(self.path):
                return None
            journal.save()
            return write_summary(self.path, rows, journal.results)

    def _read_journal(self) -> Journal:
        """Results that the user has deleted are forgotten."""
        journal = Journal(self.path / _JOURNAL)
        for name, entry in list(journal.results.items()):
            if not any((self.path / f"{name}{suffix}").exists() for suffix in entry.files):
                del journal.results[name]
        return journal

    def _own_entry(self, source: Input) -> Entry | None:
        entry = self._journal.results.get(source.name)
        return entry if entry and entry.location == self.locate(source.path) else None

    def _is_unchanged(self, entry: Entry, suffix: str) -> bool:
        return file_checksum(self.path / f"{entry.name}{suffix}") == entry.files[suffix]

    def _is_report(self, page: Path, entry: Entry | None) -> bool:
        """A damaged report has lost its footer, but the journal knows it."""
        return bool(entry and ".html" in entry.files) or is_page(page)

    def _checked_row(self, entry: Entry) -> Row:
        if self._is_unchanged(entry, ".json"):
            return entry.row
        reason = f"{entry.name}.json was changed or removed after it was written."
        return row_without_result(entry.name, entry.row["source"], UNFINISHED, reason)


def _require_ours(path: Path, is_ours: bool) -> None:
    require(is_ours, f"{path} is no result of ecg-predict. Move it, or choose another --out.")


def _is_only_cut_short(table: Path, whole: Path) -> bool:
    """A table that ends with a whole row may be one whose last rows the user has deleted."""
    content = table.read_bytes()
    return whole.read_bytes().startswith(content) and not content.endswith(b"\n")


def _is_list_of_events(path: Path) -> bool:
    """One that was cut short within its header counts too."""
    with path.open("rb") as file:
        return _EVENTS_HEADER.startswith(file.read(len(_EVENTS_HEADER)))
