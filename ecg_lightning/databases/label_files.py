"""Placing the rows of a `<name>.labels.csv` file on a recording, as beats and rhythms."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecg_lightning.core.files import rows_of
from ecg_lightning.core.intervals import lies_in
from ecg_lightning.databases.label_rows import LabelRow, read_label_rows
from ecg_lightning.records.record import OUTSIDE_THE_RECORD, UNLABELLED, Annotations, Record
from ecg_lightning.records.rhythms import UNREADABLE

LABEL_SUFFIX = ".labels.csv"

_LARGEST_DISAGREEMENT_S = 0.1  # between a row's sample and its time, which may have been rounded
_ROUNDING_S = 0.02  # two rhythms that overlap or part by less are taken to touch


class _Placed(NamedTuple):
    """A row, with its position in samples. A beat stops where it starts."""

    row: LabelRow
    start: int
    stop: int

    @property
    def is_unreadable(self) -> bool:
        return self.row.label.removeprefix("(").upper() == UNREADABLE.name


class _Mark(NamedTuple):
    sample: int
    label: str
    is_confirmed: bool = True


def with_labels(record: Record, path: Path, decimal: str | None = None) -> Record:
    """Return the record with the beats and rhythms of a label file, and with the rows that could not be placed.

    Args:
        record: The recording that the file belongs to.
        path: The label file.
        decimal: The decimal mark of its times, where they leave it open.
    """
    rows = read_label_rows(path, decimal)
    placer = _Placer(record.rate_hz, len(record.signal_mv))
    placed = placer.place(rows)
    beats = placer.beats([item for item in placed if item.row.end_s is None])
    rhythms = placer.rhythms([item for item in placed if item.row.end_s is not None])
    notes = (*record.notes, *_notes_on(rows))
    labelled = replace(record, beats=beats, rhythms=rhythms, unplaced=dict(placer.unplaced), notes=notes)
    unreadable = [(item.start, item.stop) for item in placed if item.is_unreadable]
    return without_beats_in(labelled, np.array(unreadable, np.int64).reshape(-1, 2))


def _notes_on(rows: list[LabelRow]) -> list[str]:
    if not rows:
        return ["Its label file has no rows."]
    unclear = [row.line for row in rows if row.is_confirmed is None]
    if not unclear:
        return []
    return [
        f"In its label file, {len(unclear):,} `confirmed` cell(s) are neither a yes nor a no, the first on line "
        f"{unclear[0]}. They count as unconfirmed. Write 1 or 0."
    ]


def without_beats_in(record: Record, unreadable: np.ndarray) -> Record:
    """Move the beats in spans that are marked unreadable, `[spans, 2]`, to the record's unplaced labels."""
    is_unreadable = lies_in(record.beats.sample, unreadable)
    if not is_unreadable.any():
        return record
    lost = record.beats.select(is_unreadable)
    named = [f"{label} at {sample / record.rate_hz:.2f} s" for sample, label in rows_of([lost.sample, lost.label])]
    unplaced = record.unplaced | {"in a span marked unreadable": named}
    return replace(record, beats=record.beats.select(~is_unreadable), unplaced=unplaced)


class _Placer:
    """Turns rows into annotations, and keeps account of every row that it cannot use."""

    def __init__(self, rate_hz: float, length: int) -> None:
        self._rate_hz = rate_hz
        self._length = length
        self._rounding = _ROUNDING_S * rate_hz
        self.unplaced: dict[str, list[str]] = defaultdict(list)

    def place(self, rows: Iterable[LabelRow]) -> list[_Placed]:
        """Return the rows that have a label and a position in the record, in order of time."""
        placed = []
        for row in rows:
            fault = self._fault_of(row)
            if fault:
                self._reject(row, fault)
                continue
            start = self._start_of(row)
            stop = start if row.end_s is None else round(row.end_s * self._rate_hz)
            if row.end_s is not None and stop <= start:
                self._reject(row, "not ending after the start")
            elif start >= self._length or stop < 0:
                self._reject(row, OUTSIDE_THE_RECORD)
            else:
                placed.append(_Placed(row, max(start, 0), min(stop, self._length)))
        return sorted(placed, key=lambda item: item.start)

    def beats(self, placed: list[_Placed]) -> Annotations:
        """Return one beat for each position on which the rows agree."""
        beats = []
        for sample, group in groupby(placed, key=lambda item: item.start):
            rows = [item.row for item in group]
            if len(rows) == 1:
                beats.append(_Mark(sample, rows[0].label, bool(rows[0].is_confirmed)))
            elif len({row.label for row in rows}) > 1:
                self._reject_all(rows, "contradicting another label")
            else:
                beats.append(_Mark(sample, rows[0].label, any(row.is_confirmed for row in rows)))
                self._reject_all(rows[1:], "repeated")
        return _annotations(beats)

    def rhythms(self, placed: list[_Placed]) -> Annotations:
        """Return the onset of each rhythm, and of each stretch without one.

        Like rhythms that touch are joined, unless only one of them is confirmed.
        """
        onsets: list[_Mark] = []
        end = 0
        for item in self._without_contradictions(placed):
            if item.is_unreadable:
                self._reject(item.row, "marked unreadable")
                continue
            if onsets and item.start > end + self._rounding:
                onsets.append(_Mark(end, UNLABELLED))
            onset = _Mark(item.start, item.row.label.removeprefix("("), bool(item.row.is_confirmed))
            if not onsets or onsets[-1]._replace(sample=onset.sample) != onset:
                onsets.append(onset)
            end = max(end, item.stop)
        if onsets and end < self._length - self._rounding:
            onsets.append(_Mark(end, UNLABELLED))
        return _annotations(onsets)

    def _without_contradictions(self, placed: list[_Placed]) -> list[_Placed]:
        """Leave out both of two different rhythms that overlap, because either may be the wrong one."""
        contradicted = set()
        running: list[_Placed] = []
        for item in placed:
            running = [earlier for earlier in running if earlier.stop > item.start + self._rounding]
            for earlier in running:
                if earlier.row.label != item.row.label:
                    contradicted.update([earlier, item])
            running.append(item)
        self._reject_all([item.row for item in placed if item in contradicted], "contradicting another label")
        return [item for item in placed if item not in contradicted]

    def _fault_of(self, row: LabelRow) -> str | None:
        if not row.is_legible or (row.sample is None and row.time_s is None):
            return "without a legible position"
        if not row.label:
            return "with an empty label"
        if row.time_s is not None and abs(self._start_of(row) / self._rate_hz - row.time_s) > _LARGEST_DISAGREEMENT_S:
            return "with a time_s and a sample that disagree"
        return None

    def _start_of(self, row: LabelRow) -> int:
        if row.sample is not None:
            return int(row.sample)
        assert row.time_s is not None
        return round(row.time_s * self._rate_hz)

    def _reject_all(self, rows: Iterable[LabelRow], reason: str) -> None:
        for row in rows:
            self._reject(row, reason)

    def _reject(self, row: LabelRow, reason: str) -> None:
        self.unplaced[reason].append(f"{row.label or 'the row'} on line {row.line}")


def _annotations(marks: list[_Mark]) -> Annotations:
    return Annotations(
        sample=np.array([mark.sample for mark in marks], np.int64),
        label=np.array([mark.label for mark in marks], str),
        confirmed=np.array([mark.is_confirmed for mark in marks], bool),
    )
