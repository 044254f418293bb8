"""`<name>.review.sqlite`, which holds a review's baseline and every decision. A change is on disk once it returns.

A change is stored as its effect and its inverse, so that neither replaying nor undoing it depends on the rules or on
the clustering of a later version.
"""

import json
import sqlite3
import threading
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import atomic_path
from ecg_lightning.review import packing
from ecg_lightning.review.baseline import Baseline
from ecg_lightning.review.state import Patch

JOURNAL_SUFFIX = ".review.sqlite"
JOURNAL_FORMAT = 1

_APPLICATION_ID = int.from_bytes(b"ECGR")
_TABLES = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {JOURNAL_FORMAT};
    CREATE TABLE notes (name TEXT PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE arrays (name TEXT PRIMARY KEY, packed BLOB NOT NULL);
    CREATE TABLE changes (
        number INTEGER PRIMARY KEY,
        is_undone INTEGER NOT NULL DEFAULT 0,
        made_at TEXT NOT NULL,
        description TEXT NOT NULL,
        effect BLOB NOT NULL,
        inverse BLOB NOT NULL
    );
    CREATE INDEX changes_by_standing ON changes (is_undone, number);
    INSERT INTO notes VALUES ('revision', '0');
"""


@dataclass(frozen=True)
class Entry:
    """A change in the journal, by its number and in a few words."""

    number: int
    description: str


class Journal:
    """An open journal. Any thread may use it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()
        try:
            self._database = sqlite3.connect(path, check_same_thread=False)
        except sqlite3.Error as error:
            raise self._fault(error) from error
        try:
            self._require_known_format()
        except EcgError:
            self.close()
            raise

    @staticmethod
    def create(path: Path, baseline: Baseline, descriptors: np.ndarray, **notes: Any) -> "Journal":
        """Write a journal without changes, in place of any other, and open it."""
        arrays = {"baseline": packing.pack_baseline(baseline), "descriptors": packing.pack_arrays(all=descriptors)}
        try:
            with atomic_path(path) as partial, closing(sqlite3.connect(partial)) as database:
                database.executescript(f"BEGIN; {_TABLES}")
                database.executemany("INSERT INTO arrays VALUES (?, ?)", arrays.items())
                database.executemany("INSERT INTO notes VALUES (?, ?)", _as_json(notes))
                database.commit()
                # SQLite would roll the new file back by what a killed process left of the old one's last write.
                path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
        except sqlite3.Error as error:
            raise EcgError(f"{path} could not be written: {error}.") from error
        return Journal(path)

    def close(self) -> None:
        """Close the file."""
        with self._lock:
            self._database.close()

    def baseline(self) -> Baseline:
        """Return what the review started from."""
        with self._transaction() as database:
            return packing.unpack_baseline(_array(database, "baseline"))

    def descriptors(self) -> np.ndarray:
        """Return the descriptors of the model's beats."""
        with self._transaction() as database:
            return packing.unpack_arrays(_array(database, "descriptors"))["all"]

    def note(self, name: str) -> Any:
        """Return a plain value that is kept beside the changes, or None. `revision` counts all that were ever made."""
        with self._transaction() as database:
            row = database.execute("SELECT json FROM notes WHERE name = ?", [name]).fetchone()
            return json.loads(row[0]) if row else None

    def set_notes(self, **notes: Any) -> None:
        """Keep plain values under their names."""
        with self._transaction() as database:
            database.executemany("REPLACE INTO notes VALUES (?, ?)", _as_json(notes))

    def entries(self, undone: bool = False) -> list[Entry]:
        """List the changes that stand, or those that were undone, in the order in which they were made."""
        with self._transaction() as database:
            query = "SELECT number, description FROM changes WHERE is_undone = ? ORDER BY number"
            return [Entry(*row) for row in database.execute(query, [undone])]

    def patch(self, entry: Entry, inverse: bool = False) -> Patch:
        """Return a change's effect, or the patch that undoes it."""
        with self._transaction() as database:
            query = "SELECT effect, inverse FROM changes WHERE number = ?"
            packed_effect, packed_inverse = database.execute(query, [entry.number]).fetchone()
            return packing.unpack_patch(packed_inverse if inverse else packed_effect)

    def append(self, revision: int, description: str, effect: Patch, inverse: Patch) -> Entry:
        """Add a change to the given revision. What was undone can then no longer be redone."""
        made_at = datetime.now(UTC).isoformat(timespec="seconds")
        row = (made_at, description, packing.pack_patch(effect), packing.pack_patch(inverse))
        with self._transaction() as database:
            self._advance(database, revision)
            database.execute("DELETE FROM changes WHERE is_undone = 1")
            query = "INSERT INTO changes (made_at, description, effect, inverse) VALUES (?, ?, ?, ?)"
            number = database.execute(query, row).lastrowid
        assert number is not None
        return Entry(number, description)

    def set_undone(self, revision: int, entry: Entry, is_undone: bool) -> None:
        """Undo or redo a change, in the given revision."""
        with self._transaction() as database:
            self._advance(database, revision)
            database.execute("UPDATE changes SET is_undone = ? WHERE number = ?", [is_undone, entry.number])

    def _advance(self, database: sqlite3.Connection, revision: int) -> None:
        query = "UPDATE notes SET json = ? WHERE name = 'revision' AND json = ?"
        was_current = database.execute(query, [str(revision + 1), str(revision)]).rowcount
        require(was_current, f"{self.path} was changed from elsewhere. Open the review again.")

    def _require_known_format(self) -> None:
        with self._transaction() as database:
            database.execute("PRAGMA synchronous = EXTRA")  # so that a change outlasts a power cut too
            (application,) = database.execute("PRAGMA application_id").fetchone()
            (version,) = database.execute("PRAGMA user_version").fetchone()
        require(application == _APPLICATION_ID, f"{self.path} is no review of ecg-review. Move it away.")
        require(version <= JOURNAL_FORMAT, f"{self.path} is of a newer format. Upgrade ecg-lightning.")

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._database:
                yield self._database
        except (sqlite3.Error, zlib.error) as error:
            raise self._fault(error) from error

    def _fault(self, error: Exception) -> EcgError:
        if isinstance(error, sqlite3.OperationalError):  # such as a full disk
            return EcgError(f"{self.path} could not be used: {error}. Nothing was changed.")
        return EcgError(f"{self.path} is damaged ({error}). Restore it from a backup.")


def _array(database: sqlite3.Connection, name: str) -> bytes:
    (packed,) = database.execute("SELECT packed FROM arrays WHERE name = ?", [name]).fetchone()
    return packed


def _as_json(notes: dict[str, Any]) -> list[tuple[str, str]]:
    return [(name, json.dumps(value)) for name, value in notes.items()]
