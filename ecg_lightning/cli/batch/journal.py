"""What became of each input of every run into one --out folder, as a file of JSON lines."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecg_lightning.core.errors import require
from ecg_lightning.core.files import write_text

JOURNAL_FORMAT = 1


@dataclass(frozen=True)
class Entry:
    """What became of an input.

    Attributes:
        name: The start of its results' names.
        location: Its path as seen from --out, which is the same from any working folder.
        row: Its row of the summary.
        recording: The checksum of its files before they were read.
        settings: The checksum of the options and models.
        files: The checksum of each result by what follows `name`, such as `.json`. It is empty if there are none.
    """

    name: str
    location: str
    row: dict[str, Any]
    recording: str = ""
    settings: str = ""
    files: dict[str, str | None] = field(default_factory=dict)


class Journal:
    """The entries of a journal's file, as they were when it was read. Whoever reads or writes must hold its lock.

    Attributes:
        results: The last entry with results under each name.
        failures: By its location, the entry of each input whose last attempt gave no results.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.results: dict[str, Entry] = {}
        self.failures: dict[str, Entry] = {}
        lines = path.read_bytes().splitlines() if path.exists() else []
        for entry in filter(None, map(self._parse, lines)):
            self._take(entry)

    def append(self, entry: Entry) -> None:
        """Add an entry, at a cost that does not grow with the journal."""
        with self._path.open("a", encoding="utf-8") as file:
            file.write(_line(entry))
        self._take(entry)

    def save(self) -> None:
        """Write the file anew, without the entries that were superseded."""
        entries = [*self.results.values(), *self.failures.values()]
        write_text(self._path, "".join(map(_line, entries)))

    def _take(self, entry: Entry) -> None:
        if entry.files:
            self.results[entry.name] = entry
            self.failures.pop(entry.location, None)
        else:
            self.failures[entry.location] = entry

    def _parse(self, line: bytes) -> Entry | None:
        """A crash or a full disk can cut a line short. Its input then counts as not labelled."""
        try:
            fields = json.loads(line)
            require(
                fields["format"] == JOURNAL_FORMAT,
                f"A newer version wrote {self._path}. Upgrade ecg-lightning, or choose another --out.",
            )
            return Entry(**fields["entry"])
        except (ValueError, KeyError, TypeError):
            return None


def _line(entry: Entry) -> str:
    """The line break comes first, so that a line that was cut short does not spoil the next."""
    return "\n" + json.dumps({"format": JOURNAL_FORMAT, "entry": vars(entry)})
