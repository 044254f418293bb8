"""WFDB annotation files.

They are coded here because wfdb runs Python for every mark: that is half the time of reading a record, and half the
memory of labelling ten days.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.records.labels import BEAT_LABELS
from ecg_lightning.records.record import Annotations

UNREADABLE_MARK = "U"
"""Stands for a signal-quality mark which says that no lead can be read."""

# A word is a 6-bit code and a 10-bit value. Below _SKIP it is a mark, and its value the time since the last one.
_NOTE, _SKIP, _SUBTYPE, _AUX = 22, 59, 61, 63
_LARGEST_VALUE = 0x3FF
_RESOLUTION, _DEFINITION = re.compile(r"## time resolution: (\d+\.?\d*)"), re.compile(r"(\d+) (\S+) .+")


def read_marks(path: Path, rate_hz: float) -> tuple[Annotations, np.ndarray]:
    """Every mark of an annotation file, counted in samples at `rate_hz`, and each one's note."""
    from wfdb.io.annotation import ann_labels

    require(path.is_file(), f"The annotation file {path} does not exist.")
    sample, code, subtype, notes = _decoded(path)
    symbols, file_hz = {label.label_store: label.symbol for label in ann_labels}, rate_hz
    is_about_file = (sample == 0) & (code == _NOTE)
    is_defining = False
    for note in notes[is_about_file]:
        if found := _RESOLUTION.match(note):
            file_hz = float(found[1]) or rate_hz
        elif note.startswith("## "):
            is_defining = note == "## annotation type definitions"
        elif is_defining and (found := _DEFINITION.match(note)):
            symbols[int(found[1])] = found[2]
    label = np.array([symbols.get(number, f"[{number}]") for number in range(_SKIP)])[code]
    label[(label == "~") & (subtype & 0x30 == 0x30)] = UNREADABLE_MARK
    kept = np.flatnonzero(~is_about_file & (code > 0))
    kept = kept[np.argsort(sample[kept], kind="stable")]
    label = np.array(label[kept].tolist(), str)  # no wider than it must be
    return Annotations(np.round(sample[kept] * (rate_hz / file_hz)).astype(np.int64), label), notes[kept]


def beats_and_rhythms(marks: Annotations, notes: np.ndarray) -> tuple[Annotations, Annotations]:
    # ST and T marks also have notes that start with a bracket.
    is_rhythm = (marks.label == "+") & np.char.startswith(notes, "(")
    rhythms = Annotations(marks.sample[is_rhythm], np.array([note[1:] for note in notes[is_rhythm]], str))
    return marks.select(np.isin(marks.label, list(BEAT_LABELS))), rhythms


def encoded(marks: Annotations, notes: Mapping[int, str], rate_hz: float | None) -> bytes:
    """A file's content. The marks may be in any order; `notes` are by row."""
    from wfdb.io.annotation import ann_labels

    codes = {label.symbol: label.label_store for label in ann_labels}
    codes[UNREADABLE_MARK] = codes["~"]
    symbols, symbol = np.unique(marks.label, return_inverse=True)
    order = np.argsort(marks.sample, kind="stable")
    step = np.diff(marks.sample[order], prepend=0)
    is_far = (step < 0) | (step > _LARGEST_VALUE)
    code = np.array([codes[own] for own in symbols], np.int64)[symbol[order]]
    words = (code << 10 | np.where(is_far, 0, step)).astype("<u2")
    is_unreadable = marks.label[order] == UNREADABLE_MARK
    pieces, done = [], 0
    if rate_hz:
        resolution = f"## time resolution: {np.format_float_positional(rate_hz, trim='-')}"
        pieces += [_word(_NOTE, 0), _note(resolution), _skip(-1), _word(0, 1)]  # the last two end the preamble
    for row in np.flatnonzero(is_far | is_unreadable | np.isin(order, list(notes))).tolist():
        pieces += [words[done:row].tobytes(), _skip(int(step[row])) if is_far[row] else b"", words[row].tobytes()]
        pieces += [_word(_SUBTYPE, 0xFF)] if is_unreadable[row] else []
        pieces += [_note(notes[order[row]])] if order[row] in notes else []
        done = row + 1
    return b"".join([*pieces, words[done:].tobytes(), _word(0, 0)])


def _word(code: int, value: int) -> bytes:
    return (code << 10 | value).to_bytes(2, "little")


def _skip(samples: int) -> bytes:
    part = min(samples, 2**31 - 1)
    payload = part.to_bytes(4, "little", signed=True)
    return _word(_SKIP, 0) + payload[2:] + payload[:2] + (_skip(samples - part) if samples > part else b"")


def _note(text: str) -> bytes:
    payload = text.encode("ascii", "replace")[:255]
    return _word(_AUX, len(payload)) + payload + b"\0" * (len(payload) % 2)


def _decoded(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each mark's time, code, subtype and note."""
    content = path.read_bytes()
    damaged = f"The annotation file {path} is truncated or damaged. Replace it with a complete copy."
    require(len(content) % 2 == 0 and content.endswith(b"\0\0"), damaged)
    words = np.frombuffer(content, "<u2")[:-1].astype(np.int64)
    code, value = words >> 10, words & _LARGEST_VALUE
    step, is_word, texts, end = np.where(code < _SKIP, value, 0), np.ones(len(words), bool), {}, 0
    for at in np.flatnonzero((code == _SKIP) | (code == _AUX)).tolist():
        if at < end:  # a payload's bytes can look like either
            continue
        size = 4 if code[at] == _SKIP else int(value[at] & 0xFF)
        payload, end = content[2 * at + 2 : 2 * at + 2 + size], at + 1 + (size + 1) // 2
        require(end <= len(words), damaged)
        is_word[at + 1 : end], step[at + 1 : end] = False, 0
        if code[at] == _SKIP:
            step[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        else:
            texts[at] = payload.partition(b"\0")[0].decode("latin-1").strip()  # junk may follow a NUL
    is_mark, is_subtype = is_word & (code < _SKIP), is_word & (code == _SUBTYPE)
    row = np.cumsum(is_mark)  # from 1, so that a field before any mark falls on a spare row
    subtype, notes = np.zeros(is_mark.sum() + 1, np.int64), np.full(is_mark.sum() + 1, "", object)
    subtype[row[is_subtype]] = value[is_subtype]
    notes[row[list(texts)]] = list(texts.values())
    return np.cumsum(step)[is_mark], code[is_mark], subtype[1:], notes[1:].astype(str)
