"""The Kaggle heartbeat CSVs: MIT-BIH beats, already cut. A row is 187 samples and a class number, with no header."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.tables import read_rows
from ecg_lightning.databases.base import Database
from ecg_lightning.preprocessing import Cuts, KaggleBeat, Pipeline
from ecg_lightning.preprocessing.pipeline import RecordSegments
from ecg_lightning.records import AAMI_CLASSES, Annotations, Record

RATE_HZ = 125
_LENGTH = 187


class KaggleHeartbeat(Database):
    """Each CSV file counts as a record, and its rows as one signal, end to end."""

    name = "kaggle-heartbeat"
    title = "Kaggle heartbeat CSVs"
    credit = "Kachuee et al. (2018), from the MIT-BIH Arrhythmia Database (Moody and Mark 2001)"
    label_maps: ClassVar = {"beat": dict(zip(AAMI_CLASSES, AAMI_CLASSES, strict=True))}
    mixes_patients = True
    caveat = (
        "These files mix the beats of MIT-BIH's patients and do not name them, so no score here is on unseen patients."
    )

    def records(self) -> list[str]:
        # The same download holds PTB's files, whose 0 and 1 mean something else.
        return sorted(path.stem for path in self.folder.glob("[!.]*.csv") if not path.name.startswith("ptbdb"))

    def prepare(self, records: Sequence[str] | None = None) -> None:
        require(
            self.records(),
            f"{self.folder} holds no CSV file. Put mitbih_train.csv and mitbih_test.csv from "
            "kaggle.com/datasets/shayanfazeli/heartbeat there, or set `folder`.",
        )

    def files(self, record: str) -> list[Path]:
        return [self.folder / f"{record}.csv"]

    def patient(self, record: str) -> str:
        return "unknown"

    def read(self, record: str) -> Record:
        rows = _read_beats(self.files(record)[0])
        beats = Annotations(np.arange(len(rows)) * _LENGTH, np.array(AAMI_CLASSES)[rows[:, -1].astype(int)])
        return Record(record, rows[:, :-1].ravel(), RATE_HZ, "II", beats)

    def segment(self, record: str, pipeline: Pipeline) -> RecordSegments:
        require(
            pipeline.rate_hz == RATE_HZ and not pipeline.steps and pipeline.segmenter == KaggleBeat(),
            "The Kaggle CSVs are already cut, so they fit only a model with the KaggleBeat segmenter at 125 Hz and "
            "no other preprocessing. Use mitdb instead.",
        )
        rows = self.read(record)
        span = rows.beats.sample[:, None] + (0, _LENGTH)
        cuts = Cuts(rows.signal_mv.reshape(-1, 1, _LENGTH), np.empty((len(span), 0), np.float32), span)
        return RecordSegments(cuts, rows.beats, rows.lead, RATE_HZ, padded=0, dropped={})


def _read_beats(path: Path) -> np.ndarray:
    beats: list[np.ndarray] = []
    for line, cells in read_rows(path):
        try:
            values = np.array([cell.replace(",", ".") for cell in cells], np.float32)
        except ValueError as error:
            if not beats and not any("." in cell for cell in cells[:_LENGTH]):
                continue  # a title or a header
            raise EcgError(f"{path}, line {line}: a cell is not a number ({error}).") from error
        if not beats and np.array_equal(values, np.arange(len(values))):
            continue  # the column numbers that pandas writes
        require(
            len(values) == _LENGTH + 1, f"{path}, line {line}: {len(values)} values, where 187 and a class are needed."
        )
        require(np.isfinite(values).all(), f"{path}, line {line}: a value is missing.")
        require(
            values[-1] in range(len(AAMI_CLASSES)), f"{path}, line {line}: the class is {values[-1]:g}, not 0 to 4."
        )
        beats.append(values)
    require(beats, f"{path} holds no beats.")
    return np.stack(beats)
