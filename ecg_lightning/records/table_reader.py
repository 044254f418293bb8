"""A signal from a CSV, TSV or text table. Samples go to a temporary file, so memory stays flat."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.progress import progress
from ecg_lightning.core.tables import WHITESPACE, lines_of, open_text, split_line
from ecg_lightning.records.recording import HIGHEST_RATE_HZ, LONGEST_S, ReadOptions, Recording, from_samples
from ecg_lightning.records.table_cells import clock_seconds, is_clock, is_missing, is_number, number
from ecg_lightning.records.table_layout import Layout, find_layout, is_comment
from ecg_lightning.records.table_times import timing

_LINES_TO_SNIFF = 3000
_LINES_PER_BLOCK = 50_000
_MOST_FOOTER_LINES = 10


def open_table(path: Path, options: ReadOptions) -> Recording:
    with open_text(path) as file, tempfile.TemporaryFile() as spool:
        lines = lines_of(file)
        head = list(islice(lines, _LINES_TO_SNIFF))
        layout = find_layout(path, head, options)
        require(layout.time or options.rate_hz, f"{path} has no time column to give its sampling rate. Pass --fs HZ.")
        parser = _Parser(path, layout)
        table = parser.spool(chain(head[layout.first_line :], lines), spool)
    times = timing(path, table[:, 1], layout.time, options.rate_hz) if layout.time else None
    notes = [times.note] if times else []
    if parser.blank_rows and not times:
        notes.append(f"{parser.blank_rows:,} blank rows were skipped. To mark a missing sample, write NaN.")
    if parser.footer:
        notes.append(f"Text from line {parser.footer[0][0]:,} on was skipped.")
    lead = layout.signal.name or f"column {layout.signal.position + 1}"
    rate_hz = times.rate_hz if times else options.rate_hz or 0
    recording = from_samples(str(path), lead, rate_hz, table[:, 0], layout.signal.unit, options, tuple(notes))
    return _with_gaps(recording, times.gaps) if times and len(times.gaps) else recording


def _with_gaps(packed: Recording, gaps: np.ndarray) -> Recording:
    """Missing rows become missing samples, so that every later beat keeps its time."""
    rows = np.concatenate([[0], gaps[:, 0], [packed.length]])
    starts = rows[:-1] + np.append(0, np.cumsum(gaps[:, 1]))
    length = int(starts[-1] + rows[-1] - rows[-2])

    def read(start: int, stop: int) -> np.ndarray:
        signal = np.full(min(stop, length) - start, np.nan, np.float32)
        for run in range(starts.searchsorted(start, "right") - 1, starts.searchsorted(stop)):
            first, last = max(start, starts[run]), min(stop, starts[run] + rows[run + 1] - rows[run])
            if first < last:
                row = rows[run] + first - starts[run]
                signal[first - start : last - start] = packed.read(row, row + last - first)
        return signal

    note = f"The time column skips {gaps[:, 1].sum() / packed.rate_hz:.3f} s in {len(gaps):,} place(s)."
    return replace(packed, length=length, read=read, notes=(*packed.notes, note))


class _Parser:
    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._columns = [column.position for column in (layout.signal, layout.time) if column]
        self._line = layout.first_line
        self.blank_rows = 0
        self.footer: list[tuple[int, str]] = []
        """Lines that are no data. They are an error if data follows."""

    def spool(self, lines: Iterator[str], file: IO[bytes]) -> np.ndarray:
        """Rows of (sample, stamp), or of the sample alone."""
        rows = 0
        for block in progress(iter(lambda: list(islice(lines, _LINES_PER_BLOCK)), []), "Reading", "block"):
            values = self._all_at_once(block)
            if values is None:
                values = np.array(list(self._line_by_line(block)), float).reshape(-1, len(self._columns))
            self._line += len(block)
            rows += len(values)
            require(rows <= (LONGEST_S + 60) * HIGHEST_RATE_HZ, f"{self._path} has more rows than 14 days can hold.")
            file.write(values.tobytes())
        require(rows, f"{self._path} holds no samples.")
        file.flush()
        return np.memmap(file, float, "r", shape=(rows, len(self._columns)))

    def _all_at_once(self, block: list[str]) -> np.ndarray | None:
        """NumPy is ten times as fast, where a block holds plain numbers in full rows."""
        layout, marks = self._layout, set(self._layout.decimals.values())
        text = "\n".join(block)
        if self.footer or len(marks) > 1 or len(layout.decimals) < len(self._columns) or '"' in text or not all(block):
            return None
        if layout.separator != WHITESPACE and text.count(layout.separator) != (layout.width - 1) * len(block):
            return None
        if marks == {","}:
            if "." in text or layout.separator == ",":
                return None
            block = text.replace(",", ".").split("\n")
        separator = None if layout.separator == WHITESPACE else layout.separator
        columns = self._columns if separator else None  # with all columns read, a short row is noticed
        try:
            values = np.loadtxt(block, delimiter=separator, usecols=columns, comments=None, ndmin=2)
            return values if separator else values[:, self._columns]
        except (ValueError, IndexError):
            return None

    def _line_by_line(self, block: list[str]) -> Iterator[list[float]]:
        layout = self._layout
        for line_number, line in enumerate(block, start=self._line + 1):
            cells = split_line(line, layout.separator)
            if not any(cells) and line.strip() != '""':  # which is how pandas writes a lone missing value
                self.blank_rows += 1
            elif not (is_comment(line) or line.strip() in layout.titles):
                try:
                    values = self._values(cells)
                except ValueError as error:
                    self.footer.append((line_number, str(error)))
                    if len(self.footer) <= _MOST_FOOTER_LINES:
                        continue
                if self.footer:
                    raise EcgError(f"{self._path}, line {self.footer[0][0]:,}: {self.footer[0][1]}. Mend or remove it.")
                yield values

    def _values(self, cells: list[str]) -> list[float]:
        layout = self._layout
        # Between spaces, an empty cell leaves no trace, and the cells after it would move left.
        is_short = layout.separator == WHITESPACE and len(cells) <= min(layout.signal.position + 1, layout.width - 1)
        if any(cells[layout.width :]) or (is_short and len(cells) != layout.signal.position):
            raise ValueError(f"it has {len(cells)} cells where the other rows have {layout.width}")
        if len(cells) < layout.width and not any(
            is_number(cell) or is_clock(cell) or is_missing(cell) for cell in cells
        ):
            raise ValueError(f"'{cells[0][:40]}' is not a row of the table")
        values = []
        for position in self._columns:
            cell = cells[position] if position < len(cells) else ""
            try:
                values.append(
                    number(cell, layout.decimals[position]) if position in layout.decimals else clock_seconds(cell)
                )
            except ValueError:
                raise ValueError(
                    f"'{cell[:40]}' is not a {'number' if position in layout.decimals else 'time'}"
                ) from None
        return values
