"""Segments in bulk, and the one batch shape."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import torch

from ecg_lightning.core.components import Component


class Batch(NamedTuple):
    """Every loader gives batches of this form.

    Attributes:
        signal: The segments, `[batch, channels, length]`.
        aux: Their auxiliary features, `[batch, features]`.
        label: The numbers of their classes, `[batch]`.
        index: Their rows in the `SegmentTable`, which lead to record, patient and sample. Negative if synthetic.
    """

    signal: torch.Tensor
    aux: torch.Tensor
    label: torch.Tensor
    index: torch.Tensor  # type: ignore[assignment]  # hides tuple.index


@dataclass(frozen=True)
class DataShape(Component):
    """A shape tells a network what it needs to know about its data.

    Args:
        classes: Their names, in the order of the logits.
        length: Samples in a segment.
        rate_hz: The segments' sampling rate.
        channels: Channels in a segment.
        aux_features: Auxiliary features of a segment, such as RR intervals.
    """

    classes: Sequence[str]
    length: int
    rate_hz: float
    channels: int = 1
    aux_features: int = 0


@dataclass(frozen=True)
class RecordInfo:
    """These facts say where a record's segments came from.

    Attributes:
        fingerprint: A hash of the signal file, by which a copy is known under any name.
        rate_hz: The record's rate before resampling.
        padded: How many segments reach past an end of the record.
        dropped: How many annotations gave no segment, by reason.
        examples: The first few of those annotations, each in a few words, by reason.
        notes: Sentences that tell the user what was inferred in reading the record.
    """

    database: str
    name: str
    patient: str
    fingerprint: str
    lead: str
    rate_hz: float
    padded: int
    dropped: dict[str, int]
    examples: dict[str, list[str]] = field(default_factory=dict)
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class SegmentTable:
    """A table has a row for every segment of some records, in order of record and time.

    Attributes:
        signal: `[rows, channels, length]`, memory-mapped.
        aux: `[rows, features]`, memory-mapped.
        symbol: The label as annotated, before it is mapped to a class, `[rows]`.
        sample: The position of the beat or window, `[rows]`, at the record's rate.
        span: The start and stop of the segment, `[rows, 2]`, at the record's rate.
        record: An index into `records`, `[rows]`.
        confirmed: Whether the label is a person's own or confirmed by one, `[rows]`. None means that all are.
    """

    signal: np.ndarray
    aux: np.ndarray
    symbol: np.ndarray
    sample: np.ndarray
    span: np.ndarray
    record: np.ndarray
    records: list[RecordInfo]
    confirmed: np.ndarray | None = None


@dataclass(frozen=True)
class Segments:
    """These are labelled rows of a table.

    Attributes:
        index: The rows in `table`, `[segments]`.
        label: An index into `classes`, `[segments]`.
    """

    table: SegmentTable
    index: np.ndarray
    label: np.ndarray
    classes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.index)

    def select(self, which: np.ndarray) -> "Segments":
        """Keep the segments that a mask or an array of positions picks."""
        return replace(self, index=self.index[which], label=self.label[which])

    def without_first_class(self) -> "Segments":
        """Drop the first class and its segments, and number the other classes from 0."""
        rest = self.select(self.label > 0)
        return replace(rest, label=rest.label - 1, classes=rest.classes[1:])

    def batch(self, rows: np.ndarray | slice = slice(None)) -> Batch:
        """Read the segments at these positions, by default all, into memory."""
        index = self.index[rows]
        return Batch(
            signal=torch.from_numpy(self.table.signal[index]),
            aux=torch.from_numpy(self.table.aux[index]),
            label=torch.from_numpy(self.label[rows]),
            index=torch.from_numpy(index),
        )

    def counts(self) -> np.ndarray:
        """Count the segments of each class, `[classes]`."""
        return np.bincount(self.label, minlength=len(self.classes))

    def sample_per_class(self, most: int, seed: int = 0) -> np.ndarray:
        """Draw the positions of up to `most` segments of each class."""
        rng = np.random.default_rng(seed)
        members = [np.flatnonzero(self.label == label) for label in range(len(self.classes))]
        return np.concatenate([rng.permutation(rows)[:most] for rows in members])

    @property
    def record(self) -> np.ndarray:
        """This array names each segment's record."""
        names = np.array([info.name for info in self.table.records])
        return names[self.table.record[self.index]]

    @property
    def patient(self) -> np.ndarray:
        """This array names each segment's patient."""
        names = np.array([info.patient for info in self.table.records])
        return names[self.table.record[self.index]]

    @property
    def sample(self) -> np.ndarray:
        """This array gives each segment's position in its record, at the record's rate."""
        return self.table.sample[self.index]

    @property
    def confirmed_count(self) -> int:
        """This many of the labels are a person's own or confirmed by one. The others are a model's."""
        confirmed = self.table.confirmed
        return len(self) if confirmed is None else int(confirmed[self.index].sum())

    def by_record(self) -> list[tuple[RecordInfo, np.ndarray]]:
        """List each record that has segments here, with their positions in this set."""
        record = self.table.record[self.index]
        order = np.argsort(record, kind="stable")
        numbers, starts = np.unique(record[order], return_index=True)
        groups = np.split(order, starts)[1:]  # nothing comes before the first start
        return [(self.table.records[number], rows) for number, rows in zip(numbers, groups, strict=True)]
