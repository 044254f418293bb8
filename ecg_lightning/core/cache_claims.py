"""Marking an entry of the cache as in use, so that it is not pruned. An entry is a folder.

Each user holds a shared lock on the entry's marker file, which the system releases however the process ends. Windows
has no such locks, but there an open file cannot be deleted, which serves as well.
"""

import json
import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

MARKER = ".in-use"
"""The name of the marker file. It holds the entry's description, and its time of change is that of the last use."""

_MARKER_FORMAT = 1
_ATTEMPTS = 5


class Claim:
    """Keeps an entry from being pruned for as long as this object lives. Make it before looking into the entry.

    It never fails: a cache that is read-only can still be read, and one that must be written gives its own error.

    Args:
        folder: The entry. It is made if need be.
        description: What it holds, for `ecg-data cache`.
    """

    def __init__(self, folder: Path, description: str) -> None:
        marker = folder / MARKER
        for _ in range(_ATTEMPTS):  # the entry may be pruned between any two of these steps
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(marker, os.O_RDONLY | os.O_CREAT, 0o666)
                weakref.finalize(self, os.close, descriptor)
                _lock_shared(descriptor)
                if os.path.samestat(os.fstat(descriptor), marker.stat()):
                    _note_use(marker, description)
                    return

    def keep_for(self, owner: object) -> None:
        """Live at least as long as `owner`, without becoming a part of it that would be copied or pickled."""
        weakref.finalize(owner, lambda claim: None, self)


def description_of(folder: Path) -> str | None:
    """Return what the claims on an entry have said of it, or None if it has had none."""
    try:
        return str(json.loads((folder / MARKER).read_bytes())["description"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def is_claimed(folder: Path) -> bool:
    """Tell whether a process is using an entry. On Windows that shows only in `unclaimed`."""
    try:
        with (folder / MARKER).open("r+b") as marker:
            return not _try_lock_alone(marker.fileno())
    except OSError:
        return False


@contextmanager
def unclaimed(folder: Path) -> Iterator[bool]:
    """Yield whether an entry is free to be emptied. If so, new claims wait for the block, and the marker is removed."""
    marker = folder / MARKER
    if sys.platform == "win32":
        try:
            marker.unlink(missing_ok=True)
        except PermissionError:
            yield False
        else:
            yield True
        return
    with marker.open("ab") as file:
        # If another pruning has removed this marker, a new one may stand in its place, and be claimed.
        is_free = _try_lock_alone(file.fileno()) and os.fstat(file.fileno()).st_nlink > 0
        yield is_free
        if is_free:
            marker.unlink()


def _note_use(marker: Path, description: str) -> None:
    """The file is written in place, because one that replaced it would not be locked."""
    with suppress(OSError):
        if not marker.stat().st_size:
            marker.write_text(json.dumps({"format": _MARKER_FORMAT, "description": description}))
        os.utime(marker)


def _lock_shared(descriptor: int) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_SH)


def _try_lock_alone(descriptor: int) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True
