"""Writing the labels of a review, so that `Folder` takes them as they are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.core.files import rows_of, write_csv
from ecg_lightning.databases.label_files import LABEL_SUFFIX
from ecg_lightning.databases.sources import SOURCE_SUFFIX, RecordingSource, is_source_file, write_source
from ecg_lightning.records import Annotations
from ecg_lightning.records.wfdb_writer import write_labels

ANNOTATOR = "atr"
"""The extension of a review's WFDB annotations."""

_COLUMNS = ("sample", "time_s", "end_s", "label", "confirmed")
_TIME_DECIMALS = 4


@dataclass(frozen=True)
class ReviewedLabels:
    """The labels of one recording. Each says in `confirmed` whether a person has confirmed it.

    Attributes:
        beats: The beats, in order of time, with the names of their classes.
        rhythms: The onset of each rhythm, in order of time, named as in `<name>.rhythm.csv`. Each lasts until the
            next one or the recording's end. An unreadable stretch is the rhythm `UNREADABLE`.
    """

    beats: Annotations
    rhythms: Annotations


def require_no_foreign_labels(out: Path, name: str) -> None:
    """Refuse a folder in which a review of this name would replace files that no review wrote."""
    if is_source_file(out / f"{name}{SOURCE_SUFFIX}"):
        return
    for suffix in (LABEL_SUFFIX, f".{ANNOTATOR}", SOURCE_SUFFIX):
        path = out / f"{name}{suffix}"
        require(not path.exists(), f"{path} is no result of ecg-review, and would be replaced. Choose another --out.")


def write_reviewed_labels(out: Path, name: str, source: RecordingSource, labels: ReviewedLabels) -> None:
    """Write `<name>.labels.csv`, `<name>.atr` and `<name>.source.json`, each atomically.

    Args:
        out: The review's folder.
        name: The start of the files' names.
        source: The recording, with the `state` that the review's files had when the labels were taken. Once one of
            those has changed, training refuses the labels until they are written again.
        labels: Its labels as they stand.
    """
    require_no_foreign_labels(out, name)
    source_file = out / f"{name}{SOURCE_SUFFIX}"
    if not source_file.exists():  # so that the label files are known as ours, even if the process dies between them
        write_source(source_file, replace(source, state=dict.fromkeys(source.state)))
    write_csv(out / f"{name}{LABEL_SUFFIX}", _COLUMNS, _rows(labels, source))
    write_labels(out / name, ANNOTATOR, labels.beats, labels.rhythms, source.rate_hz, source.length)
    write_source(source_file, source)  # last, because it marks the others as current


def _rows(labels: ReviewedLabels, source: RecordingSource) -> Iterator[tuple[Any, ...]]:
    """Yield the rhythms, and then the beats."""
    rhythm_ends = np.append(labels.rhythms.sample, source.length)[1:]
    rhythm_ends_s = (rhythm_ends / source.rate_hz).round(_TIME_DECIMALS)
    no_ends = np.full(len(labels.beats), None)
    for marks, end_s in ((labels.rhythms, rhythm_ends_s), (labels.beats, no_ends)):
        time_s = (marks.sample / source.rate_hz).round(_TIME_DECIMALS)
        yield from rows_of([marks.sample, time_s, end_s, marks.label, marks.is_confirmed.astype(np.int8)])
