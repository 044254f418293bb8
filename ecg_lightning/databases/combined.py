"""Several databases as one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ecg_lightning.core.components import Component
from ecg_lightning.core.errors import require
from ecg_lightning.databases.base import Database
from ecg_lightning.records import BEAT_LABELS, RHYTHM_LABELS, Record


@dataclass(frozen=True)
class Source(Component):
    """One part of a combined database.

    Args:
        database: It may stand in several sources, with other leads.
        exclude: Records to leave out.
    """

    database: Database
    exclude: Sequence[str | int] = ()


class Combined(Database):
    """A record is called `<source>/<record>`, and a patient `<database>/<patient>`.

    So two leads of one person stay on one side of a split. Rhythms carry their database's class names.
    """

    name = "combined"

    def __init__(self, sources: Mapping[str, Source]) -> None:
        super().__init__()
        require(sources and not any("/" in name for name in sources), "`sources` needs names without a slash.")
        self._sources = dict(sources)
        databases = [source.database for source in sources.values()]
        self.title = " + ".join(dict.fromkeys(database.title for database in databases))
        self.credit = "; ".join(dict.fromkeys(filter(None, (database.credit for database in databases))))
        self.caveat = " ".join(dict.fromkeys(filter(None, (database.caveat for database in databases))))
        self.simulated = any(database.simulated for database in databases)
        self.mixes_patients = any(database.mixes_patients for database in databases)

    label_maps = {"beat": BEAT_LABELS, "rhythm": {name: name for name in (*RHYTHM_LABELS.values(), "Noise")}}  # noqa: RUF012

    def prepare(self, records: Sequence[str] | None = None) -> None:
        for source in self._sources.values():
            source.database.prepare()

    def records(self) -> list[str]:
        return self._records

    @cached_property
    def _records(self) -> list[str]:
        return [
            f"{name}/{record}"
            for name, source in self._sources.items()
            for record in source.database.records()
            if record not in map(str, source.exclude)
        ]

    def _find(self, record: str) -> tuple[Database, str]:
        source, _, own = record.partition("/")
        require(source in self._sources, f"The record {record} does not start with the name of a source.")
        return self._sources[source].database, own

    def files(self, record: str) -> list[Path]:
        database, own = self._find(record)
        return database.files(own)

    def fingerprint_file(self, record: str) -> Path:
        database, own = self._find(record)
        return database.fingerprint_file(own)

    def patient(self, record: str) -> str:
        database, own = self._find(record)
        return f"{database.name}/{database.patient(own)}"

    def read(self, record: str) -> Record:
        database, own = self._find(record)
        read, classes = database.read(own), database.label_maps.get("rhythm", RHYTHM_LABELS)
        names = np.array([classes.get(name) or classes.get("*", name) for name in read.rhythms.label], str)
        return replace(read, name=record, rhythms=replace(read.rhythms, label=names))
