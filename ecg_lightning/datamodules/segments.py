"""Segments in bulk, and the one batch shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """Every segment of some records, in order of record and time. `signal` and `aux` are memory-mapped.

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

    def without_first_class(self) -> "Segments":
        rest = self.select(self.label > 0)
        return replace(rest, label=rest.label - 1, classes=rest.classes[1:])

    def batch(self, rows: np.ndarray | slice = slice(None)) -> Batch:
        index = self.index[rows]
        arrays = self.table.signal[index], self.table.aux[index], self.label[rows], index
        return Batch(*map(torch.from_numpy, arrays))

    def counts(self) -> np.ndarray:
        return np.bincount(self.label, minlength=len(self.classes))

    def sample_per_class(self, most: int, seed: int = 0) -> np.ndarray:
        """The positions of up to `most` random segments of each class."""
        rng = np.random.default_rng(seed)
        return np.concatenate(
            [rng.permutation(np.flatnonzero(self.label == n))[:most] for n in range(len(self.classes))]
        )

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
class Synthetic:
    """Segments that a balancer made. `seed` holds the real signal that each started from, if there is one."""

    signal: np.ndarray
    aux: np.ndarray
    label: np.ndarray
    seed: np.ndarray | None = None


class BatchExtender(torch.nn.Module):
    """Maps each training batch to one with more segments, on the device."""

    def epoch_scores(self) -> dict[str, float]:
        """What to log about the epoch that has just ended."""
        return {}


@dataclass(frozen=True)
class TrainingSet:
    """The training part, as a balancer leaves it. Rows count through `real`, then `synthetic`.

    Attributes:
        sampling_weights: Per class. If given, an epoch draws segments with replacement by their class's weight.
        draws_per_epoch: With sampling weights, how many; by default as many as there are.
        loss_weights: Per class, for the loss.
        preview: A sample of what `extender` makes, for the report.
        notes: For the report.
    """

    real: Segments
    synthetic: Synthetic | None = None
    sampling_weights: np.ndarray | None = None
    draws_per_epoch: int | None = None
    loss_weights: np.ndarray | None = None
    extender: BatchExtender | None = None
    preview: Synthetic | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.label)

    @property
    def label(self) -> np.ndarray:
        return self.real.label if self.synthetic is None else np.concatenate([self.real.label, self.synthetic.label])

    def counts(self) -> np.ndarray:
        return np.bincount(self.label, minlength=len(self.real.classes))

    def adding(self, more: Synthetic, notes: Sequence[str] = ()) -> "TrainingSet":
        if self.synthetic is not None:
            both = self.synthetic, more
            more = Synthetic(
                *(np.concatenate([getattr(own, key) for own in both]) for key in ("signal", "aux", "label"))
            )
        return replace(self, synthetic=more, notes=(*self.notes, *notes))

    def batch(self, rows: np.ndarray) -> Batch:
        if self.synthetic is None:
            return self.real.batch(rows)
        is_real = rows < len(self.real)
        made = rows[~is_real] - len(self.real)
        arrays = self.synthetic.signal[made], self.synthetic.aux[made], self.synthetic.label[made], -1 - made
        parts = zip(self.real.batch(rows[is_real]), arrays, strict=True)
        return Batch(*(torch.cat([real, torch.from_numpy(array)]) for real, array in parts))
