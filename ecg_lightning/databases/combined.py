"""Several databases as one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
from typing_extensions import override

from ecg_lightning.core.components import Component
from ecg_lightning.core.errors import require
from ecg_lightning.databases.base import Database
from ecg_lightning.preprocessing.segmenter import Kind
from ecg_lightning.records import BEAT_LABELS, RHYTHM_LABELS, Record
from ecg_lightning.records.labels import ARREST_LABELS, NOISE
from ecg_lightning.records.record import UNLABELLED

_RHYTHM_CLASSES = (*RHYTHM_LABELS.values(), NOISE)


@dataclass(frozen=True)
class Source(Component):
    """One part of a combined database.

    Args:
        database: The database. It may stand in several sources, with other leads.
        exclude: Records to leave out.
    """

    database: Database
    exclude: Sequence[str | int] = ()


class Combined(Database):
    """Several databases that serve as one.

    A record is called `<source>/<record>`, and a patient `<database>/<patient>`, so two leads of one person stay on
    one side of a split. Rhythms are renamed to their classes on reading, because databases annotate them differently.

    Args:
        sources: The parts, each under a name without a slash.
    """

    name = "combined"
    label_maps: ClassVar = {"beat": BEAT_LABELS, "rhythm": {name: name for name in _RHYTHM_CLASSES}}

    def __init__(self, sources: Mapping[str, Source]) -> None:
        super().__init__()
        require(sources and not any("/" in name for name in sources), "`sources` needs names without a slash.")
        self._sources = dict(sources)
        databases = [source.database for source in sources.values()]
        self.title = " + ".join(_distinct(database.title for database in databases))
        self.credit = "; ".join(_distinct(database.credit for database in databases))
        self.caveat = " ".join(_distinct(database.caveat for database in databases))
        self.simulated = any(database.simulated for database in databases)
        self.mixes_patients = any(database.mixes_patients for database in databases)
        self._without_beat_labels = [database for database in databases if database.why_no_beat_labels]
        # Once a source has the class VF, the flutter of another source must not count as Other.
        classes = {name for database in databases for name in database.label_maps.get("rhythm", {}).values()}
        self._arrest_labels = {note: name for note, name in ARREST_LABELS.items() if name in classes}

    @override
    def default_kind(self) -> Kind:
        return "rhythm" if self._without_beat_labels else "beat"

    @override
    def label_map(self, kind: Kind) -> Mapping[str, str]:
        if kind == "rhythm":
            return {**super().label_map(kind), **{name: name for name in self._arrest_labels.values()}}
        if self._without_beat_labels:
            return self._without_beat_labels[0].label_map(kind)  # which refuses, with its reason
        return super().label_map(kind)

    @override
    def prepare(self, records: Sequence[str] | None = None) -> None:
        for source in self._sources.values():
            source.database.prepare()

    @override
    def records(self) -> list[str]:
        return self._records

    @override
    def warnings(self) -> list[str]:
        return [warning for source in self._sources.values() for warning in source.database.warnings()]

    @override
    def files(self, record: str) -> list[Path]:
        database, name = self._locate(record)
        return database.files(name)

    @override
    def fingerprint_file(self, record: str) -> Path:
        database, name = self._locate(record)
        return database.fingerprint_file(name)

    @override
    def patient(self, record: str) -> str:
        database, name = self._locate(record)
        return f"{database.name}/{database.patient(name)}"

    @override
    def read(self, record: str) -> Record:
        database, name = self._locate(record)
        original = database.read(name)
        class_of = {**database.label_maps.get("rhythm", RHYTHM_LABELS), **self._arrest_labels, UNLABELLED: UNLABELLED}
        labels = original.rhythms.unlabelling(database.unscored_rhythms).label
        classes = [class_of.get(label, class_of.get("*", label)) for label in labels]
        rhythms = replace(original.rhythms, label=np.array(classes, str))
        return replace(original, name=record, rhythms=rhythms)

    @override
    def takes_unconfirmed_labels(self, record: str) -> bool:
        database, name = self._locate(record)
        return database.takes_unconfirmed_labels(name)

    @override
    def with_leads(self, leads: Sequence[str]) -> Self:
        combined = super().with_leads(leads)
        combined._sources = {
            name: replace(source, database=source.database.with_leads(leads)) for name, source in self._sources.items()
        }
        return combined

    @cached_property
    def _records(self) -> list[str]:
        records = []
        for source_name, source in self._sources.items():
            excluded = {str(name) for name in source.exclude}
            records += [f"{source_name}/{name}" for name in source.database.records() if name not in excluded]
        return records

    def _locate(self, record: str) -> tuple[Database, str]:
        """Return the database that holds a record, and the record's name there."""
        source_name, _, name = record.partition("/")
        require(source_name in self._sources, f"The record {record} does not start with the name of a source.")
        return self._sources[source_name].database, name


def _distinct(texts: Iterable[str]) -> list[str]:
    """Return the texts that are not empty, each once, in their order."""
    return [text for text in dict.fromkeys(texts) if text]
