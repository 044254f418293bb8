"""Keeping the files that training reads in step with the journal."""

import hashlib
import os
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.core.files import sha256
from ecg_lightning.databases.label_files import LABEL_SUFFIX
from ecg_lightning.databases.reviewed import ANNOTATOR, ReviewedLabels, write_reviewed_labels
from ecg_lightning.databases.sources import SOURCE_SUFFIX, RecordingSource
from ecg_lightning.prediction.labels import spans_of
from ecg_lightning.records import Annotations
from ecg_lightning.review.beat_table import Check
from ecg_lightning.review.episodes import is_confirmed
from ecg_lightning.review.journal import Journal
from ecg_lightning.review.state import State

_EDITABLE_SUFFIXES = (LABEL_SUFFIX, f".{ANNOTATOR}")


class LabelFiles:
    """`<name>.labels.csv`, `<name>.atr` and `<name>.source.json`.

    Writing ten days of labels takes seconds, so they follow the journal. Before each change, the new revision is put
    in a small file. The source file holds that file's checksum as it was for the labels, so that training can tell
    labels that lag behind, and refuse them.

    Attributes:
        lock: To be held around `write`.
    """

    def __init__(self, out: Path, name: str, source: RecordingSource, journal: Journal) -> None:
        self._out = out
        self._name = name
        self._source = source
        self._journal = journal
        self._revision_file = out / f".{name}.revision"
        self._written: int | None = None
        self._marked: int | None = None
        self.lock = threading.Lock()
        # A process may have died between marking a change and making it.
        self.mark(journal.note("revision"))

    def are_at(self, revision: int) -> bool:
        """Tell whether the files are of this revision, and training takes them."""
        return revision == self._written == self._marked

    def mark(self, revision: int) -> None:
        """Make training refuse the files, unless they are of this revision."""
        if revision == self._marked:
            return
        self._marked = None
        with self._revision_file.open("wb") as file:  # a torn write matches no revision, which is as good
            file.write(_revision_text(revision))
            file.flush()
            os.fsync(file.fileno())
        self._marked = revision

    def write(self, state: State, revision: int) -> None:
        """Write the files of a revision, unless they are there. One that was edited elsewhere is never replaced."""
        if revision == self._written:
            return
        written = self._journal.note("label_files")
        present = self._checksums()
        if written:
            for suffix in present.keys() & _EDITABLE_SUFFIXES:
                require(
                    present[suffix] == written["checksums"][suffix],
                    f"{self._out / (self._name + suffix)} was changed outside ecg-review, which cannot take that in. "
                    "Move it away, and it is written again from the review.",
                )
        current = {"revision": revision, "path": str(self._source.path), "options": repr(self._source.options)}
        if written != current | {"checksums": present}:
            self._journal.set_notes(label_files=None)  # if the process dies now, whatever is there is our own
            checksum = hashlib.sha256(_revision_text(revision)).hexdigest()
            source = replace(self._source, state={self._revision_file.name: checksum})
            write_reviewed_labels(self._out, self._name, source, _reviewed_labels(state))
            self._journal.set_notes(label_files=current | {"checksums": self._checksums()})
        self._written = revision

    def _checksums(self) -> dict[str, str]:
        paths = {suffix: self._out / (self._name + suffix) for suffix in (*_EDITABLE_SUFFIXES, SOURCE_SUFFIX)}
        return {suffix: sha256(path) for suffix, path in paths.items() if path.is_file()}


def _revision_text(revision: int) -> bytes:
    return f"{revision}\n".encode()


def _reviewed_labels(state: State) -> ReviewedLabels:
    beats = state.beats_at(state.counted)
    starts, stops = spans_of(state.rhythms, state.rate_hz).T
    rhythms = Annotations(
        starts,
        np.array([episode.label for episode in state.rhythms]),
        np.array([is_confirmed(episode) for episode in state.rhythms]),
    )
    return ReviewedLabels(
        beats=Annotations(beats.sample, beats.label, state.beats.check[state.counted] != Check.NONE),
        rhythms=rhythms.select(stops > starts),
    )
