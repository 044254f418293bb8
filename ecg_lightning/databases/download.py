"""Fetching a database's files: several at a time, with retries, each checked by its SHA-256 sum."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, TypeVar

from ecg_lightning.core.errors import listing, require
from ecg_lightning.core.files import sha256, write_text
from ecg_lightning.databases.checksums import CHECKSUMS, format_checksums
from ecg_lightning.databases.rate_limit import RateLimit
from ecg_lightning.databases.transfer import (
    DownloadError,
    NotOnServerError,
    RateLimitError,
    ServerBusyError,
    Transfer,
    UnreachableError,
    fetch_checksums,
)

if TYPE_CHECKING:
    from tqdm.auto import tqdm

CONNECTIONS = 4
ATTEMPTS = 4
"""How often a file may fail. A rate limit is no failure, and neither is an attempt that got further."""
TIMEOUT_S = 30.0
FIRST_PAUSE_S = 0.5

T = TypeVar("T")

log = logging.getLogger(__name__)


class _CancelledError(DownloadError):
    """Another connection, or the user, ended the download."""


def is_inside(name: str) -> bool:
    """Tell whether a path from a server or an archive stays in the folder that it is joined to."""
    path = PurePosixPath(name.replace("\\", "/"))
    return not path.is_absolute() and ".." not in path.parts and ":" not in name


class Remote:
    """One database on a server. Creating it fetches the server's list of sums.

    Args:
        urls: The addresses where the database may be, in the order in which to try them.
        folder: Where its files go.
        pinned_checksums: The sums of files for which the server publishes none.
    """

    def __init__(self, urls: Sequence[str], folder: Path, pinned_checksums: Mapping[str, str] | None = None) -> None:
        self._urls = list(urls)
        self._folder = folder
        self._cancelled = threading.Event()
        self._rate_limit = RateLimit(self._cancelled)
        self.checksums = dict(pinned_checksums or {})
        try:
            self.checksums |= self._from_any_url(CHECKSUMS, fetch_checksums)
        except NotOnServerError:
            if not pinned_checksums:
                raise

    def fetch(self, names: Sequence[str]) -> None:
        """Fetch those of the files that are missing or wrong. Each appears only once its sum is right.

        Raises:
            RateLimitError: The server's rate limit did not lift in time.
            DownloadError: Some files did not arrive for another reason.
        """
        for name in names:
            require(is_inside(name), f"{self._urls[0]} names the file {name}, which lies outside its folder.")
        failures = self._fetch_all(names)
        if len(failures) < len(names):
            write_text(self._folder / CHECKSUMS, format_checksums(self.checksums))
        if not failures:
            return
        summary = f"{len(failures)} of {len(names)} files were not fetched"
        for failure in failures:
            if isinstance(failure, RateLimitError):
                raise RateLimitError(f"{summary}: {failure}", failure.asked_s)
        causes = [failure for failure in failures if not isinstance(failure, _CancelledError)]
        raise DownloadError(f"{summary}: {listing(causes, most=1)}")

    def _fetch_all(self, names: Sequence[str]) -> list[DownloadError]:
        failures = []
        from tqdm.auto import tqdm  # only now, so that listing databases stays quick

        bar = tqdm(desc=f"Downloading {self._folder.name}", unit="B", unit_scale=True, delay=1)
        with bar, ThreadPoolExecutor(CONNECTIONS) as pool:
            try:
                outcomes = pool.map(partial(self._fetch_or_fail, bar=bar), names)
                for done, failure in enumerate(outcomes, start=1):
                    bar.set_postfix_str(f"{done} of {len(names)} files", refresh=False)
                    if failure:
                        failures.append(failure)
            except BaseException:  # such as Ctrl-C, after which the pool would wait for every transfer
                self._cancelled.set()
                raise
        return failures

    def _fetch_or_fail(self, name: str, bar: "tqdm") -> DownloadError | None:
        try:
            self._fetch_file(name, bar)
        except (UnreachableError, RateLimitError) as error:
            self._cancelled.set()  # every other file would wait just as long
            return error
        except DownloadError as error:
            return error
        return None

    def _fetch_file(self, name: str, bar: "tqdm") -> None:
        if name not in self.checksums:
            raise DownloadError(f"{name} is not listed in {self._urls[0]}/{CHECKSUMS}")
        path = self._folder / name
        was_on_disk = path.is_file()
        if was_on_disk and sha256(path) == self.checksums[name]:
            return

        def on_chunk(size: int) -> None:
            self._stop_if_cancelled()
            bar.update(size)

        transfer = Transfer(path, self.checksums[name], on_chunk)
        self._from_any_url(name, transfer.attempt, has_advanced=lambda: transfer.has_advanced)
        if was_on_disk:
            log.info("Replaced %s, which differed from the published file.", path)

    def _from_any_url(
        self, name: str, attempt: Callable[[str, float], T], has_advanced: Callable[[], bool] = lambda: False
    ) -> T:
        """Try each address until one has the file, and use that one alone from then on."""
        refusals = []
        for url in self._urls:
            try:
                result = self._with_retries(f"{url}/{name}", attempt, has_advanced)
            except NotOnServerError as error:
                refusals.append(error)
            else:
                self._urls = [url]
                return result
        raise refusals[0]

    def _with_retries(self, url: str, attempt: Callable[[str, float], T], has_advanced: Callable[[], bool]) -> T:
        failures = 0
        while True:
            self._rate_limit.wait()
            self._stop_if_cancelled()
            try:
                result = attempt(url, TIMEOUT_S)
            except (NotOnServerError, _CancelledError):
                raise
            except RateLimitError as error:
                if not self._rate_limit.pause(error.asked_s):
                    raise
            except DownloadError as error:
                if has_advanced():
                    self._rate_limit.note_success()
                else:
                    failures += 1
                if failures == ATTEMPTS:
                    raise
                pause_s = FIRST_PAUSE_S * (2**failures - 1)
                if isinstance(error, ServerBusyError):
                    self._rate_limit.pause(pause_s)  # or the other connections would keep it busy
                self._cancelled.wait(pause_s)
            else:
                self._rate_limit.note_success()
                return result

    def _stop_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise _CancelledError("cancelled")
