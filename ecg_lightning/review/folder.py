"""The folder of a review, in which one process at a time opens the reviews of recordings."""

import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import FileLock, Timeout

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import sha256
from ecg_lightning.databases.label_files import LABEL_SUFFIX
from ecg_lightning.databases.reviewed import require_no_foreign_labels
from ecg_lightning.databases.sources import SOURCE_SUFFIX, RecordingSource, checksums_of, is_source_file, read_source
from ecg_lightning.prediction import Predictor
from ecg_lightning.records import ReadOptions, Recording, open_recording
from ecg_lightning.records.recording import change_both_leads
from ecg_lightning.review.baseline import Baseline
from ecg_lightning.review.descriptors import describe_beats
from ecg_lightning.review.journal import JOURNAL_SUFFIX, Journal
from ecg_lightning.review.model_output import model_labels, was_made_by
from ecg_lightning.review.review import Review

_LOCK_FILE = ".review.lock"


class ReviewFolder:
    """The `--out` folder of `ecg-review`. It is locked against other processes until `with` closes it.

    Args:
        out: The folder. It is made if need be, and may hold the results of `ecg-predict`.
        checkpoints: A beat model, a rhythm model or both, to use in place of the bundled ones.
        trust: Whether a checkpoint may name classes from outside this package, which are then imported.
    """

    def __init__(self, out: str | Path, checkpoints: Sequence[str | Path] = (), trust: bool = False) -> None:
        self.out = Path(out)
        self._checkpoints = [Path(checkpoint) for checkpoint in checkpoints]
        require(self.out.is_dir() or not self.out.exists(), f"{self.out} is a file. --out needs a folder.")
        if checkpoints:  # so that a bad one is refused once, and before anything is written
            self.predictor = Predictor(self._checkpoints, trust)
        self.out.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(self.out / _LOCK_FILE, thread_local=False)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise EcgError(f"Another ecg-review is using {self.out}. Open its address, or stop it first.") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._lock.release()

    @cached_property
    def predictor(self) -> Predictor:
        """The models. Without checkpoints, they are loaded only if a review has to be begun."""
        return Predictor()

    def open(self, path: str | Path, options: ReadOptions | None = None, name: str | None = None) -> Review:
        """Go on with a recording's review, or begin it. That labels the recording, unless its results are there.

        Args:
            path: The recording, in any format that `ecg-predict` reads.
            options: The lead to take, and what the file may not say of itself.
            name: The start of the review's files' names. By default, it is the file's name without its suffix.
        """
        path = Path(path)
        name = name or Path(path.name.removesuffix(".gz")).stem
        options = options or ReadOptions()
        recording = _for_many_threads(open_recording(path, replace(options, all_leads=True)))
        source = RecordingSource.of(path, options, recording)
        require_no_foreign_labels(self.out, name)
        with ExitStack() as on_failure:
            journal = self._journal(name, recording, source)
            on_failure.callback(journal.close)
            review = Review(name, recording, source, journal)
            if not self._is_of_these_labels(journal, name):
                review.notes.append(
                    "Warning: this review began with other labels than --ckpt or the results in its folder now give. "
                    "It goes on from its own. To review the new labels, choose another --out."
                )
            review.export()
            on_failure.pop_all()
        return review

    def _journal(self, name: str, recording: Recording, source: RecordingSource) -> Journal:
        """Open the journal. One without a decision is begun again if the recording or the labels have changed."""
        path = self.out / f"{name}{JOURNAL_SUFFIX}"
        if not path.exists():
            labels = self.out / f"{name}{LABEL_SUFFIX}"
            require(
                not labels.exists(),
                f"{labels} has lost its {path.name}, and would be replaced. Restore that, or choose another --out.",
            )
            return self._begin(path, name, recording, source)
        journal = Journal(path)
        began_with = journal.note("recording")
        is_same_recording = began_with == identity_of(source)
        has_changes = journal.note("revision") > 0
        if is_same_recording and (has_changes or self._is_of_these_labels(journal, name)):
            return journal
        label_files = journal.note("label_files")
        journal.close()
        require(not has_changes, _other_recording_message(path, began_with, source))
        return self._begin(path, name, recording, source, label_files=label_files and {**label_files, "revision": None})

    def _begin(self, path: Path, name: str, recording: Recording, source: RecordingSource, **notes: Any) -> Journal:
        facts, labels = model_labels(self.out, name, recording, source, self._checkpoints, lambda: self.predictor)
        descriptors = describe_beats(recording, labels.beats.sample, self.predictor.models["beat"])
        origin = {"facts": {"models": facts["models"]}, "made_at": time.time(), "beats": self._beats_checksum(name)}
        baseline = Baseline.of(facts, labels, descriptors)
        return Journal.create(path, baseline, descriptors, recording=identity_of(source), origin=origin, **notes)

    def _is_of_these_labels(self, journal: Journal, name: str) -> bool:
        origin = journal.note("origin")
        has_same_beats = self._beats_checksum(name) in (None, origin["beats"])
        return has_same_beats and was_made_by(origin["facts"], self._checkpoints, origin["made_at"])

    def _beats_checksum(self, name: str) -> str | None:
        path = self.out / f"{name}.beats.csv"
        return sha256(path) if path.is_file() else None


def names_of_reviews(out: Path, paths: Sequence[Path]) -> dict[Path, str]:
    """Return the name of each recording that has a review in a folder, also if it was since moved or renamed."""
    by_path: dict[Path, str] = {}
    moved_by_content: dict[tuple[str, ...], list[str]] = {}
    for file in filter(is_source_file, sorted(out.glob(f"*{SOURCE_SUFFIX}"))):
        with suppress(EcgError):  # a damaged one is written again when its review is opened
            source, name = read_source(file), file.name.removesuffix(SOURCE_SUFFIX)
            if source.path.exists():
                by_path[source.path.resolve()] = name
            else:
                moved_by_content.setdefault(source.fingerprint, []).append(name)
    names = {path: by_path[path.resolve()] for path in paths if path.resolve() in by_path}
    for path in paths:
        if path in names or not any(moved_by_content.values()):
            continue
        with suppress(EcgError, OSError):  # opening it will say what is wrong
            if candidates := moved_by_content.get(checksums_of(path)):
                names[path] = candidates.pop(0)
    return names


def _for_many_threads(recording: Recording) -> Recording:
    """Let one thread at a time read the file. The page and the report read it at once, and few readers expect that."""
    lock = threading.Lock()

    def taking_turns(lead: Recording) -> Recording:
        def read(start: int, stop: int) -> np.ndarray:
            with lock:
                return lead.read(start, stop)

        return replace(lead, read=read)

    return change_both_leads(recording, taking_turns)


def identity_of(source: RecordingSource) -> dict[str, Any]:
    """Return what must be the same of a recording for its review to go on."""
    return {"sha256": list(source.fingerprint), "lead": source.lead, "rate_hz": source.rate_hz, "length": source.length}


def _other_recording_message(journal: Path, began_with: dict[str, Any], source: RecordingSource) -> str:
    if began_with["sha256"] != list(source.fingerprint):
        return (
            f"{journal} is the review of another recording than {source.path}, or that has changed since. Give the "
            "recording that was reviewed, or choose another --out."
        )
    return (
        f"{journal} is a review of lead {began_with['lead']} at {began_with['rate_hz']:g} Hz, not of {source.lead} at "
        f"{source.rate_hz:g} Hz. Pass --lead and --fs as before, or choose another --out."
    )
