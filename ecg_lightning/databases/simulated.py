"""Simulated patients, written to the cache as WFDB files and read like any other database."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from ecg_lightning.core.environment import cache_dir, make_cache_folder
from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.core.progress import progress
from ecg_lightning.databases.base import Database
from ecg_lightning.records import BEAT_LABELS, RHYTHM_LABELS, simulator
from ecg_lightning.records.wfdb_writer import write_annotations, write_signals

_RATE_HZ = 360


class Simulated(Database):
    """Synthetic records. They test the software, never accuracy.

    Args:
        patients: How many, one record each.
        duration_s: The length of each record.
        seed: Another seed gives other patients.
    """

    name = "simulated"
    title = "Simulated patients"
    simulated = True
    label_maps: ClassVar = {"beat": BEAT_LABELS, "rhythm": RHYTHM_LABELS}

    def __init__(self, patients: int = 40, duration_s: float = 240, seed: int = 0) -> None:
        require_positive(patients=patients)
        require(duration_s >= 5 and seed >= 0, "A simulation needs a duration_s of 5 or more and a seed from 0.")
        super().__init__(cache_dir() / self.name / f"v{simulator.VERSION}-{duration_s:g}s")
        self._seeds = {f"sim{seed}-{number:03}": (seed, number) for number in range(patients)}
        self._duration_s = duration_s

    def records(self) -> list[str]:
        return list(self._seeds)

    def prepare(self, records: Sequence[str] | None = None) -> None:
        from filelock import FileLock

        make_cache_folder(self.folder)
        with FileLock(self.folder / ".lock"):
            for name in progress([name for name in self._seeds if not self.has(name)], "Simulating", "record"):
                self._write(name)

    def _write(self, name: str) -> None:
        record = simulator.simulate(self._seeds[name], self._duration_s, _RATE_HZ)
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            path = Path(scratch) / name
            write_signals(path, {record.lead: record.signal_mv}, _RATE_HZ, comments=["Simulated: not a person"])
            write_annotations(path, self.annotator, record.beats, record.rhythms)
            for file in list(Path(scratch).iterdir()):
                file.replace(self.folder / file.name)
