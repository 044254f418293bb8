"""Listing and removing the entries of the cache.

ECG_CACHE_DIR may be a folder that holds other things too. So only folders and files with the very names that the cache
gives them count as its own.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ecg_lightning.core.cache_claims import MARKER, description_of, is_claimed, unclaimed
from ecg_lightning.core.environment import cache_dir

_KEY = "[0-9a-f]{24}"
_HELPER_FILES = rf"{re.escape(MARKER)}|\.lock|\.[0-9a-f]{{32}}\.part(\.\w+)?"
_SCRATCH = ".scratch"  # where the simulator writes a record until it is whole


@dataclass(frozen=True)
class _Kind:
    """The patterns of the names of an entry's folder and files, and what to call an entry that does not say."""

    folders: str
    files: str
    description: str


# By the cache's subfolder. They are written by datamodules/cache.py, databases/simulated.py and databases/cinc2017.py.
_KINDS = {
    "segments": _Kind(_KEY, rf"(table-)?{_KEY}\.npz|table-{_KEY}\.(signal|aux)\.f32", "Segments"),
    "simulated": _Kind(r"v\d+-[\d.e+]+s", r"sim\d+-\d+\.(hea|dat|atr)", "Simulated patients"),
    "challenge-2017": _Kind(r"\d+-\d+", r"A\d+\.(hea|mat)", "CinC 2017, unpacked"),
}


@dataclass(frozen=True)
class CacheEntry:
    """A folder of the cache, which is made again when a run needs it.

    Attributes:
        folder: Where it is.
        description: What it holds.
        size_bytes: The size of its own files.
        last_use: When a run last began to use it or wrote to it, in seconds since 1970.
        is_in_use: Whether a running job was using it when it was listed.
    """

    folder: Path
    description: str
    size_bytes: int
    last_use: float
    is_in_use: bool

    def remove(self) -> bool:
        """Delete its own files, and its folder if that is then empty. Return False instead if it is in use."""
        with unclaimed(self.folder) as is_free:
            if not is_free:
                return False
            for path in _own_files(self.folder):
                if path.name != MARKER:
                    path.unlink(missing_ok=True)
        for folder in (self.folder / _SCRATCH, self.folder):
            with suppress(OSError):  # it holds something of the user's, or a run has just claimed it
                folder.rmdir()
        return True


def cache_entries() -> list[CacheEntry]:
    """Return the entries of the cache, with the one that was used longest ago first."""
    entries = []
    for name, kind in _KINDS.items():
        for folder in (cache_dir() / name).glob("*"):
            if not re.fullmatch(kind.folders, folder.name) or not _is_real_folder(folder):
                continue
            stats = []
            for path in _own_files(folder):
                with suppress(FileNotFoundError):  # a run has just renamed it
                    stats.append(path.stat())
            if stats:
                size_bytes = sum(stat.st_size for stat in stats)
                last_use = max(stat.st_mtime for stat in stats)
                description = description_of(folder) or kind.description
                entries.append(CacheEntry(folder, description, size_bytes, last_use, is_claimed(folder)))
    return sorted(entries, key=lambda entry: entry.last_use)


def _own_files(folder: Path) -> Iterator[Path]:
    own_name = re.compile(f"{_KINDS[folder.parent.name].files}|{_HELPER_FILES}")
    for parent in filter(_is_real_folder, (folder, folder / _SCRATCH)):
        for path in parent.glob("*"):
            if own_name.fullmatch(path.name) and path.is_file() and not path.is_symlink():
                yield path


def _is_real_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()
