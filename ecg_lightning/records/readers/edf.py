"""The European Data Format, EDF and EDF+ without gaps, and its 24-bit form BDF.

edfio would load a BDF file whole. So it is given the header with a few data records at a time.
"""

import re
from contextlib import suppress
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.records.channels import Channel
from ecg_lightning.records.lead_choice import choose_channel
from ecg_lightning.records.readers.base import Format, cut_short_notes, from_choice
from ecg_lightning.records.readers.guards import MB, guarded
from ecg_lightning.records.recording import CUT_SHORT_NOTE, ReadOptions, Recording

# The header has one block for the file, and then one for each signal.
_BLOCK_BYTES = 256
_START_FIELD = slice(168, 184)
_RECORD_COUNT_FIELD = slice(236, 244)
_SIGNAL_COUNT_FIELD = slice(252, 256)
_BYTES_BEFORE_SAMPLE_COUNT = 216  # of each signal's block
_NUMBER_BYTES = 8

_EDF_MARK = b"0       "
_BDF_MARK = b"\xffBIOSEMI"
_TWO_DIGITS = re.compile(rb"[ \d]\d")
_START = re.compile(rb"([ \d]\d\D[ \d]\d\D[ \d]\d){2}")
_NO_START = datetime(1985, 1, 1)  # the earliest that the header can hold, which anonymisers write
_PIECE_BYTES = 2 * MB
_PIECES_KEPT = 3  # so that a stretch across their borders is loaded once, and not once for each lead


class _EdfFile:
    """A file on disk, which is read in pieces of whole data records."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            first_block = file.read(_BLOCK_BYTES)
            self._is_bdf = first_block.startswith(_BDF_MARK)
            self._kind = "BDF" if self._is_bdf else "EDF"
            with guarded(path, self._kind):
                signal_count = abs(int(first_block[_SIGNAL_COUNT_FIELD]))
                self._header_bytes = first_block + file.read(_BLOCK_BYTES * signal_count)
                self.promised_records = int(first_block[_RECORD_COUNT_FIELD])
                self._record_bytes = self._samples_per_record(signal_count) * (3 if self._is_bdf else 2)
                data_bytes = path.stat().st_size - len(self._header_bytes)
                self.records, self.spare_bytes = divmod(data_bytes, self._record_bytes)
        require(self.records > 0, f"{path} is truncated: it holds no whole data record.")
        self._records_per_piece = max(1, _PIECE_BYTES // self._record_bytes)
        self._piece = lru_cache(maxsize=_PIECES_KEPT)(self._load)
        self.first_record = self._load(0, 1)

    def channels(self) -> list[Channel]:
        """List the signals, without those that hold annotations."""
        channels = []
        with guarded(self._path, self._kind):
            for position, signal in enumerate(self.first_record.signals):
                name = _text(signal.label) or f"signal {position + 1}"
                length = self.records * signal.samples_per_data_record
                read = partial(self._read, position, signal.samples_per_data_record)
                channels.append(Channel(name, float(signal.sampling_frequency), length, read, _unit_of(signal)))
        return channels

    def has_gaps(self) -> bool:
        """Tell whether time is missing between any two data records."""
        if not self.first_record.reserved.startswith(("EDF+D", "BDF+D")):
            return False
        with guarded(self._path, self._kind):
            firsts = range(0, self.records, self._records_per_piece)
            overlapping_pieces = (self._load(first, self._records_per_piece + 1) for first in firsts)
            return not all(piece.is_continuous for piece in overlapping_pieces)

    def start_time(self) -> datetime | None:
        """Return the start, unless it is invalid or was blanked."""
        start = None
        with guarded(self._path, self._kind), suppress(ValueError, IndexError, OverflowError):
            # The first field has a year of two digits. EDF+ adds the century, unless its date is anonymised.
            day, month, year, hour, minute, second = map(int, _TWO_DIGITS.findall(self._header_bytes[_START_FIELD]))
            century = 1900 if 1900 + year >= _NO_START.year else 2000
            start = datetime(century + year, month, day, hour, minute, second)
            start = self.first_record.startdatetime
        return None if start == _NO_START else start

    def _samples_per_record(self, signal_count: int) -> int:
        first = _BLOCK_BYTES + signal_count * _BYTES_BEFORE_SAMPLE_COUNT
        starts = range(first, first + signal_count * _NUMBER_BYTES, _NUMBER_BYTES)
        return sum(int(self._header_bytes[start : start + _NUMBER_BYTES]) for start in starts)

    def _load(self, first_record: int, count: int) -> Any:
        import edfio

        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        count = min(count, self.records - first_record)
        with self._path.open("rb") as file, guarded(self._path, self._kind):
            file.seek(len(self._header_bytes) + first_record * self._record_bytes)
            piece = read(self._header_bytes + file.read(count * self._record_bytes), header_encoding="latin-1")
            is_aligned = piece.bytes_in_header_record == len(self._header_bytes)
        require(is_aligned, f"{self._path} is not a valid {self._kind} file: its header misstates its own size.")
        return piece

    def _read(self, position: int, samples_per_record: int, start: int, stop: int) -> np.ndarray:
        piece_length = self._records_per_piece * samples_per_record
        parts = [np.empty(0)]
        for piece_start in range(start - start % piece_length, stop, piece_length):
            piece = self._piece(piece_start // samples_per_record, self._records_per_piece)
            with guarded(self._path, self._kind):
                samples = piece.signals[position].data
            parts.append(samples[max(0, start - piece_start) : stop - piece_start])
        return np.concatenate(parts)


def open_edf(path: Path, options: ReadOptions) -> Recording:
    """Open one lead of an EDF or BDF file, which stays on disk."""
    file = _EdfFile(path)
    require(
        not file.has_gaps(),
        f"{path} is a discontinuous EDF+D file. Export each continuous part as a file of its own.",
    )
    choice = choose_channel(path, file.channels(), options.leads)
    return from_choice(path, choice, options, _length_notes(file), file.start_time())


def _length_notes(file: _EdfFile) -> tuple[str, ...]:
    record_s = file.first_record.data_record_duration
    if file.records < file.promised_records:
        return cut_short_notes(file.records * record_s, file.promised_records * record_s)
    if file.promised_records < 0:  # a recorder writes -1 there until it closes the file
        return (f"{CUT_SHORT_NOTE} The recorder did not write its length.",)
    if file.records > file.promised_records:
        return (f"The header counts {file.promised_records:,} data records. All {file.records:,} were read.",)
    if file.spare_bytes:
        return (f"The last {file.spare_bytes:,} bytes are no whole data record, and were left out.",)
    return ()


def _unit_of(signal: Any) -> str | None:
    """edfio returns raw counts for a signal whose ranges are blank or empty."""
    try:
        has_ranges = signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
    except ValueError:
        return None
    return (_text(signal.physical_dimension) or None) if has_ranges else None


def _text(field: str) -> str:
    """The standard allows only ASCII, but a micro sign comes in Latin-1 or in UTF-8."""
    with suppress(UnicodeError):
        field = field.encode("latin-1").decode()
    return field.strip("\0 ")


def _is_edf_or_bdf(head: bytes) -> bool:
    return head.startswith((_EDF_MARK, _BDF_MARK)) and bool(_START.fullmatch(head[_START_FIELD]))


FORMAT = Format("EDF and BDF", (".edf", ".bdf", ".rec"), open_edf, recognises=_is_edf_or_bdf)
