"""Writing records as WFDB files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg_lightning.core.files import atomic_path
from ecg_lightning.core.intervals import runs_of
from ecg_lightning.records.fibrillation import VF_END_MARK, VF_START_MARK
from ecg_lightning.records.labels import BEAT_LABELS
from ecg_lightning.records.record import Annotations
from ecg_lightning.records.rhythms import UNREADABLE, VF, wfdb_note
from ecg_lightning.records.wfdb_annotations import QUALITY_MARK, RHYTHM_MARK, UNREADABLE_MARK, encode_marks
from ecg_lightning.records.wfdb_header import with_extension

_MISSING_COUNT = -32768  # how format 16 marks a missing sample
_LARGEST_COUNT = 32767
_UNKNOWN_BEAT_SYMBOL = "Q"


def write_signals(
    record: Path,
    leads_mv: Mapping[str, np.ndarray],
    rate_hz: float,
    gain: float = 200,
    comments: Sequence[str] = (),
) -> None:
    """Write a header and a 16-bit signal file.

    Args:
        record: The record's path, without an extension.
        leads_mv: Each lead's millivolts by its name, of shape (samples,), with NaN where samples are missing.
        rate_hz: The sampling rate.
        gain: Counts per millivolt.
        comments: Lines for the end of the header.
    """
    import wfdb

    signals_mv = np.stack(list(leads_mv.values()), axis=1)
    counts = np.round(signals_mv * gain).clip(-_LARGEST_COUNT, _LARGEST_COUNT)
    channels = len(leads_mv)
    wfdb.wrsamp(
        record.name,
        fs=rate_hz,
        units=["mV"] * channels,
        sig_name=list(leads_mv),
        d_signal=np.nan_to_num(counts, nan=_MISSING_COUNT).astype(np.int16),
        fmt=["16"] * channels,
        adc_gain=[gain] * channels,
        baseline=[0] * channels,
        comments=list(comments),
        write_dir=str(record.parent),
    )


def write_annotations(
    record: Path,
    annotator: str,
    beats: Annotations,
    rhythms: Annotations,
    rate_hz: float | None = None,
    unreadable: np.ndarray | None = None,
    fibrillation: np.ndarray | None = None,
) -> None:
    """Write an annotation file.

    Args:
        record: The record's path, without an extension.
        annotator: The file's extension.
        beats: WFDB beat symbols.
        rhythms: The onsets of rhythms, named without their bracket.
        rate_hz: The rate that the positions count in, if the file is to state it.
        unreadable: Rows of (start, stop) in samples. Each is written as a pair of signal-quality marks.
        fibrillation: The same for ventricular flutter or fibrillation. Each is written as `[` and `]`.
    """
    quality = _pairs_of_marks(unreadable, UNREADABLE_MARK, QUALITY_MARK)
    brackets = _pairs_of_marks(fibrillation, VF_START_MARK, VF_END_MARK)
    # Marks on one sample keep this order, so a beat at the end of fibrillation lies after the bracket.
    parts = (rhythms, brackets, quality, beats)
    says_what_is_confirmed = any(part.confirmed is not None for part in parts)
    marks = Annotations(
        np.concatenate([part.sample for part in parts]).astype(np.int64),
        np.concatenate([np.full(len(rhythms), RHYTHM_MARK), brackets.label, quality.label, beats.label]),
        np.concatenate([part.is_confirmed for part in parts]) if says_what_is_confirmed else None,
    )
    notes = {row: f"({name}" for row, name in enumerate(rhythms.label)}
    with atomic_path(with_extension(record, annotator)) as partial:
        partial.write_bytes(encode_marks(marks, notes, rate_hz))


def write_labels(
    record: Path, annotator: str, beats: Annotations, rhythms: Annotations, rate_hz: float, length: int
) -> None:
    """Write an annotation file of classes, as a model or a reviewer names them.

    Args:
        record: The record's path, without an extension.
        annotator: The file's extension.
        beats: The beats. A class that is no WFDB symbol is written as Q.
        rhythms: The onset of each rhythm, named as in the table of rhythms. Each lasts until the next.
        rate_hz: The rate that the positions count in.
        length: The record's number of samples.
    """
    symbols = np.where(np.isin(beats.label, list(BEAT_LABELS)), beats.label, _UNKNOWN_BEAT_SYMBOL)
    notes = np.array([wfdb_note(name) for name in rhythms.label], str)
    edges = np.append(rhythms.sample, length)
    unreadable = edges[runs_of(notes == UNREADABLE.note)]
    # WFDB's bxb and epicmp know fibrillation by its brackets, not by its note. No bracket may lie past the last sample.
    fibrillation = edges[runs_of(notes == VF.note)].clip(max=length - 1)
    beats, rhythms = replace(beats, label=symbols), replace(rhythms, label=notes)
    write_annotations(record, annotator, beats, rhythms, rate_hz, unreadable, fibrillation)


def _pairs_of_marks(spans: np.ndarray | None, start_mark: str, stop_mark: str) -> Annotations:
    if spans is None:
        return Annotations()
    return Annotations(spans.ravel(), np.tile([start_mark, stop_mark], len(spans)))
