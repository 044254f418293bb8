"""Decoding and encoding WFDB annotation files.

This is done here because wfdb runs Python for every mark: that is half the time of reading a record, and half the
memory of labelling ten days.

A file is a row of 16-bit words, each a 6-bit code and a 10-bit value. A word with a code below `_SKIP` is a mark, and
its value is the time since the last mark. A `_SKIP` word adds a longer time to the next mark, and `_SUBTYPE` and
`_AUX` words add a subtype and a note to the last one.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.records.labels import BEAT_LABELS
from ecg_lightning.records.record import Annotations

RHYTHM_MARK = "+"
QUALITY_MARK = "~"
UNREADABLE_MARK = "U"
"""Stands for a signal-quality mark which says that no lead can be read."""

_WORD_BYTES = 2
_VALUE_BITS = 10
_LARGEST_VALUE = 2**_VALUE_BITS - 1
_NO_MARK = 0
_COMMENT = 22
_SKIP = 59
_SUBTYPE = 61
_AUX = 63
_END_OF_FILE = b"\0\0"
_SKIP_BYTES = 4
_LONGEST_SKIP = 2**31 - 1
_MARKS_PER_BLOCK = 2**16  # encoding takes a dozen numbers a mark, and ten days have a million
_LONGEST_NOTE = 0xFF
_UNREADABLE_BITS = 0x30  # of a signal-quality mark's subtype
_ALL_LEADS_UNREADABLE = 0xFF

# Comments at sample 0 describe the file itself.
_RESOLUTION = re.compile(r"## time resolution: (?P<rate_hz>\d+\.?\d*)")
_START_OF_DEFINITIONS = "## annotation type definitions"
_DEFINITION = re.compile(r"(?P<code>\d+) (?P<symbol>\S+) .+")
# Databases use subtypes in ways of their own, so this one counts only in a file that has the comment.
_UNCONFIRMED_SUBTYPE = 1
_UNCONFIRMED_COMMENT = "Subtype 1 marks a label of a model that no person has confirmed"


@dataclass(frozen=True)
class _RawMarks:
    """The marks of a file in the file's order. Each array has the shape (marks,)."""

    sample: np.ndarray
    code: np.ndarray
    subtype: np.ndarray
    note: np.ndarray


def read_marks(path: Path, rate_hz: float) -> tuple[Annotations, np.ndarray]:
    """Return every mark of an annotation file, counted in samples at `rate_hz`, and each one's note."""
    marks, notes, _ = _read(path, rate_hz)
    return marks, notes


def read_labels(path: Path, rate_hz: float, frame_hz: float | None = None) -> tuple[Annotations, Annotations]:
    """Return the beats and rhythm onsets to learn from, counted in samples at `rate_hz`.

    A file does not say whether a symbol that it defines for itself is a beat. All count as beats, so that a label map
    can give them a class, and so that they are named if it does not.

    Args:
        path: The annotation file.
        rate_hz: The rate of the lead.
        frame_hz: The record's frames a second, which may be fewer. A file that states no rate counts frames.
    """
    marks, notes, is_self_defined = _read(path, rate_hz, frame_hz)
    _, rhythms = beats_and_rhythms(marks, notes)
    return marks.select(np.isin(marks.label, list(BEAT_LABELS)) | is_self_defined), rhythms


def _read(path: Path, rate_hz: float, frame_hz: float | None = None) -> tuple[Annotations, np.ndarray, np.ndarray]:
    """Return the marks, their notes, and whether each has a code to which WFDB gives no meaning."""
    require(path.is_file(), f"The annotation file {path} does not exist.")
    raw = _decode(path)
    is_about_file = (raw.sample == 0) & (raw.code == _COMMENT)
    file_hz, defined_symbols = _read_preamble(raw.note[is_about_file])
    symbol_of = _standard_symbols() | defined_symbols
    symbols = np.array([symbol_of.get(code, f"[{code}]") for code in range(_SKIP)])
    label = symbols[raw.code]
    is_unreadable = (label == QUALITY_MARK) & ((raw.subtype & _UNREADABLE_BITS) == _UNREADABLE_BITS)
    label[is_unreadable] = UNREADABLE_MARK

    kept = np.flatnonzero(~is_about_file & (raw.code != _NO_MARK))
    kept = kept[np.argsort(raw.sample[kept], kind="stable")]
    rate_ratio = rate_hz / (file_hz or frame_hz or rate_hz)
    sample = np.round(raw.sample[kept] * rate_ratio).astype(np.int64)
    narrow_label = np.array(label[kept].tolist(), str)  # no wider than the longest symbol in use
    is_self_defined = ~np.isin(raw.code[kept], list(_standard_symbols()))
    says_what_is_confirmed = _UNCONFIRMED_COMMENT in raw.note[is_about_file]
    confirmed = raw.subtype[kept] != _UNCONFIRMED_SUBTYPE if says_what_is_confirmed else None
    return Annotations(sample, narrow_label, confirmed), raw.note[kept], is_self_defined


def beats_and_rhythms(marks: Annotations, notes: np.ndarray) -> tuple[Annotations, Annotations]:
    """Pick the beats and the rhythm onsets out of all marks and their notes."""
    beats = marks.select(np.isin(marks.label, list(BEAT_LABELS)))
    # ST and T marks also have notes that start with a bracket.
    is_rhythm = (marks.label == RHYTHM_MARK) & np.char.startswith(notes, "(")
    names = [note.removeprefix("(") for note in notes[is_rhythm]]
    return beats, replace(marks.select(is_rhythm), label=np.array(names, str))


def encode_marks(marks: Annotations, notes: Mapping[int, str], rate_hz: float | None) -> bytes:
    """Return the content of an annotation file.

    Args:
        marks: The marks, in any order.
        notes: The notes of some marks, by their row in `marks`.
        rate_hz: The rate that the positions count in, if the file is to state it.
    """
    pieces = [_preamble(rate_hz)] if rate_hz else []
    if marks.confirmed is not None:
        pieces += [_word(_COMMENT, 0), _note(_UNCONFIRMED_COMMENT)]
    order = np.argsort(marks.sample, kind="stable")
    for start in range(0, len(order), _MARKS_PER_BLOCK):
        previous_sample = marks.sample[order[start - 1]] if start else 0
        pieces.append(_encode_block(marks, notes, order[start : start + _MARKS_PER_BLOCK], previous_sample))
    return b"".join(pieces) + _END_OF_FILE


def _encode_block(marks: Annotations, notes: Mapping[int, str], order: np.ndarray, previous_sample: int) -> bytes:
    """Encode the marks of the rows in `order`, which follow a mark at `previous_sample`."""
    marks = marks.select(order)
    step = np.diff(marks.sample, prepend=previous_sample)
    needs_skip = (step < 0) | (step > _LARGEST_VALUE)
    has_note = np.isin(order, list(notes))
    value = np.where(needs_skip, 0, step)
    subtype = np.where(marks.is_confirmed, 0, _UNCONFIRMED_SUBTYPE)
    subtype[marks.label == UNREADABLE_MARK] = _ALL_LEADS_UNREADABLE
    mark_words = _codes_of(marks.label) << _VALUE_BITS | value
    subtype_words = _SUBTYPE << _VALUE_BITS | subtype
    words = np.column_stack([mark_words, subtype_words]).astype("<u2")
    is_written = np.column_stack([np.ones(len(marks), bool), subtype > 0])

    def words_between(start: int, stop: int) -> bytes:
        return words[start:stop][is_written[start:stop]].tobytes()

    # Most marks are copied in runs. Only those with a skip or a note are visited.
    pieces = []
    written = 0
    for row in np.flatnonzero(needs_skip | has_note).tolist():
        pieces.append(words_between(written, row))
        if needs_skip[row]:
            pieces.append(_skip(int(step[row])))
        pieces.append(words_between(row, row + 1))
        if has_note[row]:
            pieces.append(_note(notes[order[row]]))
        written = row + 1
    return b"".join(pieces) + words_between(written, len(marks))


def _standard_symbols() -> dict[int, str]:
    from wfdb.io.annotation import ann_labels

    return {label.label_store: label.symbol for label in ann_labels}


def _codes_of(labels: np.ndarray) -> np.ndarray:
    code_of = {symbol: code for code, symbol in _standard_symbols().items()}
    code_of[UNREADABLE_MARK] = code_of[QUALITY_MARK]
    symbols, symbol_index = np.unique(labels, return_inverse=True)
    return np.array([code_of[symbol] for symbol in symbols], np.int64)[symbol_index]


def _read_preamble(notes: Iterable[str]) -> tuple[float | None, dict[int, str]]:
    """Return the rate that a file states, if any, and the symbols that it defines for itself."""
    rate_hz = None
    symbols = {}
    is_defining = False
    for note in notes:
        resolution = _RESOLUTION.match(note)
        definition = _DEFINITION.match(note)
        if resolution:
            rate_hz = float(resolution["rate_hz"])
        elif note.startswith("## "):
            is_defining = note == _START_OF_DEFINITIONS
        elif is_defining and definition:
            symbols[int(definition["code"])] = definition["symbol"]
    return rate_hz, symbols


def _preamble(rate_hz: float) -> bytes:
    resolution = f"## time resolution: {np.format_float_positional(rate_hz, trim='-')}"
    end_of_preamble = _skip(-1) + _word(_NO_MARK, 1)
    return _word(_COMMENT, 0) + _note(resolution) + end_of_preamble


def _word(code: int, value: int) -> bytes:
    return (code << _VALUE_BITS | value).to_bytes(_WORD_BYTES, "little")


def _skip(samples: int) -> bytes:
    if samples > _LONGEST_SKIP:
        return _skip(_LONGEST_SKIP) + _skip(samples - _LONGEST_SKIP)
    return _word(_SKIP, 0) + _swap_words(samples.to_bytes(_SKIP_BYTES, "little", signed=True))


def _swap_words(payload: bytes) -> bytes:
    """A skip is stored with its high word first."""
    return payload[_WORD_BYTES:] + payload[:_WORD_BYTES]


def _note(text: str) -> bytes:
    payload = text.encode("ascii", "replace")[:_LONGEST_NOTE]
    padding = b"\0" * (len(payload) % _WORD_BYTES)
    return _word(_AUX, len(payload)) + payload + padding


def _decode(path: Path) -> _RawMarks:
    content = path.read_bytes()
    damaged = f"The annotation file {path} is truncated or damaged. Replace it with a complete copy."
    require(len(content) % _WORD_BYTES == 0 and content.endswith(_END_OF_FILE), damaged)
    words = np.frombuffer(content.removesuffix(_END_OF_FILE), "<u2").astype(np.int64)
    code = words >> _VALUE_BITS
    value = words & _LARGEST_VALUE
    step = np.where(code < _SKIP, value, 0)

    # A skip or a note is followed by a payload, whose bytes are no words.
    is_payload = np.zeros(len(words), bool)
    texts = {}
    for position in np.flatnonzero((code == _SKIP) | (code == _AUX)).tolist():
        if is_payload[position]:
            continue
        is_skip = code[position] == _SKIP
        size = _SKIP_BYTES if is_skip else int(value[position] & _LONGEST_NOTE)
        payload_words = slice(position + 1, position + 1 + math.ceil(size / _WORD_BYTES))
        require(payload_words.stop <= len(words), damaged)
        is_payload[payload_words] = True
        first_byte = payload_words.start * _WORD_BYTES
        payload = content[first_byte : first_byte + size]
        if is_skip:
            step[position] = int.from_bytes(_swap_words(payload), "little", signed=True)
        else:
            texts[position] = payload.partition(b"\0")[0].decode("latin-1").strip()  # junk may follow a NUL
    step[is_payload] = 0

    is_mark = ~is_payload & (code < _SKIP)
    is_subtype = ~is_payload & (code == _SUBTYPE)
    # Marks are numbered from 1, so that a subtype or note before the first mark falls on a spare row.
    last_mark = np.cumsum(is_mark)
    rows = is_mark.sum() + 1
    subtype = np.zeros(rows, np.int64)
    subtype[last_mark[is_subtype]] = value[is_subtype]
    note = np.full(rows, "", object)
    note[last_mark[list(texts)]] = list(texts.values())
    return _RawMarks(np.cumsum(step)[is_mark], code[is_mark], subtype[1:], note[1:].astype(str))
