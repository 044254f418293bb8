"""EC57 statistics of annotation files, record by record and over all records."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.ec57.statistics import MATRIX_CLASSES, Ratio, Span, af_statistics, beat_matrix, beat_statistics
from ecg_lightning.ec57.ventricular import FALSE_VT_STATISTICS, ventricular_statistics
from ecg_lightning.records import BEAT_LABELS, Annotations
from ecg_lightning.records.confirmation import unconfirmed_caveat
from ecg_lightning.records.fibrillation import VF_END_MARK, VF_START_MARK, with_bracketed_vf
from ecg_lightning.records.labels import ARREST_LABELS
from ecg_lightning.records.wfdb_annotations import UNREADABLE_MARK, beats_and_rhythms, read_marks
from ecg_lightning.records.wfdb_header import read_header

SCORE_FORMAT = 1
"""The version of the file that `ecg-score --out` writes."""

_SIGNAL_QUALITY_MARK = "~"
_CUDB_RECORD = re.compile(r"cu\d\d")
_MEANINGLESS_IN_CUDB = ("veb_", "sveb_", "af_", *FALSE_VT_STATISTICS)  # the starts of statistics' names

_NO_REFERENCE_BEATS = "The reference has no beats, so the beat statistics are undefined."
_NO_REFERENCE_RHYTHMS = "The reference marks no rhythm other than VF, so it says nothing about VT."
_NO_TEST_RHYTHMS = "The test file marks no rhythm, so the reference's VT and VF are not counted as missed."
_IS_CUDB = (
    "CUDB marks every beat N and leaves most rhythms unmarked, so there is no beat matrix, no VEB, SVEB or AF "
    "statistic, and no +P that involves VT."
)


@dataclass(frozen=True)
class RecordScore:
    """A record's score has its statistics by name and, if beat classes were compared, its `beat_matrix`.

    Its `notes` are sentences that say why statistics are left out, or what limits them.
    """

    statistics: dict[str, Ratio]
    matrix: np.ndarray | None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _AnnotationFile:
    marks: Annotations
    beats: Annotations
    rhythms: Annotations

    @classmethod
    def read(cls, path: Path, rate_hz: float) -> "_AnnotationFile":
        marks, notes = read_marks(path, rate_hz)
        beats, rhythms = beats_and_rhythms(marks, notes)
        return cls(marks, beats, rhythms)

    @property
    def holds_only_rhythms(self) -> bool:
        if len(self.beats) or UNREADABLE_MARK in self.marks.label or not self.has_rhythms:
            return False
        # A file that calls the whole record VF or asystole does say that there are no beats.
        is_all_arrest = 0 in self.rhythms.sample and np.isin(self.rhythms.label, list(ARREST_LABELS)).all()
        return not is_all_arrest

    @property
    def has_rhythms(self) -> bool:
        return len(self.rhythms) > 0 or VF_START_MARK in self.marks.label


def score_record(reference_path: Path, test_path: Path, start_s: float, extent: Span | None = None) -> RecordScore:
    """Compare two annotation files of one record.

    Args:
        reference_path: The true annotations. The header beside them gives the record's rate and length.
        test_path: The annotations to score.
        start_s: So much at the start of the record is not scored.
        extent: The whole record, if it has no header.
    """
    if extent is None:
        header = read_header(reference_path.with_suffix(""))
        extent = Span(0, header.sig_len or 0, header.fs)
    rate_hz = extent.rate_hz
    reference = _AnnotationFile.read(reference_path, rate_hz)
    test = _AnnotationFile.read(test_path, rate_hz)
    last_mark = int(reference.marks.sample.max(initial=0))
    span = Span(start=round(start_s * rate_hz), stop=extent.stop or last_mark + 1, rate_hz=rate_hz)
    require(
        span.stop > span.start,
        f"{reference_path} ends after {span.stop / rate_hz:.0f} s, within the first {start_s:g} s, which are not "
        "scored. Pass --start_s 0.",
    )

    # A file of rhythms alone has not missed every beat, nor has a file of beats alone missed every episode.
    statistics: dict[str, Ratio] = {}
    matrix = None
    if len(reference.beats) and not test.holds_only_rhythms:
        flutter = _ventricular_flutter(reference.marks, span)
        unreadable = (_unreadable(reference.marks, span), _unreadable(test.marks, span))
        matrix = beat_matrix(reference.beats, test.beats, flutter, span, unreadable)
        statistics |= beat_statistics(matrix)
    if len(test.rhythms):
        statistics |= af_statistics(reference.rhythms, test.rhythms, span)
    ventricular, notes = _score_ventricular_rhythms(reference, test, span)
    statistics |= ventricular
    if len(test.beats) and not len(reference.beats):
        notes.append(_NO_REFERENCE_BEATS)
    notes += _notes_on_confirmation(reference, span)

    # Nothing in a record's files names its database, and a healthy person's beats are all N too.
    is_cudb = _CUDB_RECORD.fullmatch(reference_path.stem) and set(reference.beats.label) == {"N"}
    if is_cudb:
        meaningful = {name: ratio for name, ratio in statistics.items() if not name.startswith(_MEANINGLESS_IN_CUDB)}
        return RecordScore(meaningful, None, (*notes, _IS_CUDB))
    return RecordScore(statistics, matrix, tuple(notes))


def _notes_on_confirmation(reference: _AnnotationFile, span: Span) -> list[str]:
    """Say how much of the scored part of a review's reference is still the model's own."""
    beats = reference.beats.select(reference.beats.sample >= span.start)
    rhythm_lengths = np.diff(reference.rhythms.sample.clip(span.start, span.stop), append=span.stop)
    notes = []
    if not beats.is_confirmed.all():
        notes.append(unconfirmed_caveat(beats.is_confirmed.mean(), "reference's beat"))
    if rhythm_lengths[~reference.rhythms.is_confirmed].any():
        share = np.average(reference.rhythms.is_confirmed, weights=rhythm_lengths)
        notes.append(unconfirmed_caveat(share, "reference's rhythm"))
    return notes


def _score_ventricular_rhythms(
    reference: _AnnotationFile, test: _AnnotationFile, span: Span
) -> tuple[dict[str, Ratio], list[str]]:
    """Return those statistics of VT and VF that the two files allow, and why others are left out."""
    if not len(reference.beats) and not reference.has_rhythms:
        return {}, []
    true_rhythms = with_bracketed_vf(reference.rhythms, reference.marks, span.stop)
    called_rhythms = with_bracketed_vf(test.rhythms, test.marks, span.stop)
    statistics = ventricular_statistics(true_rhythms, called_rhythms, span)
    if not test.has_rhythms:
        return {}, [_NO_TEST_RHYTHMS] if statistics["vt_or_vf_episode_se"].whole else []
    return statistics, [] if "vt_episode_se" in statistics else [_NO_REFERENCE_RHYTHMS]


def _ventricular_flutter(marks: Annotations, span: Span) -> np.ndarray:
    """Return the stretch from each start mark up to and including the next end mark, or to the record's end."""
    starts = marks.sample[marks.label == VF_START_MARK]
    ends = marks.sample[marks.label == VF_END_MARK]
    next_end = np.append(ends, span.stop)[ends.searchsorted(starts)]
    return np.column_stack([starts, next_end + 1])


def _unreadable(marks: Annotations, span: Span) -> np.ndarray:
    """Return the stretch from each unreadable mark to the next quality mark or beat, or to the record's end."""
    marks = marks.select(np.isin(marks.label, [UNREADABLE_MARK, _SIGNAL_QUALITY_MARK, *BEAT_LABELS]))
    next_mark = np.append(marks.sample, span.stop)[1:]
    is_start = marks.label == UNREADABLE_MARK
    return np.column_stack([marks.sample[is_start], next_mark[is_start]])


def combine(records: dict[str, RecordScore], start_s: float) -> dict[str, Any]:
    """Return what `ecg-score --out` writes: each record's statistics, the gross ones and the average ones.

    A gross statistic gives every beat or episode the same weight. An average gives the same weight to every record
    on which the statistic is defined.
    """
    ratios_by_name = defaultdict(list)
    for record in records.values():
        for name, ratio in record.statistics.items():
            ratios_by_name[name].append(ratio)
    gross = {name: _total(ratios) for name, ratios in ratios_by_name.items()}
    matrices = [record.matrix for record in records.values() if record.matrix is not None]
    gross_matrix = np.sum(matrices, axis=0).tolist() if matrices else None
    return {
        "format": SCORE_FORMAT,
        "start_s": start_s,
        "matrix_classes": list(MATRIX_CLASSES),
        "records": {name: _record_as_json(record) for name, record in records.items()},
        "gross": {"matrix": gross_matrix, "statistics": _statistics_as_json(gross)},
        "average": {name: _average(ratios) for name, ratios in ratios_by_name.items()},
    }


def _total(ratios: list[Ratio]) -> Ratio:
    return Ratio(sum(ratio.part for ratio in ratios), sum(ratio.whole for ratio in ratios))


def _average(ratios: list[Ratio]) -> float | None:
    defined = [ratio.value for ratio in ratios if ratio.value is not None]
    return fmean(defined) if defined else None


def _record_as_json(record: RecordScore) -> dict[str, Any]:
    scores = {"statistics": _statistics_as_json(record.statistics), "notes": list(record.notes)}
    if record.matrix is None:
        return scores
    return {"matrix": record.matrix.tolist(), **scores}


def _statistics_as_json(statistics: dict[str, Ratio]) -> dict[str, Any]:
    return {name: {"value": ratio.value, "count": ratio.part, "of": ratio.whole} for name, ratio in statistics.items()}
