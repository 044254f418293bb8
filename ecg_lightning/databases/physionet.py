"""Databases that can be downloaded."""

import logging
from collections.abc import Sequence
from typing import ClassVar

from ecg_lightning.core.environment import is_offline, mirror_url
from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.core.progress import progress
from ecg_lightning.databases.base import Database
from ecg_lightning.databases.download import CHECKSUMS, DownloadError, Remote, parse_checksums, sha256

log = logging.getLogger(__name__)


class PhysioNetDatabase(Database):
    """Fetches what is missing when it is first needed."""

    version: ClassVar[str] = "1.0.0"
    index_files: ClassVar[tuple[str, ...]] = ("RECORDS",)
    """Files without which the records cannot be listed."""

    @property
    def url(self) -> str:
        return f"{mirror_url()}/{self.name}/{self.version}"

    def remote_files(self, records: Sequence[str]) -> list[str]:
        return [path.relative_to(self.folder).as_posix() for record in records for path in self.files(record)]

    def prepare(self, records: Sequence[str] | None = None) -> None:
        if self._missing(records):
            self._complete(records)
        self.unpack()

    def unpack(self) -> None:
        """Open the archives, if the database comes in any."""

    def count_on_disk(self) -> int:
        return sum(map(self.has, self.records()))

    def _complete(self, records: Sequence[str] | None) -> None:
        try:
            self.download(records)
        except (DownloadError, OSError) as error:
            reason = f"{self.folder} cannot be written ({error.strerror})" if isinstance(error, OSError) else error
            if not self._is_usable(records):
                state = "does not exist" if not self.folder.exists() else "lacks files"
                wanted = listing(self._missing(records), most=3)
                whole = " and the records that it lists" if wanted == "RECORDS" else ""
                raise EcgError(
                    f"The folder {self.folder} {state}, and {reason}.\n"
                    f"Fetch {wanted}{whole} from {self.url}/ into it, or set ECG_DATA_DIR to where '{self.name}' is."
                ) from error
            log.warning("%s was not completed: %s.", self.folder, reason)

    def download(self, records: Sequence[str] | None = None, repair: bool = False) -> None:
        """Fetch the missing files of these records, or of all. With `repair`, replace wrong ones too."""
        if is_offline():
            raise DownloadError("ECG_OFFLINE forbids downloads")
        from filelock import FileLock

        # A mirror may copy PhysioNet's /files/ tree, or its whole site.
        urls = [self.url] + (
            [] if mirror_url().endswith("/files") else [f"{mirror_url()}/files/{self.name}/{self.version}"]
        )
        remote = Remote(urls, self.folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock"):
            remote.fetch([name for name in self.index_files if repair or not (self.folder / name).is_file()])
            known = self.records()
            unknown = [name for name in records or () if name not in known]
            require(not unknown, f"{self.title} has no record {listing(unknown)}. It has {listing(known, most=4)}.")
            remote.fetch(self.remote_files(records or known) if repair else self._missing(records))

    def verify(self) -> dict[str, list[str]]:
        """The names of the `good`, `wrong` and `missing` files, by the checksums on disk."""
        path = self.folder / CHECKSUMS
        require(path.is_file(), f"{path} does not exist. Fetch it from {self.url}/, or run: ecg-data download.")
        try:
            checksums = parse_checksums(path.read_text(encoding="utf-8"))
        except ValueError as error:
            raise EcgError(f"{path} is damaged: {error}. Fetch it again from {self.url}/.") from error
        states: dict[str, list[str]] = {"good": [], "wrong": [], "missing": []}
        for name in progress([*self.index_files, *self.remote_files(self.records())], f"Verifying {self.name}", "file"):
            file = self.folder / name
            states[
                "missing" if not file.is_file() else "good" if sha256(file) == checksums.get(name) else "wrong"
            ].append(name)
        return states

    def _missing(self, records: Sequence[str] | None) -> list[str]:
        wanted = records or self.records()
        # A folder that was copied without its index is complete if it has all the records.
        index = self.index_files if not records and len(wanted) < (self.size or 0) else ()
        return [name for name in (*index, *self.remote_files(wanted)) if not (self.folder / name).is_file()]

    def _is_usable(self, records: Sequence[str] | None) -> bool:
        return all(map(self.has, records)) if records else any(map(self.has, self.records()))
