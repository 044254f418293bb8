"""Which segments a model has seen, in a form that a checkpoint can hold."""

import zlib
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from ecg_lightning.databases.combined import Combined
from ecg_lightning.databases.user_folder import FOLDER_PREFIX
from ecg_lightning.datamodules.segments import Segments

_STEP_TYPE = np.dtype("<i8")  # of the packed distances between samples, the same on every machine


@dataclass(frozen=True)
class Entry:
    """An entry lists the segments of one record.

    Attributes:
        fingerprint: A hash of the signal file, by which a copy is known under any name.
        samples: The segments' positions, in order, at the record's rate.
    """

    database: str
    record: str
    patient: str
    fingerprint: str
    samples: np.ndarray


@dataclass(frozen=True)
class Manifest:
    """A manifest lists segments by record and position, whatever preprocessing was used to cut them."""

    entries: tuple[Entry, ...] = ()

    @staticmethod
    def of(segments: Segments) -> "Manifest":
        """List these segments. One that is repeated is listed once."""
        sample = segments.sample
        entries = [
            Entry(info.database, info.name, info.patient, info.fingerprint, np.unique(sample[rows]))
            for info, rows in segments.by_record()
        ]
        return Manifest(tuple(entries))

    def __add__(self, other: "Manifest") -> "Manifest":
        return Manifest(self.entries + other.entries)

    def __len__(self) -> int:
        return sum(len(entry.samples) for entry in self.entries)

    def records(self) -> list[str]:
        """Return the records' names, sorted."""
        return sorted({entry.record for entry in self.entries})

    def patients(self, home: str) -> list[str]:
        """Return the patients' names, sorted. Those of a database other than `home` get its name in front."""
        names = set()
        for entry in self.entries:
            names.add(entry.patient if entry.database == home else f"{entry.database}/{entry.patient}")
        return sorted(names)

    def holds(self, segments: Segments, within_s: float = 0) -> np.ndarray:
        """Tell for each segment whether the manifest has one in the same signal file, at most `within_s` away."""
        samples_of_file = defaultdict(list)
        for entry in self.entries:
            samples_of_file[entry.fingerprint].append(entry.samples)
        sample = segments.sample
        is_held = np.zeros(len(segments), bool)
        for info, rows in segments.by_record():
            if info.fingerprint not in samples_of_file:
                continue
            listed = np.sort(np.concatenate(samples_of_file[info.fingerprint]))
            reach = int(within_s * info.rate_hz)
            first_in_reach = listed.searchsorted(sample[rows] - reach)
            first_beyond_reach = listed.searchsorted(sample[rows] + reach, "right")
            is_held[rows] = first_in_reach < first_beyond_reach
        return is_held

    def shared_patients(self, segments: Segments) -> list[str]:
        """Return the patients of `segments` who are in the manifest, by name or by a copy of a signal file."""
        patients = {_at_source(entry.database, entry.patient) for entry in self.entries}
        fingerprints = {entry.fingerprint for entry in self.entries}
        shared = set()
        for info, _ in segments.by_record():
            if _at_source(info.database, info.patient) in patients or info.fingerprint in fingerprints:
                shared.add(info.patient)
        return sorted(shared)

    def namesakes(self, segments: Segments) -> list[str]:
        """Return the patients of `segments` who are not shared, but have the name of one from another user's folder.

        A lab's later recordings often lie in a new folder. Only the user knows whether they are of the same people.
        """
        names = {_name_in_folder(entry.database, entry.patient) for entry in self.entries} - {None}
        alike = {
            info.patient for info, _ in segments.by_record() if _name_in_folder(info.database, info.patient) in names
        }
        return sorted(alike - set(self.shared_patients(segments)))

    def pack(self) -> dict[str, Any]:
        """Turn the manifest into lists and a tensor of bytes, which load with `weights_only=True`."""
        records = [
            [entry.database, entry.record, entry.patient, entry.fingerprint, len(entry.samples)]
            for entry in self.entries
        ]
        samples = [entry.samples for entry in self.entries]
        all_samples = np.concatenate(samples) if samples else np.empty(0, np.int64)
        # The distances between samples compress far better than the samples.
        steps = np.diff(all_samples, prepend=0).astype(_STEP_TYPE)
        compressed = bytearray(zlib.compress(steps.tobytes()))
        return {"records": records, "sample_steps": torch.frombuffer(compressed, dtype=torch.uint8)}

    @staticmethod
    def unpack(packed: dict[str, Any]) -> "Manifest":
        """Rebuild a manifest from what `pack` returned."""
        total = sum(count for *_, count in packed["records"])
        # A foreign checkpoint must not unpack to more than it declares. To zlib, a limit of 0 means none.
        most_bytes = _STEP_TYPE.itemsize * total + 1
        compressed = packed["sample_steps"].numpy().tobytes()
        steps = np.frombuffer(zlib.decompressobj().decompress(compressed, most_bytes), _STEP_TYPE)
        all_samples = np.cumsum(steps)
        entries = []
        start = 0
        for database, record, patient, fingerprint, count in packed["records"]:
            entries.append(Entry(database, record, patient, fingerprint, all_samples[start : start + count]))
            start += count
        return Manifest(tuple(entries))


def _at_source(database: str, patient: str) -> tuple[str, str]:
    """Return the database that a patient comes from, and the name there. A combined database joins the two."""
    while database == Combined.name:
        database, _, patient = patient.partition("/")
    return database, patient


def _name_in_folder(database: str, patient: str) -> str | None:
    """Return the name of a patient from a user's folder, or None for one from a public database."""
    database, patient = _at_source(database, patient)
    return patient.casefold() if database.startswith(FOLDER_PREFIX) else None
