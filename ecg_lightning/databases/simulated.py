"""Simulated patients, written to the cache as WFDB files and read like any other database."""

import shutil
from collections.abc import Sequence
from typing import ClassVar

from typing_extensions import override

from ecg_lightning.core.cache_claims import Claim
from ecg_lightning.core.environment import cache_dir, make_cache_folder
from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.core.progress import progress
from ecg_lightning.databases.base import Database
from ecg_lightning.records import BEAT_LABELS, RHYTHM_LABELS, simulator
from ecg_lightning.records.wfdb_writer import write_annotations, write_signals

_RATE_HZ = 360
_SHORTEST_S = 5


class Simulated(Database):
    """Simulated patients exercise the software. Results on them say nothing about accuracy.

    Args:
        patients: How many patients there are, with one record each.
        duration_s: The length of each record.
        seed: Another seed gives other patients.
    """

    name = "simulated"
    title = "Simulated patients"
    simulated = True
    label_maps: ClassVar = {"beat": BEAT_LABELS, "rhythm": RHYTHM_LABELS}

    def __init__(self, patients: int = 40, duration_s: float = 240, seed: int = 0) -> None:
        require_positive(patients=patients)
        require(
            duration_s >= _SHORTEST_S and seed >= 0,
            f"A simulation needs a duration_s of {_SHORTEST_S} or more and a seed from 0.",
        )
        super().__init__(cache_dir() / self.name / f"v{simulator.VERSION}-{duration_s:g}s")
        self._seeds = {f"sim{seed}-{number:03}": (seed, number) for number in range(patients)}
        self._duration_s = duration_s

    @override
    def records(self) -> list[str]:
        return list(self._seeds)

    @override
    def prepare(self, records: Sequence[str] | None = None) -> None:
        from filelock import FileLock

        Claim(self.folder, f"{self.title}, {self._duration_s:g} s each").keep_for(self)
        make_cache_folder(self.folder)
        with FileLock(self.folder / ".lock"):
            missing = [name for name in self._seeds if not self.has(name)]
            for name in progress(missing, "Simulating", "record"):
                self._write(name)

    def _write(self, name: str) -> None:
        record = simulator.simulate(self._seeds[name], self._duration_s, _RATE_HZ)
        # wfdb does not write atomically, so the files are moved into place once they are whole. The lock makes a
        # fixed name safe, and a folder from `tempfile` would be closed to others who share the cache.
        scratch = self.folder / ".scratch"
        scratch.mkdir(exist_ok=True)
        write_signals(scratch / name, {record.lead: record.signal_mv}, _RATE_HZ, comments=["Simulated: not a person"])
        write_annotations(scratch / name, self.annotator, record.beats, record.rhythms)
        for path in self.files(name):
            (scratch / path.name).replace(path)
        shutil.rmtree(scratch)
