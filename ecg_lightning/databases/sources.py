"""The `<name>.source.json` file, by which a review's labels point to a recording that lies elsewhere."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import sha256, write_json
from ecg_lightning.records import ReadOptions, Recording, open_recording
from ecg_lightning.records.readers.registry import files_of, main_file

SOURCE_SUFFIX = ".source.json"
SOURCE_FORMAT = 1

_WRITER = "ecg-review"
_HEAD_BYTES = 256  # the writer's name stands within these
_READ_OPTIONS = ("rate_hz", "lead", "unit", "gain", "decimal")


@dataclass(frozen=True)
class RecordingSource:
    """Where a recording lies, and how to read the very samples that were labelled.

    Attributes:
        path: Its main file, as an absolute path.
        fingerprint: The SHA-256 sum of each of its files, the main one first.
        options: How it was read.
        lead: The name of the lead that was labelled.
        rate_hz: That lead's sampling rate.
        length: Its number of samples.
        state: The SHA-256 sum, by its path from the review's folder, of each file that holds the review's decisions,
            as it was when the labels were written. It is None for one that did not exist yet.
    """

    path: Path
    fingerprint: tuple[str, ...]
    options: ReadOptions
    lead: str
    rate_hz: float
    length: int
    state: dict[str, str | None] = field(default_factory=dict)

    @staticmethod
    def of(path: Path, options: ReadOptions, recording: Recording) -> "RecordingSource":
        """Describe the `recording` that `open_recording(path, options)` gave. This reads its files whole, once."""
        path = main_file(path)
        absolute = path.parent.resolve() / path.name  # a link's own name tells its format, and lies beside its parts
        return RecordingSource(
            absolute, checksums_of(path), options, recording.lead, recording.rate_hz, recording.length
        )

    def open(self, leads: Sequence[str] | None = None) -> Recording:
        """Open the lead that was labelled, or else the first of `leads`. A recording that has changed is refused."""
        require(
            checksums_of(self.path) == self.fingerprint,
            f"{self.path} has changed since it was reviewed, so its labels may no longer fit. Restore it, or review it "
            "again into another folder.",
        )
        options = replace(self.options, second_lead=False)
        recording = open_recording(self.path, replace(options, lead=None, preferred=tuple(leads)) if leads else options)
        if not leads and recording.lead != self.lead:  # another version may choose another lead
            recording = open_recording(self.path, replace(options, lead=self.lead))
        require(
            (recording.rate_hz, recording.length) == (self.rate_hz, self.length),
            f"Lead {recording.lead} of {self.path} has {recording.length:,} samples at {recording.rate_hz:g} Hz, but "
            f"its labels are for {self.length:,} at {self.rate_hz:g} Hz.",
        )
        return recording


def write_source(file: Path, source: RecordingSource) -> None:
    """Write a source file, with the recording's path both from the file's folder and from the root."""
    try:
        relative = Path(os.path.relpath(source.path, file.parent.resolve()))
    except ValueError:  # on another drive of Windows
        relative = source.path
    content = {
        "format": SOURCE_FORMAT,
        "written_by": _WRITER,
        "relative_path": relative.as_posix(),
        "absolute_path": source.path.as_posix(),
        "sha256": source.fingerprint,
        "read_options": {name: getattr(source.options, name) for name in _READ_OPTIONS},
        "lead": source.lead,
        "rate_hz": source.rate_hz,
        "length": source.length,
        "state": source.state,
    }
    write_json(file, content)


def is_source_file(file: Path) -> bool:
    """Tell whether a review wrote this file. Another program's file may have such a name too."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return _WRITER.encode() in stream.read(_HEAD_BYTES)


def source_files_in(folder: Path) -> dict[str, Path]:
    """Return the source files of a folder and its subfolders, by the name of their record."""
    files = sorted(filter(is_source_file, folder.rglob(f"[!.]*{SOURCE_SUFFIX}")))
    return {file.relative_to(folder).as_posix().removesuffix(SOURCE_SUFFIX): file for file in files}


def read_source(file: Path) -> RecordingSource:
    """Read a source file. Its `path` is where the recording lies now or, if it is gone, where it lay."""
    try:
        content = json.loads(file.read_text(encoding="utf-8-sig"))
        require(content["format"] <= SOURCE_FORMAT, f"{file} is of a newer format. Upgrade ecg-lightning.")
        return RecordingSource(
            path=_locate(file, content),
            fingerprint=tuple(content["sha256"]),
            options=ReadOptions(**content["read_options"]),
            lead=str(content["lead"]),
            rate_hz=float(content["rate_hz"]),
            length=int(content["length"]),
            state=dict(content["state"]),
        )
    except (ValueError, KeyError, TypeError) as error:
        raise EcgError(f"{file} is damaged ({error!r}). Restore it, or run ecg-review on its folder again.") from error


def require_recording(file: Path) -> None:
    """Refuse a source file whose recording has been moved or removed."""
    missing = [path for path in files_of(read_source(file).path) if not path.is_file()]
    if missing:
        raise EcgError(
            f"The labels in {file.parent} are for {missing[0]}, which is not there. Move the recording back, or give "
            f"its new place as absolute_path in {file.name}."
        )


def require_current_labels(file: Path) -> None:
    """Refuse a source file whose review has gone on since its labels were written.

    Labels that were copied elsewhere without the review's state have nothing to lag behind.
    """
    source = read_source(file)
    for name, checksum in source.state.items():
        path = file.parent / name
        require(
            not path.is_file() or sha256(path) == checksum,
            f"The review of {source.path.name} has changes that its label files lack. Stop ecg-review with Ctrl-C, "
            f"which writes them. If it was killed, start it again with --out {file.parent}.",
        )


def _locate(file: Path, content: dict[str, Any]) -> Path:
    """The relative path holds if both folders were moved together, and the absolute one if only the review's was."""
    relative = Path(os.path.normpath(file.parent.resolve() / content["relative_path"]))
    absolute = Path(content["absolute_path"])
    return relative if relative.is_file() else absolute


def checksums_of(path: Path) -> tuple[str, ...]:
    """Return the `fingerprint` of the recording that has this main file."""
    return tuple(sha256(file) for file in files_of(path))
