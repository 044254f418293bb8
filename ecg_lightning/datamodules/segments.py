"""Segments in bulk, and the one batch shape."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import torch

from ecg_lightning.core.components import Component


class Batch(NamedTuple):
    """`signal` is `[batch, channels, length]` and `aux` is `[batch, features]`.

    `index` is the row in the `SegmentTable`, which leads to record, patient and sample. It is negative for a
    synthetic segment.
    """

    signal: torch.Tensor
    aux: torch.Tensor
    label: torch.Tensor
    index: torch.Tensor  # type: ignore[assignment]  # hides tuple.index


@dataclass(frozen=True)
class DataShape(Component):
    """What a network needs to know about its data."""

    classes: Sequence[str]
    length: int
    rate_hz: float
    channels: int = 1
    aux_features: int = 0


@dataclass(frozen=True)
class RecordInfo:
    """`fingerprint` is a hash of the signal file, by which a copy is known under any name."""

    database: str
    name: str
    patient: str
    fingerprint: str
    lead: str
    rate_hz: float
    padded: int
    dropped: dict[str, int]


@dataclass(frozen=True)
class SegmentTable:
    """Every segment of some records, in order of record and time. `signal` is memory-mapped.

    `record` indexes `records`. `sample` and `span` count at the record's own rate. `symbol` is the label as
    annotated, before it is mapped to a class.
    """

    signal: np.ndarray
    aux: np.ndarray
    symbol: np.ndarray
    sample: np.ndarray
    span: np.ndarray
    record: np.ndarray
    records: list[RecordInfo]


@dataclass(frozen=True)
class Segments:
    """Labelled rows of a table. `label` indexes `classes`."""

    table: SegmentTable
    index: np.ndarray
    label: np.ndarray
    classes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.index)

    def select(self, which: np.ndarray) -> "Segments":
        return replace(self, index=self.index[which], label=self.label[which])

    def batch(self, rows: np.ndarray | slice = slice(None)) -> Batch:
        index = self.index[rows]
        arrays = self.table.signal[index], self.table.aux[index], self.label[rows], index
        return Batch(*map(torch.from_numpy, arrays))

    def counts(self) -> np.ndarray:
        return np.bincount(self.label, minlength=len(self.classes))

    @property
    def record(self) -> np.ndarray:
        """Each segment's record name."""
        return np.array([info.name for info in self.table.records])[self.table.record[self.index]]

    @property
    def patient(self) -> np.ndarray:
        return np.array([info.patient for info in self.table.records])[self.table.record[self.index]]

    @property
    def sample(self) -> np.ndarray:
        return self.table.sample[self.index]

    def by_record(self) -> list[tuple[RecordInfo, np.ndarray]]:
        """Each record that has segments here, with their positions in this set."""
        record = self.table.record[self.index]
        order = np.argsort(record, kind="stable")
        numbers, firsts = np.unique(record[order], return_index=True)
        groups = np.split(order, firsts)[1:]
        return [(self.table.records[number], rows) for number, rows in zip(numbers, groups, strict=True)]


@dataclass(frozen=True)
class TrainingSet:
    """The training part, as a balancer leaves it.

    Attributes:
        sampling_weights: Per class. If given, an epoch draws segments with replacement by their class's weight.
        loss_weights: Per class, for the loss.
    """

    real: Segments
    sampling_weights: np.ndarray | None = None
    loss_weights: np.ndarray | None = None
    notes: tuple[str, ...] = field(default=())

    def __len__(self) -> int:
        return len(self.real)

    @property
    def label(self) -> np.ndarray:
        return self.real.label

    def counts(self) -> np.ndarray:
        return np.bincount(self.label, minlength=len(self.real.classes))

    def batch(self, rows: np.ndarray) -> Batch:
        return self.real.batch(rows)
