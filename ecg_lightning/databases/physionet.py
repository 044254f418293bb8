"""Databases that can be downloaded."""

import logging
from collections.abc import Mapping, Sequence
from typing import ClassVar

from typing_extensions import override

from ecg_lightning.core.environment import is_offline, mirror_url
from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.core.files import sha256
from ecg_lightning.core.progress import progress
from ecg_lightning.databases.base import INDEX_FILE, Database
from ecg_lightning.databases.checksums import CHECKSUMS, parse_checksums
from ecg_lightning.databases.download import Remote
from ecg_lightning.databases.transfer import DownloadError, RateLimitError

log = logging.getLogger(__name__)


class PhysioNetDatabase(Database):
    """A database that fetches its missing files from PhysioNet, or from a mirror, when they are first needed."""

    version: ClassVar[str] = "1.0.0"
    index_files: ClassVar[tuple[str, ...]] = (INDEX_FILE,)
    """Files without which the records cannot be listed."""
    pinned_checksums: ClassVar[Mapping[str, str]] = {}
    """The SHA-256 sums of files for which the server may publish none."""

    @property
    def url(self) -> str:
        """The address of the database's folder on the server."""
        return f"{mirror_url()}/{self.name}/{self.version}"

    def remote_files(self, records: Sequence[str]) -> list[str]:
        """Return the files on the server that hold these records, as paths from `url`."""
        return [path.relative_to(self.folder).as_posix() for record in records for path in self.files(record)]

    @override
    def prepare(self, records: Sequence[str] | None = None) -> None:
        if self._missing_files(records):
            self._complete(records)
        self.unpack()

    def unpack(self) -> None:
        """Open the archives, if the database comes in any."""

    def count_on_disk(self) -> int:
        """Count the records whose files are all on disk."""
        return sum(self.has(record) for record in self.records())

    def download(self, records: Sequence[str] | None = None, repair: bool = False) -> None:
        """Fetch missing files.

        Args:
            records: The records whose files are wanted. By default, all.
            repair: Also replace files that differ from the published ones.
        """
        from filelock import FileLock

        if is_offline():
            raise DownloadError("ECG_OFFLINE forbids downloads")
        remote = Remote(self._possible_urls(), self.folder, self.pinned_checksums)
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock"):
            remote.fetch(self.index_files if repair else self._absent(self.index_files))
            known = self.records()
            unknown = [name for name in records or () if name not in known]
            require(not unknown, f"{self.title} has no record {listing(unknown)}. It has {listing(known, most=4)}.")
            remote.fetch(self.remote_files(records or known) if repair else self._missing_files(records))

    def verify(self) -> dict[str, list[str]]:
        """Return the names of the `good`, `wrong` and `missing` files, without using the network."""
        checksums = self._checksums_on_disk()
        names = [*self.index_files, *self.remote_files(self.records())]
        states: dict[str, list[str]] = {"good": [], "wrong": [], "missing": []}
        for name in progress(names, f"Verifying {self.name}", "file"):
            path = self.folder / name
            if not path.is_file():
                states["missing"].append(name)
            elif sha256(path) == checksums.get(name):
                states["good"].append(name)
            else:
                states["wrong"].append(name)
        return states

    def _checksums_on_disk(self) -> dict[str, str]:
        path = self.folder / CHECKSUMS
        checksums = dict(self.pinned_checksums)
        if not path.is_file():
            require(checksums, f"{path} does not exist. Fetch it from {self.url}/, or run: ecg-data download.")
            return checksums
        try:
            return checksums | parse_checksums(path.read_text(encoding="utf-8"))
        except ValueError as error:
            raise EcgError(f"{path} is damaged: {error}. Fetch it again from {self.url}/.") from error

    def _possible_urls(self) -> list[str]:
        """A mirror may copy PhysioNet's /files/ tree, or its whole site."""
        mirror = mirror_url()
        if not mirror.lower().startswith(("http://", "https://")):
            raise DownloadError(f"ECG_MIRROR_URL is {mirror}, but must start with https:// or http://")
        if mirror.endswith("/files"):
            return [self.url]
        return [self.url, f"{mirror}/files/{self.name}/{self.version}"]

    def _complete(self, records: Sequence[str] | None) -> None:
        """Fetch what is missing. If that cannot be done, go on with a partial copy or say what to fetch by hand."""
        try:
            self.download(records)
        except RateLimitError as error:
            # The records are there to be had, so going on without them would give results on less data for no reason.
            raise EcgError(
                f"{self.folder} was not completed, because the server limits the rate of requests: {error}.\n"
                "Run this again later; what has arrived is kept. To use the copy as it is, set ECG_OFFLINE=1."
            ) from error
        except (DownloadError, OSError) as error:
            reason = f"{self.folder} cannot be written ({error.strerror})" if isinstance(error, OSError) else str(error)
            if not self._is_usable(records):
                raise EcgError(self._how_to_fetch_by_hand(records, reason)) from error
            log.warning("%s was not completed: %s.", self.folder, reason)

    def _how_to_fetch_by_hand(self, records: Sequence[str] | None, reason: str) -> str:
        state = "lacks files" if self.folder.exists() else "does not exist"
        wanted = listing(self._missing_files(records), most=3)
        if wanted == INDEX_FILE:
            wanted += " and the records that it lists"
        return (
            f"The folder {self.folder} {state}, and {reason}.\n"
            f"Fetch {wanted} from {self.url}/ into it, or set ECG_DATA_DIR to where '{self.name}' is."
        )

    def _missing_files(self, records: Sequence[str] | None) -> list[str]:
        wanted = records or self.records()
        # A folder that was copied without its index is complete if it has all the records.
        needs_index = not records and len(wanted) < (self.size or 0)
        index_files = self.index_files if needs_index else ()
        return self._absent([*index_files, *self.remote_files(wanted)])

    def _absent(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if not (self.folder / name).is_file()]

    def _is_usable(self, records: Sequence[str] | None) -> bool:
        """Records that were asked for by name must all be there. Otherwise one is enough."""
        if records:
            return all(self.has(record) for record in records)
        return any(self.has(record) for record in self.records())
