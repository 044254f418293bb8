"""The review of one recording: making decisions, and taking them back."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.databases.sources import RecordingSource
from ecg_lightning.prediction.labels import Labels
from ecg_lightning.records import Recording
from ecg_lightning.review import edits
from ecg_lightning.review.edits import Edit, Family, Span, Target
from ecg_lightning.review.journal import Entry, Journal
from ecg_lightning.review.label_files import LabelFiles
from ecg_lightning.review.progress import FamilySummary, describe_progress, summarise_families
from ecg_lightning.review.reports import write_reviewed_report
from ecg_lightning.review.state import State

NOTHING_CHANGED = "Nothing needed to change"


class StaleRevisionError(EcgError):
    """A decision was made on a state of the review that has been changed since."""


class Review:
    """The labels of one recording, which a person corrects. `ReviewFolder.open` makes one, and `with` closes it.

    Every decision is on disk when its method returns, and the method returns a few words on what it did. Any thread
    may call them.

    Attributes:
        name: The start of its files' names.
        recording: The lead that was labelled.
        source: Where that lies.
        baseline: The model's labels.
        notes: Sentences on the recording and its labels that the person should read.
        state: The labels as they stand.
        revision: The number of changes so far, in which undoing and redoing count too.
    """

    def __init__(self, name: str, recording: Recording, source: RecordingSource, journal: Journal) -> None:
        self.name = name
        self.recording = recording
        self.source = source
        self.baseline = journal.baseline()
        self.notes: list[str] = list(self.baseline.facts["notes"])
        self.revision: int = journal.note("revision")
        self._journal = journal
        self._out = journal.path.parent
        self._label_files = LabelFiles(self._out, name, source, journal)
        self._lock = threading.RLock()
        self._report_lock = threading.Lock()
        self._done = journal.entries()
        self._undone = journal.entries(undone=True)[::-1]
        self.state = self.baseline.state
        for entry in self._done:
            self.state = self.state.patched(journal.patch(entry))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def families(self) -> list[FamilySummary]:
        """List the families, with the doubtful ones first. The parts of a split family stand in its place."""
        return summarise_families(self.state, self.baseline.state)

    def members(self, family: int) -> np.ndarray:
        """Return the positions of a family's beats, `[members]`, in samples."""
        state = self.state
        return state.beats.sample[state.members(family)]

    def labels(self) -> Labels:
        """Return the corrected labels."""
        return self.state.labels()

    def relabel(self, target: Target, label: str) -> str:
        """Give a `Beat`, or the beats of a `Family` or a `Span`, a label. This confirms them."""
        return self._make(lambda state: edits.relabel(state, target, label))

    def confirm(self, target: Target) -> str:
        """Confirm a `Beat`, a `Family`, or the beats and rhythms of a `Span`, as they are."""
        return self._make(lambda state: edits.confirm(state, target))

    def delete(self, target: Target) -> str:
        """Say that a `Beat`, or the beats of a `Family` or a `Span`, are no beats."""
        return self._make(lambda state: edits.delete(state, target))

    def add_beat(self, sample: int, label: str) -> str:
        """Add a beat at a sample."""
        return self._make(lambda state: edits.add_beat(state, sample, label))

    def set_rhythm(self, span: Span, label: str) -> str:
        """Give a span one rhythm, such as `AFIB` or `UNREADABLE`."""
        known = self.baseline.rhythm_classes
        require(label in known, f"A rhythm must be one of {', '.join(known)}.")
        return self._make(lambda state: edits.set_rhythm(state, span, label))

    def confirm_rhythm(self, span: Span) -> str:
        """Confirm the rhythms of a span, and not its beats."""
        return self._make(lambda state: edits.confirm_rhythm(state, span))

    def split(self, family: Family) -> str:
        """Divide a family into parts, which get new numbers."""
        return self._make(lambda state: edits.split(state, family, self._descriptors))

    def undo(self) -> str:
        """Take back the last decision that stands, also one from before a restart."""
        with self._lock:
            require(self._done, "There is nothing to undo.")
            return f"Undone: {self._move_last(self._done, self._undone, is_undone=True)}"

    def redo(self) -> str:
        """Make the decision again that was undone last."""
        with self._lock:
            require(self._undone, "There is nothing to redo.")
            return f"Redone: {self._move_last(self._undone, self._done, is_undone=False)}"

    @contextmanager
    def at_revision(self, revision: int) -> Iterator[None]:
        """Keep other threads from changing the review, or raise a `StaleRevisionError` if one already has."""
        with self._lock:
            if revision != self.revision:
                raise StaleRevisionError("The labels were changed in another tab, so nothing was done. Look again.")
            yield

    def status(self) -> dict[str, Any]:
        """Return the `revision`, what `undo` and `redo` would act on, and how much has been reviewed."""
        with self._lock:
            state = self.state
            status = {
                "revision": self.revision,
                "decisions": len(self._done),
                "undo": self._done[-1].description if self._done else None,
                "redo": self._undone[-1].description if self._undone else None,
            }
        return status | describe_progress(state)

    @property
    def is_exported(self) -> bool:
        """Whether the label files hold the last decision."""
        return self._label_files.are_at(self.revision)

    def export(self) -> None:
        """Write the label files, unless they are current. Decisions may go on meanwhile."""
        with self._label_files.lock:
            with self._lock:
                state, revision = self.state, self.revision
                self._label_files.mark(revision)  # a decision that could not be saved has left its own mark
            self._label_files.write(state, revision)

    def write_report(self) -> Path:
        """Write what `ecg-predict` writes, from the corrected labels, into `reviewed/`. Return the report's path."""
        with self._report_lock:
            with self._lock:
                state, status = self.state, self.status()
            path = write_reviewed_report(self._out, self.name, self.recording, self.baseline, state, status)
            self._journal.set_notes(reported_revision=status["revision"])
            return path

    def bring_files_up_to_date(self) -> None:
        """Write the label files if they lag behind, and the report if there is one that does."""
        self.export()
        if self._journal.note("reported_revision") not in (None, self.revision):
            self.write_report()

    def close(self) -> None:
        """Bring the files up to date, and close the journal."""
        try:
            self.bring_files_up_to_date()
        finally:
            self._journal.close()

    @cached_property
    def _descriptors(self) -> np.ndarray:
        return self._journal.descriptors()

    def _make(self, decide: Callable[[State], Edit]) -> str:
        with self._lock:
            edit = decide(self.state)
            inverse = self.state.inverse_of(edit.patch)
            if edit.patch.has_values_of(inverse):
                return NOTHING_CHANGED
            state = self.state.patched(edit.patch)
            self._label_files.mark(self.revision + 1)
            self._done.append(self._journal.append(self.revision, edit.description, edit.patch, inverse))
            self._undone.clear()
            self._advance_to(state)
            return edit.description

    def _move_last(self, source: list[Entry], destination: list[Entry], is_undone: bool) -> str:
        entry = source[-1]
        state = self.state.patched(self._journal.patch(entry, inverse=is_undone))
        self._label_files.mark(self.revision + 1)
        self._journal.set_undone(self.revision, entry, is_undone)
        destination.append(source.pop())
        self._advance_to(state)
        return entry.description

    def _advance_to(self, state: State) -> None:
        self.state = state
        self.revision += 1
