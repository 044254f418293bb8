"""WFDB records, checked before they are read."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.records.labels import BEAT_LABELS
from ecg_lightning.records.leads import DEFAULT_LEADS, choose_lead, mv_per_unit
from ecg_lightning.records.record import Annotations, Record

_BYTES_PER_SAMPLE = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 3 / 2, "310": 4 / 3, "311": 4 / 3},
}
_SAMPLES_PER_READ = 2**21  # wfdb holds all channels as float64 while it reads


def with_extension(record: Path, extension: str) -> Path:
    """A record's file. Record names may contain dots, so `with_suffix` will not do."""
    return record.with_name(f"{record.name}.{extension}")


def read_header(record: Path) -> Any:
    """The header of `record`, a path without extension, as a `wfdb.Record` or `wfdb.MultiRecord`."""
    import wfdb

    path = with_extension(record, "hea")
    require(path.is_file(), f"The header {path} does not exist.")
    try:
        header = wfdb.rdheader(str(record.absolute()))
    except (ValueError, IndexError, KeyError, TypeError, AttributeError) as error:
        raise EcgError(f"{path} is not a valid WFDB header ({error}). Replace the file.") from error
    require(header.fs and header.fs > 0, f"{path} gives a sampling rate of {header.fs}. Correct the header.")
    return header


class WfdbLead:
    """One lead of a record on disk, which can be read piece by piece."""

    def __init__(self, record: Path, leads: Sequence[str] = DEFAULT_LEADS) -> None:
        header = read_header(record)
        path = with_extension(record, "hea")
        files = getattr(header, "file_name", None)
        require(files and len(files) == header.n_sig, f"{path} does not describe its signals.")
        names = [name or f"signal {number}" for number, name in enumerate(header.sig_name)]
        units = _units(path, header.units)
        self._record = record
        self._channel = choose_lead(names, units, leads, path)
        self._mv_per_unit = mv_per_unit(units[self._channel])
        self._length_in_header = bool(header.sig_len)
        self.lead: str = names[self._channel]
        self.rate_hz = float(header.fs)
        self.length = _checked_length(record.parent, header, self._channel)

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Samples `start` to `stop`, in millivolts."""
        stop = self.length if stop is None else min(stop, self.length)
        if not self._length_in_header:  # wfdb then reads only to the end
            return self._read(start, None)[: stop - start]
        signal = np.empty(stop - start, np.float32)
        for first in range(start, stop, _SAMPLES_PER_READ):
            last = min(first + _SAMPLES_PER_READ, stop)
            signal[first - start : last - start] = self._read(first, last)
        return signal

    def _read(self, start: int, stop: int | None) -> np.ndarray:
        import wfdb

        try:
            piece = wfdb.rdrecord(str(self._record.absolute()), start, stop, channels=[self._channel])
        except (ValueError, IndexError, KeyError, RuntimeError) as error:
            raise EcgError(f"The signal of {self._record} cannot be read ({error}).") from error
        return (piece.p_signal[:, 0] * self._mv_per_unit).astype(np.float32)


def _units(header_path: Path, units: Sequence[str]) -> list[str]:
    """wfdb drops non-ASCII characters from a header, which would turn µV into V."""
    has_micro = any(sign in header_path.read_bytes() for sign in (b"\xb5V", b"\xce\xbcV"))
    return ["uV" if has_micro and unit == "V" else unit for unit in units]


def _checked_length(folder: Path, header: Any, channel: int) -> int:
    """The number of samples, once the signal file is known to hold them."""
    path = folder / header.file_name[channel]
    require(path.is_file(), f"The signal file {path} does not exist.")
    sample_bytes = _BYTES_PER_SAMPLE.get(header.fmt[channel])
    if sample_bytes is None:  # compressed: the size says nothing
        require(header.sig_len, f"The header of {path} gives no length.")
        return int(header.sig_len)
    in_file = zip(header.file_name, header.samps_per_frame, strict=True)
    frame_bytes = sample_bytes * sum(count or 1 for name, count in in_file if name == header.file_name[channel])
    held = max(0, int((path.stat().st_size - (header.byte_offset[channel] or 0)) / frame_bytes + 1e-6))
    length = int(header.sig_len or held)
    require(
        held >= length > 0,
        f"The signal file {path} is truncated: it holds {held:,} of the {length:,} samples that its header "
        "promises. Replace it with a complete copy.",
    )
    return length


def read_annotations(record: Path, annotator: str, rate_hz: float) -> tuple[Annotations, Annotations]:
    """The beats and the rhythm onsets in an annotation file, counted in samples at `rate_hz`."""
    import wfdb

    path = with_extension(record, annotator)
    require(path.is_file(), f"The annotation file {path} does not exist.")
    damaged = f"The annotation file {path} is truncated or damaged. Replace it with a complete copy."
    content = path.read_bytes()
    require(len(content) % 2 == 0 and content.endswith(b"\0\0"), damaged)
    try:
        marks = wfdb.rdann(str(record.absolute()), annotator)
    except (ValueError, IndexError, KeyError) as error:
        raise EcgError(damaged) from error
    sample = np.round(marks.sample * (rate_hz / (marks.fs or rate_hz))).astype(np.int64)
    order = np.argsort(sample, kind="stable")
    symbols = Annotations(sample, np.array(marks.symbol, str)).select(order)
    # Notes may carry junk after a NUL. ST and T marks also have notes that start with a bracket.
    notes = np.array([note.split("\0")[0].strip() for note in marks.aux_note], str)[order]
    is_rhythm = (symbols.label == "+") & np.char.startswith(notes, "(")
    rhythms = Annotations(symbols.sample[is_rhythm], np.array([note[1:] for note in notes[is_rhythm]], str))
    return symbols.select(np.isin(symbols.label, list(BEAT_LABELS))), rhythms


def read_wfdb(record: str | Path, leads: Sequence[str] = DEFAULT_LEADS, annotator: str | None = "atr") -> Record:
    """Read the first of `leads` that `record`, a path without extension, has."""
    record = Path(record)
    source = WfdbLead(record, leads)
    annotations = read_annotations(record, annotator, source.rate_hz) if annotator else ()
    return Record(record.name, source.read(), source.rate_hz, source.lead, *annotations)
