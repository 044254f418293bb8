"""The beats of a review, as columns. A beat keeps its row for good, so that a change can name it."""

from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property

import numpy as np

DELETED = -1
"""In place of a label's number: a person said that this is no beat."""

ABSENT = -2
"""In place of a label's number: the row is unused, because the beat's adding was undone."""

NO_FAMILY = -1
"""The family of a beat that a person added."""


class Check(IntEnum):
    """How closely a person has looked at a beat. A decision on its family does not overrule one on the beat."""

    NONE = 0
    FAMILY = 1
    BEAT = 2


_UNUSED_ROW = {
    "sample": 0,
    "label": ABSENT,
    "check": Check.NONE,
    "family": NO_FAMILY,
    "model_label": ABSENT,
    "model_confidence": 1,
}


@dataclass(frozen=True)
class BeatTable:
    """The model's beats in order of time, and after them those that a person added. Each column is `[rows]`.

    Attributes:
        sample: The beat's position.
        label: The number of its class, or `DELETED` or `ABSENT`.
        check: A value of `Check`.
        family: The number of its family, or `NO_FAMILY`.
        model_label: The number of the class that the model gave it, or `ABSENT`.
        model_confidence: The probability of that class.
    """

    sample: np.ndarray
    label: np.ndarray
    check: np.ndarray
    family: np.ndarray
    model_label: np.ndarray
    model_confidence: np.ndarray

    @staticmethod
    def of_model(sample: np.ndarray, label: np.ndarray, confidence: np.ndarray, family: np.ndarray) -> "BeatTable":
        """Make the table of beats that no one has looked at."""
        return BeatTable(sample, label, np.zeros(len(sample), np.uint8), family, label, confidence)

    def __len__(self) -> int:
        return len(self.sample)

    @cached_property
    def in_order(self) -> np.ndarray:
        """The rows that are in use, in order of time. Deleted beats are among them."""
        order = np.argsort(self.sample, kind="stable")
        return order[self.label[order] != ABSENT]

    def rows_between(self, start: int, stop: int) -> np.ndarray:
        """Return the part of `in_order` from sample `start` up to sample `stop`."""
        first, end = self._sorted_samples.searchsorted([start, stop])
        return self.in_order[first:end]

    def values_at(self, rows: np.ndarray, column: str) -> np.ndarray:
        """Return a column's values in some rows. Rows beyond the table are unused."""
        return getattr(self._grown_for(rows), column)[rows]

    def with_values(self, rows: np.ndarray, values: dict[str, np.ndarray]) -> "BeatTable":
        """Return a table that has other values in some rows of some columns. It shares the other columns."""
        columns = self._grown_for(rows)._columns()
        for name, new in values.items():
            columns[name] = columns[name].copy()
            columns[name][rows] = new
        return BeatTable(**columns)

    @cached_property
    def _sorted_samples(self) -> np.ndarray:
        return self.sample[self.in_order]

    def _columns(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _grown_for(self, rows: np.ndarray) -> "BeatTable":
        missing = int(rows.max(initial=-1)) + 1 - len(self)
        if missing <= 0:
            return self
        columns = self._columns().items()
        return BeatTable(
            **{name: np.pad(column, (0, missing), constant_values=_UNUSED_ROW[name]) for name, column in columns}
        )
